"""Importing a month of 15-minute readings."""

import csv
import time
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.figure import Figure
from benchmarks.installation import Cost, Database, Installation, temporary_installation
from benchmarks.plain_town import import_file, write_accounts

FIRST_START = datetime.fromisoformat("2026-07-01T00:00-05:00")
INTERVAL = timedelta(minutes=15)
INTERVALS_A_DAY = 96
INTERVAL_COUNT = 31 * INTERVALS_A_DAY


class ImportResult(NamedTuple):
    cost: Cost
    csv_reader_seconds: float
    bytes_a_meter: int


def month_of_use(meter_count: int) -> Iterator[tuple[str, list[float]]]:
    """Yield each meter's number with its kWh in every interval."""
    random = np.random.default_rng(seed=15)
    for number in range(meter_count):
        size = 1 + number % 50
        yield f"M{number}", random.gamma(shape=2, scale=0.2 * size, size=INTERVAL_COUNT).tolist()


def write_readings(path: Path, *, meter_count: int) -> None:
    starts = [(FIRST_START + INTERVAL * position).isoformat() for position in range(INTERVAL_COUNT)]
    with path.open("w") as file:
        file.write("meter,start,kwh\n")
        for meter, values_kwh in month_of_use(meter_count):
            file.writelines(f"{meter},{start},{kwh:.3f}\n" for start, kwh in zip(starts, values_kwh, strict=True))


def write_cmep(path: Path, *, meter_count: int) -> None:
    """Write a record for each day of each meter, with a time and a flag for every reading."""
    first_end = FIRST_START.astimezone(UTC) + INTERVAL
    ends = [f"{first_end + INTERVAL * position:%Y%m%d%H%M}" for position in range(INTERVAL_COUNT)]
    with path.open("w") as file:
        for meter, values_kwh in month_of_use(meter_count):
            header = f"MEPMD01,20080501,VENDOR,TOWN,1,9,202608010900,{meter},OK,E,KWH,1,00000015,{INTERVALS_A_DAY}"
            readings = [f"{end},R0,{kwh:.3f}" for end, kwh in zip(ends, values_kwh, strict=True)]
            for first in range(0, INTERVAL_COUNT, INTERVALS_A_DAY):
                print(header, ",".join(readings[first : first + INTERVALS_A_DAY]), sep=",", file=file)


WRITERS = {"CSV": write_readings, "CMEP": write_cmep}


def time_csv_reader(path: Path) -> float:
    """Return the seconds that it takes to split a file into cells and do nothing with them."""
    began = time.perf_counter()
    with path.open(newline="") as file:
        deque(csv.reader(file), maxlen=0)
    return time.perf_counter() - began


def time_import(town: Installation, *, file_format: str, meter_count: int) -> ImportResult:
    with town.copied() as site:
        path = site.home / "intervals.csv"
        WRITERS[file_format](path, meter_count=meter_count)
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


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    # At full size, even the smaller CMEP file is longer than the part from which its encoding is detected.
    small_count = 550 // shrink
    large_count = 1000 // shrink
    with temporary_installation(database=database) as town:
        town.command("load_ratebook", "rmu")
        write_accounts(town.home / "accounts.csv", account_count=large_count)
        import_file(town, "accounts")
        for file_format in WRITERS:
            small = time_import(town, file_format=file_format, meter_count=small_count)
            large = time_import(town, file_format=file_format, meter_count=large_count)
            yield Figure(
                work=f"import a month of 15-minute {file_format}, {large_count:,} meters",
                result=large.cost.seconds,
                unit="s",
                baseline=large.csv_reader_seconds,
                baseline_name="`csv.reader`",
                at_most_times=2.5,
            )
            yield Figure(
                work="its memory",
                result=large.cost.megabytes,
                unit="MB",
                baseline=small.cost.megabytes,
                baseline_name=f"{small_count} meters",
                at_most_times=1.1,
            )
    yield Figure(work="what an import stores for a meter", result=large.bytes_a_meter, unit="bytes")
