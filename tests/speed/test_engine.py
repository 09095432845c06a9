"""The engine's work on a bill whose prices it has met before, counted in Python calls."""

from datetime import date

import pytest

from tariffs.quotes import Period
from tariffs.rating import Terms, rate
from tests.python_calls import python_calls
from tests.tariffs.rating.quoting import load_book, make_intervals, make_period, make_usage

SINCE = date(2026, 1, 1)
GAS_FACTORS = {"heat": "1.03", "pga": "0.31"}


def calls_for_second_bill(book, terms, *, first, second):
    """Return the calls for one bill, after another with different use has been rated for the same period."""
    rate(book, terms, first)
    with python_calls() as calls:
        assert rate(book, terms, second).total > 0
    return calls


@pytest.mark.parametrize(
    ("code", "options", "measure", "most_calls"),
    [
        ("E", {}, "kwh", 70),
        ("W", {"meter_size": "5/8"}, "gallons", 115),
        ("S", {}, "gallons", 100),
        ("G", {}, "ccf", 140),
        ("ST", {"impervious_sqft": "3500"}, "kwh", 45),
        ("R", {"cart": "65"}, "kwh", 45),
    ],
)
def test_a_bill_from_registers_takes_few_calls(code, options, measure, most_calls):
    book = load_book("sample")
    terms = [Terms(SINCE, code, book.attributes.read_options(options))]
    first, second = [make_usage(month="2026-07", factors=GAS_FACTORS, **{measure: used}) for used in ("3000", "4650")]

    calls = calls_for_second_bill(book, terms, first=first, second=second)

    assert calls.total() <= most_calls


def usage_from_intervals():
    intervals = make_intervals(start="2026-07-01", end="2026-08-01")
    return Period(**make_period("2026-07")).usage(intervals)


def test_a_bill_from_intervals_takes_few_calls_and_writes_no_words():
    terms = [Terms(SINCE, "160")]

    calls = calls_for_second_bill(load_book(), terms, first=usage_from_intervals(), second=usage_from_intervals())

    assert calls.total() <= 165
    assert calls["number"] == calls["dollars"] == 0
    assert calls["first_gap"] == calls["periods_at"] == 0
