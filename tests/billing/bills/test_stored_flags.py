"""Stored flags say what the rule says, before and after corrections are turned into them."""

import random
from datetime import date
from decimal import Decimal

import pytest

from accounts.models import Meter
from billing.accounting.audit import findings
from billing.bills.rebilling import flag_store
from billing.bills.rebilling.flag_rule import reasons_to_rebill
from billing.bills.rebilling.flags import count_flagged_bills, flagged_bills
from billing.bills.rebilling.operations import rebill
from billing.models import Bill, BillFlag, Correction
from common.access import OPERATOR
from common.db import audit
from tariffs.operations.publishing import put_in_force
from tariffs.operations.settings import set_ruling

MONTHS = ("2026-01", "2026-02", "2026-03")


@pytest.fixture
def corrected(town):
    """One home, whose read of April 1 is corrected after March was billed on it."""
    town.home(kwh=(1000, 1000, 1000))
    for month in MONTHS:
        town.bill_month(month)
    town.reads("M1", "2026-04-01,3100")
    return town


def test_a_bill_is_flagged_before_and_after_the_sweep(corrected):
    expected = {corrected.bill("2026-03").pk: "A reading was corrected."}
    assert flagged_bills(corrected.utility.pk) == expected

    flag_store.sweep()

    assert not Correction.objects.exists()
    assert dict(BillFlag.objects.values_list("bill", "reason")) == expected
    assert flagged_bills(corrected.utility.pk) == expected


def test_a_correction_made_while_flags_are_being_stored_is_kept(corrected, monkeypatch):
    def correct_meanwhile(utility_id, bill_ids):
        reasons = reasons_to_rebill(utility_id, bill_ids)
        corrected.reads("M1", "2026-01-01,5")
        return reasons

    monkeypatch.setattr(flag_store, "reasons_to_rebill", correct_meanwhile)
    flag_store.sweep()

    assert set(flagged_bills(corrected.utility.pk)) == {corrected.bill("2026-01").pk, corrected.bill("2026-03").pk}


def test_a_bill_that_is_replaced_while_flags_are_being_stored_gets_none(corrected, monkeypatch):
    def rebill_meanwhile(utility_id, bill_ids):
        reasons = reasons_to_rebill(utility_id, bill_ids)
        rebill(account=corrected.account(), month=None, reason="Misread", actor=OPERATOR)
        return reasons

    monkeypatch.setattr(flag_store, "reasons_to_rebill", rebill_meanwhile)
    flag_store.sweep()

    assert flagged_bills(corrected.utility.pk) == {}


def test_check_books_finds_damaged_flags_and_rebuilding_repairs_them(corrected):
    flag_store.sweep()
    BillFlag.objects.update(bill=corrected.bill("2026-01"))

    assert list(findings()) == [
        "rmu: account 1: bill 1 is flagged, but needs no rebilling. Run rebuild_totals.",
        "rmu: account 1: bill 3 needs rebilling, but is not flagged. Run rebuild_totals.",
    ]

    corrected.run("rebuild_totals")

    assert [flag.bill.number for flag in BillFlag.objects.all()] == [3]
    assert list(findings()) == []


def test_the_books_are_in_order_after_the_clock_is_set_back(town, clock):
    town.home()
    town.bill_month("2026-01")  # The rate book was loaded before the clock went back to February 2026.

    assert list(findings()) == []


def make_a_change(town, chance):
    number = chance.choice("12")
    month = chance.randint(1, 3)
    kind = chance.choice(["read", "multiplier", "rate", "ruling", "rebill", "sweep", "sweep"])
    if kind == "read":
        town.reads(f"M{number}", f"2026-0{month + 1}-01,{1000 * month + chance.randint(0, 1)}")
    elif kind == "multiplier":
        meter = Meter.objects.get(number=f"M{number}")
        meter.multiplier = Decimal(chance.randint(1, 2))
        audit.save(meter, OPERATOR, "Corrected")
    elif kind == "rate":
        put_in_force(town.rise("110", percent="1", since=f"2026-0{month}-01"), OPERATOR, "Test")
    elif kind == "ruling":
        set_ruling(
            utility=town.utility,
            key="shortest_month_days",
            value=chance.choice([25, 29]),
            effective_from=date(2026, month, 1),
            confirmed="",
            reason="Test",
            actor=OPERATOR,
        )
    elif kind == "rebill":
        rebill(account=town.account(number), month=None, reason="Corrected", actor=OPERATOR)
    else:
        flag_store.sweep()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_flags_agree_with_the_rule_through_any_corrections(town, seed):
    chance = random.Random(seed)
    for number in "12":
        town.home(number, kwh=(1000, 1000, 1000))
    for month in MONTHS:
        town.bill_month(month)

    for _ in range(25):
        make_a_change(town, chance)

        expected = reasons_to_rebill(town.utility.pk, list(Bill.objects.values_list("pk", flat=True)))
        assert flagged_bills(town.utility.pk) == expected
        assert count_flagged_bills(town.utility.pk) == (len(expected), min(expected, default=None))


def test_a_corrected_read_is_noted_though_the_account_has_no_bill_yet(town):
    """On PostgreSQL, another transaction may be issuing the first bill from the old read."""
    town.home()

    town.reads("M1", "2026-02-01,1100")

    assert Correction.objects.filter(account=town.account(), since=date(2026, 2, 1)).exists()
