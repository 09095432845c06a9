"""Each service's money reaches its own fund, in the journal and in the reports."""

from datetime import date
from decimal import Decimal

import pytest
from django.apps import apps

from billing.accounting import fund_reports
from billing.accounting.chart import chart_of, set_chart
from billing.ledger.allocations.upgrading import allocate_earlier_entries
from billing.ledger.totals.rebuilding import rebuild_totals
from billing.models import Allocation, DepositRate, Entry, FeeCode
from billing.receivables.adjustments import adjust, reverse
from billing.receivables.deposits import release_deposit
from common.access import OPERATOR
from common.db import triggers
from tests.billing.funds import journal_rows, net_debits, owe, owed
from tests.billing.ledger import replay
from tests.billing.steps import receive, run_daily_on
from tests.town import command


@pytest.fixture
def two_funds(billed, clock):
    """Account 1 owes $30.00 for water from January, and $104.00 for electricity. It is February 10."""
    owe(billed, "water", "30")
    clock("02-10")
    return billed


def figures(sheet):
    return [[str(cell) for cell in row] for row in sheet.rows]


def test_a_payments_cash_goes_to_the_funds_whose_charges_it_settled(two_funds):
    two_funds.pay("1,2026-02-10,140.00,a")

    assert net_debits(two_funds, "2026-02-10") == {
        "water 1000": "30.00",
        "water 1200": "-30.00",
        "electric 1000": "104.00",
        "electric 1200": "-104.00",
        "billing 1000": "6.00",
        "billing 1200": "-6.00",
    }


def test_a_bounced_check_takes_its_cash_back_from_the_same_funds(two_funds, clock):
    two_funds.pay("1,2026-02-10,50.00,a")

    clock("02-12")
    reverse(entry=Entry.objects.get(reference="a"), reason="The check bounced", actor=OPERATOR)

    assert net_debits(two_funds, "2026-02-12") == {
        "water 1000": "-30.00",
        "water 1200": "30.00",
        "electric 1000": "-20.00",
        "electric 1200": "20.00",
    }


def test_pooled_cash_stays_in_its_fund_and_is_due_to_the_others(two_funds):
    set_chart(utility=two_funds.utility, places={"cash": ["pooled", "101"]}, actor=OPERATOR)

    two_funds.pay("1,2026-02-10,30.00,a")

    assert net_debits(two_funds, "2026-02-10") == {
        "pooled 101": "30.00",
        "pooled 1300": "-30.00",
        "water 1200": "-30.00",
        "water 1300": "30.00",
    }


def test_the_days_cash_is_split_by_fund_even_where_it_is_pooled(two_funds):
    set_chart(utility=two_funds.utility, places={"cash": ["pooled", "101"]}, actor=OPERATOR)
    two_funds.pay("1,2026-02-10,50.00,a", "2,2026-02-10,4.00,b")

    sheet = fund_reports.cash_by_fund(two_funds.utility, date(2026, 2, 10), date(2026, 2, 10))

    assert sheet.headings == ["Day", "Electric", "Water", "Net"]
    assert figures(sheet) == [["2026-02-10", "24.00", "30.00", "54.00"]]


def test_a_services_revenue_moves_to_the_new_fund_of_its_receivable(billed):
    set_chart(utility=billed.utility, places={"receivable.electric": ["604", "1150"]}, actor=OPERATOR)

    assert {row["fund"] for row in journal_rows(billed, "2026-01-01", "2026-02-28")} == {"604"}


@pytest.mark.parametrize("is_saved_first", [True, False])
def test_revenue_that_was_put_in_another_fund_does_not_follow_its_receivable(town, is_saved_first):
    places = {"revenue.electric.fixed": ["street", "41"]}
    if is_saved_first:
        set_chart(utility=town.utility, places=places, actor=OPERATOR)

    set_chart(utility=town.utility, places=places | {"receivable.electric": ["604", "1150"]}, actor=OPERATOR)

    chart = chart_of(town.utility)
    assert chart["revenue.electric.fixed"].fund == "street"
    assert chart["revenue.electric.energy"].fund == "604"
    assert chart["cash"].fund == "billing"


def test_the_chart_says_what_a_fee_code_is_for(town):
    code = FeeCode.objects.create(utility=town.utility, code="TAP", name="Water tap")

    assert chart_of(town.utility)[code.ledger_account].name == "Code TAP (Water tap)"


def test_the_days_cash_keeps_the_capitals_of_a_funds_name(billed):
    set_chart(utility=billed.utility, places={"receivable.electric": ["RMU Light", "1150"]}, actor=OPERATOR)
    billed.pay("1,2026-02-02,50.00,a")

    sheet = fund_reports.cash_by_fund(billed.utility, date(2026, 2, 1), date(2026, 2, 28))

    assert sheet.headings == ["Day", "RMU Light", "Net"]


def test_a_write_off_is_each_funds_own_bad_debt(two_funds):
    adjust(account=two_funds.account(), kind="write_off", amount=Decimal(134), reason="Test", token="a", actor=OPERATOR)

    assert net_debits(two_funds, "2026-02-10") == {
        "water 5300": "30.00",
        "water 1200": "-30.00",
        "electric 5300": "104.00",
        "electric 1200": "-104.00",
    }


def test_a_late_charge_is_its_services_revenue(billed, clock):
    run_daily_on(clock, "02-23")

    assert net_debits(billed, "2026-02-23") == {"electric 1200": "4.68", "electric 4800": "-4.68"}  # 3 x $1.56


def test_a_deposit_is_held_by_its_services_fund(billed):
    receive(billed, "200", deposit=True)

    deposit_lines = [row for row in journal_rows(billed, "2026-02-02", "2026-02-02") if "Deposit" in row["memo"]]

    assert [(row["fund"], row["gl_account"]) for row in deposit_lines] == [("electric", "1000"), ("electric", "2100")]


def test_each_funds_receivable_in_the_journal_equals_its_aging(two_funds):
    two_funds.pay("1,2026-02-10,10.00,a", "2,2026-02-10,110.00,b")

    _by_service, tie, _by_account = fund_reports.aging(two_funds.utility, date(2026, 2, 10))

    assert figures(tie) == [
        ["billing", "-6.00", "0.00", "-6.00", "0.00"],
        ["electric", "208.00", "0.00", "208.00", "0.00"],
        ["water", "20.00", "0.00", "20.00", "0.00"],
    ]


def test_the_trial_balance_carries_each_service_through_the_month(two_funds, clock):
    two_funds.pay("1,2026-02-10,50.00,a")
    run_daily_on(clock, "02-23")

    by_service, by_fund, _tie = fund_reports.trial_balance(two_funds.utility, date(2026, 2, 28))

    # The late charges are 1.5% of $84.00, and twice 1.5% of $104.00.
    assert figures(by_service) == [
        ["Electric", "0.00", "312.00", "4.38", "0.00", "-20.00", "0.00", "0.00", "0.00", "296.38"],
        ["Water", "30.00", "0.00", "0.00", "0.00", "-30.00", "0.00", "0.00", "0.00", "0.00"],
    ]
    assert [str(total) for total in by_fund.total[3:]] == ["346.38", "346.38"]


@pytest.fixture
def upgraded(billed, clock):
    """A ledger from before there were funds, upgraded on March 5. Account 1 had paid $100.00."""
    clock("02-10")
    billed.pay("1,2026-02-10,100.00,a")
    triggers.drop()
    Allocation.objects.all().delete()
    Entry.objects.update(service="")
    triggers.install()
    clock("03-05")
    allocate_earlier_entries(apps)
    rebuild_totals(apps, billed.utility.pk)
    return billed


def test_the_upgrade_leaves_the_journal_as_it_was(upgraded):
    assert net_debits(upgraded, "2026-02-01", "2026-12-31") == {
        "billing 1000": "100.00",
        "billing 1200": "212.00",
        "billing 1300": "-312.00",
        "electric 1300": "312.00",
        "electric 4100": "-19.50",
        "electric 4200": "-292.50",
    }


def test_the_first_posting_after_the_upgrade_moves_what_was_unpaid_to_its_fund(upgraded, clock):
    clock("03-09")

    upgraded.pay("1,2026-03-09,4.00,b")

    assert net_debits(upgraded, "2026-03-01", "2026-03-08") == {}
    assert net_debits(upgraded, "2026-03-09") == {
        "billing 1200": "-212.00",
        "billing 1300": "212.00",
        "electric 1000": "4.00",
        "electric 1200": "208.00",
        "electric 1300": "-212.00",
    }


@pytest.mark.parametrize("has_posted_since", [False, True])
@pytest.mark.parametrize("as_of", [date(2026, 2, 9), date(2026, 3, 5), date(2026, 3, 9)])
def test_an_upgraded_aging_ties_to_the_journal_on_any_day(upgraded, clock, as_of, has_posted_since):
    clock("03-09")
    if has_posted_since:
        upgraded.pay("1,2026-03-09,4.00,b", "2,2026-02-08,50.00,c")

    replay.check_each_funds_receivable_equals_its_aging(upgraded.utility, as_of)


def test_the_upgrade_gives_earlier_days_their_aging(upgraded):
    assert owed(upgraded, "2026-02-09") == {"electric": "104.00"}
    assert owed(upgraded, "2026-02-10") == {"electric": "4.00"}
    assert command("check_books") == "The books are in order.\n"


def test_a_payment_from_before_the_upgrade_can_bounce_after_it(upgraded, clock):
    clock("03-06")

    reverse(entry=Entry.objects.get(reference="a"), reason="The check bounced", actor=OPERATOR)

    assert owed(upgraded, "2026-03-06") == {"electric": "104.00"}
    assert net_debits(upgraded, "2026-02-01", "2026-03-06")["electric 1200"] == "312.00"


def test_each_services_deposit_earns_interest_and_is_applied_in_its_own_fund(billed, clock):
    DepositRate.objects.create(utility=billed.utility, effective_from=date(2025, 1, 1), percent="10")
    rows = "account,amount,paid_on,service\n1,100,2025-02-10,\n1,50,2025-02-10,water"
    billed.run("import_deposits", billed.file(rows))
    clock("02-10")

    release_deposit(account=billed.account(), actor=OPERATOR)

    books = net_debits(billed, "2025-01-01", "2026-02-10")
    assert [account for account in books if account.endswith("2100")] == []
    assert (books["electric 5200"], books["water 5200"]) == ("10.00", "5.00")
    assert owed(billed, "2026-02-10") == {"credit": "-61.00"}


def test_a_credit_that_a_later_bill_uses_is_not_that_months_payment(billed, clock):
    clock("02-10")
    billed.pay("1,2026-02-10,150.00,a")
    clock("03-02")
    billed.bill_month("2026-02")

    by_service, _by_fund, _tie = fund_reports.trial_balance(billed.utility, date(2026, 3, 2))

    electric = dict(zip(by_service.headings, figures(by_service)[0], strict=True))
    assert (electric["Paid"], electric["Credit used or freed"]) == ("0.00", "-46.00")
