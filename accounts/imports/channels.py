"""Putting one channel's records in time order, with one reading for each moment, and counting what that leaves out."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from accounts.imports.clock import Clock
from accounts.imports.totals import compare_totals
from common.files.problems import Problems
from common.periods import DAY, midnight
from tariffs.rating.intervals import HOUR, SECONDS_A_DAY, Flags, Integers, Series
from tariffs.rating.units import UNITS

# `stamp` is a Clock's until the record is placed, and then an instant. `value` is in millionths of a Wh.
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
# Until its meter is known, a record of water or gas counts billionths of the file's unit, which its channel names.
# It then moves to the channel VOLUME, in billionths of the unit that the meter stores.
VOLUME = 3
CHANNEL_OF_UNIT: dict[str, int] = {unit.code: channel for channel, unit in enumerate(UNITS, start=VOLUME + 1)}
EMPTY = "empty intervals left missing"
REPEATED = "repeated readings used once"
TOTALS_UNUSED = "totals left out in favor of finer readings"
NO_SUCH_TIME = (
    "the clocks change on this day, and its rows do not fit the hours that it has. If the file keeps standard time "
    "all year, name a time zone that does too, such as Etc/GMT+6 for Central Standard Time."
)
NO_LENGTH = "one reading does not show how long its interval is. Add a column named “minutes”."


@dataclass(frozen=True)
class Channel:
    """One channel of one meter, in time order, with no repeats."""

    starts: Integers
    minutes: NDArray[np.int16]  # 0 where the file does not say
    wh: Integers
    quality: NDArray[np.int8]
    rounded: Flags  # slots that the file gave with a fraction of a Wh
    rows: NDArray[np.int32]


@dataclass
class LeftOut:
    """Every reading of a file that is not stored: bad ones by row, and harmless ones by their cause."""

    problems: Problems
    counts: Counter[str] = field(default_factory=Counter)
    bad_rows: set[int] = field(default_factory=set)  # of the meters in hand; a row may be in several channels

    def reject(self, rows: NDArray[np.int32], cause: str, column: str = "start") -> None:
        new_rows = set(rows.tolist()) - self.bad_rows
        if new_rows:
            self.bad_rows |= new_rows
            self.problems.add(min(new_rows), column, cause, rows=len(new_rows))


def channel_of(records: Records, clock: Clock, left_out: LeftOut) -> Channel | None:
    """Make a channel of records that are in the file's order. Return None if none of them can be used."""
    finest, *coarser = _by_length(records)
    records = _in_time_order(finest, clock, left_out)
    for totals in coarser:
        records = _joined(fine=records, coarse=_in_time_order(totals, clock, left_out), left_out=left_out)
    if not len(records):
        return None
    values = np.ascontiguousarray(records["value"])
    whole = values // PER_WH  # NumPy does this several times faster than `divmod`.
    fraction = values - whole * PER_WH
    if fraction.any():  # carry each fraction of a Wh on, so that the totals hold
        whole += np.diff((np.cumsum(fraction) + PER_WH // 2) // PER_WH, prepend=0)
    return Channel(
        starts=np.ascontiguousarray(records["stamp"]),
        minutes=records["minutes"],
        wh=whole,
        quality=records["quality"],
        rounded=fraction > 0,
        rows=records["row"],
    )


def _by_length(records: Records) -> list[Records]:
    """Separate readings of different lengths, finest first. One that gives no length goes with the row before it."""
    minutes = records["minutes"]
    if minutes.min() == minutes.max():
        return [records]
    lengths = np.unique(minutes[minutes > 0])
    if len(lengths) <= 1:
        return [records]
    with_length = np.flatnonzero(minutes)
    nearest = np.searchsorted(with_length, np.arange(len(records)), side="right") - 1
    minutes = minutes[with_length[np.maximum(nearest, 0)]]
    records["minutes"] = minutes
    return [records[minutes == length] for length in lengths]


def _in_time_order(records: Records, clock: Clock, left_out: LeftOut) -> Records:
    placed = clock.place(records["stamp"], records["value"])
    records["stamp"] = placed.instants
    if placed.padding.any() or placed.impossible.any():
        left_out.counts["empty readings for the hour that the clocks skip"] += int(placed.padding.sum())
        left_out.reject(records["row"][placed.impossible], NO_SUCH_TIME)
        records = records[~(placed.padding | placed.impossible)]
    if (np.diff(records["stamp"]) <= 0).any():
        records = _without_repeats(records[np.argsort(records["stamp"], kind="stable")], left_out)
    if clock.marks_ends and len(records):
        return _moved_to_starts(records, clock.zone, left_out)
    if clock.has_dates_only:
        records["minutes"] = np.where(records["minutes"], records["minutes"], _minutes_in_days(records, clock.zone))
    return records


def _without_repeats(records: Records, left_out: LeftOut) -> Records:
    is_first = np.diff(records["stamp"], prepend=records["stamp"][0] - 1) != 0
    kept: Records = records[is_first]
    firsts = np.cumsum(is_first) - 1
    differs = records["value"] != kept["value"][firsts]
    for index in np.flatnonzero(differs):
        cause = f"row {kept['row'][firsts[index]]} gives the same time another value."
        left_out.reject(records["row"][index : index + 1], cause)
    left_out.counts[REPEATED] += int((~is_first & ~differs).sum())
    return kept


def _minutes_in_days(records: Records, zone: ZoneInfo) -> list[int]:
    days = (datetime.fromtimestamp(instant, zone).date() for instant in records["stamp"].tolist())
    return [(midnight(day + DAY, zone) - midnight(day, zone)) // 60 for day in days]


def _moved_to_starts(records: Records, zone: ZoneInfo, left_out: LeftOut) -> Records:
    """Give each record its interval's start in place of its end."""
    if not records["minutes"].all():
        if len(records) == 1:
            left_out.reject(records["row"], NO_LENGTH, column="end")
            return records[:0]
        minutes = _lengths_between(records["stamp"], zone) // 60
        if minutes.max() > (SECONDS_A_DAY + HOUR) // 60:
            left_out.reject(records["row"], "the readings are more than a day apart.", column="end")
            return records[:0]
        records["minutes"] = np.where(records["minutes"], records["minutes"], minutes)
    records["stamp"] -= records["minutes"].astype(np.int64) * 60
    return records


def _lengths_between(ends: Integers, zone: ZoneInfo) -> Integers:
    """Return the seconds in each interval, from the spacing of its day's ends. A gap makes no interval longer."""
    steps = np.diff(ends)
    distinct, counts = np.unique(steps, return_counts=True)
    usual = int(distinct[counts.argmax()])
    lengths = np.empty(len(ends), np.int64)
    low = 0
    while low < len(ends):
        day = datetime.fromtimestamp(int(ends[low]) - 1, zone).date()
        closes = midnight(day + DAY, zone)
        day_seconds = closes - midnight(day, zone)
        high = int(np.searchsorted(ends, closes, side="right"))
        if high - low == 1:
            lengths[low] = day_seconds if abs(usual - SECONDS_A_DAY) <= HOUR else usual
        else:
            shortest_step = int(np.diff(ends[low:high]).min())
            lengths[low:high] = (
                shortest_step if shortest_step * (high - low) == day_seconds else min(shortest_step, usual)
            )
        low = high
    return lengths


def _joined(*, fine: Records, coarse: Records, left_out: LeftOut) -> Records:
    """Add coarser readings where there are no finer ones. Elsewhere they are the same energy, and must agree."""
    comparison = compare_totals(coarse=_series(coarse), fine=_series(fine))
    for index in np.flatnonzero(comparison.contradicts):
        cause = "the file's finer readings for the same time do not add up to this total."
        left_out.reject(coarse["row"][index : index + 1], cause, column="")
    left_out.counts[TOTALS_UNUSED] += int((comparison.overlaps & ~comparison.contradicts).sum())
    records = np.concatenate((fine, coarse[~comparison.overlaps]))
    return records[np.argsort(records["stamp"], kind="stable")]


def _series(records: Records) -> Series:
    seconds = records["minutes"].astype(np.int64) * 60
    return Series(records["stamp"], seconds, (records["value"] + PER_WH // 2) // PER_WH)
