"""Reading a table of interval readings. Clean batches are parsed a column at a time; others a row at a time."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from accounts.imports.collector import MOST_KWH, PER_KWH, RECORD, Collector, Records, stamp_of
from accounts.packing import DELIVERED, REACTIVE, RECEIVED, Quality
from common.errors import BadValue
from common.progress import Progress
from common.tables.reading import BadCell, Column, Layout, Row, Table
from common.tables.spelling import shown, tidy

INTERVALS = Layout(
    "a file of interval readings",
    (
        Column("meter", aliases=("meter number", "meter no", "meter id")),
        Column("start", "date", required=True, aliases=("date time", "timestamp", "interval start", "start date time")),
        Column("end", "date", aliases=("interval end",)),
        Column("minutes"),
        Column("kwh", "number", required=True, aliases=("usage kwh", "delivered kwh")),
        Column("received_kwh", "number"),
        Column("kvarh", "number"),
    ),
)
CHANNELS = {"kwh": DELIVERED, "received_kwh": RECEIVED, "kvarh": REACTIVE}
BATCH = 4000
MOST_REMEMBERED = 200_000
PLAIN_NUMBERS = re.compile(r"[0-9.]*")
MOST_PLAIN_KWH = 100_000  # below this, a binary float holds nine decimal places exactly enough to round back


class _Remembered(dict[str, int]):
    """Parses each distinct cell once: a month has few distinct times, however many meters it has."""

    def __init__(self, parse: Callable[[str], int]) -> None:
        self.parse = parse

    def __missing__(self, cell: str) -> int:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        self[cell] = value = self.parse(tidy(cell))
        return value


class IntervalReader:
    def __init__(self, table: Table, collector: Collector, one_meter: bool = False) -> None:
        """With `one_meter`, every row is the same meter's, whatever its meter column says."""
        self.table, self.collector, self.empty_cells = table, collector, 0
        self.channels = {name: channel for name, channel in CHANNELS.items() if name in table.places}
        self.has_meters = "meter" in table.places and not one_meter
        self.parsed = {
            "meter": _Remembered(self._meter),
            "start": _Remembered(lambda text: stamp_of(table.spelling.moment(text), collector.zone)),
            "minutes": _Remembered(self._minutes),
        }
        self.values = _Remembered(self._value)

    def read(self, progress: Progress) -> None:
        table, number = self.table, self.table.heading_row + 1
        with table.reader() as (rows, file):
            while batch := list(islice(rows, BATCH)):
                try:
                    found = self._by_column(batch, number)
                except (BadValue, ValueError):
                    found = [self._by_row(batch, number)]
                for records in found:
                    self.collector.add(records)
                number += len(batch)
                progress("Reading", file.buffer.tell(), table.size)

    def _meter(self, text: str) -> int:
        if not text:
            raise BadValue("it is empty.")
        return self.collector.meter_index(text)

    def _minutes(self, text: str) -> int:
        minutes = self.table.spelling.number(text)
        if minutes % 1 or not 5 <= minutes <= 1500:
            raise BadValue(f"{shown(text)} is not a whole number of minutes from 5 to a day.")
        return int(minutes)

    def _value(self, text: str) -> int:
        value = self.table.spelling.number(text)
        if value < 0:
            raise BadValue(f"{shown(text)} is below zero. Exports belong in a column named received_kwh.")
        if value > MOST_KWH:
            raise BadValue(f"{shown(text)} is over the limit of {MOST_KWH:,} in one interval.")
        return round(value * PER_KWH)

    def _by_column(self, batch: Sequence[list[str]], number: int) -> list[Records]:
        places = self.table.places
        if set(map(len, batch)) != {len(self.table.headings)} or "end" in places:
            raise ValueError

        def column(name: str) -> Any:
            return np.fromiter(
                map(self.parsed[name].__getitem__, map(itemgetter(places[name]), batch)), np.int64, len(batch)
            )

        found = []
        for name, channel in self.channels.items():
            cells = list(map(itemgetter(places[name]), batch))
            if name != "kwh" and not any(cells):
                continue
            records = np.empty(len(batch), RECORD)
            records["value"], records["stamp"] = self._values(cells), column("start")
            records["minutes"] = column("minutes") if "minutes" in places else 0
            records["meter"] = column("meter") if self.has_meters else self.collector.meter_index("")
            records["row"] = np.arange(number, number + len(batch))
            records["channel"], records["quality"] = channel, Quality.ACTUAL
            found.append(records)
        return found

    def _values(self, cells: list[str]) -> Any:
        if PLAIN_NUMBERS.fullmatch("".join(cells)) and self.table.spelling.reads_points:
            kwh = np.fromiter(map(float, cells), np.float64, len(cells))
            if kwh.max() < MOST_PLAIN_KWH:
                return np.rint(kwh * PER_KWH)
        return np.fromiter(map(self.values.__getitem__, cells), np.int64, len(cells))

    def _by_row(self, batch: Sequence[list[str]], first: int) -> Records:
        found: list[tuple[int, ...]] = []
        for number, raw in enumerate(batch, first):
            with self.collector.problems.of_row(number):
                if row := self.table.row(number, raw):
                    found += self._records(row)
        return np.array(found, RECORD)

    def _records(self, row: Row) -> list[tuple[int, ...]]:
        stamp = row.need("start", self.parsed["start"].__getitem__)
        minutes = row.maybe("minutes", self.parsed["minutes"].__getitem__) or self._length(row)
        values = {channel: row.maybe(name, self.values.__getitem__) for name, channel in self.channels.items()}
        meter = (
            row.need("meter", self.parsed["meter"].__getitem__) if self.has_meters else self.collector.meter_index("")
        )
        self.empty_cells += values[DELIVERED] is None
        return [
            (meter, row.number, stamp, value, minutes, channel, Quality.ACTUAL)
            for channel, value in values.items()
            if value is not None
        ]

    def _length(self, row: Row) -> int:
        """Return the minutes from a row's start to its end, or 0 where it has no end."""
        if not (end := row.maybe("end", row.spelling.moment)):
            return 0
        start = row.need("start", row.spelling.moment)
        if bool(start.tzinfo) != bool(end.tzinfo):
            raise BadCell("end", "only one of the start and the end has an offset.")
        minutes = _on_the_mark(end - start)
        if not start.tzinfo and self._spans_a_clock_change(start, end):
            return 0  # programs disagree on how to write such an end, so the neighbouring rows decide
        if not 5 <= minutes <= 1500:
            raise BadCell("end", "an interval must last from 5 minutes to a day.")
        return minutes

    def _spans_a_clock_change(self, start: datetime, end: datetime) -> bool:
        zone = self.collector.zone
        return len({zone.utcoffset(moment.replace(fold=fold)) for moment in (start, end) for fold in (0, 1)}) > 1


def _on_the_mark(length: timedelta) -> int:
    """Return whole minutes, counting an end such as 0:59 or 0:14:59 as the next mark."""
    minutes = -(-int(length.total_seconds()) // 60)
    return minutes + 1 if minutes % 5 == 4 else minutes
