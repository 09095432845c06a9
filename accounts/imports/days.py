"""Laying a channel's readings into local days, over whatever is already stored."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from accounts.imports.collector import Channel
from accounts.packing import WH, PackedDay, Quality
from common.errors import BadValue
from common.periods import DAY, days_between, midnight
from common.tables.reading import Problems
from tariffs.rating.intervals import HOUR, SECONDS_A_DAY, Integers

SHORTEST_SLOT = 300
ENOUGH_TO_TELL = 8  # this many even steps show a file's interval without a whole day


def dates_of(channel: Channel, zone: ZoneInfo) -> tuple[date, date]:
    first, last = (datetime.fromtimestamp(int(channel.starts[index]), zone).date() for index in (0, -1))
    return first, last


def new_days(
    channel: Channel, zone: ZoneInfo, stored: Mapping[date, PackedDay], problems: Problems
) -> Iterator[PackedDay]:
    """Yield each day that the readings add or change."""
    first, last = dates_of(channel, zone)
    days = days_between(first, last + 2 * DAY)
    midnights = [midnight(day, zone) for day in days]
    edges = np.searchsorted(channel.starts, midnights).tolist()
    steps = np.diff(channel.starts)
    usual, sure = _usual_step(steps)
    even = sure and usual <= HOUR and (steps == usual).all() and np.isin(channel.minutes, (0, usual // 60)).all()
    wh, quality = channel.wh.astype(WH), channel.quality
    for day, opens, closes, low, high in zip(days, midnights, midnights[1:], edges, edges[1:], strict=False):
        if low == high:
            continue
        old, part = stored.get(day), slice(low, high)
        if even and (high - low) * usual == closes - opens and not (old and channel.rounded[part].any()):
            new = PackedDay(day, int(channel.starts[low]), usual // 60, wh[part].tobytes(), quality[part].tobytes())
        else:
            try:
                step = _step(channel, part, closes - opens, old, usual, sure)
                new = _laid(channel, part, day, opens, closes, step, old)
            except BadValue as bad:
                problems.add(int(channel.rows[low]), "start", f"on {day}, {bad}")
                continue
        if not old or new[:5] != old[:5]:
            yield new


def _usual_step(steps: Integers) -> tuple[int, bool]:
    """Return the commonest step between readings, and whether there are enough of them to trust it."""
    if not len(steps):
        return 0, False
    values, counts = np.unique(np.where(abs(steps - SECONDS_A_DAY) <= HOUR, SECONDS_A_DAY, steps), return_counts=True)
    usual = int(values[counts.argmax()])
    return usual, int(counts.max()) >= ENOUGH_TO_TELL and usual >= SHORTEST_SLOT and not SECONDS_A_DAY % usual


def _step(channel: Channel, part: slice, day_length: int, old: PackedDay | None, usual: int, sure: bool) -> int:
    """Return the seconds in each of a day's slots."""
    starts, given = channel.starts[part], np.unique(channel.minutes[part])
    if np.count_nonzero(given) > 1:
        raise BadValue("the readings are of different lengths.")
    if given[-1]:
        return int(given[-1]) * 60
    own = np.unique(np.diff(starts))
    if len(own) == 1 and own[0] <= HOUR and (own[0] * len(starts) == day_length or len(starts) > ENOUGH_TO_TELL):
        return int(own[0])
    if old and not sure:
        return old.minutes * 60
    if not usual:
        raise BadValue("one reading does not show how long its interval is. Add a column named minutes.")
    if usual == SECONDS_A_DAY and len(starts) == 1:
        return day_length
    # A day from before or after a change of meter may be finer than the rest of the file.
    return int(own[0]) if len(own) and own[0] < usual and not usual % own[0] and len(starts) > ENOUGH_TO_TELL else usual


def _laid(
    channel: Channel, part: slice, day: date, opens: int, closes: int, step: int, old: PackedDay | None
) -> PackedDay:
    starts = channel.starts[part]
    daily = abs(step - SECONDS_A_DAY) <= HOUR
    if step < SHORTEST_SLOT or (SECONDS_A_DAY % step and not daily):
        raise BadValue(
            f"the readings are {step // 60:,} minutes apart. They must divide a day, and be 5 minutes or longer."
        )
    first_at = int(starts[0]) if daily else opens + (int(starts[0]) - opens) % step
    slots, astray = np.divmod(starts - first_at, step)
    count = 1 if daily else -((first_at - closes) // step)
    if astray.any() or slots[-1] >= count:
        raise BadValue(f"the readings are not all {step // 60} minutes apart.")
    wh, quality, fresh = np.zeros(count, WH), np.zeros(count, np.uint8), channel.wh[part]
    if old and (old.first_at, old.minutes) == (first_at, step // 60):
        wh, quality = np.frombuffer(old.wh, WH).copy(), np.frombuffer(old.quality, np.uint8).copy()
        # Where a fraction of a Wh lands depends on where a file begins. That is no correction.
        same = channel.rounded[part] & (quality[slots] == channel.quality[part]) & (abs(wh[slots] - fresh) <= 1)
        fresh = np.where(same, wh[slots], fresh)
    elif old and len(slots) < count:
        raise BadValue(
            f"{old.minutes}-minute readings are stored, and part of a day at another spacing cannot join them."
        )
    wh[slots], quality[slots] = fresh, channel.quality[part]
    return PackedDay(day, first_at, step // 60, wh.tobytes(), quality.tobytes())


def is_correction(old: PackedDay, new: PackedDay) -> bool:
    """Say whether a new day changes a stored reading, beyond filling gaps."""
    if (old.first_at, old.minutes) != (new.first_at, new.minutes):
        return True
    known = np.frombuffer(old.quality, np.uint8) != Quality.MISSING
    return bool((np.frombuffer(old.wh, WH) != np.frombuffer(new.wh, WH))[known].any())
