"""Loads as much of some accounts as a review of their late charges needs."""

from collections.abc import Mapping
from datetime import date

from billing.models import Entry
from billing.receivables.bill_history import BillVersion
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.late_checks import late_days
from billing.receivables.open_items import is_paid_before, open_records_of
from billing.receivables.plan_rules import may_postpone_from
from billing.receivables.postdated_rebills import may_bring_late_charge
from billing.receivables.records import AccountRecords
from tariffs.models import Utility
from tariffs.rating import RateBook


def records_to_review(
    utility: Utility,
    rate_book: RateBook,
    since_by_account: Mapping[int, date],
    *,
    may_rise_through: date = date.min,
    new_bills: Mapping[int, BillVersion] | None = None,
) -> dict[int, AccountRecords]:
    """Return records from which each account's late charges follow, from a day on. They list every open item.

    The review may look at the days that have had a late charge, and at any other up to `may_rise_through`.
    """

    def is_enough(account_id: int, records: AccountRecords, earlier: BroughtForward) -> bool:
        since = since_by_account[account_id]
        # A plan's debt is worked out as of the day on which it was agreed.
        first_day = min([since, *(plan.started_on for plan in records.plans if may_postpone_from(plan, since))])
        return (
            late_days(rate_book, earlier.due_date)[-1] < since
            and not any(_is_penalty_of_earlier_bill(entry, earlier, since=since) for entry in records.entries)
            and not may_bring_late_charge(records, through=may_rise_through)
            and is_paid_before(records, earlier, day=first_day)
        )

    return open_records_of(utility, since_by_account, is_enough=is_enough, new_bills=new_bills)


def _is_penalty_of_earlier_bill(entry: Entry, earlier: BroughtForward, *, since: date) -> bool:
    if entry.kind != Entry.Kind.LATE or not entry.original_bill_number:
        return False
    return entry.original_bill_number <= earlier.number and entry.date >= since
