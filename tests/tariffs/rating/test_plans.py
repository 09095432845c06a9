"""A book shares its plans between bills. No bill may depend on which were rated before it."""

import random
from dataclasses import replace
from datetime import date, timedelta
from decimal import Context, Decimal, localcontext

import numpy as np
import pytest

from common.periods import Month
from tariffs.quotes import Period
from tariffs.rating import Carried, MeterUsage, RateBook, Registers, Terms, Usage, plans, rate
from tariffs.rating.intervals import Intervals, Series
from tests.tariffs.rating.quoting import amounts, load_book, make_book, make_intervals, make_period, make_usage

SINCE = date(2026, 1, 1)
TAX = {"type": "tax", "payee": "the state", "percent": "6.125"}
BY_MONTH = {
    "name": "monthly",
    "label": "Monthly",
    "by": ["revenue_month"],
    "rows": [{"keys": ["1"], "value": "10"}, {"keys": ["2"], "value": "20"}],
}


@pytest.mark.parametrize(
    ("charge", "january", "february"),
    [
        ({"price": "monthly"}, "10.00", "20.00"),
        ({"price": "monthly + 1"}, "11.00", "21.00"),
        ({"price": "days"}, "31.00", "28.00"),
        ({"price": "usage / 100"}, "3.00", "5.00"),
        ({"price": "1", "quantity": "usage"}, "300.00", "500.00"),
        ({"price": "2", "per": "day"}, "62.00", "56.00"),
    ],
)
def test_a_fixed_charge_that_depends_on_the_period_is_worked_out_for_each(charge, january, february):
    fixed = {"type": "fixed", "name": "Fixed", **charge}
    book = make_book(fixed, fixed, tables=[BY_MONTH])
    terms = [Terms(SINCE, "T")]

    first = rate(book, terms, make_usage(month="2026-01", kwh="300"))
    second = rate(book, terms, make_usage(month="2026-02", kwh="500"))

    assert amounts(first, "fixed") == [january, january]
    assert amounts(second, "fixed") == [february, february]


@pytest.mark.parametrize("season_by", ["days_of_service", "revenue_month"])
def test_a_used_book_gives_the_bills_of_a_new_one(season_by):
    chance = random.Random(18)
    bundled = load_book("rpu")
    versions = [version for schedule in bundled.schedules.values() for version in schedule]
    versions.append(replace(bundled.schedules["RES-HEF"][0], heading=bundled.schedules["RES"][0].heading))
    versions[-1] = replace(versions[-1], effective_from=date(2026, 8, 15))
    book = RateBook(bundled.zone, versions, [*bundled.ruled, (date(2026, 3, 1), "season_by", season_by)])
    all_options = [book.attributes.read_options(given) for given in ({}, {"primary_metered": True})]

    for _ in range(300):
        start = SINCE + timedelta(days=chance.randrange(0, 300, 10))
        end = start + timedelta(days=chance.choice([12, 30, 30, 31, 61]))
        terms = [Terms(SINCE, chance.choice(["RES", "GS", "MGS"]), chance.choice(all_options))]
        terms.append(Terms(date(2026, 7, 10), chance.choice(["RES", "GS"]), chance.choice(all_options)))
        registers = Registers(kwh=Decimal(chance.randrange(9000)), kw=Decimal(chance.randrange(90)))
        usage = Usage(start, end, Month.of(end), [MeterUsage(start, end, registers)], factor=Decimal(0))

        assert rate(book, terms, usage, Carried()) == rate(book.with_versions(), terms, usage, Carried())


def test_a_book_keeps_only_so_many_plans(monkeypatch):
    monkeypatch.setattr(plans, "MOST_PLANS", 3)
    book = load_book("sample").with_versions()

    for units in range(1, 9):
        options = book.attributes.read_options({"impervious_sqft": str(2800 * units)})
        bill = rate(book, [Terms(SINCE, "ST", options)], make_usage())

        assert bill.total == units * Decimal("4.75")
        assert len(book.plans) <= 3


def test_lines_that_are_read_later_are_worded_exactly():
    book = make_book({"type": "energy", "name": "Energy", "blocks": [{"price": "1"}]}, riders={"tax": TAX})
    bill = rate(book, [Terms(SINCE, "T")], make_usage(kwh="1000"))

    with localcontext(Context(prec=2)):
        assert bill.lines[-1].explanation == "$1,000.00 × 6.125% = $61.25."
    assert replace(bill, lines=bill.lines[:1]).total == 1000


def test_even_slots_are_measured_as_any_others_are():
    even = make_intervals(start="2026-10-20", end="2026-11-20").delivered  # The clocks go back on November 1.
    wh = np.random.default_rng(seed=18).integers(0, 90_000, len(even.wh))
    period = Period(**make_period(start="2026-10-20", end="2026-11-20"))
    shared = Series(even.starts, even.seconds, wh)
    # Lengths of another type have other bytes, so these slots are not taken for the shared ones.
    own = Series(even.starts, even.seconds.astype(np.int32), wh)

    bills = [rate(load_book(), [Terms(SINCE, "160")], period.usage(Intervals(series))) for series in (shared, own)]

    assert bills[0] == bills[1]
