"""Gathers interval readings in any order, on disk, and hands them back one meter at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import IO, Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from common.errors import BadValue
from common.tables.reading import Problems
from tariffs.rating.intervals import HOUR, Flags, Integers

# `stamp` is twice the instant, plus one where a clock time happens twice. `value` is in millionths of a Wh.
RECORD = np.dtype(
    [
        ("meter", "i4"),
        ("row", "i4"),
        ("stamp", "i8"),
        ("value", "i8"),
        ("minutes", "i2"),
        ("channel", "i1"),
        ("quality", "i1"),
    ]
)
Records = NDArray[Any]
PER_WH = 10**6
PER_KWH = 10**9
MOST_KWH = 4_000_000  # in one interval: what a slot can hold
METERS_A_BUCKET = 16
RECORDS_IN_MEMORY = 250_000


def stamp_of(moment: datetime, zone: ZoneInfo) -> int:
    """Encode a reading's start. A clock time that the spring change skips is read as the hour after."""
    if moment.second:
        raise BadValue("an interval must start on a whole minute.")
    if moment.tzinfo:
        return int(moment.timestamp()) * 2
    first, second = (int(moment.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1))
    return first * 2 + (second > first)


@dataclass(frozen=True)
class Channel:
    """One channel of one meter, in time order, with no repeats."""

    starts: Integers
    minutes: NDArray[np.int16]  # 0 where the file does not say
    wh: Integers
    quality: NDArray[np.int8]
    rounded: Flags  # slots that the file gave with a fraction of a Wh
    rows: NDArray[np.int32]


class Collector:
    def __init__(self, spill: IO[bytes], zone: ZoneInfo, problems: Problems) -> None:
        self.spill, self.zone, self.problems = spill, zone, problems
        self.meters: dict[str, int] = {}
        self._waiting: list[Records] = []
        self._waiting_count = 0
        self._extents: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def meter_index(self, number: str) -> int:
        return self.meters.setdefault(number, len(self.meters))

    def add(self, records: Records) -> None:
        self._waiting.append(records)
        self._waiting_count += len(records)
        if self._waiting_count >= RECORDS_IN_MEMORY:
            self._flush()

    def _flush(self) -> None:
        if self._waiting_count:
            # NumPy copies plain bytes far faster than it copies named fields.
            records = np.frombuffer(b"".join(part.tobytes() for part in self._waiting), RECORD)
            for bucket, part in _grouped(records, records["meter"] // METERS_A_BUCKET):
                self._extents[bucket].append((self.spill.tell(), part.nbytes))
                self.spill.write(part.tobytes())
        self._waiting, self._waiting_count = [], 0

    def buckets(self) -> Iterator[dict[str, dict[int, Channel]]]:
        """Yield a few meters at a time, each with its channels."""
        self._flush()
        numbers = list(self.meters)
        for _, extents in sorted(self._extents.items()):
            records = np.frombuffer(b"".join(map(self._read, extents)), RECORD)
            meters: dict[str, dict[int, Channel]] = defaultdict(dict)
            for key, part in _grouped(records, records["meter"] * 4 + records["channel"]):
                meters[numbers[key // 4]][key % 4] = self._channel(part)
            yield meters

    def _read(self, extent: tuple[int, int]) -> bytes:
        self.spill.seek(extent[0])
        return self.spill.read(extent[1])

    def _channel(self, records: Records) -> Channel:
        starts = self._instants(records)
        if (np.diff(starts) <= 0).any():
            order = np.argsort(starts, kind="stable")
            starts, records = starts[order], records[order]
            repeats = np.flatnonzero(np.diff(starts) == 0) + 1
            for index in repeats[records["value"][repeats] != records["value"][repeats - 1]]:
                cause = f"row {records['row'][index - 1]} gives the same time another value."
                self.problems.add(int(records["row"][index]), "start", cause)
            starts, records = np.delete(starts, repeats), np.delete(records, repeats)
        whole, fraction = np.divmod(records["value"], PER_WH)
        if fraction.any():  # carry each fraction of a Wh on, so that the totals hold
            whole += np.diff((np.cumsum(fraction) + PER_WH // 2) // PER_WH, prepend=0)
        return Channel(starts, records["minutes"], whole, records["quality"], fraction > 0, records["row"])

    def _instants(self, records: Records) -> Integers:
        """Return each reading's instant. Two for one clock time in the autumn follow the file's order."""
        stamps = records["stamp"]
        starts: Integers = stamps >> 1
        twice = np.flatnonzero(stamps & 1)
        if len(twice) and np.sign(np.diff(starts)).sum() < 0:
            twice = twice[::-1]
        for stamp in np.unique(stamps[twice]):
            indexes = twice[stamps[twice] == stamp]
            values = records["value"][indexes]
            later = indexes[values != values[0]] if (values != values[0]).any() else indexes[1:]
            starts[later] += HOUR
        return starts


def _grouped(records: Records, keys: NDArray[np.int32]) -> Iterator[tuple[int, Records]]:
    if (np.diff(keys) < 0).any():
        order = np.argsort(keys, kind="stable")
        records, keys = records.take(order), keys[order]
    edges = [0, *(np.flatnonzero(np.diff(keys)) + 1), len(keys)]
    for first, last in pairwise(edges):
        yield int(keys[first]), records[first:last]
