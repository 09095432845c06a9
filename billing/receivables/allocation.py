"""Works out what a customer has yet to pay, and by when. Late charges, plans and collections go by this.

It treats whatever was reversed as if it had never been, so payments and credits form one pool, which settles the oldest
charges first. The funds and the aging must never change afterward, and go by `billing.ledger.allocations` instead.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from billing.ledger.allocations.payment_order import PaymentOrder
from billing.models import Entry, Plan
from billing.models.ledger import OLD_PENALTIES
from billing.receivables.bill_history import (
    BillHistory,
    BillVersion,
    Portion,
    ServiceCharge,
    histories_of,
    leave_out_forgone,
    portions_of,
)
from billing.receivables.records import AccountRecords, records_of
from common.periods import Month
from tariffs.models import Utility

BROUGHT_FORWARD = "brought_forward"  # This is the kind of the charge that stands for an account's earlier history.


class IssuedBill(NamedTuple):
    """A bill that stands. If it is a replacement, the fields named `first_` are the original bill's."""

    id: int
    number: int
    month: Month
    final: bool
    bill_date: date
    due_date: date  # For a replacement, this is when its increase falls due.
    amount_due_cents: int
    first_number: int
    first_bill_date: date
    first_due_date: date
    services: Sequence[ServiceCharge]


class SettlementOrder(NamedTuple):
    """Where a charge comes in the order of settlement. On one day, other charges come before the bills."""

    day: date
    bill_number: int = 0
    rank: int = 0  # This is the service's position in the utility's payment order.
    sequence: int = 0

    @property
    def turn(self) -> tuple[date, int, int]:
        """Return what the charges that share a part payment pro rata have in common."""
        return self.day, self.bill_number, self.rank


class Charge(NamedTuple):
    """An amount that the customer owes: one service's part of a bill, or any other ledger entry."""

    order: SettlementOrder
    kind: str
    memo: str
    day: date
    due: date  # This is `date.max` until a statement has asked for it.
    cents: int
    bill_id: int | None = None
    rate: str = ""
    commodity: str = ""
    added_by_rebill: bool = False
    is_old_penalty: bool = False  # It is an opening balance of the penalties that an old system charged.

    @property
    def is_penalty(self) -> bool:
        return self.kind == Entry.Kind.LATE or self.is_old_penalty


class Credit(NamedTuple):
    day: date
    cents: int
    entry_id: int | None = None
    bill_id: int | None = None  # This is set where the credit is one service's part of a bill.


@dataclass
class Receivables:
    """One account's charges and credits, without whatever has been reversed."""

    bills: list[IssuedBill] = field(default_factory=list)
    statements: list[BillVersion] = field(default_factory=list)  # These include the bills that were replaced.
    charges: list[Charge] = field(default_factory=list)
    credits: list[Credit] = field(default_factory=list)
    plan: Plan | None = None
    payment_order: PaymentOrder = field(default_factory=PaymentOrder)

    def unpaid(self, before: date = date.max) -> list[tuple[Charge, int]]:
        """Return what is left of each charge, once the credits dated before a day have settled the oldest."""
        credited_cents = sum(credit.cents for credit in self.credits if credit.day < before)
        in_order = sorted(self.charges, key=attrgetter("order", "due"))
        running_cents = list(accumulate(charge.cents for charge in in_order))
        first_unpaid = bisect_right(running_cents, credited_cents)
        if first_unpaid == len(in_order):
            return []

        # The money runs out in one turn. The charges before it are paid, and those after it are untouched.
        turn = in_order[first_unpaid].order.turn
        start = bisect_left(in_order, turn, key=attrgetter("order.turn"))
        end = bisect_right(in_order, turn, key=attrgetter("order.turn"))
        sharing = in_order[start:end]
        unapplied_cents = credited_cents - (running_cents[start - 1] if start else 0)
        shares = self.payment_order.divide_among_equals(unapplied_cents, [charge.cents for charge in sharing])
        unpaid = [(charge, charge.cents - paid_cents) for charge, paid_cents in zip(sharing, shares, strict=True)]
        unpaid += [(charge, charge.cents) for charge in in_order[end:]]
        return [(charge, cents) for charge, cents in unpaid if cents > 0]

    def past_due_cents(self, today: date) -> int:
        return sum(cents for charge, cents in self.unpaid() if charge.due < today)

    def behind_cents(self, today: date) -> int:
        """Return what is past due, less what a payment plan leaves for later."""
        later_cents = self.plan.later_cents(today) if self.plan else 0
        return max(0, self.past_due_cents(today) - later_cents)

    def add(self, charge: Charge, entry_id: int | None = None) -> None:
        """Add a charge or, where it is below zero, a credit."""
        if charge.cents > 0:
            self.charges.append(charge)
        elif charge.cents < 0:
            self.credits.append(Credit(day=charge.day, cents=-charge.cents, entry_id=entry_id, bill_id=charge.bill_id))


def receivables_of(utility: Utility, account_ids: Collection[int]) -> dict[int, Receivables]:
    """Work out receivables from each account's whole history. Routine work calls `open_items` instead."""
    return {account_id: allocate(records) for account_id, records in records_of(utility, account_ids).items()}


def allocate(records: AccountRecords, *, as_of: date = date.max) -> Receivables:
    """Work out an account's receivables at today's amounts, with the due dates that it was given before `as_of`."""
    histories = histories_of(records.bills)
    reversals = reversals_in(records)
    budget_entry_ids = _add_budget_to_bills(histories, entries=records.entries, reversals=reversals)
    other_entries = [
        entry for entry in records.entries if _counts_in_balance(entry, reversals) and entry.pk not in budget_entry_ids
    ]
    by_current_number = sorted(histories, key=lambda history: history.current.number)
    versions = [version for history in histories for version in history.versions]
    receivables = Receivables(
        bills=[_issued_bill(history) for history in by_current_number],
        statements=sorted(versions, key=lambda version: version.number),
        plan=next((plan for plan in records.plans if plan.ended_on is None), None),
        payment_order=PaymentOrder.from_settings(
            payment_order=records.utility.payment_order, pro_rata=records.utility.payments_pro_rata
        ),
    )

    if records.brought_forward:
        _bring_forward(receivables, cents=records.brought_forward.cents - _postdated_cents(records))
    portions = portions_of(histories, as_of=as_of)
    for entry, cents in _net_of_card_refunds(records, other_entries):
        if entry.kind == Entry.Kind.FORGONE and cents < 0:
            # This credit lowers the rebills' increases, and only what is left of it counts as an ordinary credit.
            left_over_cents = leave_out_forgone(portions, forgone_cents=-cents)
            cents = -left_over_cents
        receivables.add(_entry_charge(records, entry, cents), entry_id=entry.pk)
    for portion in portions:
        receivables.add(_bill_charge(receivables, portion))
    return receivables


def _postdated_cents(records: AccountRecords) -> int:
    """Return how much of the balance brought forward is for bills that are among the records."""
    return sum(service.cents for bill in records.postdated_bills if not bill.canceled for service in bill.services)


def _bring_forward(receivables: Receivables, *, cents: int) -> None:
    """Add an earlier balance, as the oldest charge or the oldest credit."""
    if cents <= 0:
        receivables.credits.append(Credit(day=date.min, cents=-cents))
        return
    first = SettlementOrder(day=date.min, rank=-1)
    receivables.add(Charge(order=first, kind=BROUGHT_FORWARD, memo="", day=date.min, due=date.min, cents=cents))


def _counts_in_balance(entry: Entry, reversals: Mapping[int, Entry]) -> bool:
    """Say whether an entry counts toward the balance, and is neither a reversal nor reversed."""
    return entry.owed_cents != 0 and entry.reverses_id is None and entry.pk not in reversals


def _issued_bill(history: BillHistory) -> IssuedBill:
    bill = history.current
    return IssuedBill(
        id=bill.id,
        number=bill.number,
        month=bill.month,
        final=bill.final,
        bill_date=bill.bill_date,
        due_date=bill.due_date,
        amount_due_cents=bill.amount_due_cents,
        first_number=history.original.number,
        first_bill_date=history.original.bill_date,
        first_due_date=history.due_date,
        services=bill.services,
    )


def reversals_in(records: AccountRecords) -> dict[int, Entry]:
    """Return each reversal by the id of the row that it reverses."""
    return {entry.reverses_id: entry for entry in records.entries if entry.reverses_id}


def undone_payments(records: AccountRecords) -> list[Entry]:
    """Return the payments that were reversed, and those by card that were refunded or disputed."""
    reversals = reversals_in(records)
    payments = [entry for entry in records.entries if entry.kind == Entry.Kind.PAYMENT]
    return [entry for entry in payments if entry.pk in reversals or entry.pk in records.card_payments]


def _add_budget_to_bills(
    histories: Sequence[BillHistory], *, entries: Sequence[Entry], reversals: Mapping[int, Entry]
) -> set[int]:
    """Set each bill's `budget_cents`, and return the ids of the budget entries that are then part of a bill."""
    entries_by_bill = defaultdict(list)
    for entry in entries:
        if entry.kind == Entry.Kind.BUDGET:
            entries_by_bill[entry.original_bill_number].append(entry)
    entry_ids: set[int] = set()
    for history in histories:
        budget_entries = entries_by_bill[history.original.number]
        entry_ids.update(entry.pk for entry in budget_entries)
        for version in history.versions:
            version.budget_cents = sum(
                entry.owed_cents
                for entry in budget_entries
                if _applies_to(version, entry=entry, reversal=reversals.get(entry.pk))
            )
    return entry_ids


def _applies_to(version: BillVersion, *, entry: Entry, reversal: Entry | None) -> bool:
    """Say whether a budget entry stands today or, for a canceled bill, stood when that bill was issued."""
    if not version.canceled:
        return reversal is None
    if entry.pk > version.last_entry_id:
        return False
    return reversal is None or reversal.pk > version.last_entry_id


def _net_of_card_refunds(records: AccountRecords, entries: Sequence[Entry]) -> Iterator[tuple[Entry, int]]:
    """Yield each entry with the cents that it adds to the balance.

    What went back to a card counts as never paid, so a card payment and its refunds and disputes are yielded as one.
    """
    entries_by_payment = defaultdict(list)
    for entry in entries:
        if entry.pk in records.card_payments:
            entries_by_payment[records.card_payments[entry.pk]].append(entry)
        else:
            yield entry, entry.owed_cents
    for card_entries in entries_by_payment.values():
        net_cents = sum(entry.owed_cents for entry in card_entries)
        if net_cents < 0:
            yield card_entries[0], net_cents  # What is left of the payment counts from the day that it was made.
        else:
            yield card_entries[-1], net_cents  # More went back than was paid, and that is owed from the last refund.


def owed_since(entry: Entry) -> date:
    """Return the day that decides how soon an entry's charge is settled."""
    # An opening balance is older than anything that we billed, so it is settled first. With a due date, its own date
    # is no later than the start of billing.
    is_undated_opening = entry.kind == Entry.Kind.OPENING and entry.due_date is None
    return date.min if is_undated_opening else entry.date


def _entry_charge(records: AccountRecords, entry: Entry, cents: int) -> Charge:
    return Charge(
        order=SettlementOrder(day=owed_since(entry), sequence=entry.pk),
        kind=entry.kind,
        memo=entry.memo,
        day=entry.aged_from,
        due=_due_date(records, entry) if cents > 0 else entry.date,
        cents=cents,
        commodity=entry.service,
        is_old_penalty=entry.service == OLD_PENALTIES,
    )


def _due_date(records: AccountRecords, entry: Entry) -> date:
    """A charge with no due date falls due with the first statement that asks for it. A closed account gets none."""
    if entry.due_date:
        return entry.due_date
    if entry.kind == Entry.Kind.LATE:
        return entry.date
    later_bills = [bill for bill in records.bills if bill.last_entry_id >= entry.pk]
    later_due_dates = [bill.due_date for bill in later_bills if not _is_withdrawn(records, bill)]
    if later_due_dates:
        return min(later_due_dates)
    closed_on = records.closed_on
    if closed_on is None:
        return date.max
    return max(entry.date, closed_on, *(bill.due_date for bill in records.bills))


def _is_withdrawn(records: AccountRecords, bill: BillVersion) -> bool:
    """Say whether a final bill was canceled with nothing in its place, as it is when a move-out is undone."""
    return bill.final and bill.canceled and all(other.replaces_id != bill.id for other in records.bills)


def _bill_charge(receivables: Receivables, portion: Portion) -> Charge:
    bill = portion.history.current
    service = _latest_service_charge(portion)
    due_date = portion.due_date
    if service.deferred_to:
        # The charge waits for the bill of a later month, or for the final bill if that comes first.
        later_due_dates = [
            other.first_due_date for other in receivables.bills if other.month >= service.deferred_to or other.final
        ]
        due_date = max(due_date, min(later_due_dates, default=date.max))
    return Charge(
        order=SettlementOrder(
            day=portion.asked_by.bill_date,
            bill_number=portion.asked_by.number,
            rank=receivables.payment_order.rank(rate=service.rate, service=service.commodity),
            sequence=portion.service_id,
        ),
        kind=Entry.Kind.BILL,
        memo=f"Bill {bill.number}",
        day=portion.asked_by.bill_date,
        due=due_date,
        cents=portion.cents,
        bill_id=bill.id,
        rate=service.rate,
        commodity=service.commodity,
        added_by_rebill=portion.added,
    )


def _latest_service_charge(portion: Portion) -> ServiceCharge:
    """Return a portion's service as it was last billed. A rebill may have dropped it from the current bill."""
    for version in reversed(portion.history.versions):
        for service in reversed(version.services):
            if service.service_id == portion.service_id:
                return service
    return ServiceCharge(service_id=portion.service_id, cents=0)
