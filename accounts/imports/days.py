"""Laying a channel's readings into local days, over whatever is already stored."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from accounts.imports.channels import NO_LENGTH, TOTALS_UNUSED, Channel, LeftOut
from accounts.imports.totals import compare_totals
from accounts.models.packed_intervals import WH, PackedDay, Quality, series_of
from common.errors import BadValue
from common.periods import midnight
from tariffs.rating.intervals import HOUR, SECONDS_A_DAY, Integers, Series

SHORTEST_SLOT_SECONDS = 300
ENOUGH_TO_TELL = 8  # this many even steps show a file's interval without a whole day
FIRST_OF_1970 = date(1970, 1, 1).toordinal()


class LocalDay(NamedTuple):
    date: date
    opens: int
    closes: int
    part: slice  # the channel's readings that start in it

    @property
    def seconds(self) -> int:
        return self.closes - self.opens


@dataclass
class LaidDays:
    changed: list[PackedDay]  # the days that the readings add or change
    good_readings: int  # those that are stored, or agree with what is


def dates_of(channel: Channel, zone: ZoneInfo) -> tuple[date, date]:
    """Return the local dates of a channel's first and last readings."""
    first = datetime.fromtimestamp(int(channel.starts[0]), zone).date()
    last = datetime.fromtimestamp(int(channel.starts[-1]), zone).date()
    return first, last


def lay_days(
    channel: Channel, zone: ZoneInfo, stored: Mapping[date, PackedDay], left_out: LeftOut, last_day: date = date.max
) -> LaidDays:
    """Cut a channel into local days, and return those that differ from what is stored. Bad days go to `left_out`."""
    steps = np.diff(channel.starts)
    usual_seconds, is_usual_sure = _usual_step(steps)
    is_evenly_spaced = (
        is_usual_sure
        and usual_seconds <= HOUR
        and (steps == usual_seconds).all()
        and ((channel.minutes == 0) | (channel.minutes == usual_seconds // 60)).all()
    )
    wh = channel.wh.astype(WH)
    laid = LaidDays(changed=[], good_readings=0)
    for day in _local_days(channel, zone):
        if day.date > last_day:
            break
        part = day.part
        old = stored.get(day.date)
        count = part.stop - part.start
        new: PackedDay | None
        is_as_fine_as_stored = old and is_evenly_spaced and usual_seconds <= old.minutes * 60
        is_whole_day = is_evenly_spaced and count * usual_seconds == day.seconds
        if old and not is_as_fine_as_stored and _only_repeats_stored_totals(channel, day, old, usual_seconds):
            left_out.counts[TOTALS_UNUSED] += count
            new = None
        elif is_whole_day and not (old and channel.rounded[part].any()):
            # This is the common case, and the fast one: the readings are already the day's slots.
            new = PackedDay(
                date=day.date,
                first_at=int(channel.starts[part.start]),
                minutes=usual_seconds // 60,
                wh=wh[part].tobytes(),
                quality=channel.quality[part].tobytes(),
            )
        else:
            try:
                step = _slot_seconds(channel, day, old=old, usual_seconds=usual_seconds, is_usual_sure=is_usual_sure)
                new = _lay_day(channel, day, step=step, old=old)
            except BadValue as bad:
                left_out.reject(channel.rows[part], f"on {day.date}, {bad}")
                continue
        laid.good_readings += count
        if new and not (old and _has_same_readings(old, new)):
            laid.changed.append(new)
    return laid


def _has_same_readings(old: PackedDay, new: PackedDay) -> bool:
    return (
        old.first_at == new.first_at and old.minutes == new.minutes and old.wh == new.wh and old.quality == new.quality
    )


def _is_about_a_day(seconds: int) -> bool:
    """Say whether a length is one day, which is 23 or 25 hours when the clocks change."""
    return abs(seconds - SECONDS_A_DAY) <= HOUR


def _local_days(channel: Channel, zone: ZoneInfo) -> Iterator[LocalDay]:
    """Yield the days that have readings. The years between two of them, after a mistyped date, cost nothing."""
    utc_days = channel.starts // SECONDS_A_DAY
    is_last_of_day = np.append(utc_days[1:] != utc_days[:-1], True)
    days, midnights = _days_around(tuple(utc_days[is_last_of_day].tolist()), zone)
    edges = np.searchsorted(channel.starts, midnights).tolist()
    for day, (opens, closes), (first, stop) in zip(days, pairwise(midnights), pairwise(edges), strict=False):
        if first < stop:
            yield LocalDay(day, opens, closes, slice(first, stop))


@lru_cache(maxsize=16)
def _days_around(utc_days: tuple[int, ...], zone: ZoneInfo) -> tuple[list[date], list[int]]:
    """Return the local days that may overlap some days in UTC, and their midnights. A file's meters share them."""
    ordinals = {FIRST_OF_1970 + utc_day + nearby for utc_day in utc_days for nearby in (-1, 0, 1, 2)}
    days = [date.fromordinal(ordinal) for ordinal in sorted(ordinals)]
    return days, [midnight(day, zone) for day in days]


def _only_repeats_stored_totals(channel: Channel, day: LocalDay, old: PackedDay, usual_seconds: int) -> bool:
    """Say whether a day's readings are coarser than those stored, and agree with them. The finer ones then stay."""
    starts = channel.starts[day.part]
    step = _apparent_step(channel, day, usual_seconds)
    if step <= old.minutes * 60:
        return False
    stored = series_of([old])
    measured = slice(None) if stored.filled is None else ~stored.filled
    comparison = compare_totals(
        coarse=Series(starts, np.full(len(starts), step), channel.wh[day.part]),
        fine=Series(stored.starts[measured], stored.seconds[measured], stored.wh[measured]),
    )
    # A few readings of no stated length may be corrections of single slots, unless each is plainly a total.
    is_stated = channel.minutes[day.part].any() or len(starts) * step == day.seconds
    is_confirmed = comparison.agrees.any() if is_stated else comparison.agrees.all()
    return bool(is_confirmed and not comparison.contradicts.any())


def _apparent_step(channel: Channel, day: LocalDay, usual_seconds: int) -> int:
    starts = channel.starts[day.part]
    if channel.minutes[day.part].any():
        step = int(channel.minutes[day.part].max()) * 60
    elif len(starts) > 1:
        step = int(np.diff(starts).min())
    elif starts[0] == day.opens and not 0 < usual_seconds < SECONDS_A_DAY:
        step = day.seconds
    else:
        step = usual_seconds if usual_seconds < SECONDS_A_DAY else 0
    return day.seconds if _is_about_a_day(step) else step


def _usual_step(steps: Integers) -> tuple[int, bool]:
    """Return the commonest step between readings, and whether there are enough of them to trust it."""
    if not len(steps):
        return 0, False
    is_daily = abs(steps - SECONDS_A_DAY) <= HOUR
    values, counts = np.unique(np.where(is_daily, SECONDS_A_DAY, steps), return_counts=True)
    usual_seconds = int(values[counts.argmax()])
    can_be_a_slot = usual_seconds >= SHORTEST_SLOT_SECONDS and SECONDS_A_DAY % usual_seconds == 0
    is_sure = can_be_a_slot and int(counts.max()) >= ENOUGH_TO_TELL
    return usual_seconds, is_sure


def _slot_seconds(
    channel: Channel, day: LocalDay, old: PackedDay | None, usual_seconds: int, is_usual_sure: bool
) -> int:
    """Return the seconds in each of a day's slots.

    A length that the file states comes first, then the spacing of the day's own readings. After those come the
    stored day's length and the file's usual step.
    """
    starts = channel.starts[day.part]
    stated_minutes = np.unique(channel.minutes[day.part])  # Zero stands for a reading with no stated length.
    if np.count_nonzero(stated_minutes) > 1:
        raise BadValue("the readings are of different lengths.")
    stated_seconds = int(stated_minutes[-1]) * 60
    is_one_reading_at_midnight = len(starts) == 1 and starts[0] == day.opens
    if is_one_reading_at_midnight and _is_about_a_day(stated_seconds or usual_seconds):
        return day.seconds
    if stated_seconds:
        return stated_seconds

    day_steps = np.unique(np.diff(starts))
    has_many_readings = len(starts) > ENOUGH_TO_TELL
    is_evenly_spaced = len(day_steps) == 1 and day_steps[0] <= HOUR
    if is_evenly_spaced and (has_many_readings or day_steps[0] * len(starts) == day.seconds):
        return int(day_steps[0])
    if old and not is_usual_sure:
        if len(starts) > 2 and is_evenly_spaced and day_steps[0] > old.minutes * 60:
            # This is a run of coarser readings, and not corrections that happen to be evenly spaced.
            return int(day_steps[0])
        return old.minutes * 60
    if not usual_seconds:
        raise BadValue(NO_LENGTH)
    if usual_seconds == SECONDS_A_DAY and len(starts) == 1:
        return day.seconds
    # A day from before or after a change of meter may be finer than the rest of the file.
    if has_many_readings and day_steps[0] < usual_seconds and usual_seconds % day_steps[0] == 0:
        return int(day_steps[0])
    return usual_seconds


def _lay_day(channel: Channel, day: LocalDay, *, step: int, old: PackedDay | None) -> PackedDay:
    """Put a day's readings into slots of `step` seconds, over the stored day if that has the same slots."""
    part = day.part
    starts = channel.starts[part]
    minutes = step // 60
    is_daily = _is_about_a_day(step)
    if step < SHORTEST_SLOT_SECONDS or (SECONDS_A_DAY % step and not is_daily):
        raise BadValue(
            f"the readings are {minutes:,} minutes apart. They must divide a day, and be 5 minutes or longer."
        )

    if is_daily:
        first_at = int(starts[0])
        slot_count = 1
    else:
        first_at = day.opens + (int(starts[0]) - day.opens) % step
        slot_count = len(range(first_at, day.closes, step))
    slots, seconds_off_slot = np.divmod(starts - first_at, step)
    if seconds_off_slot.any() or slots[-1] >= slot_count:
        raise BadValue(f"the readings are not all {minutes} minutes apart.")

    new_wh = channel.wh[part]
    new_quality = channel.quality[part]
    if old and old.first_at == first_at and old.minutes == minutes:
        wh = np.frombuffer(old.wh, WH).copy()
        quality = np.frombuffer(old.quality, np.uint8).copy()
        # Which slot gets a rounded fraction of a Wh depends on where a file begins, so that is not a correction.
        differs_by_rounding = channel.rounded[part] & (quality[slots] == new_quality) & (abs(wh[slots] - new_wh) <= 1)
        new_wh = np.where(differs_by_rounding, wh[slots], new_wh)
    elif old and len(slots) < slot_count:
        raise BadValue(
            f"{old.minutes}-minute readings are stored, and part of a day at another spacing cannot join them."
        )
    else:
        wh = np.zeros(slot_count, WH)
        quality = np.zeros(slot_count, np.uint8)
    wh[slots] = new_wh
    quality[slots] = new_quality
    return PackedDay(date=day.date, first_at=first_at, minutes=minutes, wh=wh.tobytes(), quality=quality.tobytes())


def is_correction(old: PackedDay, new: PackedDay) -> bool:
    """Say whether a new day changes a stored reading, beyond filling gaps."""
    if (old.first_at, old.minutes) != (new.first_at, new.minutes):
        return True
    known = np.frombuffer(old.quality, np.uint8) != Quality.MISSING
    return bool((np.frombuffer(old.wh, WH) != np.frombuffer(new.wh, WH))[known].any())
