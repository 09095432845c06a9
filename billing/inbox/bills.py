"""The month's routine, from a cycle's read day to the delivery of its statements. Each kind is one counted line."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta

from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q, QuerySet
from django.urls import reverse

from accounts.models import Account, Service
from billing.bills.chain import issued_periods
from billing.bills.month_summary import undelivered_by_month
from billing.bills.queries import still_held
from billing.bills.rebilling.flags import count_flagged_bills
from billing.bills.runs.billing_again import awaiting_new_bills
from billing.bills.runs.read_checks import open_checks
from billing.bills.runs.schedule import CycleDue, cycles_due
from billing.models import Bill, CycleSchedule, Run, RunCancellation, UnbilledTally
from billing.statements.delivery import undelivered, undelivered_count
from common.db.caching import cached_for_today, cached_source
from common.inbox import MOST_OF_A_KIND, InboxItem, counted, usual_deadline
from common.periods import Month
from common.permissions import Permission
from common.web.views import admin_url
from tariffs.models import Utility

# An office that prints statements elsewhere never delivers them here, so older months are not asked for.
MONTHS_TO_DELIVER = 2
CANCELED_LATELY = timedelta(days=60)


def waiting_bills(utility: Utility) -> Iterator[InboxItem]:
    yield from _canceled_months_to_bill(utility)
    yield from _cycles_to_bill(utility)
    yield from _reads_to_check(utility)
    yield from _held_bills(utility)
    yield from _drafts_to_issue(utility)
    yield from _final_bills_to_issue(utility)
    yield from _bills_to_rebill(utility)
    yield from _runs_to_deliver(utility)
    yield from _other_statements_to_deliver(utility)


def _routine(utility: Utility, *, key: str, title: str, url: str, since: date, detail: str = "") -> InboxItem:
    return InboxItem(
        key=f"{key}:{utility.pk}",
        title=title,
        detail=detail,
        url=url,
        utility_id=utility.pk,
        permission=Permission.RUN_BILLS,
        since=since,
        deadline=usual_deadline(since),
        is_mailed=False,
    )


def _day_of(moment: datetime | None, utility: Utility) -> date:
    return moment.astimezone(utility.zone).date() if moment else utility.today()


@cached_source
def _canceled_months_to_bill(utility: Utility) -> Iterator[InboxItem]:
    # Only recent ones are looked at, because a large run leaves many rows.
    since = datetime.combine(utility.today() - CANCELED_LATELY, time.min, tzinfo=utility.zone)
    recent = RunCancellation.objects.filter(utility=utility, asked_at__gte=since)
    cancellation_ids = awaiting_new_bills().filter(cancellation__in=recent).values("cancellation")
    for cancellation in RunCancellation.objects.filter(pk__in=cancellation_ids).select_related("run"):
        run = cancellation.run
        yield _routine(
            utility,
            key=f"canceled:{cancellation.pk}",
            title=f"Bill {run.month.name} again",
            detail=f"Run {run.pk} was canceled. Reason: {cancellation.reason}",
            url=admin_url(Run, "add", utility=utility.pk, month=run.month, cycle=run.cycle or ""),
            since=_day_of(cancellation.asked_at, utility),
        )


def _name_of(run: Run) -> str:
    return f"{run.month.name}, cycle {run.cycle}" if run.cycle else run.month.name


@cached_source
def _cycles_to_bill(utility: Utility) -> Iterator[InboxItem]:
    unissued = Bill.objects.filter(utility=utility, number=None).values_list("month", "account__cycle")
    drafted_counts = {(month, cycle): count for month, cycle, count in unissued.annotate(Count("pk"))}
    schedules = {schedule.cycle: schedule for schedule in CycleSchedule.objects.filter(utility=utility, active=True)}
    for due in cycles_due(utility):
        undrafted_count = due.accounts - drafted_counts.get((due.month, due.cycle), 0)
        if undrafted_count <= 0 or _will_run_by_itself(due, schedules.get(due.cycle)):
            continue
        detail = f"{counted(undrafted_count, 'account')} to bill."
        if due.unread:
            detail += f" {counted(due.unread, 'meter')} with no read."
        yield _routine(
            utility,
            key=f"cycle:{due.cycle}:{due.month}",
            title=f"Bill cycle {due.cycle} for {due.month.name}",
            detail=detail,
            url=admin_url(Run, "add", utility=utility.pk, month=due.month, cycle=due.cycle),
            since=due.read_on,
        )


def _will_run_by_itself(due: CycleDue, schedule: CycleSchedule | None) -> bool:
    if schedule is None:
        return False
    return schedule.last_month is None or schedule.last_month < due.month


@cached_source
def _reads_to_check(utility: Utility) -> Iterator[InboxItem]:
    found = open_checks().filter(utility=utility).aggregate(count=Count("pk"), first_read_on=Min("end"))
    if not found["count"]:
        return
    since = min(found["first_read_on"], utility.today())
    yield InboxItem(
        key=f"reads:{utility.pk}",
        title=f"Check {counted(found['count'], 'read')}",
        url=reverse("checks"),
        utility_id=utility.pk,
        permission=Permission.EDIT_READS,
        since=since,
        deadline=usual_deadline(since),
        is_mailed=False,
    )


@cached_source
def _held_bills(utility: Utility) -> Iterator[InboxItem]:
    held = still_held(Bill.objects.filter(utility=utility, number=None))
    found = held.aggregate(count=Count("pk"), first_held_at=Min("run__started_at"))
    if found["count"]:
        yield _routine(
            utility,
            key="held",
            title=f"Clear {counted(found['count'], 'held bill')}",
            detail="Each one says why it is held.",
            url=admin_url(Bill, status__exact=Bill.Status.HELD, utility=utility.code),
            since=_day_of(found["first_held_at"], utility),
        )


@cached_source
def _drafts_to_issue(utility: Utility) -> Iterator[InboxItem]:
    drafts = Bill.objects.filter(utility=utility, number=None, status=Bill.Status.DRAFT)
    counts_by_run = dict(drafts.values_list("run").annotate(Count("pk")))
    for run in Run.objects.filter(pk__in=counts_by_run).exclude(finished_at=None):
        since = _day_of(run.started_at, utility)
        yield InboxItem(
            key=f"drafts:{run.pk}",
            title=f"Review and issue {counted(counts_by_run[run.pk], 'draft')} for {_name_of(run)}",
            url=admin_url(Run, "change", run.pk),
            utility_id=utility.pk,
            permission=Permission.RUN_BILLS,
            since=since,
            deadline=usual_deadline(since),
            is_mailed=run.started_by_id is None,  # Nobody was watching when a schedule drafted them.
        )


@cached_source
def _final_bills_to_issue(utility: Utility) -> Iterator[InboxItem]:
    today = utility.today()
    last_period = issued_periods().filter(service=OuterRef("pk"), end__gte=OuterRef("end_date"))
    unbilled = Service.objects.filter(~Exists(last_period), utility=utility, end_date__lte=today)
    unbilled = unbilled.filter(start_date__lt=F("end_date"))  # An account that came over closed has no days to bill.
    unbilled = unbilled.filter(reverted_from=None)  # An owner's regular bill covers the days between tenants.
    going_on = Service.objects.filter(Q(end_date=None) | Q(end_date__gt=today), account=OuterRef("account"))
    # An account that is billed to its end has no such tally, so those that closed in the past are never read.
    closed = UnbilledTally.objects.filter(~Exists(going_on), utility=utility).values("account")
    needs_bill = Exists(unbilled.filter(account=OuterRef("pk")))
    accounts = Account.objects.filter(needs_bill, pk__in=closed).select_related("customer")
    for account in accounts.annotate(ended_on=Max("services__end_date")).order_by("ended_on")[:MOST_OF_A_KIND]:
        yield _routine(
            utility,
            key=f"final-bill:{account.pk}",
            title=f"Issue the final bill for account {account}",
            url=reverse("final-bill", args=[account.pk]),
            since=account.ended_on,
        )


def _bills_to_rebill(utility: Utility) -> Iterator[InboxItem]:
    flagged = count_flagged_bills(utility.pk)
    if flagged.first_bill_id is None:
        return
    first_bill = Bill.objects.only("issued_at").get(pk=flagged.first_bill_id)
    yield InboxItem(
        key=f"rebill:{utility.pk}",
        title=f"Rebill {counted(flagged.bill_count, 'bill')}",
        detail="Something that they were rated on has been corrected.",
        url=reverse("corrections", query={"utility": utility.pk}),
        utility_id=utility.pk,
        permission=Permission.RUN_BILLS,
        since=_day_of(first_bill.issued_at, utility),
        is_mailed=False,
    )


@cached_for_today
def _runs_to_deliver(utility: Utility) -> list[InboxItem]:
    first_month = Month.of(utility.today()) - MONTHS_TO_DELIVER
    counts_by_run: dict[int, int] = {}
    for month, unsent_count in undelivered_by_month(utility.pk, since=first_month).items():
        counts_by_run |= _statements_to_deliver(utility, month, unsent_count=unsent_count)
    return [
        _routine(
            utility,
            key=f"deliver:{run.pk}",
            title=f"Deliver {counted(counts_by_run[run.pk], 'statement')} for {_name_of(run)}",
            url=reverse("deliver", args=[utility.pk], query={"run": run.pk}),
            since=_day_of(run.started_at, utility),
        )
        for run in Run.objects.filter(pk__in=counts_by_run).exclude(finished_at=None)
    ]


def _statements_to_deliver(utility: Utility, month: Month, *, unsent_count: int) -> dict[int, int]:
    """Count them by run. A later statement carries the balance forward, so an earlier one no longer has to go out."""
    issued = Bill.objects.filter(status=Bill.Status.ISSUED)
    runs = Run.objects.filter(Exists(issued.filter(run=OuterRef("pk"))), utility=utility, month=month)
    run_ids = list(runs.order_by("pk").values_list("pk", flat=True))
    if not run_ids:
        return {}
    unsent = issued.filter(month=month, delivery=None, enclosure=None)
    # The first run is usually the largest. Its bills are not read, since they are the rest of the month's total.
    first_run_id, *later_run_ids = run_ids
    counts = _count_by_run(unsent.filter(run__in=later_run_ids))
    counts[first_run_id] = unsent_count - counts.total()
    billed_later = issued.filter(utility=utility, month__gt=month).values("account")
    return dict(counts - _count_by_run(unsent.filter(account__in=billed_later)))


def _count_by_run(bills: QuerySet[Bill]) -> Counter[int]:
    return Counter(dict(bills.values_list("run").annotate(Count("pk"))))


@cached_source
def _other_statements_to_deliver(utility: Utility) -> Iterator[InboxItem]:
    if not undelivered_count(utility.pk):
        return
    found = undelivered(utility.pk).aggregate(count=Count("pk"), first_issued_at=Min("issued_at"))
    if not found["count"]:
        return
    since = _day_of(found["first_issued_at"], utility)
    yield InboxItem(
        key=f"deliver-others:{utility.pk}",
        title=f"Send out {counted(found['count'], 'statement')}",
        detail="These are final bills, rebills, and statements whose email was refused.",
        url=reverse("deliver", args=[utility.pk]),
        utility_id=utility.pk,
        permission=Permission.RUN_BILLS,
        since=since,
        deadline=usual_deadline(since),
        is_mailed=False,
    )
