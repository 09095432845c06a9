"""Statement PDFs: against the first release's on one core, and on Celery workers."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from benchmarks.figure import Figure
from benchmarks.installation import ROOT, Database, Installation
from benchmarks.plain_town import BILLED_MONTHS, LAST_BILLED_MONTH, first_release_town, town_billed_for_a_year
from benchmarks.town.building import realistic_town
from common.periods import Month

ACCOUNT_COUNT = 200
BILLS_A_TURN = 10
FIVE_SERVICE_BILLS = 40
# Each kind of work has a month to itself, so that it finds no statement already made.
WARM_UP_MONTH, PRINTED_MONTH, SINGLES_MONTH = BILLED_MONTHS[-3:]


@dataclass
class Timer:
    """A process that runs `statement_timer.py` on one release's code."""

    process: subprocess.Popen[str]

    def time(self, work: str, *, month: Month, start: int, stop: int) -> float:
        turn = {"work": work, "month": str(month), "start": start, "stop": stop}
        print(json.dumps(turn), file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline() if self.process.stdout else ""
        return float(answer or sys.exit(f"{work} failed."))


@contextmanager
def timer_in(site: Installation, *, warm_up_work: str) -> Iterator[Timer]:
    with subprocess.Popen(
        [sys.executable, "-P", str(ROOT / "benchmarks/statement_timer.py")],
        env=site.environment | {"PYTHONPATH": str(site.code)},
        cwd=site.code,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        timer = Timer(process)
        timer.time(warm_up_work, month=WARM_UP_MONTH, start=0, stop=1)  # This loads the libraries and the fonts.
        yield timer


def _twice_as_fast(work: str, *, result: float, baseline: float) -> Figure:
    return Figure(
        work=work, result=result, unit="s", baseline=baseline, baseline_name="the first release", times_faster=2
    )


def measure_against_first_release(account_count: int) -> Iterator[Figure]:
    """Time the same bills in both releases. Their turns are short, so that a drift in the machine's speed is shared."""
    bill_count = account_count // 2
    singles_seconds = first_singles_seconds = print_seconds = first_print_seconds = 0.0
    with (
        town_billed_for_a_year(account_count) as site,
        first_release_town(account_count) as first_site,
        timer_in(site, warm_up_work="print_today") as today,
        timer_in(first_site, warm_up_work="print_in_first_release") as first,
    ):
        for start in range(0, bill_count, BILLS_A_TURN):
            stop = min(start + BILLS_A_TURN, bill_count)
            singles_seconds += today.time("store_singly", month=SINGLES_MONTH, start=start, stop=stop)
            first_singles_seconds += first.time("store_singly", month=SINGLES_MONTH, start=start, stop=stop)
            print_seconds += today.time("print_today", month=PRINTED_MONTH, start=start, stop=stop)
            first_print_seconds += first.time("print_in_first_release", month=PRINTED_MONTH, start=start, stop=stop)
    yield _twice_as_fast(
        f"{bill_count} statements stored singly, on one core", result=singles_seconds, baseline=first_singles_seconds
    )
    yield _twice_as_fast(
        f"{bill_count} statements made into print files, on one core",
        result=print_seconds,
        baseline=first_print_seconds,
    )


def measure_memory_and_size(account_count: int) -> Iterator[Figure]:
    with town_billed_for_a_year(account_count) as site:
        costs = site.call("statements_inside.memory_and_size", month=LAST_BILLED_MONTH)
    yield Figure(
        work=f"memory after {account_count} statements",
        result=costs["final_megabytes"],
        unit="MB",
        baseline=costs["early_megabytes"],
        baseline_name="a fifth of the way",
        at_most_times=1.1,
    )
    yield Figure(work="a statement's size", result=costs["mean_bytes"], unit="bytes")


def measure_five_services(most_bills: int) -> Figure:
    with realistic_town(account_count=100, month_count=2, database=Database.SQLITE) as town:
        seconds = town.site.call("statements_inside.time_five_services", most_bills=most_bills)
    return Figure(work="a statement for five services", result=round(seconds * 1000), unit="ms")


def time_on_workers(*, account_count: int, worker_count: int) -> float:
    with town_billed_for_a_year(account_count) as site, site.workers(count=worker_count):
        return float(site.call("statements_inside.time_workers", month=LAST_BILLED_MONTH))


def measure(*, shrink: int) -> Iterator[Figure]:
    account_count = max(2, ACCOUNT_COUNT // shrink)
    yield from measure_against_first_release(account_count)
    yield from measure_memory_and_size(account_count)
    yield Figure(
        work=f"{account_count} statements on two workers",
        result=time_on_workers(account_count=account_count, worker_count=2),
        unit="s",
        baseline=time_on_workers(account_count=account_count, worker_count=1),
        baseline_name="one worker",
        times_faster=1.7,
    )
    yield measure_five_services(max(1, FIVE_SERVICE_BILLS // shrink))
