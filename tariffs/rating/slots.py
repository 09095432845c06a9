"""Where a period's interval slots lie, and which time period each is in. None of it depends on what was used.

Nearly every meter has slots of one length with none missing, so all such meters share one `Slots` for a period.
"""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.periods import midnight
from tariffs.rating.calendars import Timetable
from tariffs.rating.intervals import Integers, LocalClock, Series

# These bound the memory that shared slots hold. The first is a quarter of 15-minute readings, or a month of 5-minute.
MOST_SHARED_SLOTS = 10_000
MOST_PLACINGS = 8


class Placing(NamedTuple):
    """Which time period of one timetable each slot starts in."""

    timetable: Timetable
    period_by_slot: NDArray[np.int8]  # as an index of the timetable's periods
    slots_by_period: dict[str, NDArray[np.intp]]


class Slots:
    """The slots of one period, which has no gap."""

    def __init__(self, starts: Integers, seconds: Integers, *, clock: LocalClock, start: date, end: date) -> None:
        self.clock = clock
        self.start = start
        self.end = end
        self.starts = starts
        self.shortest_seconds = int(seconds.min())
        self.longest_seconds = int(seconds.max())
        self._placings: dict[int, Placing] = {}

    def placed_in(self, timetable: Timetable) -> Placing:
        # A timetable is slow to hash, so it is found by its identity. Its placing keeps it alive.
        placing = self._placings.get(id(timetable))
        if placing is None:
            period_by_slot = self.clock.periods_at(self.starts, timetable, self.start, self.end)
            slots_by_period = {
                period: np.flatnonzero(period_by_slot == index) for index, period in enumerate(timetable.periods)
            }
            placing = Placing(timetable=timetable, period_by_slot=period_by_slot, slots_by_period=slots_by_period)
            if len(self._placings) >= MOST_PLACINGS:
                self._placings.clear()
            self._placings[id(timetable)] = placing
        return placing


class _EvenSlots(NamedTuple):
    slots: Slots
    starts_bytes: bytes
    seconds_bytes: bytes


def even_slots(series: Series, clock: LocalClock, start: date, end: date) -> Slots | None:
    """Return the shared slots of a period, if a series has exactly those: all of one length, and none missing."""
    slot_count = len(series.starts)
    if not 0 < slot_count <= MOST_SHARED_SLOTS:
        return None
    even = _divide_evenly(clock, start, end, slot_count)
    # Comparing bytes is several times faster than any comparison that NumPy has.
    if even and series.starts.tobytes() == even.starts_bytes and series.seconds.tobytes() == even.seconds_bytes:
        return even.slots
    return None


@lru_cache(maxsize=256)
def _divide_evenly(clock: LocalClock, start: date, end: date, slot_count: int) -> _EvenSlots | None:
    start_instant = midnight(start, clock.zone)
    slot_seconds, left_over = divmod(midnight(end, clock.zone) - start_instant, slot_count)
    if left_over or not slot_seconds:
        return None
    starts = start_instant + slot_seconds * np.arange(slot_count, dtype=np.int64)
    seconds = np.full(slot_count, slot_seconds, dtype=np.int64)
    slots = Slots(starts, seconds, clock=clock, start=start, end=end)
    return _EvenSlots(slots=slots, starts_bytes=starts.tobytes(), seconds_bytes=seconds.tobytes())
