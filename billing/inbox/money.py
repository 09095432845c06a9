"""Money that waits for staff: approvals, payments with no account, the bank's returns, drawers and month-end."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Count, Exists, F, Min, OuterRef
from django.urls import reverse

from accounts.models import Account, Service
from billing import handoffs
from billing.accounting.closing import why_not_close
from billing.cards.kept import waiting_card_payments
from billing.ledger.queries import booked, ledger_account_balances
from billing.ledger.versions import LEDGER_MODELS, last_entry_of
from billing.models import AchFile, Adjustment, Autopay, BankNotice, CashBatch, Close, Debit, LedgerAccount
from billing.payments.autopay.dues import debits_due_from, may_be_debited
from billing.payments.autopay.return_codes import RULES, Retry
from billing.payments.autopay.review import paused_autopays, standings_with_returns
from billing.payments.counter import unmatched
from billing.receivables.held_deposits import held_deposits
from common.banking_days import add_banking_days, banking_day_from
from common.db.caching import cached_parts, cached_source
from common.db.queries import chunks
from common.inbox import MOST_OF_A_KIND, InboxItem, counted, usual_deadline
from common.periods import Month
from common.permissions import Permission
from common.web.filters import cents
from tariffs.models import Utility

BATCH_SIZE = 2000
LONGEST_BANK_CLOSURE_DAYS = 7  # A file takes effect on the first banking day from its date.
STAFF_DECIDE = [code for code, rule in RULES.items() if rule.retry is Retry.IF_STAFF_SAY]


def waiting_money(utility: Utility) -> Iterator[InboxItem]:
    yield from _adjustments_to_approve(utility)
    yield from _unmatched_payments(utility)
    yield from _bank_notices(utility)
    yield from _paused_autopays(utility)
    yield from _debits_to_decide(utility)
    yield from _autopay_file_to_make(utility)
    yield from _deposits_to_apply(utility)
    yield from _open_batches(utility)
    yield from _month_to_close(utility)


def _adjustments_to_approve(utility: Utility) -> Iterator[InboxItem]:
    waiting = Adjustment.objects.filter(utility=utility, state=Adjustment.State.WAITING)
    history = Adjustment.history.filter(id__in=waiting.values("pk")).order_by()
    asked_at = dict(history.values_list("id").annotate(Min("history_date")))
    for adjustment in waiting.select_related("utility", "account__customer", "code").order_by("pk")[:MOST_OF_A_KIND]:
        moment = asked_at.get(adjustment.pk)
        since = moment.astimezone(utility.zone).date() if moment else utility.today()
        yield handoffs.adjustment_to_approve(adjustment, since=since)


def _unmatched_payments(utility: Utility) -> Iterator[InboxItem]:
    for kept in waiting_card_payments().filter(utility=utility)[:MOST_OF_A_KIND]:
        yield handoffs.card_payment_to_match(kept)
    found = unmatched.waiting().filter(utility=utility).aggregate(count=Count("pk"), since=Min("entry__date"))
    if found["count"]:
        yield InboxItem(
            key=f"unmatched:{utility.pk}",
            title=f"Find the account for {counted(found['count'], 'unmatched payment')}",
            url=reverse("unmatched"),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=found["since"],
            deadline=usual_deadline(found["since"]),
            is_mailed=False,
        )


def _bank_notices(utility: Utility) -> Iterator[InboxItem]:
    for notice in BankNotice.objects.filter(utility=utility, waiting=True).order_by("pk")[:MOST_OF_A_KIND]:
        yield InboxItem(
            key=f"bank-notice:{notice.pk}",
            title=f"Attach or set aside the bank's notice {notice.code} for {notice.name or notice.trace}",
            detail=notice.outcome,
            url=reverse("bank-notice", args=[notice.pk]),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=notice.received_on,
            deadline=usual_deadline(notice.received_on),
        )


def _paused_autopays(utility: Utility) -> Iterator[InboxItem]:
    paused = paused_autopays().filter(utility=utility).select_related("account__customer").order_by("paused_on")
    for autopay in paused[:MOST_OF_A_KIND]:
        since = autopay.paused_on or utility.today()
        yield InboxItem(
            key=f"autopay:{autopay.pk}:paused:{since}",
            title=f"Resume or stop autopay for account {autopay.account}",
            detail="The customer told their bank that a debit was not as agreed. Talk to them first.",
            url=reverse("autopay-resume", args=[autopay.pk]),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=since,
            deadline=usual_deadline(since),
        )


@cached_source
def _accounts_with_undecided_returns(utility: Utility) -> Iterator[int]:
    """Yield each account with a return that is recent enough to present again. No payment can add to them."""
    longest_days = max(rule.retry_days for rule in RULES.values()) + LONGEST_BANK_CLOSURE_DAYS
    files = AchFile.objects.filter(utility=utility, date__gte=utility.today() - timedelta(days=longest_days))
    returned = Debit.objects.filter(file__in=files, returned__in=STAFF_DECIDE)
    yield from set(returned.values_list("autopay__account", flat=True))


@cached_source
def _debits_to_decide(utility: Utility) -> Iterator[InboxItem]:
    today = utility.today()
    account_ids = _accounts_with_undecided_returns(utility)
    for standing in standings_with_returns(utility, codes=STAFF_DECIDE, account_ids=account_ids):
        for returned in standing.returned:
            if returned.retry is not Retry.IF_STAFF_SAY or returned.why_no_retry(today):
                continue
            number = standing.autopay.account.number
            yield InboxItem(
                key=f"debit:{returned.last.pk}:retry",
                title=f"Decide whether to debit account {number} again for {cents(returned.owed_cents)}",
                detail="Its debit came back. After the deadline it may not be presented again.",
                url=reverse("debit-retry", args=[returned.last.pk]),
                utility_id=utility.pk,
                permission=Permission.POST_MONEY,
                since=min(returned.last.file.effective_on, today),
                deadline=returned.original.file.effective_on + timedelta(days=returned.rule.retry_days),
            )


class DebitDue(NamedTuple):
    on: date
    cents: int


def _debits_due_today(utility: Utility) -> list[DebitDue]:
    """A payment at the counter changes one account's debit, so the others' are not worked out again."""
    today = utility.today()

    def work_out(autopay_ids: list[int]) -> dict[int, list[DebitDue]]:
        dues_by_autopay = defaultdict(list)
        for batch in chunks(autopay_ids, BATCH_SIZE):
            autopays = Autopay.objects.filter(pk__in=batch).select_related("account")
            for due in debits_due_from(autopays, utility=utility, day=today):
                dues_by_autopay[due.autopay.pk].append(DebitDue(on=due.on, cents=due.cents))
        return dues_by_autopay

    versions = dict(may_be_debited(utility, today).values_list("pk", last_entry_of("account")))
    kept = cached_parts(f"debits-due:{utility.pk}:{today}", work_out, versions=versions, versioned=LEDGER_MODELS)
    return [due for dues in kept.values() for due in dues]


@cached_source
def _autopay_file_to_make(utility: Utility) -> list[InboxItem]:
    today = utility.today()
    if utility.is_trial or not utility.takes_autopay:
        return []
    if AchFile.objects.filter(utility=utility, date__gte=today, void=False).exists():
        return []
    dues = _debits_due_today(utility)
    if not dues:
        return []
    since = min(due.on for due in dues)
    item = InboxItem(
        key=f"autopay-file:{utility.pk}",
        title=f"Make the autopay file for {counted(len(dues), 'debit')}",
        detail=f"They come to {cents(sum(due.cents for due in dues))}.",
        url=reverse("autopay", query={"utility": utility.pk, "day": today.isoformat()}),
        utility_id=utility.pk,
        permission=Permission.POST_MONEY,
        since=since,
        deadline=banking_day_from(since),
        is_mailed=False,
    )
    return [item]


@cached_source
def _never_billed_account_ids(utility: Utility) -> Iterator[int]:
    services = Service.objects.filter(utility=utility)
    billable = services.filter(account=OuterRef("account")).exclude(end_date=F("start_date"))
    closed = services.filter(~Exists(billable), end_date=F("start_date"))
    yield from closed.values_list("account", flat=True).distinct()


def _deposits_to_apply(utility: Utility) -> Iterator[InboxItem]:
    """An account that came over closed gets no final bill, which would have applied its deposit."""
    account_ids: list[int] = []
    for batch in chunks(_never_billed_account_ids(utility), BATCH_SIZE):
        account_ids += ledger_account_balances(LedgerAccount.DEPOSITS, account__in=batch)
    if not account_ids:
        return
    for held in held_deposits(Account.objects.filter(pk__in=account_ids[:MOST_OF_A_KIND])):
        yield InboxItem(
            key=f"closed-deposit:{held.account.pk}",
            title=f"Apply the deposit of {cents(held.amount_cents)} on closed account {held.account}",
            detail="It pays what the account owes, and you can refund the rest.",
            url=reverse("account", args=[held.account.pk]),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=held.entries[0].posted_at.astimezone(utility.zone).date(),
            is_mailed=False,
        )


def _open_batches(utility: Utility) -> Iterator[InboxItem]:
    """A drawer is its own clerk's to count. Once it is late, whoever approves money may count it too."""
    for batch in CashBatch.objects.filter(utility=utility, closed_on=None).select_related("clerk"):
        deadline = add_banking_days(batch.opened_on, 1)
        own_item = InboxItem(
            key=f"batch:{batch.pk}",
            title=f"Count your drawer, and close batch {batch.pk}",
            url=reverse("batch", args=[batch.pk]),
            utility_id=utility.pk,
            permission=Permission.POST_MONEY,
            since=batch.opened_on,
            deadline=deadline,
            only_for_user_id=batch.clerk_id,
            is_mailed=False,
        )
        if batch.clerk_id:
            yield own_item
        if deadline < utility.today() or not batch.clerk_id:
            yield replace(
                own_item,
                key=f"batch:{batch.pk}:late",
                title=f"Close batch {batch.pk}, which {batch.clerk or 'the operator'} left open",
                permission=Permission.APPROVE_MONEY,
                only_for_user_id=None,
                not_for_user_ids=frozenset([batch.clerk_id] if batch.clerk_id else []),
            )


def _month_to_close(utility: Utility) -> Iterator[InboxItem]:
    last_close = Close.objects.filter(utility=utility).order_by("month").last()
    month = last_close.month + 1 if last_close else Month.of(utility.today()) - 1
    has_books = last_close is not None or booked(utility, month.day(1), month.day(31)).exists()
    if not has_books or why_not_close(utility, month):
        return
    yield InboxItem(
        key=f"month-end:{utility.pk}:{month}",
        title=f"Close the books for {month.name}",
        url=reverse("month-end", query={"utility": utility.pk, "month": str(month)}),
        utility_id=utility.pk,
        permission=Permission.APPROVE_MONEY,
        since=(month + 1).day(1),
        deadline=(month + 1).day(31),
        is_mailed=False,
    )
