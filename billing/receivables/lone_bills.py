"""The late charges of a bill on an account that owes nothing else, which is most bills of a run.

This is a short cut through `late_rules` and `penalty_rules`, and a test holds it to their results.
"""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from billing.receivables.bill_history import ServiceCharge
from billing.receivables.late_rules import late_rule_on
from common.money import ZERO, from_cents, to_cents
from common.periods import DAY
from tariffs.rating import RateBook
from tariffs.rating.payment_terms import Penalty, Unpaid, tax_share_cents


def is_plain(services: Sequence[ServiceCharge]) -> bool:
    """Say whether all of a bill falls due on its due date, with no credit to set against it."""
    return all(service.cents >= 0 and not service.deferred_to for service in services)


class LoneBills:
    """Works out what plain bills with the same dates will bring if nothing is paid."""

    def __init__(self, rate_book: RateBook, *, bill_date: date, due_date: date) -> None:
        self.rate_book = rate_book
        self.due_date = due_date
        penalties = rate_book.payment_terms_on(bill_date).penalties if rate_book.penalty_stages else ()
        self.penalties = sorted(penalties, key=lambda penalty: penalty.days_after_due)
        self.percent_by_rate: dict[str, Decimal] = {}

    def late_cents_by_day(self, services: Sequence[ServiceCharge]) -> dict[date, int]:
        if self.penalties:
            return self._penalties_by_day(services)
        amount = sum((from_cents(service.cents) * self._percent(service.rate) for service in services), ZERO)
        return {self.due_date + DAY: to_cents(amount / 100)}

    def _percent(self, rate: str) -> Decimal:
        if rate not in self.percent_by_rate:
            rule = late_rule_on(self.rate_book, rate=rate, day=self.due_date + DAY)
            self.percent_by_rate[rate] = rule.percent if rule else ZERO
        return self.percent_by_rate[rate]

    def _penalties_by_day(self, services: Sequence[ServiceCharge]) -> dict[date, int]:
        bill_cents = sum(service.cents for service in services)
        tax_cents = max(0, min(sum(service.tax_cents for service in services), bill_cents))
        cents_by_day: Counter[date] = Counter()
        for penalty in self.penalties if bill_cents else ():
            day = penalty.day_for(self.due_date)
            earlier_cents = sum(cents for charged_on, cents in cents_by_day.items() if charged_on < day)
            cents_by_day[day] += _penalty_cents(
                penalty, bill_cents=bill_cents, tax_cents=tax_cents, earlier_cents=earlier_cents
            )
        return cents_by_day


def _penalty_cents(penalty: Penalty, *, bill_cents: int, tax_cents: int, earlier_cents: int) -> int:
    """Return one stage on a bill that is wholly unpaid. Its earlier stages have brought `earlier_cents`."""
    penalty_cents = earlier_cents if penalty.on == "past_due" and penalty.on_penalties else 0
    unpaid = Unpaid(
        bill_cents=bill_cents,
        bill_tax_cents=tax_cents,
        bill_unpaid_cents=bill_cents,
        past_due_cents=bill_cents + penalty_cents,
        past_due_tax_cents=tax_share_cents(bill_cents, tax_cents=tax_cents, total_cents=bill_cents),
        past_due_penalty_cents=penalty_cents,
    )
    worked_out = penalty.work_out(unpaid)
    return worked_out.cents if worked_out else 0
