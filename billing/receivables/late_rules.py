"""Works out what an account's late charges should be. Nothing here writes to the database.

These are the rules:

- A bill brings one late charge, on the day after it first fell due. It is a percentage of all that is then past due.
- Bills that fall due on the same day bring one late charge between them.
- A rebill brings none, unless the amount that it added goes unpaid and the bill has not had a late charge yet.
- There is none while the customer keeps to a payment plan.
- A late charge that staff waived stays waived.
- An account that is exempt gets none. One that was posted before it became exempt stands, and can only go down.

A bill whose payment terms have penalties brings those instead, and `penalty_rules` works them out. The last three rules
hold for them too, and in the ledger they are late charges.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.models import Entry, Plan
from billing.receivables.allocation import Charge, IssuedBill, Receivables, SettlementOrder, allocate, reversals_in
from billing.receivables.penalty_rules import Arrears, LateAmount, PenaltiesOnDay, with_bills_netted
from billing.receivables.plan_rules import may_postpone_from, paid_off_on, plan_debt_cents
from billing.receivables.records import AccountRecords
from common.money import ZERO, dollars, from_cents, number, to_cents
from common.periods import DAY
from tariffs.rating import RateBook, RatingError
from tariffs.rating.rates import LateCharge

BY_RATES = 0


class Occasion(NamedTuple):
    """What tells one late charge from another. A day has one by the rates' own rules, and a penalty for each bill."""

    day: date
    penalty_of: int = BY_RATES  # This is the first number of the bill that brings a penalty.


@dataclass
class PostedOnDay:
    """The late charges that the ledger holds for one occasion."""

    entries: list[Entry] = field(default_factory=list)  # This includes those that were reversed.
    standing: list[Entry] = field(default_factory=list)
    waived: bool = False

    @property
    def cents(self) -> int:
        return sum(entry.amount_cents for entry in self.standing)


class LateChargeCorrection(NamedTuple):
    """What one day's late charge should be, where the ledger holds another amount."""

    day: date
    cents: int
    memo: str
    original_bill_number: int  # This is the bill that brings the charge, or zero if none does.
    posted: PostedOnDay
    penalty_of: int = BY_RATES
    service: str = ""


class LateChargeBasis(NamedTuple):
    """The bills that bring a late charge on a day, and the arrears that it is a percentage of."""

    bills: Sequence[IssuedBill] = ()
    arrears: Sequence[Arrears] = ()


class LateChargeReview:
    """Goes through one account's due dates in order, since each late charge counts toward the next."""

    def __init__(self, rate_book: RateBook, records: AccountRecords) -> None:
        self.rate_book = rate_book
        self.records = records
        self.posted = _posted_by_occasion(records)
        self.posted_days = {occasion.day for occasion in self.posted}
        # This starts as what the ledger holds, and each is corrected as the review reaches it.
        self.cents_by_occasion = {occasion: posted.cents for occasion, posted in self.posted.items()}
        self.receivables_today = allocate(records)
        self.last_rebilled_on = max((bill.bill_date for bill in records.bills if bill.replaces_id), default=None)
        self.rules: dict[tuple[str, date], LateCharge | None] = {}

    def corrections(self, *, since: date, may_rise_on: Collection[date] = ()) -> Iterator[LateChargeCorrection]:
        """Yield a correction for each late charge that is wrong, from the day `since` on.

        Except on the days of `may_rise_on`, none goes above the most that has ever been posted for its day. So a
        correction can lower a late charge or put it back, but never surprises the customer with a new one.
        """
        if self.records.penalty_exempt:
            may_rise_on = ()
        for day in sorted({*self.posted_days, *may_rise_on}):
            if day >= since:
                yield from self._corrections_on(day, may_rise=day in may_rise_on)

    def _corrections_on(self, day: date, *, may_rise: bool) -> Iterator[LateChargeCorrection]:
        receivables = self._receivables_on(day)
        overdue = self._overdue_on(day, receivables)
        basis = self._basis_on(day, receivables=receivables, overdue=overdue)
        amounts = {BY_RATES: self._amount_on(day, basis)}
        if self.rate_book.penalty_stages:
            amounts |= self._penalties_on(day, receivables)
        for occasion in self.posted:
            if occasion.day == day:
                amounts.setdefault(occasion.penalty_of, LateAmount(cents=0, memo=""))

        for penalty_of, worked_out in amounts.items():
            occasion = Occasion(day=day, penalty_of=penalty_of)
            posted = self._posted_on(occasion)
            if self._is_waived(occasion):
                continue
            amount = worked_out if may_rise else self._limit_to_posted(worked_out, posted)
            self.cents_by_occasion[occasion] = amount.cents
            if amount.cents != posted.cents:
                yield LateChargeCorrection(
                    day=day,
                    cents=amount.cents,
                    memo=amount.memo,
                    original_bill_number=penalty_of or (basis.bills[0].first_number if basis.bills else 0),
                    posted=posted,
                    penalty_of=penalty_of,
                    service=worked_out.service,
                )

    def _penalties_on(self, day: date, receivables: Receivables) -> dict[int, LateAmount]:
        """Return each bill's penalty, by its first number."""
        netted = with_bills_netted(receivables)
        overdue = self._overdue_on(day, netted)
        if not overdue:
            return {}
        penalties = PenaltiesOnDay(
            rate_book=self.rate_book, day=day, receivables=netted, overdue=overdue, was_charged=self._was_charged
        )
        return penalties.by_bill()

    def _posted_on(self, occasion: Occasion) -> PostedOnDay:
        return self.posted.get(occasion) or PostedOnDay()

    def _is_waived(self, occasion: Occasion) -> bool:
        """A bill that is issued again after its run was canceled has another number, and keeps that day's waiver."""
        if occasion in self.posted or occasion.penalty_of == BY_RATES:
            return self._posted_on(occasion).waived
        standing_numbers = {BY_RATES, *(bill.first_number for bill in self.receivables_today.bills)}
        return any(
            posted.waived and other.day == occasion.day and other.penalty_of not in standing_numbers
            for other, posted in self.posted.items()
        )

    def _was_charged(self, day: date, penalty_of: int = BY_RATES) -> bool:
        """Say whether there was a late charge on an earlier occasion. One that was waived counts."""
        occasion = Occasion(day=day, penalty_of=penalty_of)
        return bool(self.cents_by_occasion.get(occasion)) or self._posted_on(occasion).waived

    def _limit_to_posted(self, amount: LateAmount, posted: PostedOnDay) -> LateAmount:
        entries = posted.standing if self.records.penalty_exempt else posted.entries
        highest = max(entries, key=lambda entry: entry.amount_cents, default=None)
        limit = LateAmount(cents=highest.amount_cents, memo=highest.memo) if highest else LateAmount(cents=0, memo="")
        return limit if amount.cents > limit.cents else amount

    def _receivables_on(self, day: date) -> Receivables:
        """Return the receivables as of a day, with the earlier late charges as they should be."""
        # Only a rebill changes due dates, so after the last one there is no need to allocate again for each day.
        was_rebilled_since = self.last_rebilled_on is not None and self.last_rebilled_on >= day
        receivables = allocate(self.records, as_of=day) if was_rebilled_since else self.receivables_today
        charges = [charge for charge in receivables.charges if charge.kind != Entry.Kind.LATE]
        for occasion, cents in self.cents_by_occasion.items():
            if occasion.day < day and cents:
                charges.append(_late_charge(day=occasion.day, cents=cents))
        return replace(receivables, charges=charges)

    def _overdue_on(self, day: date, receivables: Receivables) -> list[Arrears]:
        """Return what is past due at the start of a day, or nothing if a payment plan allows all of it."""
        unpaid = receivables.unpaid(before=day)
        overdue = [Arrears(charge=charge, cents=cents) for charge, cents in unpaid if charge.due < day]
        overdue_cents = sum(arrears.cents for arrears in overdue)
        return overdue if overdue_cents > self._postponed_by_plan_cents(day, receivables) else []

    def _bills_under_rates(self, receivables: Receivables) -> list[IssuedBill]:
        """Return the bills that follow their rates' own late charges, since their terms have no penalties."""
        if not self.rate_book.penalty_stages:
            return receivables.bills
        return [
            bill for bill in receivables.bills if not self.rate_book.payment_terms_on(bill.first_bill_date).penalties
        ]

    def _basis_on(self, day: date, *, receivables: Receivables, overdue: Sequence[Arrears]) -> LateChargeBasis:
        if not overdue:
            return LateChargeBasis()
        bills = self._bills_under_rates(receivables)
        due_yesterday = [bill for bill in bills if bill.services and bill.first_due_date + DAY == day]
        if due_yesterday:
            return LateChargeBasis(bills=due_yesterday, arrears=overdue)
        return self._unpaid_increases_on(day, receivables=receivables, overdue=overdue)

    def _unpaid_increases_on(
        self, day: date, *, receivables: Receivables, overdue: Sequence[Arrears]
    ) -> LateChargeBasis:
        """Return the increases from rebills that fell due the day before, on bills that have had no late charge."""
        bills_by_id = {bill.id: bill for bill in self._bills_under_rates(receivables)}
        bills = []
        increases = []
        for arrears in overdue:
            charge = arrears.charge
            if not charge.added_by_rebill or charge.due + DAY != day:
                continue
            bill = bills_by_id.get(charge.bill_id or 0)
            if bill and not self._has_had_late_charge(bill, receivables, before=day):
                bills.append(bill)
                increases.append(arrears)
        return LateChargeBasis(bills=bills, arrears=increases)

    def _has_had_late_charge(self, bill: IssuedBill, receivables: Receivables, *, before: date) -> bool:
        """Say whether any of a bill's earlier due dates brought a late charge. One that was waived counts."""
        due_dates = {charge.due for charge in receivables.charges if charge.bill_id == bill.id}
        due_dates.add(bill.first_due_date)
        for due_date in due_dates:
            # A due date may be `date.max`, so it is compared before a day is added to it.
            if due_date >= before - DAY:
                continue
            if self._was_charged(due_date + DAY):
                return True
        return False

    def _postponed_by_plan_cents(self, day: date, receivables: Receivables) -> int:
        """Return the arrears that a payment plan allowed the customer to pay after a day."""
        plan = self._plan_in_force_on(day, receivables)
        if plan is None:
            return 0
        # The debt may have been corrected since the plan was agreed. A copy keeps that off the stored plan.
        corrected_plan = copy(plan)
        corrected_plan.cents = plan_debt_cents(self._receivables_on(plan.started_on), plan)
        return corrected_plan.later_cents(day)

    def _plan_in_force_on(self, day: date, receivables: Receivables) -> Plan | None:
        # A plan that was agreed on the day of a late charge came after that charge.
        agreed_by = day - DAY if day in self.posted_days else day
        agreed_plans = [plan for plan in self.records.plans if plan.started_on <= agreed_by]
        if not agreed_plans:
            return None
        plan = agreed_plans[-1]
        if not may_postpone_from(plan, day):
            return None
        # A correction may have moved the day on which it was paid off, so the stored day is not used.
        last_day = paid_off_on(receivables, plan)
        if last_day and last_day < day:
            return None
        return plan

    def _amount_on(self, day: date, basis: LateChargeBasis) -> LateAmount:
        """Work out a late charge. Each service's arrears follow the rule of its own rate."""
        main_rule = self._main_rule(day, basis.bills)
        cents_by_percent: dict[Decimal, int] = defaultdict(int)
        commodities = set()
        for charge, cents in basis.arrears:
            rule = self._rule(charge.rate, day) if charge.rate else main_rule
            if rule and (rule.on_late_charges or not charge.is_penalty):
                cents_by_percent[rule.percent] += cents
                commodities.add(charge.commodity)
        commodities.discard("")

        amount = ZERO
        explanations = []
        for percent, cents in cents_by_percent.items():
            past_due = from_cents(cents)
            amount += past_due * percent / 100
            explanations.append(f"{number(percent)}% of {dollars(past_due)}")
        return LateAmount(
            cents=to_cents(amount),
            memo=f"Late charge, {' and '.join(explanations)}",
            service=commodities.pop() if len(commodities) == 1 else "",
        )

    def _main_rule(self, day: date, bills: Sequence[IssuedBill]) -> LateCharge | None:
        """Return the rule for arrears that belong to no service. It is that of the largest service that has one."""
        services = [service for bill in bills for service in bill.services]
        for service in sorted(services, key=lambda service: (service.cents, service.rate), reverse=True):
            rule = self._rule(service.rate, day)
            if rule:
                return rule
        return None

    def _rule(self, rate: str, day: date) -> LateCharge | None:
        if (rate, day) not in self.rules:
            self.rules[rate, day] = late_rule_on(self.rate_book, rate=rate, day=day)
        return self.rules[rate, day]


def late_rule_on(rate_book: RateBook, *, rate: str, day: date) -> LateCharge | None:
    try:
        return rate_book.rate_on(rate, day).rules.late_charge
    except RatingError:
        return None


def _late_charge(*, day: date, cents: int) -> Charge:
    return Charge(order=SettlementOrder(day=day), kind=Entry.Kind.LATE, memo="", day=day, due=day, cents=cents)


def _posted_by_occasion(records: AccountRecords) -> dict[Occasion, PostedOnDay]:
    reversals = reversals_in(records)
    posted_by_occasion: dict[Occasion, PostedOnDay] = {}
    for entry in records.entries:
        if entry.kind != Entry.Kind.LATE:
            continue
        occasion = Occasion(day=entry.date, penalty_of=entry.original_bill_number or BY_RATES)
        posted = posted_by_occasion.setdefault(occasion, PostedOnDay())
        posted.entries.append(entry)
        reversal = reversals.get(entry.pk)
        if reversal is None:
            posted.standing.append(entry)
        elif reversal.waives_late_charge:
            posted.waived = True
    return posted_by_occasion
