"""A year of Rate 160 from 15-minute data, beside NREL's PySAM and Meterbook's first release.

PySAM's year starts on a Monday and has no holidays or clock changes, so both rate 2018 without them.
"""

import json
import os
import statistics
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.figure import Figure
from benchmarks.first_release import first_release_folder
from benchmarks.installation import ROOT
from common.periods import Month, midnight
from tariffs.rating import Carried, MeterUsage, RateBook, Rated, Terms, Usage, Version, intervals, rate, slots
from tariffs.rating.book import parse_rules
from tariffs.rating.intervals import Integers, Intervals, Series
from tariffs.rating.working_bill import Heading

FIRST_DAY = date(2018, 1, 1)
ZONE = ZoneInfo("Etc/GMT+6")
INTERVAL_SECONDS = 900
INTERVALS_A_DAY = 96
INTERVAL_COUNT = 365 * INTERVALS_A_DAY
WH_PER_KW = 250  # A load of one kW uses this much in a quarter-hour.
# Meterbook rounds each of a bill's three metered lines to the cent, and PySAM does not.
ROUNDING_DOLLARS = Decimal("0.015")
TURNS = 41
CALLS_A_TURN = 5

Timer = Callable[[int], float]  # Given a number of calls, it returns the seconds that they took.


def make_load_wh() -> Integers:
    """Return a load that is billed at the floor in spring, at its own peak in summer and at the ratchet in fall."""
    position = np.arange(INTERVAL_COUNT)
    day_of_year = position / INTERVALS_A_DAY
    part_of_day = (position % INTERVALS_A_DAY) / INTERVALS_A_DAY
    summer = np.exp(-(((day_of_year - 200) / 50) ** 2))
    daytime = np.sin(np.pi * part_of_day) ** 2
    noise = np.random.default_rng(seed=160).uniform(0.85, 1.15, INTERVAL_COUNT)
    load_kw = (60 + 90 * daytime) * (1 + 3 * summer) * noise
    return np.asarray((load_kw * WH_PER_KW).astype(np.int64))


def book_with_rate_160() -> RateBook:
    """Return a rate book with only Rochelle's Rate 160, without its holidays."""
    schedules = json.loads((ROOT / "tariffs/books/rmu.json").read_text())["schedules"]
    rate_160 = next(schedule for schedule in schedules if schedule["code"] == "160")
    rules = rate_160["versions"][0]["rules"] | {"holidays": None}
    heading = Heading("160", "Rate 160", "Time of day")
    return RateBook(ZONE, [Version(heading, FIRST_DAY, parse_rules(rules))])


def as_intervals(load_wh: Integers) -> Intervals:
    starts = midnight(FIRST_DAY, ZONE) + INTERVAL_SECONDS * np.arange(INTERVAL_COUNT)
    lengths = np.full(INTERVAL_COUNT, INTERVAL_SECONDS)
    return Intervals(Series(starts, lengths, load_wh))


def rate_year(*, book: RateBook, readings: Intervals) -> list[Rated]:
    bills = []
    carried = Carried()
    for months_passed in range(12):
        month = Month.of(FIRST_DAY) + months_passed
        start = month.day(1)
        end = (month + 1).day(1)
        usage = Usage(start, end, month, [MeterUsage(start, end, intervals=readings)])
        bill = rate(book, [Terms(FIRST_DAY, "160")], usage, carried)
        bills.append(bill)
        carried = bill.carried
    return bills


def rate_and_explain_year(*, book: RateBook, readings: Intervals) -> list[str]:
    """Rate the year and read every line, as a billing run does. A line is put into words only then."""
    return [line.explanation for bill in rate_year(book=book, readings=readings) for line in bill.lines]


def rate_year_with_new_calendar(*, book: RateBook, readings: Intervals) -> list[Rated]:
    """Rate the year as for the first account on a rate, whose prices and hours have not been worked out yet."""
    intervals._periods_by_minute.cache_clear()
    slots._divide_evenly.cache_clear()
    return rate_year(book=book.with_versions(), readings=readings)


@contextmanager
def first_release_timer(*, total: Decimal) -> Iterator[Timer]:
    """Start the first release in a process of its own, check that its year comes to a total, and give its timer."""
    folder = first_release_folder()
    with subprocess.Popen(
        [sys.executable, "-P", str(ROOT / "benchmarks/first_engine.py")],
        env=os.environ | {"PYTHONPATH": str(folder)},
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        answers = process.stdout or sys.exit("The first release did not start.")
        its_total = answers.readline().strip()
        if its_total != str(total):
            sys.exit(f"The first release's year comes to “{its_total}”, and today's to {total}.")

        def time_calls(call_count: int) -> float:
            print(call_count, file=process.stdin, flush=True)
            return float(answers.readline())

        yield time_calls


def pysam_model(load_wh: Integers) -> Any:
    """Return PySAM's model of the same rate and load."""
    from PySAM import Utilityrate5

    off_peak = 1
    on_peak = 2
    no_limit = 1e38
    weekday = [on_peak if 9 <= hour < 22 else off_peak for hour in range(24)]
    weekend = [off_peak] * 24
    june_to_august = (5, 6, 7)
    ratchet_percent_by_month = [100 if month in june_to_august else 0 for month in range(12)]
    rates = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 0,
        "ur_monthly_fixed_charge": 250,
        "ur_ec_sched_weekday": [weekday] * 12,
        "ur_ec_sched_weekend": [weekend] * 12,
        "ur_ec_tou_mat": [[off_peak, 1, no_limit, 0, 0.0390, 0], [on_peak, 1, no_limit, 0, 0.0715, 0]],
        "ur_dc_enable": 1,
        "ur_dc_sched_weekday": [weekday] * 12,
        "ur_dc_sched_weekend": [weekend] * 12,
        "ur_dc_tou_mat": [[off_peak, 1, no_limit, 0], [on_peak, 1, no_limit, 0]],
        "ur_dc_flat_mat": [[month, 1, no_limit, 11.40] for month in range(12)],
        "ur_enable_billing_demand": 1,
        "ur_billing_demand_minimum": 200,
        "ur_billing_demand_lookback_period": 11,
        "ur_billing_demand_lookback_percentages": [[percent, 1] for percent in ratchet_percent_by_month],
        "ur_dc_billing_demand_periods": [[off_peak, 0], [on_peak, 1]],
        "ur_yearzero_usage_peaks": [0] * 12,
    }
    model = Utilityrate5.new()
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0] * INTERVAL_COUNT, "degradation": [0]},
            "Load": {"load": (load_wh / WH_PER_KW).tolist()},
            "ElectricityRates": rates,
        }
    )
    return model


def median_milliseconds(timers: Mapping[str, Timer]) -> dict[str, float]:
    """Time several pieces of work. They take turns, so that a slow moment of the machine falls on all alike."""
    timings: dict[str, list[float]] = {name: [] for name in timers}
    for _ in range(TURNS):
        for name, timer in timers.items():
            seconds = timer(CALLS_A_TURN) / CALLS_A_TURN
            timings[name].append(1000 * seconds)
    return {name: statistics.median(milliseconds) for name, milliseconds in timings.items()}


def check_bills_agree(*, totals: Sequence[Decimal], pysam_totals: Sequence[float]) -> None:
    for total, pysam_total in zip(totals, pysam_totals, strict=True):
        if abs(total - Decimal(pysam_total)) > ROUNDING_DOLLARS:
            sys.exit(f"The bills differ: {totals} and {pysam_totals}")


def measure(*, shrink: int) -> Iterator[Figure]:
    load_wh = make_load_wh()
    book = book_with_rate_160()
    readings = as_intervals(load_wh)
    model = pysam_model(load_wh)

    model.execute()
    pysam_totals = model.Outputs.year1_monthly_utility_bill_wo_sys
    totals = [bill.total for bill in rate_year(book=book, readings=readings)]
    check_bills_agree(totals=totals, pysam_totals=pysam_totals)

    years = {"usual": rate_year, "explained": rate_and_explain_year, "first account": rate_year_with_new_calendar}
    timers: dict[str, Timer] = {
        name: timeit.Timer(partial(year, book=book, readings=readings)).timeit for name, year in years.items()
    }
    timers["PySAM"] = timeit.Timer(model.execute).timeit
    with first_release_timer(total=sum(totals, Decimal(0))) as first_release:
        milliseconds = median_milliseconds(timers | {"first release": first_release})

    yield Figure(
        work=f"12 bills from 15-minute data, ${sum(totals):,}",
        result=milliseconds["usual"],
        unit="ms",
        baseline=milliseconds["first release"],
        baseline_name="the first release",
        times_faster=1.5,
    )
    yield Figure(
        work="the same, with every explanation written",
        result=milliseconds["explained"],
        unit="ms",
        baseline=milliseconds["first release"],
        baseline_name="the first release",
        times_faster=1.5,
    )
    yield Figure(
        work="12 bills from 15-minute data",
        result=milliseconds["usual"],
        unit="ms",
        baseline=milliseconds["PySAM"],
        baseline_name=f"PySAM, ${sum(pysam_totals):,.2f}",
        times_faster=10,
    )
    yield Figure(
        work="the same, for the first account on the rate",
        result=milliseconds["first account"],
        unit="ms",
        baseline=milliseconds["PySAM"],
        baseline_name="PySAM",
    )
