"""Reading many CMEP records of intervals at once, a column at a time.

Nothing is reported from here. A record that is odd in any way is left for `CmepReader`, which reads or refuses it.
"""

from collections.abc import Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from accounts.imports.channels import PER_KWH, RECORD, Records
from accounts.imports.clock import change_on, stamps_of_instants
from accounts.imports.collector import MOST_KWH
from accounts.imports.meter_systems import cmep_fields
from accounts.imports.meter_systems.cmep_fields import CHECKSUM, FIELDS_A_READING, HEADER_FIELDS, Header
from accounts.models.packed_intervals import Quality
from common.errors import BadValue
from common.files.cell_grid import CellGrid, Cells, ColumnParser, NotPlain
from common.periods import DAY
from tariffs.rating.intervals import Flags, Integers

BLANK = 0
ODD = -1
LARGEST_TERM = 10**9  # of a factor, as a fraction


class Scale(NamedTuple):
    """What a record's header says of its readings. Each value is multiplied by the fraction."""

    seconds: int
    channel: int
    numerator: int
    denominator: int


class PlainRecord(NamedTuple):
    row: int
    header: Header
    scale: Scale
    reading_count: int
    readings: str  # their fields, still joined


class ParsedRecords(NamedTuple):
    """The readings of several records. `readings` lacks the meters, and each list has an item for each record."""

    readings: Records
    edges: list[int]  # where each record's readings begin, and then where the last one's end
    is_plain: list[bool]
    last_ends: list[int]


@lru_cache(maxsize=256)
def scale_of(unit_code: str, constant: str, interval: str) -> Scale | None:
    """Return the scale of a record of intervals that are shorter than a day, or None for any other record."""
    if unit_code.endswith("REG") or cmep_fields.UNUSED_UNIT.fullmatch(unit_code):
        return None
    try:
        unit = cmep_fields.unit_of(unit_code)
        factor = unit.factor * cmep_fields.constant_of(constant)
        seconds = cmep_fields.clock_seconds(cmep_fields.interval_of(interval))
    except BadValue:
        return None
    numerator, denominator = factor.as_integer_ratio()
    if seconds < cmep_fields.SHORTEST_SECONDS or max(numerator, denominator) > LARGEST_TERM:
        return None
    return Scale(seconds=seconds, channel=unit.channel, numerator=numerator, denominator=denominator)


def plain_record(row: int, line: str, separator: str) -> PlainRecord | None:
    """Split a whole record of measured intervals from its header. Return None for any other line."""
    line = cmep_fields.with_points(line, separator)
    readings = line.split(separator, HEADER_FIELDS)[-1]
    if not readings.isascii() or '"' in readings or " " in readings:
        return None
    try:
        fields = cmep_fields.fields_of(line[: -len(readings) - 1], separator)
    except BadValue:
        return None
    if len(fields) != HEADER_FIELDS:
        return None
    header = Header._make(fields)
    if header.record.upper() != cmep_fields.METERING_DATA or header.purpose.upper() in cmep_fields.UNMEASURED_PURPOSES:
        return None
    scale = scale_of(header.unit.upper(), header.constant, header.interval)
    if scale is None or not cmep_fields.COUNT.fullmatch(header.reading_count):
        return None

    count = int(header.reading_count)
    spare_count = readings.count(separator) + 1 - count * FIELDS_A_READING
    if not count or spare_count < 0:
        return None
    if spare_count:
        readings, *spare_fields = readings.rsplit(separator, spare_count)
        if any(spare_fields) and not CHECKSUM.fullmatch("".join(spare_fields)):
            return None
    return PlainRecord(row=row, header=header, scale=scale, reading_count=count, readings=readings)


class ReadingColumns:
    def __init__(self, *, separator: str, zone: tzinfo) -> None:
        self.separator = separator
        self.zone = zone
        self._times = ColumnParser(lru_cache(maxsize=50_000)(self._instant))
        self._flags = ColumnParser(lru_cache(maxsize=256)(_quality))

    def parse(self, records: Sequence[PlainRecord]) -> ParsedRecords:
        """Raise `NotPlain` if there are no records, or if their fields cannot even be cut apart."""
        if not records:
            raise NotPlain
        counts = np.array([record.reading_count for record in records])
        edges = np.concatenate(([0], counts.cumsum()))
        firsts = edges[:-1]
        scales = np.array([record.scale for record in records]).T
        seconds, channels, numerators, denominators = scales.repeat(counts, axis=1)
        text = self.separator.join([record.readings for record in records])
        grid = CellGrid.of_fields(text, separator=self.separator, width=FIELDS_A_READING)

        stated_ends = self._times.parse(grid.column(0))
        qualities = self._flags.parse(grid.column(1))
        values, is_exact = _values(grid.column(2), numerators=numerators, denominators=denominators)
        ends = _counted_on(stated_ends, seconds=seconds)
        is_good = (stated_ends != ODD) & (qualities != ODD) & (is_exact | (qualities == Quality.MISSING))
        is_plain = np.logical_and.reduceat(is_good, firsts) & (stated_ends[firsts] != BLANK)

        readings = np.empty(len(ends), RECORD)
        readings["row"] = np.repeat([record.row for record in records], counts)
        readings["stamp"] = stamps_of_instants(ends - seconds)
        readings["value"] = values
        readings["minutes"] = seconds // 60
        readings["channel"] = channels
        readings["quality"] = qualities
        return ParsedRecords(
            readings=readings,
            edges=edges.tolist(),
            is_plain=is_plain.tolist(),
            last_ends=ends[edges[1:] - 1].tolist(),
        )

    def _instant(self, text: str) -> int:
        """A local time near a change of the clocks is odd, since its instant depends on the reading before it."""
        if not text:
            return BLANK
        try:
            moment = cmep_fields.moment_of(text)
        except BadValue:
            return ODD
        if isinstance(self.zone, ZoneInfo):
            day = moment.date()
            if any(change_on(nearby, self.zone) for nearby in (day - DAY, day, day + DAY)):
                return ODD
        instant = int(moment.replace(tzinfo=self.zone).timestamp())
        return instant if instant > BLANK else ODD


def _quality(flag: str) -> int:
    try:
        return cmep_fields.quality_of(flag)
    except BadValue:
        return ODD


def _values(cells: Cells, *, numerators: Integers, denominators: Integers) -> tuple[Integers, Flags]:
    """Return each value in a record's unit, and whether it is plain, within the limit and in need of no rounding."""
    numbers = cells.numbers()
    quotients = numbers.billionths
    is_exact = numbers.is_plain
    if denominators.max() > 1:
        quotients, remainders = np.divmod(quotients, denominators)
        is_exact = is_exact & (remainders == 0)
    is_within_limit = quotients * numerators.astype(np.float64) < MOST_KWH * PER_KWH
    return quotients * numerators, is_exact & is_within_limit


def _counted_on(stated_ends: Integers, *, seconds: Integers) -> Integers:
    """Give each reading that has no time the one that is an interval after the reading before it."""
    if stated_ends.all():
        return stated_ends
    places = np.arange(len(stated_ends))
    last_stated = np.maximum.accumulate(np.where(stated_ends == BLANK, 0, places))
    ends: Integers = stated_ends[last_stated] + (places - last_stated) * seconds
    return ends
