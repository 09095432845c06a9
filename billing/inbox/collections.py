"""The steps of collections that wait for a person. A disconnection has no deadline, since nothing requires one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from django.db.models import Count, Max, Min
from django.urls import reverse

from billing import handoffs
from billing.collections.shutoff_review import passing_review
from billing.ledger.versions import LEDGER_MODELS, last_entry_of
from billing.models import Case, Entry
from billing.receivables.cases import open_cases
from billing.receivables.open_items import open_receivables_of
from common.db.caching import cached_parts, cached_source
from common.db.queries import chunks
from common.inbox import InboxItem, counted, usual_deadline
from common.permissions import Permission
from tariffs.models import Utility

State = Case.State
BATCH_SIZE = 400
MOST_REVIEWS_LISTED = 10


def waiting_cases(utility: Utility) -> Iterator[InboxItem]:
    yield from _notices_to_send(utility)
    yield from _shutoffs_to_review(utility)
    yield from _disconnections_to_record(utility)
    yield from _accounts_to_reconnect(utility)


def _list_url(utility: Utility, state: Case.State) -> str:
    return reverse("collections", query={"utility": utility.pk, "state": state})


def _notices_to_send(utility: Utility) -> Iterator[InboxItem]:
    cases = Case.objects.filter(utility=utility, state=State.NOTICE_DUE)
    found = cases.aggregate(count=Count("pk"), first_reminded_on=Min("reminded_on"))
    if not found["count"]:
        return
    since = min(found["first_reminded_on"] + timedelta(days=utility.notice_days or 1), utility.today())
    yield InboxItem(
        key=f"notices:{utility.pk}:{found['first_reminded_on']}",
        title=f"Send {counted(found['count'], 'disconnection notice')}",
        url=_list_url(utility, State.NOTICE_DUE),
        utility_id=utility.pk,
        permission=Permission.POST_MONEY,
        since=since,
        deadline=usual_deadline(since),
    )


def _passing_review(utility: Utility) -> dict[int, date]:
    """Return, by case and oldest first, the day from which each account that nothing protects may be disconnected."""
    today = utility.today()
    noticed = Case.objects.filter(utility=utility, state=State.NOTICED, earliest__lte=today).order_by("earliest", "pk")
    rows = noticed.annotate(last_entry_id=last_entry_of("account")).values()

    def review(case_ids: list[int]) -> dict[int, date]:
        passing = []
        for batch in chunks(case_ids, BATCH_SIZE):
            passing += passing_review(utility, list(open_cases().filter(pk__in=batch)), today)
        return {case.pk: case.earliest or today for case in passing}

    versions = {row["id"]: tuple(row.values()) for row in rows}
    key = f"shutoff-review:{utility.pk}:{today}"
    return cached_parts(key, review, versions=versions, versioned=(Case, *LEDGER_MODELS))


@cached_source
def _shutoffs_to_review(utility: Utility) -> Iterator[InboxItem]:
    """List the accounts that nothing protects. The oldest have a line each, and the rest share one."""
    since_by_case = _passing_review(utility)
    oldest = open_cases().filter(pk__in=list(since_by_case)[:MOST_REVIEWS_LISTED])
    for case in oldest.order_by("earliest", "pk"):
        yield InboxItem(
            key=f"case:{case.pk}:review",
            title=f"Decide whether to disconnect account {case.account}",
            detail="Its notice period has ended, and the shutoff review finds nothing that protects it.",
            url=reverse("case", args=[case.pk]),
            utility_id=utility.pk,
            permission=Permission.DECIDE_SHUTOFFS,
            since=since_by_case[case.pk],
        )
    other_days = list(since_by_case.values())[MOST_REVIEWS_LISTED:]
    if other_days:
        yield InboxItem(
            key=f"reviews:{utility.pk}:{other_days[-1]}",
            title=f"Decide whether to disconnect {counted(len(other_days), 'more account')}",
            url=_list_url(utility, State.NOTICED),
            utility_id=utility.pk,
            permission=Permission.DECIDE_SHUTOFFS,
            since=other_days[0],
        )


@cached_source
def _disconnections_to_record(utility: Utility) -> Iterator[InboxItem]:
    listed = open_cases().filter(utility=utility, state=State.LISTED)
    cases = list(listed)
    if not cases:
        return
    history = Case.history.filter(id__in=listed.values("pk")).order_by()
    listed_at = [moment for _pk, moment in history.values_list("id").annotate(Max("history_date"))]
    days = [moment.astimezone(utility.zone).date() for moment in listed_at] or [utility.today()]
    latest_item = handoffs.disconnections_to_record(cases[0], since=max(days))
    yield replace(latest_item, detail=f"It has {counted(len(cases), 'account')}.", since=min(days))


@cached_source
def _accounts_to_reconnect(utility: Utility) -> Iterator[InboxItem]:
    today = utility.today()
    for cases in chunks(open_cases().filter(utility=utility, state=State.DISCONNECTED), BATCH_SIZE):
        receivables = open_receivables_of(utility, [case.account_id for case in cases], since=today)
        paid_cases = [case for case in cases if not receivables[case.account_id].behind_cents(today)]
        payments = Entry.objects.filter(account__in=[case.account_id for case in paid_cases], kind=Entry.Kind.PAYMENT)
        last_paid_on: dict[int | None, date] = dict(payments.order_by().values_list("account").annotate(Max("date")))
        for case in paid_cases:
            since = max(last_paid_on.get(case.account_id, today), case.earliest or date.min)
            yield handoffs.account_to_reconnect(case, since=min(since, today))
