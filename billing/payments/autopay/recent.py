"""When an account's recent records are enough to work out its debits."""

from datetime import date
from typing import NamedTuple

from billing.payments.autopay.notice import NOTICE
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.open_items import is_all_due_before, tells_past_due
from billing.receivables.records import AccountRecords
from common.banking_days import banking_day_from
from common.periods import DAY


class DebitFacts(NamedTuple):
    """What decides how far back one account's debits depend on its bills."""

    authorized_on: date
    presented_through: date
    cleared_on: date  # This is `date.max` while a prenote is still to be sent.
    has_returns: bool
    first_retry_paid_on: date  # No retry that is still to come counts as paid before this day.


def tells_debits(records: AccountRecords, earlier: BroughtForward, *, facts: DebitFacts, day: date) -> bool:
    """Say whether recent records give the same debits as the whole history, on a day and on any later one."""
    first_due_date = min(bill.due_date for bill in records.recent_bills)
    first_bills = [bill for bill in records.recent_bills if bill.due_date == first_due_date]
    # Once one of the recent bills may be debited, no earlier bill holds a debit up or limits its amount.
    if any(
        bill.canceled or bill.replaces_id or max(bill.due_date, bill.bill_date + NOTICE) > day for bill in first_bills
    ):
        return False
    if _may_count_from_earlier(earlier, facts=facts, first_due_date=first_due_date):
        return False
    if facts.has_returns:
        is_added_up = is_all_due_before(records, earlier, day=min(facts.presented_through, first_due_date) + DAY)
        return is_added_up and earlier.last_day <= facts.first_retry_paid_on
    return tells_past_due(records, earlier, since=first_due_date + DAY)


def _may_count_from_earlier(earlier: BroughtForward, *, facts: DebitFacts, first_due_date: date) -> bool:
    """Say whether a debit could count as paid on a due date, or before a late charge, that is brought forward."""
    last_day = max(earlier.due_date, earlier.last_day)
    if last_day <= facts.presented_through or first_due_date <= facts.authorized_on:
        return False
    kept_back_until = max(last_day, earlier.bill_date + NOTICE, facts.cleared_on)
    return kept_back_until >= first_due_date or banking_day_from(kept_back_until) >= first_due_date
