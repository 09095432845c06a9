"""Posting and the ledger's reports cost no more with a longer history, and a first page no more in a larger town."""

import pytest

from accounts.models import Account
from billing.accounting import adjustment_report, billing_reports, cash_reports, fund_reports
from billing.accounting.closing import figures_of
from billing.accounting.deposit_report import deposit_sheets
from billing.ledger.posting import Posting, post, reversal_of
from billing.ledger.queries import all_balances
from billing.models import Entry, LedgerAccount
from billing.receivables.aging import aged_by_service
from billing.receivables.deposits import hold_counter_deposit
from common.access import OPERATOR
from common.periods import Month
from common.web.paging import paged_sheets
from tests.database_work import database_work
from tests.town import account

FIRST_MONTH = Month(2020, 1)


def charge(account_id, day, service):
    return Posting(
        account_id=account_id,
        kind=Entry.Kind.CHARGE,
        date=day,
        ledger_account=LedgerAccount.OTHER_REVENUE,
        owed_cents=2500,
        key=f"charge:{account_id}:{day}:{service}",
        memo="Test",
        service=service,
        due_date=day.replace(day=20),
    )


def payment(account_id, day):
    return Posting(
        account_id=account_id,
        kind=Entry.Kind.PAYMENT,
        date=day,
        ledger_account=LedgerAccount.CASH,
        owed_cents=-5000,
        key=f"payment:{account_id}:{day}",
        memo="Test",
    )


def add_months(town, months, *, accounts):
    """Charge for two services in each month. Everyone stays a month behind."""
    postings = []
    for account_id in accounts.values_list("pk", flat=True):
        for month in months:
            postings += [charge(account_id, month.day(1), service) for service in ("electric", "water")]
            if month > FIRST_MONTH:
                postings.append(payment(account_id, month.day(15)))
    post(town.utility.pk, postings, user_id=None)


def months_between(start, stop):
    return [FIRST_MONTH + months_passed for months_passed in range(start, stop)]


def first_pages(utility, month, request):
    first = month.day(1)
    last = month.day(31)

    def page_of(report, *choices):
        return lambda: paged_sheets(request, report(utility, *choices), size=5)

    return {
        "receivables": page_of(fund_reports.aging, last),
        "receivables on an earlier day": page_of(fund_reports.aging, first),
        "trial balance": page_of(fund_reports.trial_balance, last),
        "aging": page_of(billing_reports.aging, last),
        "bank deposits": page_of(cash_reports.deposits_to_bank, first, last),
        "journal": page_of(cash_reports.journal_sheet, first, last),
        "taxes": page_of(cash_reports.taxes_owed, month, month),
        "adjustments": page_of(adjustment_report.adjustment_sheets, first, last),
        "month-end": lambda: figures_of(utility, month),
    }


def routine_work(town, month, request):
    utility = town.utility
    account_id = town.account().pk
    last = month.day(31)
    latest_payment = Entry.objects.filter(account=account_id, kind=Entry.Kind.PAYMENT).latest("pk")
    return first_pages(utility, month, request) | {
        "refunds": lambda: cash_reports.refunds(utility, month.day(1), last),
        "deposits": lambda: deposit_sheets(utility, last),
        "export_balances": lambda: list(all_balances(utility)),
        "export_receivables": lambda: fund_reports.receivables_rows(utility, last),
        "a charge": lambda: post(utility.pk, [charge(account_id, month.day(16), "water")], user_id=None),
        "a payment": lambda: post(utility.pk, [payment(account_id, month.day(17))], user_id=None),
        "a bounce": lambda: post(utility.pk, [reversal_of(latest_payment, month.day(18), "Test")], user_id=None),
    }


def steps_of(jobs):
    steps = {}
    for name, job in jobs.items():
        with database_work() as work:
            job()
        steps[name] = work.steps
    return steps


def those_that_grew(before, after):
    return {name: (steps, after[name]) for name, steps in before.items() if after[name] > 1.25 * steps}


def test_routine_work_costs_no_more_after_six_years_than_after_one(town, rf):
    town.accounts(*(account(str(number)) for number in range(1, 5)))
    add_months(town, months_between(0, 12), accounts=Account.objects.all())
    after_one_year = steps_of(routine_work(town, FIRST_MONTH + 11, rf.get("/")))

    add_months(town, months_between(12, 72), accounts=Account.objects.all())
    after_six_years = steps_of(routine_work(town, FIRST_MONTH + 71, rf.get("/")))

    assert those_that_grew(after_one_year, after_six_years) == {}


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(fund_reports, "ACCOUNTS_AT_A_TIME", 6)
    monkeypatch.setattr(adjustment_report, "LINES_AT_A_TIME", 6)


@pytest.mark.usefixtures("small_batches")
def test_a_first_page_costs_no_more_in_a_town_ten_times_as_large(town, rf):
    town.accounts(*(account(f"{number:03}") for number in range(100)))
    month = FIRST_MONTH + 2
    add_months(town, months_between(0, 3), accounts=Account.objects.filter(number__lt="010"))
    in_small_town = steps_of(first_pages(town.utility, month, rf.get("/")))

    add_months(town, months_between(0, 3), accounts=Account.objects.filter(number__gte="010"))
    in_large_town = steps_of(first_pages(town.utility, month, rf.get("/")))

    assert those_that_grew(in_small_town, in_large_town) == {}


def add_deposits(town, accounts):
    day = FIRST_MONTH.day(1)
    for holder in accounts:
        hold_counter_deposit(account=holder, day=day, cents=10000, reference=holder.number, actor=OPERATOR)


def steps_of_deposits_after_a_payment(town, day, request):
    deposit_sheets(town.utility, day)
    post(town.utility.pk, [payment(town.account("000").pk, day)], user_id=None)
    return steps_of({"deposits": lambda: paged_sheets(request, deposit_sheets(town.utility, day), size=5)})


def test_a_payment_does_not_make_the_report_on_deposits_read_them_all_again(town, rf):
    town.accounts(*(account(f"{number:03}") for number in range(40)))
    add_deposits(town, Account.objects.filter(number__lt="006"))
    with_few = steps_of_deposits_after_a_payment(town, FIRST_MONTH.day(2), rf.get("/"))

    add_deposits(town, Account.objects.filter(number__gte="006"))
    with_many = steps_of_deposits_after_a_payment(town, FIRST_MONTH.day(3), rf.get("/"))

    assert those_that_grew(with_few, with_many) == {}


def test_turning_the_agings_page_does_not_read_the_charges_with_no_due_date_again(town):
    town.accounts(account())
    days = [month.day(1) for month in months_between(0, 200)]
    undated = [charge(town.account().pk, day, "water")._replace(due_date=None) for day in days]
    job = {"aging": lambda: aged_by_service(town.utility, as_of=days[-1])}
    post(town.utility.pk, undated[:2], user_id=None)
    steps_of(job)
    with_few = steps_of(job)

    post(town.utility.pk, undated[2:], user_id=None)
    assert aged_by_service(town.utility, as_of=days[-1]) == {"water": [200 * 2500, 0, 0, 0, 0]}

    assert those_that_grew(with_few, steps_of(job)) == {}
