"""What a day's file takes from each account: its bill, retries of returned debits, and their fees."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from billing.models import Autopay, Balance, Bill, Debit, Entry, Plan
from billing.payments.autopay.billed_again import bills_awaiting_second_debit
from billing.payments.autopay.notice import NOTICE, good_prenotes, prenote_clears_on, prenotes_cleared_on
from billing.payments.autopay.outstanding import (
    Standing,
    last_debited_for,
    reversed_debits_of_account,
    sent_debits,
    standings_of,
)
from billing.payments.autopay.return_codes import Retry, ReturnRule
from billing.receivables.allocation import Receivables
from billing.receivables.bill_history import BillVersion
from common.banking_days import banking_day_from
from common.db.queries import chunks
from common.periods import DAY
from tariffs.models import Utility

# No debit is retried, and no fee is debited, later than this after the day of the file that came back.
LONGEST_FOLLOW_UP = timedelta(days=ReturnRule.retry_days + 7)
BATCH_SIZE = 400


@dataclass(frozen=True)
class Due:
    """A debit that a file is to hold."""

    autopay: Autopay
    on: date  # This is the due date that it is for.
    paid_on: date  # For late charges, its payment counts from this day.
    cents: int
    purpose: Debit.Purpose = Debit.Purpose.BILL
    original: Debit | None = None
    last_code: str = ""  # For a retry, this is the code of the return that it follows.


class DueDate(NamedTuple):
    on: date
    allowed_on: date  # This is the first day whose file may hold its debit.
    is_reissued: bool = False  # Its bill was issued again after the day's debit, so it gets another.


def _in_force(utility: Utility, day: date) -> QuerySet[Autopay]:
    autopays = Autopay.objects.filter(utility=utility, ended_on=None, paused_on=None, authorized_on__lte=day)
    return autopays.select_related("account").order_by("account__number")


def may_be_debited(utility: Utility, day: date) -> QuerySet[Autopay]:
    """Leave out the accounts that can have nothing to take, so that most days read the past of very few.

    This must keep every account for which `_dues_of` could yield a debit.
    """
    bills = Bill.objects.filter(account=OuterRef("account"), due_date__lte=day).order_by("-due_date")
    autopays = _in_force(utility, day).alias(
        last_due_on=Subquery(bills.values("due_date")[:1]),
        presented_through=Coalesce(last_debited_for(), date.min),
    )
    owes_something = Exists(Balance.objects.filter(account=OuterRef("account"), owed_cents__gt=0))
    has_new_due_date = Q(last_due_on__gt=F("presented_through"))
    is_on_plan = Q(account__in=Plan.objects.filter(utility=utility, ended_on=None).values("account"))
    has_recent_return = Exists(_returns_to_follow_up().filter(file__date__gte=day - LONGEST_FOLLOW_UP))
    reissued = bills_awaiting_second_debit(sent_debits(), utility=utility).filter(utility=utility)
    was_billed_again = Q(account__in=reissued.values("account"))
    return autopays.filter(owes_something, has_new_due_date | is_on_plan | has_recent_return | was_billed_again)


def _returns_to_follow_up() -> QuerySet[Debit]:
    """Return the reversed debits of an outer query's account that have had no retry, or no debit for their fee.

    A retry that came back is always among them, because whatever follows it names the first debit as its original.
    """
    followers = sent_debits().filter(original=OuterRef("pk"))
    was_retried = Exists(followers.filter(purpose=Debit.Purpose.RETRY))
    fee_was_debited = Exists(followers.filter(purpose=Debit.Purpose.RETURN_FEE))
    return reversed_debits_of_account().filter(~was_retried | Q(~fee_was_debited, fee__isnull=False))


def prenotes_due(utility: Utility, day: date) -> list[Autopay]:
    """Return the authorizations that no bank has seen yet, if the utility sends prenotes."""
    if not utility.ach_prenotes:
        return []
    debited = Exists(sent_debits().filter(autopay=OuterRef("pk")))
    tried = Exists(good_prenotes().filter(autopay=OuterRef("pk")))
    return list(_in_force(utility, day).filter(~debited, ~tried))


def debits_due(utility: Utility, day: date) -> Iterator[Due]:
    """Yield the debits that a file for a day would hold."""
    return debits_due_from(may_be_debited(utility, day), utility=utility, day=day)


def debits_due_from(candidates: Iterable[Autopay], *, utility: Utility, day: date) -> Iterator[Due]:
    """Yield those of some of the authorizations that `may_be_debited` returns."""
    awaiting_prenote_ids = {autopay.pk for autopay in prenotes_due(utility, day)}
    effective_on = banking_day_from(day)
    for autopays in chunks(candidates, BATCH_SIZE):
        cleared_on = prenotes_cleared_on([autopay.pk for autopay in autopays])
        ready = [
            autopay
            for autopay in autopays
            if autopay.pk not in awaiting_prenote_ids and cleared_on.get(autopay.pk, date.min) <= effective_on
        ]
        for standing in standings_of(utility=utility, autopays=ready, day=day):
            yield from _dues_of(standing, day=day, cleared_on=cleared_on.get(standing.autopay.pk, date.min))


def next_debits(standing: Standing, *, today: date) -> tuple[date, list[Due]] | None:
    """Return the first day, from today on, whose file will debit an account, with the debits that it will hold."""
    cleared_on = _cleared_on(standing.autopay, today=today)
    receivables = standing.receivables
    days = {today, cleared_on, standing.autopay.authorized_on}
    for bill in receivables.statements:
        days.add(bill.due_date)
        days.add(_notice_ends_on(standing, bill))
    if receivables.plan:
        days.update(due_on for due_on, _cents in receivables.plan.installments)
    # A retry, or the debit of a fee, goes in the first file after that of the debit which came back.
    returned_debits = [returned.last for returned in standing.returned] + [fee.debit for fee in standing.fees]
    days.update(debit.file.effective_on + DAY for debit in returned_debits)

    first_day = max(today, standing.autopay.authorized_on)
    for day in sorted(days):
        if day < first_day or banking_day_from(day) < cleared_on:
            continue
        dues = list(_dues_of(standing, day=day, cleared_on=cleared_on))
        if dues:
            return day, dues
    return None


def _cleared_on(autopay: Autopay, *, today: date) -> date:
    """Return the day on which an authorization's prenote clears. One that is still to be sent goes today."""
    utility = autopay.utility
    sent_on = good_prenotes().filter(autopay=autopay).aggregate(last=Max("file__date"))["last"]
    if not sent_on and utility.ach_prenotes and not sent_debits().filter(autopay=autopay).exists():
        sent_on = today
    if not sent_on:
        return date.min
    return prenote_clears_on(sent_on)


def _dues_of(standing: Standing, *, day: date, cleared_on: date) -> Iterator[Due]:
    due_dates = _due_dates(standing, day)
    retries = list(_retries(standing, day=day, with_bill=bool(due_dates)))
    yield from retries
    yield from _fees(standing, day)
    if not due_dates:
        return
    due_on = max(due.on for due in due_dates)
    paid_on = max(_counts_as_paid_on(due_dates, cleared_on=cleared_on), standing.autopay.authorized_on)
    earliest_payment = min([paid_on, *(retry.paid_on for retry in retries)])
    cents = _bill_cents(standing, day=day, due_on=due_on, earliest_payment=earliest_payment)
    if cents > 0:
        yield Due(autopay=standing.autopay, on=due_on, paid_on=paid_on, cents=cents)


def _due_dates(standing: Standing, day: date) -> list[DueDate]:
    """Return the due dates that have come, have had no debit, and are past their bills' notice periods."""
    receivables = standing.receivables
    dates = [
        DueDate(
            on=bill.due_date,
            allowed_on=max(bill.due_date, _notice_ends_on(standing, bill)),
            is_reissued=bill.id in standing.reissued_on,
        )
        for bill in _statements_in_force(receivables)
    ]
    if not any(due.allowed_on <= day for due in dates):
        return []
    if receivables.plan:
        dates += [DueDate(on=due_on, allowed_on=due_on) for due_on, _ in receivables.plan.installments]
    not_debited = [due for due in dates if due.on > standing.presented_through or due.is_reissued]
    awaiting_debit = [due for due in not_debited if due.on <= day]
    # A due date that is still in its notice period holds up the later ones too.
    first_held_up = min((due.on for due in awaiting_debit if due.allowed_on > day), default=date.max)
    return [due for due in awaiting_debit if due.on < first_held_up]


def _notice_ends_on(standing: Standing, bill: BillVersion) -> date:
    """The customer learns of a second debit when the bill is issued again, whatever date it is given."""
    reissued_on = standing.reissued_on.get(bill.id, bill.bill_date)
    return max(reissued_on, bill.bill_date) + NOTICE


def _statements_in_force(receivables: Receivables) -> list[BillVersion]:
    """Return the bills whose due dates hold. A replacement keeps the due date of the bill that it replaces."""
    due_dates = {bill.first_due_date for bill in receivables.bills} | {charge.due for charge in receivables.charges}
    return [bill for bill in receivables.statements if bill.due_date in due_dates]


def _counts_as_paid_on(due_dates: list[DueDate], *, cleared_on: date) -> date:
    """Return the day from which a bill's debit counts as paid.

    That is the last due date, or an earlier one whose debit a notice period or a prenote kept back until then.
    """
    last_due_on = max(due.on for due in due_dates)
    return min(due.on for due in due_dates if banking_day_from(max(due.allowed_on, cleared_on)) >= last_due_on)


def _bill_cents(standing: Standing, *, day: date, due_on: date, earliest_payment: date) -> int:
    """Return the amount of an ordinary debit. It is never more than the last statement gave notice of."""
    receivables = standing.receivables
    # A late charge from after the day that this file's payments count from is about to be withdrawn.
    charges = [
        charge for charge in receivables.charges if charge.kind != Entry.Kind.LATE or charge.day <= earliest_payment
    ]
    owed_cents = replace(receivables, charges=charges).past_due_cents(due_on + DAY) - standing.returned_cents
    statements = [
        bill for bill in _statements_in_force(receivables) if bill.due_date <= due_on and bill.bill_date + NOTICE <= day
    ]
    noticed_cents = statements[-1].amount_due_cents if statements else 0
    planned_cents = receivables.plan.later_cents(day + DAY) if receivables.plan else 0
    return min(owed_cents, noticed_cents) - planned_cents - standing.pledged_cents


def _retries(standing: Standing, *, day: date, with_bill: bool) -> Iterator[Due]:
    effective_on = banking_day_from(day)
    for returned in standing.returned:
        if not returned.will_be_retried(effective_on) or effective_on <= returned.last.file.effective_on:
            continue
        if returned.retry is Retry.NEXT_BILL and not with_bill:
            continue
        yield Due(
            autopay=standing.autopay,
            on=returned.original.due_on,
            paid_on=returned.last.entry.date if returned.rule.ours_to_fix else day,
            cents=returned.owed_cents,
            purpose=Debit.Purpose.RETRY,
            original=returned.original,
            last_code=returned.last.returned,
        )


def _fees(standing: Standing, day: date) -> Iterator[Due]:
    effective_on = banking_day_from(day)
    for fee in standing.fees:
        if fee.why_no_debit(effective_on) or effective_on <= fee.debit.file.effective_on:
            continue
        yield Due(
            autopay=standing.autopay,
            on=fee.debit.due_on,
            paid_on=day,
            cents=fee.owed_cents,
            purpose=Debit.Purpose.RETURN_FEE,
            original=fee.debit.original or fee.debit,
        )
