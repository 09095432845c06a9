"""Interval readings, and the totals and peaks in them. All arithmetic here is on integers."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from common.money import round_quantity
from common.periods import days_between, midnight
from tariffs.rating.calendars import HOLIDAY, MINUTES_A_DAY, Timetable, period_table

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
HOUR = 3600
SECONDS_A_DAY = 86400


class Peak(NamedTuple):
    kw: Decimal
    at: datetime | None = None


@dataclass(frozen=True, slots=True)
class Series:
    """One channel's readings in time order. A missing reading has no slot."""

    starts: Integers  # seconds since 1970
    seconds: Integers
    wh: Integers
    filled: Flags | None = None  # slots made up to close a gap, which never set a peak

    def between(self, first: int, last: int) -> "Series":
        """Return the slots that start in a span of time."""
        part = slice(*self.starts.searchsorted((first, last)).tolist())
        filled = None if self.filled is None else self.filled[part]
        return Series(self.starts[part], self.seconds[part], self.wh[part], filled)

    def first_gap(self, first: int, last: int) -> int | None:
        """Return the first instant of a span that no slot covers."""
        if not len(self.starts) or self.starts[0] - first >= self.seconds[0]:
            return first
        ends = self.starts + self.seconds
        breaks = (ends[:-1] < self.starts[1:]).nonzero()[0]
        if len(breaks):
            return int(ends[breaks[0]])
        return int(ends[-1]) if ends[-1] < last else None

    def kwh(self, chosen: Flags | None = None) -> Decimal:
        return Decimal(int(self.wh.sum() if chosen is None else self.wh @ chosen)).scaleb(-3)

    def demand_windows(self, window_seconds: int) -> Integers | None:
        """Return the Wh in the window that begins with each slot, or -1 where it is not wholly measured.

        Return None where the slots cannot make such windows.
        """
        if (self.seconds == window_seconds).all():
            return self.wh if self.filled is None else np.where(self.filled, -1, self.wh)
        if (window_seconds % self.seconds).any():
            return None
        ends = self.starts + self.seconds
        last = np.minimum(np.searchsorted(ends, self.starts + window_seconds), len(ends) - 1)
        whole = ends[last] == self.starts + window_seconds
        if self.filled is not None:
            whole &= _sums_through(self.filled.astype(np.int64), last) == 0
        return np.where(whole, _sums_through(self.wh, last), -1)

    def peak(self, windows: Integers, window_seconds: int, zone: ZoneInfo, chosen: Flags | None = None) -> Peak:
        candidates = windows if chosen is None else np.where(chosen, windows, -1)
        index = int(candidates.argmax())
        if candidates[index] < 0:
            return Peak(Decimal(0))
        kw = round_quantity(Decimal(int(candidates[index]) * HOUR) / (window_seconds * 1000))
        return Peak(kw, datetime.fromtimestamp(int(self.starts[index]), zone))


def _sums_through(values: Integers, last: NDArray[np.intp]) -> Integers:
    running = np.cumsum(values)
    return np.asarray(running[last] - running + values)


@dataclass(frozen=True, slots=True)
class Intervals:
    delivered: Series
    received: Series | None = None
    reactive: Series | None = None


@dataclass(frozen=True, slots=True)
class LocalClock:
    """Places instants in time periods by a utility's clock and holidays."""

    zone: ZoneInfo
    holidays: frozenset[date] = frozenset()

    def periods_of(self, series: Series, timetable: Timetable, start: date, end: date) -> NDArray[np.int8]:
        """Return the index of the time period in which each slot starts."""
        by_minute = _periods_by_minute(self, timetable, start, end)
        return by_minute.take((series.starts - midnight(start, self.zone)) // 60)

    def slots_in(self, series: Series, timetable: Timetable, start: date, end: date) -> dict[str, Flags]:
        """Return which slots start in each time period."""
        found = self.periods_of(series, timetable, start, end)
        return {period: found == index for index, period in enumerate(timetable.periods)}


@lru_cache(maxsize=256)
def _periods_by_minute(clock: LocalClock, timetable: Timetable, start: date, end: date) -> NDArray[np.int8]:
    table, zone = period_table(timetable), clock.zone
    days = []
    for day in days_between(start, end):
        row = table[day.month - 1, HOLIDAY if day in clock.holidays else day.weekday()]
        first, last = midnight(day, zone), midnight(date.fromordinal(day.toordinal() + 1), zone)
        if last - first != MINUTES_A_DAY * 60:
            # Clocks change on a quarter-hour, so the minutes inside each follow on from its first.
            quarters = (datetime.fromtimestamp(instant, zone) for instant in range(first, last, 900))
            row = row[np.add.outer([at.hour * 60 + at.minute for at in quarters], np.arange(15)).ravel()]
        days.append(row)
    return np.concatenate(days)
