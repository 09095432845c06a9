"""Each quick way in an impact study gives what the slow way does."""

import random
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from accounts.metering.service_facts import LinkedMeter, Readings, ServiceFacts, StoredRead, StoredSkip
from billing.bills.plain_usage import PlainUsage
from billing.bills.rater import Rater
from billing.bills.replay import History, PastPeriod
from billing.models import StudyPart
from billing.studies.impact import rows
from billing.studies.impact.operations import study
from billing.studies.impact.reach import Reach
from billing.studies.impact.records import Studied
from billing.studies.impact.report import Impact
from billing.studies.impact.summary import Summarizer
from common.access import OPERATOR
from common.periods import Month
from common.progress import quietly
from tariffs.rating import Carried, Options, Terms
from tariffs.rating.carried import NEVER, Credit
from tests.billing.studies.test_water_and_gas import impact_of
from tests.tariffs.rating.quoting import load_book

MONTHS = [Month(2026, 1) + months_passed for months_passed in range(12)]
FIRST_DAY = MONTHS[0].day(1)
PERIODS = [PastPeriod(0, 0, month, month.day(1), (month + 1).day(1), "", 0) for month in MONTHS]


def service_on(rate, *, number=1, meters=(), options=None):
    terms = [Terms(FIRST_DAY, rate, options or Options())]
    return ServiceFacts(number, 1, "1 Example St", FIRST_DAY, date(2027, 1, 1), terms=terms, meters=list(meters))


def seeded_meters(chance, kind, *, number):
    """Return a meter, or one and its replacement."""
    unit = chance.choice(["ccf", "gallons", "kgal"]) if kind == "water" else "ccf"
    meter = LinkedMeter(number, f"M{number}", kind, Decimal(chance.choice([1, 40])), 4, FIRST_DAY, date.max, unit)
    exchanged_on = chance.choice([None, None, date(2026, 5, 1), date(2026, 5, 15)])
    if not exchanged_on:
        return [meter]
    return [meter._replace(end=exchanged_on), meter._replace(id=number + 10, start=exchanged_on)]


def seeded_reads(chance):
    """Return a year of reads, of which some are missing, extra, estimated, rolled over or have a peak."""
    days = [(MONTHS[0] + months_passed).day(1) for months_passed in range(13) if chance.random() < 0.95]
    days += [month.day(15) for month in MONTHS if chance.random() < 0.1]
    reads = []
    reading = Decimal(0)
    for day in sorted(days):
        reading = (reading + Decimal(chance.randrange(15000)) / 10) % 10000
        figures = {"reading": reading} | ({"kw": Decimal(5)} if chance.random() < 0.1 else {})
        reads.append(StoredRead(id=0, date=day, figures=figures, estimate=chance.choice(["", "", "", "By average"])))
    return reads


def test_plain_usage_is_what_the_rater_measures():
    chance = random.Random(18)
    book = load_book("sample")
    plain_count = 0
    for _ in range(40):
        options = chance.choice([Options(), Options(inactive=True), Options(generator_in_service=date(2026, 6, 1))])
        services = [
            service_on("E", number=1, meters=seeded_meters(chance, "electric", number=1), options=options),
            service_on("W", number=2, meters=seeded_meters(chance, "water", number=2)),
            service_on("G", number=3, meters=seeded_meters(chance, "gas", number=3)),
            service_on("S", number=4),
            service_on("R", number=5),
        ]
        reads = {meter.id: seeded_reads(chance) for service in services for meter in service.meters}
        skips = {chance.randrange(1, 9): [StoredSkip(date(2026, 4, 1), "locked", "", "")]}
        readings = Readings(reads=reads, days={}, skips=skips)
        rater = Rater(book=book, readings=readings, services=services, cycle=1)
        plain_usage = PlainUsage(book=book, readings=readings, services=services)

        for service in services:
            for period, usage in zip(PERIODS, plain_usage.of(service, PERIODS), strict=True):
                if usage:
                    plain_count += 1
                    assert usage == rater.usage(service, period.start, period.end, period.month)[0]

    assert plain_count > 1000


@pytest.mark.parametrize(
    ("book_code", "changed", "reached", "not_reached"),
    [
        ("sample", "W", "W", "S"),
        ("sample", "gas-tax", "G", "E"),
        ("sample", "heat", "G", "W"),
        ("sample", "netted", "E", "EL"),
        ("rmu", "130", "175", "110"),
        ("rmu", "holidays", "160", "110"),
    ],
)
def test_a_change_reaches_the_rates_that_depend_on_it(book_code, changed, reached, not_reached):
    book = load_book(book_code)
    reach = Reach(book, book.always(changed, None))

    assert reach.includes(History(1, service_on(reached), Carried()))
    assert not reach.includes(History(1, service_on(not_reached), Carried()))


def test_a_rider_reaches_a_service_that_left_it_with_credit():
    book = load_book("sample")
    history = History(1, service_on("EL"), Carried())
    with_credit = Carried(credits=(Credit(Decimal(50), "kWh", NEVER, "kept", "netted"),))

    assert Reach(book, book.always("netted", None)).includes(replace(history, carried=with_credit))


def test_the_summary_is_the_same_however_the_accounts_come():
    services = [
        Studied(number, str(number), f"Example {number}", "Rate E", 12, str(used), "kWh", 1000, 1000 + number % 7)
        for number, used in enumerate(reversed(range(100)))
    ]
    summarizer = Summarizer()
    for first in range(0, 100, 10):
        summarizer.add(services[first : first + 10])

    summary = summarizer.finish(service_at=services.__getitem__)

    assert summary.moved_count == 85  # All but the 15 multiples of 7 move.
    assert [account.account_id for account in summary.most_moved] == [*range(6, 100, 7), *range(5, 76, 7)]
    typical = summary.typical_by_rate["Rate E"].by_percentile
    assert [typical[percentile].used for percentile in (10, 50, 90)] == ["10", "50", "90"]


@pytest.fixture
def three_homes_studied(town, monkeypatch):
    monkeypatch.setattr(rows, "SERVICES_A_PART", 2)
    for number, kwh in (("1", 300), ("2", 100), ("3", 200)):
        town.home(number, kwh=[kwh])
    town.bill_month("2026-01")
    return impact_of(town.rise("110", percent="10", since="2040-06-01"))


def test_a_study_that_is_done_twice_stores_each_service_once(three_homes_studied):
    job = three_homes_studied.job

    study(job, OPERATOR, quietly)

    assert StudyPart.objects.count() == 2
    assert [service.used for service in Impact(job).services] == ["300", "100", "200"]
    assert [row[2] for row in Impact(job).percentile_rows("Rate 110")] == ["100 kWh", "200 kWh", "300 kWh"]


def test_an_earlier_releases_study_shows_the_same_tables(three_homes_studied):
    sheets = three_homes_studied.all_sheets()
    job = three_homes_studied.job
    del job.result["summary"], job.result["part_count"]
    job.result["services"] = [list(service) for service in three_homes_studied.services]
    StudyPart.objects.all().delete()

    assert Impact(job).all_sheets() == sheets
