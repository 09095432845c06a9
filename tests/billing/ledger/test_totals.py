"""The stored balances, open items and totals."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date

import pytest
from django.db import connection
from django.db.models import F

from billing.accounting.audit import findings
from billing.accounting.fund_reports import trial_balance
from billing.ledger.posting import Posting, post
from billing.ledger.queries import balance_cents, debited_through_cents
from billing.ledger.totals.debts_by_age import debt_totals
from billing.models import (
    AgeTotal,
    AllocationTotal,
    Balance,
    BookedBillTotal,
    DueTotal,
    Entry,
    EntryTotal,
    LedgerAccount,
    OpenItem,
)
from common.db.totals import take_slot
from tests.billing.reports.sheets import rows_of
from tests.town import account


@pytest.fixture
def part_paid(town):
    """Account 1 was billed $104.00 on February 1, and paid $30.00 on February 10."""
    town.home()
    town.bill_month("2026-01", "--bill-date", "2026-02-01")
    town.pay("1,2026-02-10,30.00,a")
    return town


def charge(town, day, cents, number="1", kind=Entry.Kind.CHARGE):
    posting = Posting(
        account_id=town.account(number).pk,
        kind=kind,
        date=date.fromisoformat(day),
        ledger_account=LedgerAccount.OTHER_REVENUE,
        owed_cents=cents,
        key=f"{number}:{day}",
        memo="Test",
    )
    post(town.utility.pk, [posting], user_id=None)


def test_a_paid_charge_leaves_no_open_item(part_paid):
    assert [item.cents for item in OpenItem.objects.all()] == [7400]

    part_paid.pay("1,2026-02-11,74.00,b")

    assert not OpenItem.objects.exists()


def test_what_was_owed_on_an_earlier_day_leaves_out_later_entries(part_paid):
    days = [date(2026, 1, 31), date(2026, 2, 9), date(2026, 2, 10), date.max]

    owed_cents = [debited_through_cents(part_paid.utility, LedgerAccount.RECEIVABLE, day) for day in days]

    assert owed_cents == [0, 10400, 7400, 7400]


@pytest.mark.parametrize(
    ("model", "column", "words"),
    [
        (Balance, "owed_cents", "account 1: its stored balance is $74.01, but its ledger rows come to $74.00."),
        (Balance, "deposits_cents", "account 1: its stored deposit, budget difference or recent charges differ"),
        (OpenItem, "cents", "account 1: its stored open items differ"),
        (EntryTotal, "count", "totals of ledger entries differ from the ledger, first for 2026-02-01."),
        (BookedBillTotal, "amount_cents", "totals of booked bills differ"),
        (AllocationTotal, "amount_cents", "totals of allocations differ"),
        (DueTotal, "amount_cents", "totals of charges by due date differ"),
        (AgeTotal, "amount_cents", "totals of debts by age differ"),
    ],
)
def test_check_books_finds_a_damaged_sum_and_rebuilding_repairs_it(part_paid, model, column, words):
    model.objects.update(**{column: F(column) + 1})

    assert words in "\n".join(findings())

    part_paid.run("rebuild_totals")

    assert list(findings()) == []
    assert balance_cents(part_paid.account()) == 7400


def test_the_totals_by_age_leave_out_an_account_in_credit(town):
    town.accounts(account("1"), account("2"))
    charge(town, "2026-01-01", 1000)
    charge(town, "2026-03-01", 2000)
    town.pay("1,2026-03-02,4.00,a", "2,2026-03-02,50.00,b")

    assert debt_totals(town.utility, date(2026, 3, 31)) == (1, [2000, 0, 600, 0])


def test_a_credit_among_unpaid_bills_comes_off_the_oldest(town):
    town.accounts(account())
    charge(town, "2026-01-01", 5000)
    charge(town, "2026-02-01", -1500, kind=Entry.Kind.BUDGET)
    charge(town, "2026-03-01", 2000)

    assert debt_totals(town.utility, date(2026, 3, 31)) == (1, [2000, 0, 3500, 0])


def test_a_charge_that_is_dated_far_ahead_does_not_make_the_others_older(town):
    town.accounts(account())
    charge(town, "2026-02-15", 1000)
    charge(town, "2026-12-01", 2000)

    assert debt_totals(town.utility, date(2026, 3, 31)) == (1, [2000, 1000, 0, 0])


def test_the_trial_balance_shows_a_credit_that_was_used_up_in_its_month(town):
    town.accounts(account())
    town.pay("1,2026-01-10,10.00,a")
    charge(town, "2026-02-01", 1000)
    town.run("rebuild_totals")  # This stores no total for all days where that comes to nothing.

    rows = rows_of(trial_balance(town.utility, date(2026, 2, 28)), "Receivables by service")

    assert rows[-1] == [
        "Credit not yet used",
        "-10.00",
        "0.00",
        "0.00",
        "0.00",
        "0.00",
        "0.00",
        "0.00",
        "10.00",
        "0.00",
    ]


def test_totals_in_different_slots_add_up(part_paid, monkeypatch):
    monkeypatch.setattr("billing.ledger.totals.keeping.take_slot", lambda: 1)

    part_paid.pay("1,2026-02-10,4.00,b")

    assert debt_totals(part_paid.utility, date(2026, 2, 10)) == (1, [7000, 0, 0, 0])
    assert list(findings()) == []


@pytest.mark.postgres
def test_a_second_writer_gets_another_slot_without_waiting(db):
    def take_slot_and_disconnect():
        with closing(connection):
            return take_slot()

    first_slot = take_slot()
    with ThreadPoolExecutor() as pool:
        second_slot = pool.submit(take_slot_and_disconnect).result()

    assert second_slot != first_slot
