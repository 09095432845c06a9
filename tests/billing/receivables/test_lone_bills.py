"""The short cut for a bill on a clear account gives what the full rules give."""

from collections import Counter
from datetime import date
from random import Random

import pytest

from billing.receivables.bill_history import BillVersion, ServiceCharge
from billing.receivables.late_checks import late_days
from billing.receivables.late_rules import LateChargeReview
from billing.receivables.lone_bills import LoneBills
from billing.receivables.records import AccountRecords
from common.access import OPERATOR
from common.periods import Month
from tariffs.operations.rulings import set_ruling
from tariffs.queries import published_book

BILL_DATE = date(2026, 2, 2)
DUE_DATE = date(2026, 2, 22)
STAGES = [
    {"percent": "10", "amount": "5", "combine": "greater", "with_tax": False},
    {"days_after_due": 4, "amount": "25"},
    {"days_after_due": 20, "percent": "1.5", "on": "past_due", "on_penalties": False, "with_tax": False},
    {"days_after_due": 35, "percent": "2", "on": "past_due", "on_penalties": True},
]


def random_bill(random):
    services = []
    for service_id in range(1, random.randint(1, 5) + 1):
        cents = random.choice([0, random.randint(1, 30_000)])
        rate = random.choice(["110", "120", "150", "no such rate"])
        services.append(ServiceCharge(service_id=service_id, cents=cents, rate=rate, tax_cents=cents // 13))
    return BillVersion(
        id=1,
        number=1,
        month=Month(2026, 1),
        final=False,
        bill_date=BILL_DATE,
        due_date=DUE_DATE,
        last_entry_id=0,
        amount_due_cents=0,
        services=services,
    )


@pytest.mark.parametrize("penalties", [[], STAGES], ids=["the rate's late charge", "staged penalties"])
def test_a_lone_bill_brings_what_the_full_rules_give(town, penalties):
    if penalties:
        terms = {"due": {"days": 20}, "penalties": penalties}
        since = date(2026, 1, 1)
        set_ruling(
            utility=town.utility,
            key="payment_terms",
            value=terms,
            effective_from=since,
            confirmed="",
            reason="Test",
            actor=OPERATOR,
        )
    book = published_book(town.utility)
    lone_bills = LoneBills(book, bill_date=BILL_DATE, due_date=DUE_DATE)
    random = Random(1)

    for _ in range(200):
        bill = random_bill(random)
        review = LateChargeReview(book, AccountRecords(utility=town.utility, bills=[bill]))
        corrections = review.corrections(since=DUE_DATE, may_rise_on=late_days(book, DUE_DATE))

        expected = Counter({correction.day: correction.cents for correction in corrections})
        assert Counter(lone_bills.late_cents_by_day(bill.services)) == expected
