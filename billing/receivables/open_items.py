"""Reads only as much of each account's past as a question needs, so routine work does not slow down with the years.

The records that are read start from a balance brought forward. If they could answer differently from the account's
whole history, more are read, until they cannot or there are no more. So every answer is that of the whole history.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date, timedelta

from accounts.models import Account
from billing.models import Entry
from billing.models.ledger import ACTIVITY
from billing.receivables.allocation import Receivables, allocate, owed_since, reversals_in
from billing.receivables.bill_history import BillVersion, histories_of
from billing.receivables.brought_forward import BroughtForward, statements_before_last
from billing.receivables.postdated_rebills import with_inseparable_rebills
from billing.receivables.records import AccountRecords, records_after, records_of
from tariffs.models import Utility

# These are the numbers of an account's latest bills that are tried in turn.
BILL_COUNTS = (2, 5, 12, 30, 75)
# Nearly every statement is followed by another within this time.
LONGEST_USUAL_GAP = timedelta(days=100)

# Given an account's id and its recent records, this says whether they answer the caller's question.
IsEnough = Callable[[int, AccountRecords, BroughtForward], bool]


def open_receivables_of(
    utility: Utility, account_ids: Collection[int], *, since: date | Mapping[int, date]
) -> dict[int, Receivables]:
    """Return receivables that tell what is past due on any day from `since` on, which may differ by account.

    Charges that fell due before that day may be added up as one.
    """
    first_days = dict.fromkeys(account_ids, since) if isinstance(since, date) else since

    def is_enough(account_id: int, records: AccountRecords, earlier: BroughtForward) -> bool:
        return tells_past_due(records, earlier, since=first_days[account_id])

    last_first_day = max(first_days.values(), default=date.min)
    records_by_account = open_records_of(utility, account_ids, is_enough=is_enough, add_up_before=last_first_day)
    return {account_id: allocate(records) for account_id, records in records_by_account.items()}


def open_receivables(account: Account, *, since: date) -> Receivables:
    return open_receivables_of(account.utility, [account.pk], since=since)[account.pk]


def open_records_of(
    utility: Utility,
    account_ids: Collection[int],
    *,
    is_enough: IsEnough,
    add_up_before: date = date.min,
    new_bills: Mapping[int, BillVersion] | None = None,
    bill_count: int = 0,
) -> dict[int, AccountRecords]:
    """Return each account's latest records, with at least `bill_count` bills, and more until they are enough.

    An unpaid balance is brought forward only if it all fell due before `add_up_before`.
    `new_bills` are being issued and are not stored yet. Each is added to its account's records.
    """
    if not account_ids:
        return {}
    new_bills = new_bills or {}
    found = {}
    waiting = defaultdict(list, {max(bill_count, BILL_COUNTS[0]): list(account_ids)})
    while waiting:
        count = min(waiting)
        statements = statements_before_last(waiting.pop(count), bill_count=count)
        worth_trying = {
            account_id: earlier
            for account_id, earlier in statements.items()
            if _is_worth_trying(earlier, add_up_before=add_up_before)
        }
        recent = _with_new_bills(records_after(utility, worth_trying), new_bills)
        needing_all_ids = _with_forgone_undercharges(recent) | _with_deferred_charges(recent)
        needing_all_ids |= with_inseparable_rebills(recent)
        for account_id, earlier in statements.items():
            if account_id in needing_all_ids:
                continue
            records = recent.get(account_id)
            if records and _stands_alone(records, earlier) and is_enough(account_id, records, earlier):
                found[account_id] = records
            elif next_count := _next_bill_count(earlier, tried_count=count):
                waiting[next_count].append(account_id)

    whole_ids = [account_id for account_id in account_ids if account_id not in found]
    found |= _with_new_bills(records_of(utility, whole_ids), new_bills)
    return {account_id: found[account_id] for account_id in account_ids}


def tells_past_due(records: AccountRecords, earlier: BroughtForward, *, since: date) -> bool:
    """Say whether recent records tell how much is past due on each day from one on."""
    return is_all_due_before(records, earlier, day=since) or is_paid_before(records, earlier, day=date.max)


def is_all_due_before(records: AccountRecords, earlier: BroughtForward, *, day: date) -> bool:
    """Say whether all that is brought forward fell due before a day, as did any charge that is settled ahead of it."""
    # A late charge falls due on its own date, which is often before a statement that was issued without it.
    backdated = _backdated_charges(records, earlier)
    return earlier.last_due_date < day and all(entry.kind == Entry.Kind.LATE for entry in backdated)


def is_paid_before(records: AccountRecords, earlier: BroughtForward, *, day: date) -> bool:
    """Say whether all that is brought forward was settled before a day. The rest are then all the open items."""
    # The credits that a rebill, a refund or a budget can change are left out, which errs on the safe side.
    paid_cents = sum(
        -entry.owed_cents
        for entry in _standing_entries(records)
        if entry.owed_cents < 0
        and entry.aged_from < day
        and entry.kind != Entry.Kind.BUDGET
        and entry.pk not in records.card_payments
    )
    backdated_cents = sum(entry.owed_cents for entry in _backdated_charges(records, earlier))
    return earlier.last_day < day and paid_cents >= earlier.cents + backdated_cents


def _is_worth_trying(earlier: BroughtForward, *, add_up_before: date) -> bool:
    if earlier.last_day - earlier.bill_date > LONGEST_USUAL_GAP:
        return False  # One of its entries is dated after the next statement.
    return not earlier.unpaid_cents or earlier.last_due_date < add_up_before


def _standing_entries(records: AccountRecords) -> Iterator[Entry]:
    reversals = reversals_in(records)
    return (entry for entry in records.entries if entry.reverses_id is None and entry.pk not in reversals)


def _backdated_charges(records: AccountRecords, earlier: BroughtForward) -> list[Entry]:
    """Return the recent charges that may be settled ahead of some of what is brought forward."""
    backdated = [
        entry for entry in _standing_entries(records) if entry.owed_cents > 0 and owed_since(entry) <= earlier.last_day
    ]
    if not backdated:
        return []
    # A budget entry is settled with its bill.
    bill_numbers = {history.original.number for history in histories_of(records.bills)}
    return [
        entry
        for entry in backdated
        if entry.kind != Entry.Kind.BUDGET or entry.original_bill_number not in bill_numbers
    ]


def _with_new_bills(
    records_by_account: dict[int, AccountRecords], new_bills: Mapping[int, BillVersion]
) -> dict[int, AccountRecords]:
    for account_id, records in records_by_account.items():
        if account_id in new_bills:
            records.add_new_bill(new_bills[account_id])
    return records_by_account


def _with_forgone_undercharges(recent: Mapping[int, AccountRecords]) -> set[int]:
    """What was forgone comes off the increases of all of an account's rebills, so those must be read together."""
    account_ids = [
        account_id
        for account_id, records in recent.items()
        if any(bill.replaces_id for bill in records.bills)
        or any(entry.kind == Entry.Kind.FORGONE for entry in records.entries)
    ]
    forgone = Entry.objects.filter(ACTIVITY, account__in=account_ids, kind=Entry.Kind.FORGONE)
    return set(forgone.values_list("account", flat=True)) if account_ids else set()


def _with_deferred_charges(recent: Mapping[int, AccountRecords]) -> set[int]:
    """Any bill for a late enough month, or any final bill, can give a deferred charge its due date."""
    return {
        account_id
        for account_id, records in recent.items()
        if any(service.deferred_to for bill in records.bills for service in bill.services)
    }


def _stands_alone(records: AccountRecords, earlier: BroughtForward) -> bool:
    """Say whether recent records come wholly after what is brought forward, and change none of it."""
    bill_ids = {None, *(bill.id for bill in records.recent_bills)}
    entry_ids = {entry.pk for entry in records.entries}
    return (
        any(not bill.canceled for bill in records.recent_bills)
        and all(bill.replaces_id in bill_ids and _comes_after(bill, earlier) for bill in records.recent_bills)
        and not any(_changes_earlier(entry, earlier) for entry in records.entries)
        and not records.cancels_earlier_bill
        and entry_ids >= records.card_payments.keys()
    )


def _comes_after(bill: BillVersion, earlier: BroughtForward) -> bool:
    if bill.replaces_id or bill.canceled:
        # Bills that were replaced on one day are one rebill, so it must not share a day with an earlier one.
        return bill.bill_date > earlier.last_day and bill.due_date > earlier.last_due_date
    return bill.bill_date >= earlier.last_day and bill.due_date >= earlier.due_date


def _changes_earlier(entry: Entry, earlier: BroughtForward) -> bool:
    if entry.reverses_id:
        return entry.reverses_id <= earlier.last_entry_id
    return entry.kind == Entry.Kind.BUDGET and 0 < (entry.original_bill_number or 0) <= earlier.number


def _next_bill_count(earlier: BroughtForward, *, tried_count: int) -> int | None:
    """Guess how many bills reach back to the oldest that is unpaid, unless all do. A wrong guess only costs time."""
    unpaid_count = earlier.unpaid_cents // earlier.new_charges_cents if earlier.new_charges_cents > 0 else 0
    counts = [count for count in BILL_COUNTS if unpaid_count < count - tried_count <= earlier.months_before]
    return min(counts, default=None)
