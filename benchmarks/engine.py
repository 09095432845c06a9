"""A year of Rate 160 from 15-minute data, beside NREL's PySAM.

PySAM's year starts on a Monday and has no holidays or clock changes, so both rate 2018 without them.
"""

import json
import sys
import timeit
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.figure import Figure
from common.periods import Month, midnight
from tariffs.rating import Book, Carried, MeterUsage, Rated, Terms, Usage, Version, intervals, rate
from tariffs.rating.book import parse_rules
from tariffs.rating.intervals import Integers, Intervals, Series
from tariffs.rating.sheet import Heading

SLOTS, FIRST, ZONE = 365 * 96, date(2018, 1, 1), ZoneInfo("Etc/GMT+6")
ROUNDING = 0.015  # we round each of a bill's three metered lines to the cent, and PySAM does not


def load_wh() -> Integers:
    """Return a load that meets the floor in spring, its own peak in summer, and the ratchet in autumn."""
    slot = np.arange(SLOTS)
    summer, daytime = np.exp(-(((slot / 96 - 200) / 50) ** 2)), np.sin(np.pi * (slot % 96) / 96) ** 2
    kw = (60 + 90 * daytime) * (1 + 3 * summer) * np.random.default_rng(160).uniform(0.85, 1.15, SLOTS)
    return np.asarray((kw * 250).astype(np.int64))


def ours(wh: Integers) -> Callable[[], list[Rated]]:
    schedules = json.loads((Path(__file__).parents[1] / "tariffs/books/rmu.json").read_text())["schedules"]
    rules = next(s for s in schedules if s["code"] == "160")["versions"][0]["rules"] | {"holidays": None}
    book = Book(ZONE, [Version(Heading("160", "Rate 160", "Time of day"), FIRST, parse_rules(rules))])
    data = Intervals(Series(midnight(FIRST, ZONE) + 900 * np.arange(SLOTS), np.full(SLOTS, 900), wh))

    def year() -> list[Rated]:
        bills: list[Rated] = []
        for month in (Month.of(FIRST) + n for n in range(12)):
            start, end = month.day(1), (month + 1).day(1)
            usage = Usage(start, end, month, [MeterUsage(start, end, intervals=data)])
            bills.append(rate(book, [Terms(FIRST, "160")], usage, bills[-1].carried if bills else Carried()))
        return bills

    return year


def theirs(wh: Integers) -> Any:
    from PySAM import Utilityrate5

    weekday, weekend = [[2 if 9 <= hour < 22 else 1 for hour in range(24)]] * 12, [[1] * 24] * 12
    rates = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 0,
        "ur_monthly_fixed_charge": 250,
        "ur_ec_sched_weekday": weekday,
        "ur_ec_sched_weekend": weekend,
        "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.0390, 0], [2, 1, 1e38, 0, 0.0715, 0]],
        "ur_dc_enable": 1,
        "ur_dc_sched_weekday": weekday,
        "ur_dc_sched_weekend": weekend,
        "ur_dc_tou_mat": [[1, 1, 1e38, 0], [2, 1, 1e38, 0]],
        "ur_dc_flat_mat": [[month, 1, 1e38, 11.40] for month in range(12)],
        "ur_enable_billing_demand": 1,
        "ur_billing_demand_minimum": 200,
        "ur_billing_demand_lookback_period": 11,
        "ur_billing_demand_lookback_percentages": [[100 * (month in (5, 6, 7)), 1] for month in range(12)],
        "ur_dc_billing_demand_periods": [[1, 0], [2, 1]],
        "ur_yearzero_usage_peaks": [0] * 12,
    }
    model = Utilityrate5.new()
    model.assign({
        "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
        "SystemOutput": {"gen": [0] * SLOTS, "degradation": [0]},
        "Load": {"load": (wh / 250).tolist()},
        "ElectricityRates": rates,
    })  # fmt: skip
    return model


def milliseconds(*works: Callable[[], object]) -> list[float]:
    """Return each work's median. They take turns, so that a slow moment of the machine falls on all alike."""
    turns = [[timeit.timeit(work, number=5) / 5 for work in works] for _ in range(41)]
    return list(1000 * np.median(turns, axis=0))


def measure(shrink: int) -> Iterator[Figure]:
    year, model = ours(wh := load_wh()), theirs(wh)
    model.execute()
    totals, expected = [bill.total for bill in year()], model.Outputs.year1_monthly_utility_bill_wo_sys
    if max(abs(total - Decimal(other)) for total, other in zip(totals, expected, strict=True)) > ROUNDING:
        sys.exit(f"The bills differ: {totals} and {expected}")

    def with_new_calendar() -> None:
        intervals._periods_by_minute.cache_clear()
        year()

    usual, first, baseline = milliseconds(year, with_new_calendar, model.execute)
    against = f"PySAM, ${sum(expected):,.2f}"
    yield Figure(f"12 bills from 15-minute data, ${sum(totals):,}", usual, baseline, "ms", against, faster=5)
    yield Figure("the same, for the first account on the rate", first, baseline, "ms", "PySAM")
