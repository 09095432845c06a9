"""Works out the penalties of a rate book's payment terms. `late_rules` calls this for each day, in order.

- A bill follows the terms that were in force on its date. A replacement keeps those of the bill that it replaces.
- A bill brings each stage once. What a rebill added, or a rate let the customer put off, has a later due date, and
  brings only the stages that the bill has not had yet.
- A stage on all that is past due is brought once by all the bills that fall due on one day.
- Under budget billing, a bill's own charges are what its statement asked for.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

from billing.receivables.allocation import Charge, IssuedBill, Receivables
from common.periods import DAY, long_date
from tariffs.rating import RateBook
from tariffs.rating.payment_terms import Penalty, Unpaid, tax_share_cents

PENALTY_HEADING = re.compile(r"Penalty on bill \d+, unpaid after [^.]+\.")


class MemoParts(NamedTuple):
    heading: str
    working: str


def memo_parts(memo: str) -> MemoParts:
    """Set a penalty's arithmetic and clause apart from what it is for. Any other memo is all heading."""
    heading = PENALTY_HEADING.match(memo)
    if not heading:
        return MemoParts(heading=memo, working="")
    return MemoParts(heading=heading[0].removesuffix("."), working=memo[heading.end() :].strip())


class Arrears(NamedTuple):
    """The unpaid part of a charge that is past due."""

    charge: Charge
    cents: int


class LateAmount(NamedTuple):
    cents: int
    memo: str
    service: str = ""  # This is blank where several services' arrears brought it, and they then share it.


def with_bills_netted(receivables: Receivables) -> Receivables:
    """Take one service's credit, such as a generator's, off its own bill. Only what is left settles older debts."""
    charges = sorted(receivables.charges, key=lambda charge: (charge.due, charge.order))
    credits = []
    for credit in receivables.credits:
        left_cents = credit.cents
        for position, charge in enumerate(charges if credit.bill_id is not None else ()):
            if charge.bill_id == credit.bill_id:
                taken_cents = min(left_cents, charge.cents)
                charges[position] = charge._replace(cents=charge.cents - taken_cents)
                left_cents -= taken_cents
        credits.append(credit._replace(cents=left_cents))
    return replace(receivables, charges=charges, credits=credits)


class PenaltiesOnDay:
    """The penalties that one account's bills bring on one day.

    The receivables are netted by `with_bills_netted`. `was_charged` says whether a bill, by its first number,
    brought a penalty on an earlier day.
    """

    def __init__(
        self,
        *,
        rate_book: RateBook,
        day: date,
        receivables: Receivables,
        overdue: Sequence[Arrears],
        was_charged: Callable[[date, int], bool],
    ) -> None:
        self.rate_book = rate_book
        self.day = day
        self.bills = receivables.bills
        self.overdue = overdue
        self.was_charged = was_charged
        self.charges_by_bill: dict[int | None, list[Charge]] = defaultdict(list)
        for charge in receivables.charges:
            self.charges_by_bill[charge.bill_id].append(charge)

    def by_bill(self) -> dict[int, LateAmount]:
        """Return what each bill brings, by its first number. Two stages meet only if the bill has two due dates."""
        penalties = {}
        stage_due_dates = {self.day - timedelta(days=days) for days in self.rate_book.penalty_stages}
        bill_ids_due = {arrears.charge.bill_id for arrears in self.overdue if arrears.charge.due in stage_due_dates}
        for bill in self.bills:
            if bill.first_due_date not in stage_due_dates and bill.id not in bill_ids_due:
                continue
            stages = list(self._stages(bill))
            if stages:
                memo = " ".join(stage.memo for stage in stages)
                penalties[bill.first_number] = LateAmount(cents=sum(stage.cents for stage in stages), memo=memo)
        return penalties

    def _stages(self, bill: IssuedBill) -> Iterator[LateAmount]:
        for penalty in self._penalties_of(bill):
            due_date = self.day - timedelta(days=penalty.days_after_due)
            arrears = self._arrears_for(bill, penalty, due_date=due_date)
            worked_out = penalty.work_out(self._unpaid(bill, arrears)) if arrears else None
            if worked_out:
                heading = f"Penalty on bill {bill.number}, unpaid after {long_date(self.day - DAY)}."
                clause = f" Clause: {penalty.clause.rstrip('.')}." if penalty.clause else ""
                yield LateAmount(cents=worked_out.cents, memo=f"{heading} {worked_out.arithmetic}{clause}")

    def _penalties_of(self, bill: IssuedBill) -> Sequence[Penalty]:
        return self.rate_book.payment_terms_on(bill.first_bill_date).penalties

    def _arrears_for(self, bill: IssuedBill, penalty: Penalty, *, due_date: date) -> Sequence[Arrears]:
        """Return the arrears that a stage is charged on, or none if the bill does not bring it for this due date."""
        own = [arrears for arrears in self.overdue if arrears.charge.bill_id == bill.id]
        own = [arrears for arrears in own if arrears.charge.due <= due_date]
        if due_date != bill.first_due_date:
            is_brought = any(arrears.charge.due == due_date for arrears in own)
            if not is_brought or self._has_had(bill, penalty, before=due_date):
                return []
            return [] if penalty.on == "past_due" and self._first_bill_due_on(due_date, penalty) else own
        if penalty.on == "bill":
            return own
        counted = [arrears for arrears in self.overdue if penalty.on_penalties or not arrears.charge.is_penalty]
        is_still_owed = any(arrears.charge.due <= due_date for arrears in counted)
        return counted if is_still_owed and self._first_bill_due_on(due_date, penalty) is bill else []

    def _first_bill_due_on(self, due_date: date, penalty: Penalty) -> IssuedBill | None:
        """Return the bill that brings a stage on all that is past due, of those that first fell due on one day."""
        bills = [
            bill
            for bill in self.bills
            if bill.services and bill.first_due_date == due_date and penalty in self._penalties_of(bill)
        ]
        return min(bills, key=lambda bill: bill.first_number, default=None)

    def _has_had(self, bill: IssuedBill, penalty: Penalty, *, before: date) -> bool:
        due_dates = {bill.first_due_date, *(charge.due for charge in self.charges_by_bill[bill.id])}
        earlier_dates = [due_date for due_date in due_dates if due_date < before]
        return any(self.was_charged(penalty.day_for(due_date), bill.first_number) for due_date in earlier_dates)

    def _unpaid(self, bill: IssuedBill, arrears: Sequence[Arrears]) -> Unpaid:
        cents_by_bill: Counter[int | None] = Counter()
        for charge, cents in arrears:
            cents_by_bill[charge.bill_id] += cents
        past_due_tax_cents = sum(
            tax_share_cents(
                cents_by_bill[other.id],
                tax_cents=self._tax_cents(other),
                total_cents=self._asked_cents(other),
            )
            for other in self.bills
            if other.id in cents_by_bill
        )
        return Unpaid(
            bill_cents=self._asked_cents(bill),
            bill_tax_cents=self._tax_cents(bill),
            bill_unpaid_cents=cents_by_bill[bill.id],
            past_due_cents=cents_by_bill.total(),
            past_due_tax_cents=past_due_tax_cents,
            past_due_penalty_cents=sum(cents for charge, cents in arrears if charge.is_penalty),
        )

    def _asked_cents(self, bill: IssuedBill) -> int:
        return sum(charge.cents for charge in self.charges_by_bill[bill.id])

    def _tax_cents(self, bill: IssuedBill) -> int:
        return max(0, min(sum(service.tax_cents for service in bill.services), self._asked_cents(bill)))
