"""Importing a month of 15-minute readings."""

import csv
import time
from collections import deque
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.figure import Figure
from benchmarks.installation import Cost
from benchmarks.plain_town import import_file, town_before_import

FIRST_START = datetime.fromisoformat("2026-07-01T00:00-05:00")
INTERVAL_COUNT = 31 * 96


class ImportResult(NamedTuple):
    cost: Cost
    csv_reader_seconds: float
    bytes_a_meter: int


def write_readings(path: Path, *, meter_count: int) -> None:
    random = np.random.default_rng(seed=15)
    starts = [(FIRST_START + timedelta(minutes=15 * position)).isoformat() for position in range(INTERVAL_COUNT)]
    with path.open("w") as file:
        file.write("meter,start,kwh\n")
        for number in range(meter_count):
            size = 1 + number % 50
            values_kwh = random.gamma(shape=2, scale=0.2 * size, size=INTERVAL_COUNT).tolist()
            file.writelines(f"M{number},{start},{kwh:.3f}\n" for start, kwh in zip(starts, values_kwh, strict=True))


def time_csv_reader(path: Path) -> float:
    """Return the seconds that it takes to split a file into cells and do nothing with them."""
    began = time.perf_counter()
    with path.open(newline="") as file:
        deque(csv.reader(file), maxlen=0)
    return time.perf_counter() - began


def time_import(*, meter_count: int) -> ImportResult:
    with town_before_import(meter_count) as site:
        import_file(site, "accounts")
        path = site.home / "intervals.csv"
        write_readings(path, meter_count=meter_count)
        bytes_before = site.bytes_stored()

        # The baseline is timed on both sides of the import, because the machine's speed drifts.
        seconds_before = time_csv_reader(path)
        cost = site.command("import_reads", "--utility=rmu", path)
        seconds_after = time_csv_reader(path)

        return ImportResult(
            cost=cost,
            csv_reader_seconds=(seconds_before + seconds_after) / 2,
            bytes_a_meter=round((site.bytes_stored() - bytes_before) / meter_count),
        )


def measure(*, shrink: int) -> Iterator[Figure]:
    small_count = 250 // shrink
    large_count = 1000 // shrink
    small = time_import(meter_count=small_count)
    large = time_import(meter_count=large_count)
    yield Figure(
        work=f"import a month of 15-minute CSV, {large_count:,} meters",
        result=large.cost.seconds,
        unit="s",
        baseline=large.csv_reader_seconds,
        baseline_name="`csv.reader`",
        at_most_times=5,
    )
    yield Figure(
        work="its memory",
        result=large.cost.megabytes,
        unit="MB",
        baseline=small.cost.megabytes,
        baseline_name=f"{small_count} meters",
        at_most_times=1.1,
    )
    yield Figure(work="what it stores for a meter", result=large.bytes_a_meter, unit="bytes")
