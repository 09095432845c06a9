"""Billing runs. In winter, Rate 110 is $6.50 a month and $0.0975 a kWh, so 1,000 kWh cost $104.00."""

import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.bills import rater
from billing.bills.runs import operations
from billing.bills.runs.dispatch import sweep
from billing.bills.runs.operations import bill_chunk, pending_chunks, start_run
from billing.models import Bill, BilledPeriod, Entry, Run
from billing.payments.operations import post_payment
from common.access import OPERATOR
from common.errors import NotAllowed, Refusal
from common.periods import Month
from tests.accounts.imports.test_readings import times
from tests.town import account, as_csv, command

JANUARY = Month(2026, 1)


def test_a_draft_posts_nothing_and_is_rated_again_when_it_is_issued(town):
    town.home(kwh=[1000])

    draft = town.draft("2026-01")["1"]

    assert draft["status"] == "draft"
    assert draft["number"] is None
    assert draft["total"] == "104.00"
    assert town.balances() == {"1": "0.00"}

    town.reads("M1", "2026-02-01,500")
    bill = town.issue("2026-01", "--bill-date", "2026-02-03")["1"]

    assert bill["status"] == "issued"
    assert bill["number"] == 1
    assert bill["total"] == "55.25"  # 6.50 + 500 x 0.0975
    assert bill["due_date"] == "2026-02-23"
    assert town.balances() == {"1": "55.25"}


def test_a_period_ends_at_the_latest_read_whose_day_before_is_in_the_month(town):
    town.accounts(account(rate="140", multiplier="10"))
    town.reads("M1", "2026-01-01,0,", "2026-01-15,100,9", "2026-02-01,300,4", "2026-02-02,301,99", columns="reading,kw")

    bill = town.issue("2026-01")["1"]

    assert bill["end"] == "2026-02-01"
    assert bill["total"] == "1184.20"  # 100.00 + 90 kW x 9.50 + 3,000 kWh x 0.0764


@pytest.mark.parametrize(
    ("cycle", "start", "end"),
    [
        (1, "2026-02-01", "2026-03-01"),
        (9, "2026-01-09", "2026-02-09"),
        (31, "2026-01-31", "2026-02-28"),
    ],
)
def test_an_unmetered_service_is_billed_to_its_cycle_day(town, cycle, start, end):
    town.accounts(account(rate="180", start_date=start, meter="", cycle=cycle, units="under-250w:2"))
    assert town.issue("2026-01") == {}

    bill = town.issue("2026-02")["1"]

    assert bill["end"] == end
    assert bill["total"] == "11.00"  # 2 lights x 5.50


def test_several_meters_add_their_kwh_and_their_own_peaks_on_one_bill(town):
    town.accounts(
        account(rate="150", meter="M1"),
        account(rate="150", meter="B"),
        account(rate="180", meter="", units="under-250w:1"),
    )
    town.reads("M1", "2026-01-01,0,", "2026-02-01,50000,200", columns="reading,kw")
    town.reads("B", "2026-01-01,0,", "2026-02-01,20000,100", columns="reading,kw")

    bill = town.issue("2026-01")["1"]

    # 150.00 + 300 kW x 12.50 + 60,000 kWh x 0.0542 + 10,000 kWh x 0.0431, and 5.50 for the light.
    assert bill["total"] == "7588.50"


def test_a_ratchet_follows_the_service_through_a_change_of_rate(town):
    town.accounts(account(rate="140", start_date="2026-08-01"))
    town.accounts(account(rate="150", start_date="2026-09-01"))
    town.reads("M1", "2026-08-01,0,", "2026-09-01,10000,300", "2026-10-01,20000,100", columns="reading,kw")

    august = town.issue("2026-08")["1"]
    september = town.issue("2026-09")["1"]

    assert "above the 200 kW" in august["warnings"][0]
    assert september["total"] == "4442.00"  # 150.00 + August's 300 kW x 12.50 + 10,000 kWh x 0.0542


@pytest.mark.parametrize(
    ("columns", "reads", "reason_pattern"),
    [
        ({}, ["2026-01-01,0"], "Meter M1 has no reading to end the period on 2026-02-01"),
        ({}, ["2026-02-01,5"], "no reading to start the period on 2026-01-01"),
        ({}, ["2026-01-01,9", "2026-02-01,5"], "backwards"),
        ({"rate": "140"}, ["2026-01-01,0", "2026-02-01,5"], "meter M1 has no peak kW reading"),
        ({"meter": ""}, [], "the service has no meter"),
        ({"start_date": "2013-01-01"}, ["2013-01-01,0", "2026-02-01,5"], "must last|no version in force"),
    ],
)
def test_missing_data_holds_that_account_alone_even_when_warnings_are_accepted(town, columns, reads, reason_pattern):
    town.accounts(account("1", **columns))
    if reads:
        town.reads("M1", *reads)
    town.home("2")

    bills = town.issue("2026-01", "--accept-warnings")

    assert bills["1"]["status"] == "held"
    assert bills["1"]["total"] is None
    assert re.search(reason_pattern, bills["1"]["reason"])
    assert town.balances()["1"] == "0.00"
    assert bills["2"]["number"] == 1


def test_a_missing_factor_holds_until_it_is_imported(town):
    town.accounts(account(start_date="2027-01-01"))
    town.reads("M1", "2027-01-01,0", "2027-02-01,1000")

    held = town.issue("2027-01")["1"]
    town.factors(**{"2027-01": "0.001"})
    issued = town.issue("2027-01")["1"]

    assert "Rider 1 has no factor for 2027-01" in held["reason"]
    assert issued["total"] == "105.00"  # 104.00 + 1,000 x 0.001


@pytest.mark.parametrize(
    ("reads", "reason", "total"),
    [
        (["2026-01-01,50,", "2026-02-01,50,1"], "zero use", "6.50"),
        (["2026-01-01,9900,", "2026-02-01,100,1"], "rollover", "26.00"),  # 6.50 + 200 x 0.0975
        (["2026-01-01,0,", "2026-02-01,1000,1"], "load factor", "104.00"),  # 1 kW gives at most 744 kWh in January.
    ],
)
def test_unusual_usage_holds_until_it_is_accepted(town, reads, reason, total):
    town.accounts(account(dials="4"))
    town.reads("M1", *reads, columns="reading,kw")

    held = town.issue("2026-01")["1"]
    accepted = town.issue("2026-01", "--accept-warnings")["1"]

    assert reason in held["reason"]
    assert accepted["status"] == "issued"
    assert accepted["total"] == total


@pytest.mark.parametrize(
    ("april_kwh", "status", "reason"),
    [
        (9000, "held", "far above"),
        (90, "held", "far below"),
        (1500, "issued", ""),
    ],
)
def test_use_is_held_against_the_services_own_history(town, april_kwh, status, reason):
    town.home(kwh=[900, 900, 900, april_kwh])
    for month in ("2026-01", "2026-02", "2026-03"):
        town.bill_month(month)

    april = town.issue("2026-04")["1"]

    assert april["status"] == status
    assert reason in april.get("reason", "")


def test_a_gap_in_intervals_holds_the_bill(town):
    town.accounts(account())
    rows = [f"M1,{start.isoformat()},1" for start in times("2026-01-01", 744, 60)]
    missing_row = rows.pop(30)  # The hour that starts 30 hours into January.
    town.run("import_reads", town.file("\n".join(["meter,start,kwh", *rows])))

    held = town.issue("2026-01", "--accept-warnings")["1"]
    town.run("import_reads", town.file(f"meter,start,kwh\n{missing_row}"))
    issued = town.issue("2026-01")["1"]

    assert "6:00 a.m. on January 2, 2026" in held["reason"]
    assert issued["total"] == "79.04"  # 6.50 + 744 x 0.0975


def test_a_month_that_was_not_read_is_covered_by_the_next(town):
    town.accounts(account())
    town.reads("M1", "2026-01-01,0", "2026-03-01,2000")

    january = town.issue("2026-01")["1"]
    february = town.issue("2026-02")["1"]

    assert january["status"] == "held"
    assert february["total"] == "207.78"  # 6.50 x 59/30 + 2,000 x 0.0975
    assert town.issue("2026-01") == {}


def test_a_month_waits_for_an_earlier_draft(town):
    town.home(kwh=[1000, 1000])
    town.draft("2026-01")

    february = town.issue("2026-02")["1"]

    assert "2026-01 is still a draft" in february["reason"]


def test_a_cycle_can_be_run_alone(town):
    town.home("1")
    town.home("2", cycle=9)

    bills = town.issue("2026-01", "--cycle", "9")

    assert list(bills) == ["2"]


def test_a_fault_in_rating_one_account_holds_it_alone(town, monkeypatch):
    unlucky_kwh = 13
    town.home("1", kwh=[unlucky_kwh])
    town.home("2")
    real_rate = rater.rate

    def faulty_rate(book, terms, usage, carried):
        if usage.meters[0].registers.kwh == unlucky_kwh:
            raise ZeroDivisionError
        return real_rate(book, terms, usage, carried)

    monkeypatch.setattr(rater, "rate", faulty_rate)

    bills = town.issue("2026-01")

    assert "ZeroDivisionError" in bills["1"]["reason"]
    assert bills["2"]["status"] == "issued"


def test_two_runs_and_repeated_chunks_issue_each_bill_once(town, monkeypatch):
    monkeypatch.setattr(operations, "ACCOUNTS_PER_CHUNK", 2)
    for number in ("1", "2", "3", "4", "5"):
        town.home(number)
    first_run = start_run(utility=town.utility, month=JANUARY, issue=True, actor=OPERATOR)
    second_run = start_run(utility=town.utility, month=JANUARY, issue=True, actor=OPERATOR)
    middle_chunk = pending_chunks(first_run)[1]

    for run in (first_run, first_run, second_run):
        bill_chunk(run_id=run.pk, account_ids=middle_chunk)
    sweep()

    # The sweep leaves a command's run to the command, until the command goes quiet.
    assert len(town.bills("2026-01")) == 2

    Run.objects.update(next_try_at=timezone.now() - timedelta(minutes=1))
    sweep()

    bill_numbers = [bill["number"] for bill in town.bills("2026-01").values()]
    assert sorted(bill_numbers) == [1, 2, 3, 4, 5]
    assert set(town.balances().values()) == {"104.00"}
    assert command("check_books") == "The books are in order.\n"


def count_queries_to_bill(town, *, month, numbers):
    """Add homes that start in a month, issue their bills, and return how many queries the run made."""
    start_date = f"{month}-01"
    homes = [account(str(number), start_date=start_date) for number in numbers]
    town.accounts(*homes)
    reads = []
    for home in homes:
        reads.append({"meter": home["meter"], "date": start_date, "reading": 0})
        reads.append({"meter": home["meter"], "date": f"{month}-28", "reading": 9})
    town.run("import_reads", town.file(as_csv(reads)))

    with CaptureQueriesContext(connection) as queries:
        town.bill_month(month)

    assert Bill.objects.filter(month=month, status="issued").count() == len(numbers)
    # PostgreSQL's tables are analyzed only when they have grown.
    return len([query for query in queries if not query["sql"].startswith("ANALYZE")])


def test_queries_grow_with_chunks_not_accounts(town):
    count_queries_to_bill(town, month="2026-03", numbers=[300])  # Only later bills wait for earlier numbers.
    queries_for_few = count_queries_to_bill(town, month="2026-02", numbers=range(2))
    queries_for_many = count_queries_to_bill(town, month="2026-01", numbers=range(2, 300))

    assert queries_for_many == queries_for_few


def test_a_corrected_reading_flags_the_bills_that_used_it_and_changes_none(town):
    town.home(kwh=[1000, 1000, 1000])
    months = ("2026-01", "2026-02", "2026-03")
    for month in months:
        town.bill_month(month)

    town.reads("M1", "2026-02-01,900")  # This read ends January and starts February.
    bills = [town.issue(month)["1"] for month in months]

    assert [bill["flagged"] for bill in bills] == [True, True, False]
    assert [bill["total"] for bill in bills] == ["104.00", "104.00", "104.00"]


def post_check_c1(town, *, dollars):
    """Post a payment whose reference is C1, and return whether it was new."""
    return post_payment(
        account=town.account(),
        amount=Decimal(dollars),
        day=date(2026, 2, 9),
        reference="C1",
        actor=OPERATOR,
    )


def test_a_statement_carries_the_balance_forward(town):
    town.home(kwh=[1000, 1000], opening_balance="10")
    january = town.issue("2026-01")["1"]

    # Only the first of these three payments counts.
    assert post_check_c1(town, dollars=100) is True
    assert post_check_c1(town, dollars=100) is False
    with pytest.raises(Refusal, match="already used"):
        post_check_c1(town, dollars=99)
    february = town.issue("2026-02")["1"]

    assert january["amount_due"] == "114.00"  # 10.00 + 104.00
    assert february["amount_due"] == "118.00"  # 114.00 - 100.00 + 104.00
    assert town.bill("2026-01").details.previous_cents == 10_00
    assert town.bill("2026-02").details.previous_cents == 114_00


def test_an_auditor_cannot_start_a_run(town):
    auditor = town.staff("auditor")

    with pytest.raises(NotAllowed):
        start_run(utility=town.utility, month=JANUARY, actor=auditor)


def add_a_second_bill_for_the_month():
    bill = Bill.objects.get()
    Bill.objects.create(utility=bill.utility, account=bill.account, month="2026-01", status="held")


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda: Bill.objects.update(total_cents=1), id="change the total"),
        pytest.param(lambda: Bill.objects.update(status="cancelled", total_cents=1), id="change it while canceling"),
        pytest.param(lambda: Bill.objects.update(status="draft", number=None), id="make the bill a draft again"),
        pytest.param(lambda: Bill.objects.all().delete(), id="delete the bill"),
        pytest.param(lambda: BilledPeriod.objects.update(lines=[]), id="change the lines"),
        pytest.param(lambda: BilledPeriod.objects.all().delete(), id="delete the period"),
        pytest.param(lambda: Entry.objects.update(amount_cents=1), id="change the ledger entries"),
        pytest.param(lambda: Entry.objects.all().delete(), id="delete the ledger entries"),
        pytest.param(add_a_second_bill_for_the_month, id="add a second bill for the month"),
    ],
)
def test_the_database_refuses_to_change_what_was_issued(town, change):
    town.home()
    town.bill_month("2026-01")

    with pytest.raises(IntegrityError), transaction.atomic():
        change()
