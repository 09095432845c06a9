"""Which charges an account's payments have settled. This is worked out from the ledger, and never stored."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from billing.chain import issued_periods
from billing.ledger.queries import standing_entries
from billing.models import Bill, Entry, Plan
from tariffs.models import Utility


class Sent(NamedTuple):
    """An issued bill."""

    id: int
    account_id: int
    number: int
    month: str
    final: bool
    bill_date: date
    due_date: date
    mark: int
    first: list[Any] | None  # the number and date of the bill that it stands in for
    amount_due_cents: int

    @property
    def first_number(self) -> int:
        return int(self.first[0]) if self.first else self.number


class Charge(NamedTuple):
    place: tuple[Any, ...]  # in the order of settlement
    kind: str
    memo: str
    day: date
    due: date  # the largest date while no statement has asked for it
    cents: int
    bill_id: int | None = None
    rate: str = ""
    commodity: str = ""


@dataclass
class Books:
    """One account's charges and credits, without whatever has been reversed."""

    bills: list[Sent] = field(default_factory=list)
    charges: list[Charge] = field(default_factory=list)
    credits: list[tuple[date, int]] = field(default_factory=list)
    rates: dict[int, list[tuple[int, str]]] = field(default_factory=dict)  # by bill: each service's cents and rate
    plan: Plan | None = None

    def unpaid(self, before: date = date.max) -> list[tuple[Charge, int]]:
        """Return what is left of each charge, once the credits dated before a day have settled the oldest."""
        pool, left = sum(cents for day, cents in self.credits if day < before), []
        for charge in sorted(self.charges):
            pool -= (paid := min(pool, charge.cents))
            if paid < charge.cents:
                left.append((charge, charge.cents - paid))
        return left

    def past_due_cents(self, today: date) -> int:
        return sum(cents for charge, cents in self.unpaid() if charge.due < today)

    def behind_cents(self, today: date) -> int:
        """Return what is past due, less what a payment plan leaves for later."""
        return max(0, self.past_due_cents(today) - (self.plan.later_cents(today) if self.plan else 0))

    def add(self, charge: Charge) -> None:
        if charge.cents > 0:
            self.charges.append(charge)
        else:
            self.credits.append((charge.day, -charge.cents))


def books_of(utility: Utility, account_ids: Collection[int]) -> dict[int, Books]:
    books: dict[int, Books] = defaultdict(Books)
    issued = Bill.objects.filter(account__in=account_ids, status=Bill.Status.ISSUED).order_by("number")
    columns = (
        "pk",
        "account",
        "number",
        "month",
        "final",
        "bill_date",
        "due_date",
        "ledger_mark",
        "details__replaces__first",
        "amount_due_cents",
    )
    bills = {row[0]: Sent._make(row) for row in issued.values_list(*columns)}
    for bill in bills.values():
        books[bill.account_id].bills.append(bill)
    for plan in Plan.objects.filter(account__in=account_ids, ended_on=None):
        books[plan.account_id].plan = plan
    levelled = _add_entries(books, account_ids)
    order = [word.strip().casefold() for word in utility.payment_order.split(",")]
    periods = issued_periods().filter(bill__account__in=account_ids)
    for pk, bill_id, rate, commodity, cents, deferred_to in periods.values_list(
        "pk", "bill", "rate", "commodity", "total_cents", "deferred_to"
    ):
        if not (bill := bills.get(bill_id)):  # type: ignore[assignment]
            continue  # issued while we read
        own, (number, day) = books[bill.account_id], bill.first or (bill.number, str(bill.bill_date))
        rank = next((order.index(word) for word in (rate.casefold(), commodity) if word in order), len(order))
        due = bill.due_date
        if deferred_to:
            due = max(due, min((b.due_date for b in own.bills if b.month >= deferred_to or b.final), default=date.max))
        since = date.fromisoformat(day)
        own.rates.setdefault(bill_id, []).append((cents, rate))
        change = max(levelled[number], -max(cents, 0))  # what budget billing adds to this bill, or takes off it
        cents, levelled[number] = cents + change, levelled[number] - change
        own.add(
            Charge(
                (since, 1, number, rank, pk),
                Entry.Kind.BILL,
                f"Bill {bill.number}",
                since,
                due,
                cents,
                bill_id,
                rate,
                commodity,
            )
        )
    for bill in bills.values():
        if left := levelled.pop(bill.first_number, 0):
            books[bill.account_id].credits.append((bill.bill_date, -left))
    return books


def _add_entries(books: dict[int, Books], account_ids: Collection[int]) -> Counter[int]:
    """Add all but the bills. Return the cents by which budget billing levelled each bill, by its first number."""
    levelled: Counter[int] = Counter()
    for entry in standing_entries().filter(account__in=account_ids).exclude(kind=Entry.Kind.BILL):
        own, opening = books[entry.account_id or 0], entry.kind == Entry.Kind.OPENING
        number = int(entry.key.split(":")[1]) if entry.key.startswith("budget:") else None
        if number and any(bill.first_number == number for bill in own.bills):
            levelled[number] += entry.owed_cents
        elif entry.owed_cents:
            asked = (bill.due_date for bill in own.bills if bill.mark >= entry.pk)
            due = entry.date if entry.kind == Entry.Kind.LATE else min(asked, default=date.max)
            since = date.min if opening else entry.date
            own.add(Charge((since, 0, entry.pk), entry.kind, entry.memo, entry.aged_from, due, entry.owed_cents))
    return levelled
