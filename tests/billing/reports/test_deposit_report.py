"""The deposits that were held on a day. They earn 3.65% a year, which is one cent a day on $100."""

from datetime import date
from decimal import Decimal

import pytest

from billing.accounting.deposit_report import deposit_sheets
from billing.accounting.tie_out import differences_in
from billing.ledger.posting import Posting, post
from billing.models import DepositRate, Entry, LedgerAccount
from billing.receivables.adjustments import reverse
from billing.receivables.deposits import accrue_yearly, bring_deposit, hold_counter_deposit, release_deposit
from common.access import OPERATOR
from tests.billing.reports.sheets import rows_of, tie_of
from tests.town import account

PAID_ON = date(2026, 2, 2)


@pytest.fixture
def holding(clock, town):
    """Account 1 paid a deposit of $100 on February 2."""
    town.accounts(account())
    DepositRate.objects.create(utility=town.utility, effective_from=date(2020, 1, 1), percent=Decimal("3.65"))
    hold_counter_deposit(account=town.account(), day=PAID_ON, cents=10000, reference="1", actor=OPERATOR)
    return town


def held_on(town, day):
    """Return each row's whole amount, deposit, interest posted and interest not yet posted. The report must tie."""
    sheets = deposit_sheets(town.utility, date.fromisoformat(day))
    assert differences_in(sheets) == []
    return [row[2:6] for row in rows_of(sheets, "Deposits held")]


def test_a_deposit_is_held_from_its_day_until_it_is_applied(holding, clock):
    clock("03-04")
    release_deposit(account=holding.account(), actor=OPERATOR)

    assert held_on(holding, "2026-02-01") == []
    assert held_on(holding, "2026-03-03") == [["100.00", "100.00", "0.00", "0.29"]]
    assert held_on(holding, "2026-03-04") == []


def test_a_deposit_that_is_held_again_was_not_held_in_between(holding, clock):
    clock("03-04")
    release_deposit(account=holding.account(), actor=OPERATOR)
    clock("03-14")
    reverse(entry=Entry.objects.get(kind="applied"), reason="Too soon", actor=OPERATOR)

    assert held_on(holding, "2026-03-13") == []
    assert held_on(holding, "2026-03-14") == [["100.30", "100.00", "0.30", "0.10"]]


def test_a_reversed_deposit_still_shows_on_the_days_before(holding, clock):
    clock("02-12")
    reverse(entry=Entry.objects.get(), reason="Bounced", actor=OPERATOR)

    assert held_on(holding, "2026-02-11") == [["100.00", "100.00", "0.00", "0.09"]]
    assert held_on(holding, "2026-02-12") == []


def test_the_new_years_interest_is_not_yet_posted_at_the_years_end(holding, clock):
    clock("2027-01-02")
    accrue_yearly(holding.utility, date(2027, 1, 2))

    assert held_on(holding, "2026-12-31") == [["100.00", "100.00", "0.00", "3.32"]]
    assert held_on(holding, "2027-01-02") == [["103.33", "100.00", "3.33", "0.01"]]


def test_an_old_systems_deposit_ties_on_a_day_before_it_was_booked(holding):
    bring_deposit(account=holding.account(), amount=Decimal(200), day=date(2026, 1, 1), token="a", actor=OPERATOR)

    assert held_on(holding, "2026-01-11") == [["200.00", "200.00", "0.00", "0.20"]]


def test_money_in_the_deposits_account_that_is_nobodys_deposit_breaks_the_tie(holding):
    stray = Posting(
        account_id=holding.account().pk,
        kind=Entry.Kind.CHARGE,
        date=PAID_ON,
        ledger_account=LedgerAccount.DEPOSITS,
        owed_cents=500,
        key="stray",
        memo="Stray",
    )
    post(holding.utility.pk, [stray], user_id=None)

    assert tie_of(deposit_sheets(holding.utility, PAID_ON))["Difference"] == "5.00"


def test_an_account_with_deposits_for_two_services_has_one_row_as_in_the_export(clock, sampleton):
    sampleton.accounts(account(rate="WQ", meter="W1"), account(rate="G", meter="G1"))
    lines = ["account,amount,paid_on,service", "1,50,2025-06-01,water", "1,80,2025-07-01,gas"]
    sampleton.run("import_deposits", sampleton.file("\n".join(lines)))

    by_service = rows_of(deposit_sheets(sampleton.utility, PAID_ON), "By service")

    assert [row[:3] for row in by_service] == [["Gas", "1", "80.00"], ["Water", "1", "50.00"]]
    assert held_on(sampleton, "2026-02-02") == [["130.00", "130.00", "0.00", "0.00"]]
    assert sampleton.run("export_deposits").splitlines()[1:] == ["1,130.00,0.00"]


def held_by_service(town):
    """Return the whole amount and the interest not yet posted, ten days after the deposit was paid."""
    [row] = rows_of(deposit_sheets(town.utility, date(2026, 2, 12)), "By service")
    return row[2], row[5]


def test_the_totals_follow_a_deposit_that_is_paid_after_the_report_was_opened(holding):
    assert held_by_service(holding) == ("100.00", "0.10")

    hold_counter_deposit(account=holding.account(), day=PAID_ON, cents=20000, reference="2", actor=OPERATOR)

    assert held_by_service(holding) == ("300.00", "0.30")


def test_the_totals_follow_a_new_interest_rate(holding):
    assert held_by_service(holding) == ("100.00", "0.10")

    DepositRate.objects.create(utility=holding.utility, effective_from=PAID_ON, percent=Decimal("7.30"))

    assert held_by_service(holding) == ("100.00", "0.20")
