"""Importing a month of 15-minute readings."""

import csv
import time
from collections import deque
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.town import import_files, unfilled

STARTS = [(datetime(2026, 7, 1) + timedelta(minutes=15 * n)).isoformat() + "-05:00" for n in range(31 * 96)]


def write_readings(path: Path, meters: int) -> None:
    random = np.random.default_rng(15)
    with path.open("w") as file:
        file.write("meter,start,kwh\n")
        for n in range(meters):
            values = random.gamma(2, 0.2 * (1 + n % 50), len(STARTS)).tolist()
            file.writelines(f"M{n},{start},{kwh:.3f}\n" for start, kwh in zip(STARTS, values, strict=True))


def bare_pass_seconds(path: Path) -> float:
    began = time.perf_counter()
    with path.open(newline="") as file:
        deque(csv.reader(file), 0)
    return time.perf_counter() - began


def measure(shrink: int) -> Iterator[Figure]:
    many, few, costs = 1000 // shrink, 250 // shrink, {}
    for meters in (few, many):
        with unfilled(meters) as site:
            import_files(site, "accounts")
            write_readings(path := site.home / "intervals.csv", meters)
            before, baseline = site.bytes_stored(), bare_pass_seconds(path)
            costs[meters] = site.command("import_reads", "--utility=rmu", path)
            baseline, grown = (baseline + bare_pass_seconds(path)) / 2, (site.bytes_stored() - before) / meters
    cost = costs[many]
    yield Figure(f"import a month of 15-minute CSV, {many:,} meters", cost.seconds, baseline, "s", "`csv.reader`", 5)
    yield Figure("its memory", cost.megabytes, costs[few].megabytes, "MB", f"{few} meters", 1.1)
    yield Figure("what it stores for a meter", round(grown), 0, "bytes", "")
