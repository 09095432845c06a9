"""Choosing, among a register's timed readings, the one that stands as each day's read."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from accounts.imports.meter_systems.timed import TimedFigure
from accounts.imports.units import wrong_unit_cause
from accounts.imports.volumes import reading_in_meters_unit
from accounts.metering.operations import NewRead
from accounts.models import Meter, Read, ReadTime
from common.db.staging import StagedWrites
from common.files.problems import BadCell
from common.money import plain, trimmed
from common.periods import DAY, midnight
from tariffs.models import Utility
from tariffs.rating.measures import MAIN_REGISTER

EVENING_HOUR = 18  # A reading from this hour on closes its day, so it is the next day's read.
ESTIMATED_BY_SYSTEM = "It was estimated by the meter system."


class DayReading(NamedTuple):
    meter_id: int
    day: date
    register: str
    taken_at: int
    dials_show: Decimal
    is_estimated: bool


def day_of_read(taken_at: int, zone: ZoneInfo) -> date:
    moment = datetime.fromtimestamp(taken_at, zone)
    return moment.date() + DAY if moment.hour >= EVENING_HOUR else moment.date()


def nearest_midnight(readings: Iterable[TimedFigure], zone: ZoneInfo) -> dict[date, TimedFigure]:
    """Return each day's reading of one register. A real one comes before an estimate, however near that is."""
    by_day: dict[date, list[TimedFigure]] = {}
    for reading in readings:
        by_day.setdefault(day_of_read(reading.taken_at, zone), []).append(reading)
    return {day: _best_of(candidates, opens=midnight(day, zone)) for day, candidates in by_day.items()}


def _best_of(readings: list[TimedFigure], *, opens: int) -> TimedFigure:
    return min(readings, key=lambda reading: (reading.is_estimated, abs(reading.taken_at - opens)))


def before_multiplier(reading: TimedFigure, meter: Meter) -> Decimal:
    """Return a reading in its file's unit, such that the meter's multiplier is still to be applied, and only once."""
    constant = reading.series.constant
    if constant in (1, meter.multiplier):
        return trimmed(reading.figure)
    if meter.multiplier != 1:
        raise BadCell(
            "constant",
            f"it is {plain(constant)}, and the multiplier of meter {meter} is {plain(meter.multiplier)}. "
            "Correct whichever is wrong.",
        )
    return trimmed(reading.figure * constant)


def what_dials_show(reading: TimedFigure, meter: Meter) -> Decimal:
    figure = before_multiplier(reading, meter)
    unit = reading.series.unit
    if reading.series.register != MAIN_REGISTER:
        if meter.kind != Meter.Kind.ELECTRIC:
            raise BadCell("unit", wrong_unit_cause(unit, meter))
        return figure
    if unit == meter.unit:
        return figure
    return reading_in_meters_unit(figure, unit=unit, meter=meter, column="unit")


def better_than_stored(readings: Sequence[DayReading], utility: Utility) -> list[DayReading]:
    """Leave out an estimate where the meter was read, and a reading that is further from midnight than a stored one."""
    if not readings:
        return []
    days = [reading.day for reading in readings]
    nearby = {"meter__in": {reading.meter_id for reading in readings}, "date__range": (min(days), max(days))}
    really_read = set(Read.objects.filter(superseded=False, estimate="", **nearby).values_list("meter", "date"))
    stored_times = {(row.meter_id, row.date, row.register): row.taken_at for row in ReadTime.objects.filter(**nearby)}

    better = []
    for reading in readings:
        if (reading.meter_id, reading.day) in really_read:
            opens = midnight(reading.day, utility.zone)
            stored_at = stored_times.get((reading.meter_id, reading.day, reading.register), reading.taken_at)
            if reading.is_estimated or abs(reading.taken_at - opens) > abs(stored_at - opens):
                continue
        better.append(reading)
    return better


def as_reads(readings: Iterable[DayReading]) -> list[NewRead]:
    """Join each meter's registers into one read a day. It is an estimate if any of them is."""
    by_day: dict[tuple[int, date], list[DayReading]] = {}
    for reading in readings:
        by_day.setdefault((reading.meter_id, reading.day), []).append(reading)
    return [
        NewRead(
            meter_id=meter_id,
            date=day,
            figures={reading.register: reading.dials_show for reading in registers},
            estimate=ESTIMATED_BY_SYSTEM if any(reading.is_estimated for reading in registers) else "",
        )
        for (meter_id, day), registers in by_day.items()
    ]


def remember_times(readings: Iterable[DayReading], utility: Utility, writes: StagedWrites) -> None:
    fields = ("utility", "meter", "date", "register", "taken_at")
    rows = [
        (utility.pk, reading.meter_id, reading.day.isoformat(), reading.register, reading.taken_at)
        for reading in readings
    ]
    writes.insert(ReadTime, fields, rows, unique_fields=("meter", "date", "register"))
