"""Which charges each payment settles, as `export_receivables` shows it."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse as url_of

from billing.accounting.audit import findings
from billing.models import Allocation, Entry
from billing.receivables.adjustments import adjust, reverse
from common.access import OPERATOR
from common.db import triggers
from common.money import share_out
from tariffs.operations.settings import unknown_in_payment_order
from tests.billing.banks import event, paid
from tests.billing.funds import aged, owe, owed
from tests.billing.steps import run_daily_on
from tests.town import account, command


@pytest.fixture
def in_arrears(clock, town):
    """Account 1 owes $60 for electricity, $30 for water and $10 for refuse, all due on January 20."""
    town.accounts(account("1"))
    owe(town, "electric", "60")
    owe(town, "water", "30")
    owe(town, "refuse", "10")
    return town


def take_back(town, reference):
    reverse(entry=Entry.objects.get(reference=reference), reason="The check bounced", actor=OPERATOR)


def test_the_oldest_charge_is_settled_first_whatever_the_order_says(in_arrears):
    owe(in_arrears, "sewer", "25", due="2025-12-20")
    in_arrears.configure(payment_order="water")

    in_arrears.pay("1,2026-02-01,35.00,a")

    assert owed(in_arrears, "2026-02-01") == {"electric": "60.00", "refuse": "10.00", "water": "20.00"}


def test_charges_of_one_age_are_settled_in_the_utilitys_order(in_arrears):
    in_arrears.configure(payment_order="refuse, Water")

    in_arrears.pay("1,2026-02-01,25.00,a")

    assert owed(in_arrears, "2026-02-01") == {"electric": "60.00", "water": "15.00"}


def test_pro_rata_shares_a_payment_by_what_each_service_is_owed(in_arrears):
    in_arrears.configure(payments_pro_rata="true")

    in_arrears.pay("1,2026-02-01,33.33,a")  # The shares are 19.998, 9.999 and 3.333.

    assert owed(in_arrears, "2026-02-01") == {"electric": "40.00", "refuse": "6.67", "water": "20.00"}


def test_a_service_in_the_order_is_paid_before_the_rest_share_pro_rata(in_arrears):
    in_arrears.configure(payment_order="refuse", payments_pro_rata="true")

    in_arrears.pay("1,2026-02-01,40.00,a")

    assert owed(in_arrears, "2026-02-01") == {"electric": "40.00", "water": "20.00"}


@pytest.mark.parametrize(
    ("cents", "weights", "shares"),
    [(100, [1, 1, 1], [34, 33, 33]), (1, [1, 3], [0, 1]), (10, [5, 0, 5], [5, 0, 5])],
)
def test_shares_add_up_to_the_cent(cents, weights, shares):
    assert share_out(cents, weights=weights) == shares


def test_changing_the_order_leaves_earlier_payments_where_they_went(in_arrears):
    in_arrears.configure(payment_order="water")
    in_arrears.pay("1,2026-02-01,30.00,a")

    in_arrears.configure(payment_order="electric")
    in_arrears.pay("1,2026-02-02,5.00,b")

    assert owed(in_arrears, "2026-02-02") == {"electric": "55.00", "refuse": "10.00"}


def test_money_beyond_the_debt_is_a_credit_until_a_bill_uses_it(billed, clock):
    clock("02-10")
    billed.pay("1,2026-02-10,150.00,a")
    clock("03-02")
    billed.bill_month("2026-02")

    assert owed(billed, "2026-03-01") == {"credit": "-46.00"}
    assert aged(billed, "2026-03-02") == {"electric not_due": "58.00"}


@pytest.mark.parametrize(
    ("as_of", "column"),
    [
        ("2026-01-20", "not_due"),
        ("2026-01-21", "days_1_30"),
        ("2026-02-19", "days_1_30"),
        ("2026-02-20", "days_31_60"),
        ("2026-03-21", "days_31_60"),
        ("2026-03-22", "days_61_90"),
        ("2026-04-20", "days_61_90"),
        ("2026-04-21", "over_90"),
    ],
)
def test_a_debt_ages_by_days_past_due(clock, town, as_of, column):
    town.accounts(account("1"))
    owe(town, "water", "30", due="2026-01-20")

    assert aged(town, as_of) == {f"water {column}": "30.00"}


def test_a_bounced_check_takes_back_what_it_paid_and_no_other_payment_moves(in_arrears, clock):
    in_arrears.configure(payment_order="water, refuse")
    in_arrears.pay("1,2026-02-01,30.00,bounces", "1,2026-02-02,15.00,good")

    clock("02-05")
    take_back(in_arrears, "bounces")

    assert owed(in_arrears, "2026-02-04") == {"electric": "55.00"}
    assert aged(in_arrears, "2026-02-05") == {"electric days_1_30": "55.00", "water days_1_30": "30.00"}
    command("check_books")


def test_the_late_charge_that_a_bounce_brings_leaves_earlier_agings_alone(billed, clock):
    clock("02-20")
    billed.pay("1,2026-02-20,104.00,bounces")
    run_daily_on(clock, "02-25")

    clock("03-03")
    take_back(billed, "bounces")
    run_daily_on(clock, "03-04")

    assert owed(billed, "2026-03-02") == {}
    assert aged(billed, "2026-03-04") == {"electric days_1_30": "105.56"}  # The late charge is 1.5% of $104.00.


def test_a_payment_that_is_entered_late_is_settled_as_of_its_own_day(in_arrears):
    in_arrears.configure(payment_order="water, refuse")
    in_arrears.pay("1,2026-02-02,30.00,later")

    in_arrears.pay("1,2026-01-25,35.00,earlier")

    assert owed(in_arrears, "2026-01-25") == {"electric": "60.00", "refuse": "5.00"}
    assert owed(in_arrears, "2026-02-02") == {"electric": "35.00"}
    command("check_books")


def rebill_january(town, reading):
    town.reads("M1", f"2026-02-01,{reading}")
    town.run("rebill", "--account=1", "--month=2026-01", "--reason=Misread")


def test_a_rebill_for_more_keeps_the_old_debts_age_and_leaves_earlier_agings_alone(billed, clock):
    clock("02-10")
    billed.pay("1,2026-02-10,4.00,a")

    clock("02-26")
    rebill_january(billed, reading=1200)  # 200 kWh more at $0.0975

    assert aged(billed, "2026-02-25") == {"electric days_1_30": "100.00"}
    assert aged(billed, "2026-02-26") == {"electric not_due": "19.50", "electric days_1_30": "100.00"}


def test_a_rebill_for_less_than_was_paid_leaves_a_credit(billed, clock):
    clock("02-10")
    billed.pay("1,2026-02-10,104.00,a")

    clock("02-26")
    rebill_january(billed, reading=800)

    assert owed(billed, "2026-02-25") == {}
    assert owed(billed, "2026-02-26") == {"credit": "-19.50"}


def test_a_rebill_that_lowers_a_late_charge_leaves_earlier_agings_alone(billed, clock):
    run_daily_on(clock, "02-23")

    clock("02-26")
    rebill_january(billed, reading=800)

    assert owed(billed, "2026-02-25") == {"electric": "105.56"}
    assert owed(billed, "2026-02-26") == {"electric": "85.77"}  # This is $84.50 and 1.5% of it.


def test_a_card_refund_takes_back_the_last_charge_that_the_payment_settled(billed, cards, clock):
    owe(billed, "water", "30")
    clock("02-20")
    cards(paid(cents=5000))

    cards(event("refund.updated", {"object": "refund", "id": "re_1", "amount": 2500, "status": "succeeded"}))

    assert owed(billed, "2026-02-20") == {"electric": "104.00", "water": "5.00"}


def test_a_write_off_leaves_nothing_owed_for_any_service(in_arrears):
    adjust(
        account=in_arrears.account(), kind="write_off", amount=Decimal(100), reason="Test", token="a", actor=OPERATOR
    )

    assert owed(in_arrears, "2026-02-02") == {}


def test_check_books_finds_an_allocation_that_was_changed(in_arrears):
    in_arrears.pay("1,2026-02-01,25.00,a")
    payment = Entry.objects.get(reference="a")
    triggers.drop()
    Allocation.objects.filter(entry=payment, date=date(2026, 2, 1)).update(cents=-2400)
    triggers.install()

    assert f"rmu: account 1: the allocations of ledger row {payment.pk} are out by $1.00." in findings()


def test_the_account_page_says_what_a_payment_settled_and_what_is_unpaid(billed, client, clock):
    owe(billed, "water", "30")
    clock("02-10")
    billed.pay("1,2026-02-10,50.00,a")
    client.force_login(billed.staff("clerk"))

    page = client.get(url_of("account", args=[billed.account().pk]))

    assert "$20.00 to electric on bill 1; $30.00 to water (opening balance)" in page.text
    assert [(line.service_name, line.cents) for line in page.context["unpaid_charges"]] == [("Electric", 8400)]


def test_the_account_page_names_once_what_several_services_were_paid_on(billed, client, clock):
    owe(billed, "water", "30")
    owe(billed, "sewer", "10")
    owe(billed, "sewer", "5", due="2026-01-25")
    clock("02-10")
    billed.pay("1,2026-02-10,150.00,a")
    client.force_login(billed.staff("clerk"))

    page = client.get(url_of("account", args=[billed.account().pk]))

    assert "$15.00 to sewer and $30.00 to water (opening balance)" in page.text
    assert "$1.00 not yet used" in page.text  # 150 - 104 - 30 - 10 - 5


def test_an_open_accounts_fee_has_no_due_date_until_a_bill_asks_for_it(billed, client, clock):
    clock("02-10")
    adjust(account=billed.account(), kind="charge", amount=Decimal(12), reason="Pole", token="pole", actor=OPERATOR)
    client.force_login(billed.staff("clerk"))

    page = client.get(url_of("account", args=[billed.account().pk]))

    assert [line.due_date for line in page.context["unpaid_charges"] if line.cents == 1200] == [None]
    assert "Due with the next bill" in page.text


def test_a_word_in_the_payment_order_that_names_nothing_is_pointed_out(town):
    town.configure(payment_order="Trash, Water, 110")
    town.utility.refresh_from_db()

    assert unknown_in_payment_order(town.utility) == ["trash"]


def test_services_share_a_late_charge_by_their_arrears(billed, clock):
    owe(billed, "water", "96")

    run_daily_on(clock, "02-23")  # The late charge is 1.5% of $200.00.

    assert owed(billed, "2026-02-23") == {"electric": "105.56", "water": "97.44"}


def test_with_no_day_the_aging_counts_what_is_dated_ahead_as_the_balance_does(billed):
    billed.pay("1,2026-02-03,4.00,tomorrow")

    rows = billed.run("export_receivables").splitlines()

    assert "1,electric,100.00,0.00,0.00,0.00,0.00,100.00" in rows
    assert billed.balances()["1"] == "100.00"
    assert owed(billed, "2026-02-02") == {"electric": "104.00"}
