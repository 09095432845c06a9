"""Rebills that bear a later date than the statements which followed them, as when past months are billed today.

What such a rebill added falls due after those statements, so it cannot be part of a balance brought forward. Its bills
are read with the recent records, and their amounts are taken out of that balance.
"""

from collections.abc import Mapping
from datetime import date

from billing.models import Budget, Entry
from billing.receivables.bill_history import BillVersion
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.records import AccountRecords


def with_inseparable_rebills(recent: Mapping[int, AccountRecords]) -> set[int]:
    """Return the accounts whose postdated bills cannot be told apart from the rest of their past."""
    postdated = {account_id: records for account_id, records in recent.items() if records.postdated_bills}
    if not postdated:
        return set()
    # What a budget bill asks for depends on entries that are brought forward.
    account_ids = set(Budget.objects.filter(account__in=postdated).values_list("account", flat=True))
    for account_id, records in postdated.items():
        earlier = records.brought_forward
        if not earlier or not all(_is_separable(bill, records, earlier) for bill in records.postdated_bills):
            account_ids.add(account_id)
    return account_ids


def _is_separable(bill: BillVersion, records: AccountRecords, earlier: BroughtForward) -> bool:
    """Say whether a bill is a postdated replacement, or an ordinary earlier bill that one replaced."""
    bills = records.postdated_bills
    is_replaced = any(other.replaces_id == bill.id for other in bills)
    if not bill.replaces_id:
        return is_replaced and bill.bill_date <= earlier.bill_date and bill.due_date <= earlier.due_date
    return (
        bill.keeps_due_dates
        and bill.canceled == is_replaced
        and bill.bill_date > earlier.last_day
        and bill.due_date > earlier.last_due_date
        and any(other.id == bill.replaces_id for other in bills)
    )


def may_bring_late_charge(records: AccountRecords, *, through: date) -> bool:
    """Say whether what a postdated rebill added may be past due by a day, or by that of any recent late charge.

    Its late charge would depend on whether its bill has had one, which the recent records do not tell.
    """
    due_dates = [bill.due_date for bill in records.postdated_bills if bill.replaces_id]
    if not due_dates:
        return False
    if any(bill.replaces_id for bill in records.recent_bills):
        return True  # An increase takes over the due date of whatever the same day's rebills took off.
    charged_on = [entry.date for entry in records.entries if entry.kind == Entry.Kind.LATE]
    return min(due_dates) < max([through, *charged_on])
