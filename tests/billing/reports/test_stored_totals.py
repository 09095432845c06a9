"""The totals behind reviews and reports say what adding up the bills would, whatever has happened to them."""

import random
from collections import Counter

import pytest
from django.core.management import CommandError
from django.db.models import Count, F

from accounts.customers.operations import change_terms
from accounts.models import ServiceTerms
from billing.accounting import ranking
from billing.accounting.bill_totals_audit import bill_totals_findings
from billing.accounting.billing_reports import unbilled
from billing.accounting.sales import sales_by_class, sold_periods
from billing.accounting.sales_classes import class_of_period, set_rate_classes, set_service_classes
from billing.accounting.tie_out import BEFORE_TAX
from billing.bills.canceling.discarding import discard_drafts
from billing.bills.canceling.operations import cancel_run
from billing.bills.month_summary import review
from billing.bills.totals.tables import TOTAL_TABLES
from billing.bills.totals.updating import TALLY_TABLES, count_the_rest
from billing.jobs import do_job
from billing.models import BillTally, RateTotal, Run, SalesTally
from billing.statements.delivery import undelivered, undelivered_count
from common.access import OPERATOR
from common.db import audit
from common.periods import Month
from tariffs.models import Schedule
from tests.town import account, command

JANUARY = Month(2026, 1)
MONTHS = [JANUARY + passed for passed in range(4)]


def assert_totals_agree(town):
    assert list(bill_totals_findings(town.utility)) == []
    assert undelivered_count(town.utility.pk) == undelivered(town.utility.pk).count()
    for first in MONTHS:
        for last in MONTHS[MONTHS.index(first) :]:
            periods = sold_periods(town.utility, first, last).annotate(sales_class=class_of_period(town.utility))
            counts = periods.order_by().values_list("sales_class").annotate(Count("bill__account", distinct=True))
            cents = Counter()
            for sales_class, period_cents in periods.values_list("sales_class", BEFORE_TAX):
                cents[sales_class] += period_cents
            sales = sales_by_class(town.utility, first, last)
            assert {each.sales_class: each.customer_count for each in sales} == dict(counts)
            assert {each.sales_class: each.revenue * 100 for each in sales} == dict(cents)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_the_totals_follow_rate_changes_rebills_and_canceled_runs(clock, town, seed):
    chance = random.Random(seed)
    numbers = ["1", "2", "3", "4"]
    for number in numbers:
        town.home(number, kwh=[chance.randint(800, 1200) for _month in MONTHS])
    for month in MONTHS:
        clock(str((month + 1).day(2)))
        rate = Schedule.objects.get(utility=town.utility, code=chance.choice(["110", "120", "130"]))
        service = town.account(chance.choice(numbers)).services.get()
        change_terms(service=service, since=month.day(1), rate=rate, options={}, reason="Asked", actor=OPERATOR)
        town.draft(str(month))
        town.bill_month(str(month), "--accept-warnings")
        assert_totals_agree(town)

    set_rate_classes(utility=town.utility, classes={"120": "commercial"}, actor=OPERATOR)
    set_service_classes(classes={town.account("2").services.get(): "industrial"}, actor=OPERATOR)
    assert_totals_agree(town)
    do_job(cancel_run(run=Run.objects.first(), reason="Wrong date", actor=OPERATOR).pk)
    assert_totals_agree(town)
    town.reads("M1", "2026-02-01,700")
    town.run("rebill", "--account", "1", "--month", "2026-01", "--reason", "Misread")
    assert_totals_agree(town)


def test_a_bill_moves_with_its_account_to_another_cycle(billed):
    moved = billed.account("2")
    moved.cycle = 15
    audit.save(moved, OPERATOR, "Route changed")

    assert review(billed.utility.pk, JANUARY, 1).states == {"issued": 2}
    assert list(review(billed.utility.pk, JANUARY, 15).bill_ids) == [billed.bill("2026-01", "2").pk]


def test_discarded_drafts_leave_the_review(clock, town):
    town.home()
    town.draft("2026-01")

    discard_drafts(run=Run.objects.get(), reason="Too early", actor=OPERATOR)

    assert review(town.utility.pk, JANUARY, None).states == {}
    assert list(bill_totals_findings(town.utility)) == []


def test_a_corrected_water_class_moves_the_sales_already_billed(clock, sampleton):
    sampleton.accounts(account("1", rate="W", meter="W1", unit="gallons", meter_size="5/8", water_class="commercial"))
    sampleton.reads("W1", "2026-01-01,0", "2026-02-01,5000")
    sampleton.bill_month("2026-01", "--accept-warnings")
    terms = ServiceTerms.objects.get()

    terms.options["water_class"] = "residential"
    audit.save(terms, OPERATOR, "Typed wrong")

    assert [each.sales_class for each in sales_by_class(sampleton.utility, JANUARY, JANUARY)] == ["residential"]


def test_any_slice_of_the_unbilled_services_is_that_part_of_them_all(clock, town):
    starts = {"1": "2026-03-01", "2": "2026-01-01", "3": "2026-02-01", "4": "2026-01-01", "5": "2026-04-01"}
    second_service = account("2", address="9 Other St", meter="N2")
    town.accounts(*(account(number, start_date=start) for number, start in starts.items()), second_service)

    [sheet] = unbilled(town.utility, Month(2026, 3))

    rows = list(sheet.rows)
    assert [row[0].text for row in rows] == ["1", "2", "2", "3", "4"]
    assert [sheet.rows[start : start + 2] for start in range(5)] == [rows[start : start + 2] for start in range(5)]


@pytest.mark.parametrize("most_candidates", [5000, 10])
@pytest.mark.parametrize("most_use", [1, 4, 1000])
def test_the_ranking_is_that_of_adding_up_everyone(town, monkeypatch, most_use, most_candidates):
    monkeypatch.setattr(ranking, "LEAST_DEPTH", 1)
    monkeypatch.setattr(ranking, "MOST_CANDIDATES", most_candidates)
    chance = random.Random(most_use)
    rows = [
        SalesTally(
            utility=town.utility,
            account_id=account_id,
            month=month,
            commodity="water",
            use=chance.randint(0, most_use),
            revenue_cents=chance.randint(-1, 2),
        )
        for account_id in range(1, 80)
        for month in chance.sample(MONTHS, chance.randint(1, 4))
    ]
    SalesTally.objects.bulk_create(rows)
    use = Counter()
    cents = Counter()
    for row in rows:
        use[row.account_id] += row.use
        cents[row.account_id] += row.revenue_cents

    for count in (1, 3, 10, 100):
        asked = {"utility_id": town.utility.pk, "commodity": "water", "months": MONTHS, "count": count}
        by_use = sorted(use, key=lambda pk: (-use[pk], -cents[pk], pk))
        by_revenue = sorted(use, key=lambda pk: (-cents[pk], -use[pk], pk))
        assert ranking.top_account_ids(**asked, by_use=True) == by_use[:count]
        assert ranking.top_account_ids(**asked, by_use=False) == by_revenue[:count]


def test_check_books_finds_a_damaged_total_and_a_rebuild_mends_it(billed):
    RateTotal.objects.update(used=F("used") + 1)
    BillTally.objects.filter(account=billed.account("2")).delete()

    assert [finding.partition(" differ")[0] for finding in bill_totals_findings(billed.utility)] == [
        "account 2: what the reports count for it",
        "the reports' totals for 2026-01",
    ]
    with pytest.raises(CommandError, match="not in order"):
        command("check_books")

    billed.run("rebuild_totals")

    assert list(bill_totals_findings(billed.utility)) == []


def test_an_upgrade_counts_the_bills_that_were_there(billed):
    for table in (*TALLY_TABLES, *TOTAL_TABLES):
        table.model.objects.all().delete()

    count_the_rest()

    assert review(billed.utility.pk, JANUARY, None).states == {"issued": 3}
    assert list(bill_totals_findings(billed.utility)) == []


def test_a_total_in_two_rows_is_added_up_and_then_merged(billed):
    """Two workers on PostgreSQL leave it so."""
    total = RateTotal.objects.get(cycle=0)
    RateTotal.objects.filter(pk=total.pk).update(period_count=2)
    total.pk = None
    total.period_count = 1
    total.used = total.billed = total.total_cents = total.tax_cents = 0
    total.save()
    assert list(bill_totals_findings(billed.utility)) == []

    billed.home("4")
    billed.bill_month("2026-01")

    assert RateTotal.objects.get(cycle=0).period_count == 4
