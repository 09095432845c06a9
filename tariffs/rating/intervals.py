"""Interval readings, and the totals and peaks in them. All arithmetic here is on integers."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from common.money import THOUSANDTH, round_quantity, round_to
from common.periods import days_between, midnight
from tariffs.rating.calendars import HOLIDAY, Timetable, period_table

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
HOUR = 3600  # in seconds
SECONDS_A_DAY = 86400
QUARTER_HOUR_MINUTES = 15
NOT_MEASURED = -1  # Stands for the Wh of a demand window that must not set a peak.


class Peak(NamedTuple):
    kw: Decimal  # or kVA, where that is what was measured
    at: datetime | None = None


# A series is never changed, but it is not declared frozen, since that would make rating measurably slower.
@dataclass(slots=True)
class Series:
    """One channel's readings in time order. A missing reading has no slot."""

    starts: Integers  # seconds since 1970
    seconds: Integers
    wh: Integers
    filled: Flags | None = None  # slots made up to close a gap, which never set a peak

    def between(self, first: int, last: int) -> "Series":
        """Return the slots that start at or after one instant and before another."""
        span = slice(self.starts.searchsorted(first), self.starts.searchsorted(last))
        filled = None if self.filled is None else self.filled[span]
        return Series(self.starts[span], self.seconds[span], self.wh[span], filled)

    def first_gap(self, first: int, last: int) -> int | None:
        """Return the first instant of a span that no slot covers."""
        if not len(self.starts):
            return first
        # Slots need not start on the span's first instant. There is a gap only if a whole slot would fit before them.
        if self.starts[0] - first >= self.seconds[0]:
            return first
        ends = self.starts + self.seconds
        (slots_before_gaps,) = (ends[:-1] < self.starts[1:]).nonzero()
        if len(slots_before_gaps):
            return int(ends[slots_before_gaps[0]])
        return int(ends[-1]) if ends[-1] < last else None

    def kwh(self, chosen: Flags | None = None) -> Decimal:
        """Return the kWh of all slots, or of the chosen ones."""
        # The dot product adds up the chosen slots without copying them.
        total_wh = self.wh.sum() if chosen is None else self.wh @ chosen
        return Decimal(int(total_wh)).scaleb(-3)

    def demand_windows(self, window_seconds: int) -> Integers | None:
        """Return the Wh in the window that begins with each slot, or `NOT_MEASURED` where part of it is missing.

        Return None where the slots cannot make such windows.
        """
        if (self.seconds == window_seconds).all():
            return self.wh if self.filled is None else np.where(self.filled, NOT_MEASURED, self.wh)
        if (window_seconds % self.seconds).any():
            return None

        slot_ends = self.starts + self.seconds
        window_ends = self.starts + window_seconds
        last_slots = np.minimum(np.searchsorted(slot_ends, window_ends), len(slot_ends) - 1)
        is_measured = slot_ends[last_slots] == window_ends
        if self.filled is not None:
            filled_counts = _window_sums(self.filled.astype(np.int64), last_slots)
            is_measured &= filled_counts == 0
        return np.where(is_measured, _window_sums(self.wh, last_slots), NOT_MEASURED)

    def peak(self, windows: Integers, window_seconds: int, zone: ZoneInfo, chosen: Flags | None = None) -> Peak:
        """Return the highest demand among the windows from `demand_windows`, or among the chosen ones."""
        candidates_wh = windows if chosen is None else np.where(chosen, windows, NOT_MEASURED)
        return self.peak_at(candidates_wh.argmax(), candidates_wh, window_seconds, zone)

    def peak_at(self, slot: np.intp, windows: Integers, window_seconds: int, zone: ZoneInfo) -> Peak:
        """Return the demand of the window that begins with one slot."""
        peak_wh = windows.item(slot)
        if peak_wh < 0:
            return Peak(kw=Decimal(0))
        kw = round_to(Decimal(int(peak_wh) * HOUR) / (window_seconds * 1000), THOUSANDTH)
        return Peak(kw, datetime.fromtimestamp(self.starts.item(slot), zone))


def _window_sums(values: Integers, last_slots: NDArray[np.intp]) -> Integers:
    """Return, for each slot, the sum of the values from that slot through the last slot of its window."""
    running_totals = np.cumsum(values)
    return np.asarray(running_totals[last_slots] - running_totals + values)


@dataclass(frozen=True, slots=True)
class ApparentWindows:
    """The Wh and the varh of the demand window that begins with each slot of a meter's kWh."""

    starts: Integers
    wh: Integers
    varh: Integers
    window_seconds: int

    @classmethod
    def of(cls, *, real: Series, reactive: Series, window_seconds: int) -> "ApparentWindows | None":
        """Return None where the two channels cannot make the same windows."""
        wh = real.demand_windows(window_seconds)
        reactive_windows = reactive.demand_windows(window_seconds)
        if wh is None or reactive_windows is None:
            return None
        matches = np.minimum(reactive.starts.searchsorted(real.starts), len(reactive.starts) - 1)
        start_together = reactive.starts[matches] == real.starts
        if not start_together.any():
            return None
        varh = np.where(start_together, reactive_windows[matches], NOT_MEASURED)
        return cls(starts=real.starts, wh=wh, varh=varh, window_seconds=window_seconds)

    def peak(self, zone: ZoneInfo, chosen: Flags | None = None) -> Peak:
        """Return the highest kVA among all the windows, or among the chosen ones."""
        is_measured = (self.wh != NOT_MEASURED) & (self.varh != NOT_MEASURED)
        (indexes,) = (is_measured if chosen is None else is_measured & chosen).nonzero()
        if not len(indexes):
            return Peak(kw=Decimal(0))
        # Python's own integers hold the squares, which could overflow NumPy's.
        squares = self.wh[indexes].astype(object) ** 2 + self.varh[indexes].astype(object) ** 2
        highest = int(squares.argmax())
        return Peak(kw=self._kva(squares[highest]), at=datetime.fromtimestamp(int(self.starts[indexes[highest]]), zone))

    def kva_by_start(self) -> dict[int, Decimal]:
        windows = zip(self.starts.tolist(), self.wh.tolist(), self.varh.tolist(), strict=True)
        return {start: self._kva(wh**2 + varh**2) for start, wh, varh in windows if NOT_MEASURED not in (wh, varh)}

    def _kva(self, squared_vah: int) -> Decimal:
        return round_quantity(Decimal(squared_vah).sqrt() * HOUR / (self.window_seconds * 1000))


@dataclass(frozen=True, slots=True)
class Intervals:
    delivered: Series
    received: Series | None = None
    reactive: Series | None = None


class LocalClock(NamedTuple):
    """Places instants in time periods by a utility's clock and holidays."""

    zone: ZoneInfo
    holidays: frozenset[date] = frozenset()

    def periods_of(self, series: Series, timetable: Timetable, start: date, end: date) -> NDArray[np.int8]:
        """Return the index of the time period in which each slot starts."""
        return self.periods_at(series.starts, timetable, start, end)

    def periods_at(self, instants: Integers, timetable: Timetable, start: date, end: date) -> NDArray[np.int8]:
        by_minute = _periods_by_minute(self, timetable, start, end)
        minutes_from_start = (instants - midnight(start, self.zone)) // 60
        return by_minute.take(minutes_from_start)

    def slots_in(self, series: Series, timetable: Timetable, start: date, end: date) -> dict[str, Flags]:
        """Return which slots start in each time period."""
        period_indexes = self.periods_of(series, timetable, start, end)
        return {period: period_indexes == index for index, period in enumerate(timetable.periods)}


@lru_cache(maxsize=256)
def _periods_by_minute(clock: LocalClock, timetable: Timetable, start: date, end: date) -> NDArray[np.int8]:
    """Return the index of the time period of every minute that passes from one midnight to another."""
    table = period_table(timetable)
    days = []
    for day in days_between(start, end):
        day_type = HOLIDAY if day in clock.holidays else day.weekday()
        periods = table[day.month - 1, day_type]
        day_start = midnight(day, clock.zone)
        day_end = midnight(date.fromordinal(day.toordinal() + 1), clock.zone)
        clocks_change = day_end - day_start != SECONDS_A_DAY
        if clocks_change:
            periods = periods[_wall_clock_minutes(day_start, day_end, clock.zone)]
        days.append(periods)
    return np.concatenate(days)


def _wall_clock_minutes(day_start: int, day_end: int, zone: ZoneInfo) -> Integers:
    """Return the minute of the day that the clock shows in each minute that passes, on a day when clocks change."""
    # Clocks change on a quarter-hour, so only the first minute of each quarter-hour needs looking up.
    first_minutes = []
    for instant in range(day_start, day_end, QUARTER_HOUR_MINUTES * 60):
        local_time = datetime.fromtimestamp(instant, zone)
        first_minutes.append(local_time.hour * 60 + local_time.minute)
    return np.add.outer(first_minutes, np.arange(QUARTER_HOUR_MINUTES)).ravel()
