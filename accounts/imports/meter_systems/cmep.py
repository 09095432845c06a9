"""Reading a CMEP file. A record is one meter's readings in one unit."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TextIO
from zoneinfo import ZoneInfo

import numpy as np
from dateutil.relativedelta import relativedelta

from accounts.imports.channels import EMPTY, RECORD
from accounts.imports.clock import CHANGE_BITS, instant_near
from accounts.imports.interval_units import IntervalUnit, record_value
from accounts.imports.meter_systems import cmep_fields
from accounts.imports.meter_systems.cmep_columns import ParsedRecords, PlainRecord, ReadingColumns, plain_record
from accounts.imports.meter_systems.cmep_fields import (
    HEADER_FIELDS,
    KIND_OF_COMMODITY,
    METERING_DATA,
    UNMEASURED_PURPOSES,
    UNUSED_UNIT,
    Header,
    Triplet,
    parsed,
)
from accounts.imports.meter_systems.daily_reads import day_of_read
from accounts.imports.meter_systems.timed import Gathered, Series, TimedFigure, checked_reading
from accounts.imports.periodic_use import REGISTER_OF_CHANNEL
from accounts.imports.register_rows import ParsedRead
from accounts.models.packed_intervals import DELIVERED, Quality
from common.errors import BadFile
from common.files.cell_grid import NotPlain
from common.files.encoding import open_text
from common.files.importing import Imported
from common.files.line_blocks import CHARACTERS_A_BLOCK
from common.files.parsing import shown
from common.files.problems import BadCell
from common.files.sources import Source
from common.files.table_preview import ROWS_PREVIEWED, ColumnUsed
from common.files.table_reader import LONGEST_LINE
from common.periods import DAY, midnight
from common.progress import Progress
from tariffs.rating.intervals import SECONDS_A_DAY

# A spreadsheet may have saved the file with another separator than the protocol's comma.
CMEP_RECORD = re.compile(
    rb'(?:^|[\r\n])(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)? *"?M[EL][A-Z]{1,3}\d\d"? *(?P<separator>[,;\t|]) *"?\d{8}', re.I
)
BYTES_EXAMINED = 4096
OTHER_RECORD = re.compile(r"MEP(AD|BD|LF|EC)\d\d|MLA\d\d")  # about accounts, bills, losses, equipment and alarms
DEMAND_REGISTERS = {"KWREG": Series(register="kw", unit="kW"), "KVAREG": Series(register="kva", unit="kVA")}
PREVIEWED_FIELDS = ("meter", "commodity", "unit", "constant", "interval", "readings", "first time", "first value")
ESTIMATES_NOTE = "Readings with the flag E are marked as estimates."
NumberedLine = tuple[int, str]


class Reading(NamedTuple):
    end: int
    quality: Quality
    value: str


def _separator_of(path: Path) -> str:
    """Return what separates the fields of a file's first record, or nothing if it has no CMEP record."""
    with path.open("rb") as file:
        start = file.read(BYTES_EXAMINED).replace(b"\0", b"")
    record = CMEP_RECORD.search(start)
    return record["separator"].decode() if record else ""


def is_cmep(path: Path) -> bool:
    return bool(_separator_of(path))


class CmepReader:
    def __init__(self, gathered: Gathered, *, done: Imported, zone: ZoneInfo | None) -> None:
        """`zone` is that of the file's times, which are in UTC if there is none."""
        self.gathered = gathered
        self.done = done
        self.zone: tzinfo = zone or UTC
        self.utility_zone = gathered.utility.zone
        self._has_begun = False
        # A record may begin inside the hour that the fall repeats, and then the one before it shows which is meant.
        self._last_ends: dict[tuple[str, str], int] = {}

    def read(self, source: Source, progress: Progress) -> None:
        self.done.encoding = source.find_encoding()
        self.done.understood.what = f"A CMEP file, with its times in {self.zone}."
        self.done.understood.columns = [ColumnUsed(heading=name, name=name) for name in PREVIEWED_FIELDS]
        self.gathered.note(f"Each time in the file is taken as the end of its interval, in {self.zone}.")
        separator = _separator_of(source.path)
        size = source.path.stat().st_size
        with open_text(source.path, name=source.name, encoding=self.done.encoding) as file:
            lines = enumerate(_lines(file, name=source.name), start=1)
            for row, line in lines:
                self._read_line(row, line, separator)
                if len(self.done.understood.rows) == ROWS_PREVIEWED:
                    break
            columns = ReadingColumns(separator=separator, zone=self.zone)
            for batch in _batches(lines):
                self._read_batch(batch, columns)
                progress("Reading", file.buffer.tell(), size)

    def _read_batch(self, batch: Sequence[NumberedLine], columns: ReadingColumns) -> None:
        """Take each run of plain records at once, and any other line alone, all in the file's order."""
        candidates = (plain_record(row, line, columns.separator) for row, line in batch)
        records = [record for record in candidates if record and self._fits_its_meter(record.header)]
        try:
            parsed_records = columns.parse(records)
            places = {record.row: place for place, record in enumerate(records) if parsed_records.is_plain[place]}
        except NotPlain:
            places = {}
        for is_plain, run in groupby(batch, key=lambda numbered: numbered[0] in places):
            if is_plain:
                run_places = [places[row] for row, _line in run]
                self._add_plain(records, parsed_records, first=run_places[0], stop=run_places[-1] + 1)
            else:
                for row, line in run:
                    self._read_line(row, line, columns.separator)

    def _fits_its_meter(self, header: Header) -> bool:
        file_kind = KIND_OF_COMMODITY.get(header.commodity.upper())
        has_meter = header.meter or self.gathered.named_meter
        return bool(has_meter and file_kind) and self.gathered.kind_of(header.meter) in (None, file_kind)

    def _add_plain(
        self, records: Sequence[PlainRecord], parsed_records: ParsedRecords, *, first: int, stop: int
    ) -> None:
        """Add the records from `first` up to `stop`, with all that reading them one by one would note."""
        collector = self.gathered.intervals
        run = records[first:stop]
        readings = parsed_records.readings[parsed_records.edges[first] : parsed_records.edges[stop]]
        meter_indexes = [collector.meter_index(record.header.meter) for record in run]
        readings["meter"] = np.repeat(meter_indexes, [record.reading_count for record in run])
        if self.zone is not UTC:
            for record, end in zip(run, parsed_records.last_ends[first:stop], strict=True):
                self._last_ends[record.header.meter, record.header.unit] = end

        present = np.flatnonzero(readings["quality"] != Quality.MISSING.value)
        self.gathered.unused[EMPTY] += len(readings) - len(present)
        if (readings["quality"] == Quality.ESTIMATED.value).any():
            self.gathered.note(ESTIMATES_NOTE)
        collector.add(readings if len(present) == len(readings) else readings.take(present))

    def _read_line(self, row: int, line: str, separator: str) -> None:
        with self.gathered.intervals.problems.of_row(row):
            self._read_record(row, cmep_fields.fields_of(line, separator))

    def _read_record(self, row: int, fields: Sequence[str]) -> None:
        if not any(fields) or fields[0].startswith("#"):
            return
        record_type = fields[0].upper()
        if OTHER_RECORD.fullmatch(record_type):
            self.gathered.unused["records that hold no readings"] += 1
            return
        is_title = not self._has_begun and not record_type.startswith("MEP") and not any(fields[HEADER_FIELDS:])
        if is_title:
            self.gathered.unused["title rows"] += 1
            return
        self._has_begun = True
        if record_type != METERING_DATA:
            raise BadCell("record", f"{shown(fields[0])} is not {METERING_DATA}, the one kind of record that is read.")
        header = cmep_fields.header_of(fields)
        triplets = cmep_fields.triplets_of(header, fields)
        self._preview(header, triplets)
        unit_code = header.unit.upper()
        if header.purpose.upper() in UNMEASURED_PURPOSES:
            self.gathered.unused["summaries, profiles and templates not used"] += 1
        elif unit_code not in DEMAND_REGISTERS and UNUSED_UNIT.fullmatch(unit_code.removesuffix("REG")):
            self.gathered.unused["records in units that are not billed"] += 1
            self.gathered.note(f"Records in {unit_code} are not used.")
        elif unit_code.endswith("REG"):
            self._add_register(row, header, self._readings(header, triplets))
        else:
            self._add_intervals(row, header, self._readings(header, triplets))

    def _preview(self, header: Header, triplets: Sequence[Triplet]) -> None:
        rows = self.done.understood.rows
        if triplets and len(rows) < ROWS_PREVIEWED:
            described = [header.meter, header.commodity, header.unit, header.constant, header.interval]
            rows.append([*described, header.reading_count, triplets[0].time, triplets[0].value])

    def _meter_number(self, header: Header) -> str:
        number = parsed("meter", header.meter, self.gathered.meter_number)
        file_kind = parsed("commodity", header.commodity, cmep_fields.meter_kind_of)
        meter_kind = self.gathered.kind_of(number)
        if meter_kind not in (None, file_kind):
            raise BadCell("commodity", f"the record holds {file_kind} readings, and its meter measures {meter_kind}.")
        return number

    def _readings(self, header: Header, triplets: Sequence[Triplet]) -> list[Reading]:
        interval = parsed("interval", header.interval, cmep_fields.interval_of)
        series_key = (header.meter, header.unit)
        end = self._last_ends.get(series_key)
        readings: list[Reading] = []
        for triplet in triplets:
            if triplet.time:
                moment = parsed("time", triplet.time, cmep_fields.moment_of)
                end = self._instant(moment, previous=end, interval=interval)
            elif end and readings and interval:
                end = self._one_later(end, interval)
            else:
                raise BadCell("time", "it is empty, and the record has no earlier time and interval to count on from.")
            quality = parsed("flag", triplet.flag, cmep_fields.quality_of)
            readings.append(Reading(end=end, quality=quality, value=triplet.value))
        if end and self.zone is not UTC:
            self._last_ends[series_key] = end
        present = [reading for reading in readings if reading.quality != Quality.MISSING]
        self.gathered.unused[EMPTY] += len(readings) - len(present)
        return present

    def _instant(self, moment: datetime, *, previous: int | None, interval: relativedelta) -> int:
        if self.zone is UTC:
            return int(moment.replace(tzinfo=UTC).timestamp())
        seconds = cmep_fields.clock_seconds(interval)
        if previous and seconds:
            # An interval in which the clocks change may be ended on the clock that it began on.
            began = datetime.fromtimestamp(previous, self.zone).replace(tzinfo=None)
            if began + timedelta(seconds=seconds) == moment:
                return previous + seconds
        return instant_near(moment, self.zone, previous=previous)

    def _one_later(self, end: int, interval: relativedelta) -> int:
        """Hours and minutes are time that passes. Days and months follow the calendar."""
        seconds = cmep_fields.clock_seconds(interval)
        if seconds:
            return end + seconds
        zone = self.utility_zone if self._is_midnight(end) else self.zone
        return int((datetime.fromtimestamp(end, zone) + interval).timestamp())

    def _is_midnight(self, instant: int) -> bool:
        return instant == midnight(datetime.fromtimestamp(instant, self.utility_zone).date(), self.utility_zone)

    def _add_intervals(self, row: int, header: Header, readings: Sequence[Reading]) -> None:
        number = self._meter_number(header)
        unit = parsed("unit", header.unit.upper(), cmep_fields.unit_of)
        factor = unit.factor * parsed("constant", header.constant, cmep_fields.constant_of)
        seconds = _slot_seconds(header)
        collector = self.gathered.intervals
        meter_index = collector.meter_index(number)
        records = []
        for reading in readings:
            value = parsed("value", reading.value, lambda text: record_value(cmep_fields.value_of(text) * factor))
            start = self._start(end=reading.end, seconds=seconds)
            minutes = (reading.end - start) // 60
            records.append((meter_index, row, start << CHANGE_BITS, value, minutes, unit.channel, reading.quality))
            if reading.quality == Quality.ESTIMATED:
                self.gathered.note(ESTIMATES_NOTE)
        collector.add(np.array(records, RECORD))

    def _start(self, *, end: int, seconds: int) -> int:
        if seconds == SECONDS_A_DAY and self._is_midnight(end):  # Such a day may have 23 or 25 hours.
            return midnight(datetime.fromtimestamp(end, self.utility_zone).date() - DAY, self.utility_zone)
        return end - seconds

    def _add_register(self, row: int, header: Header, readings: Sequence[Reading]) -> None:
        number = self._meter_number(header)
        unit_code = header.unit.upper()
        series = DEMAND_REGISTERS.get(unit_code) or _series_of(
            parsed("unit", unit_code.removesuffix("REG"), cmep_fields.unit_of)
        )
        constant = parsed("constant", header.constant, cmep_fields.constant_of)
        series = series._replace(constant=series.constant * constant)
        figures = []
        skips = []
        for reading in readings:
            skip_code = self.gathered.skip_codes.find(reading.value)
            if skip_code:
                skips.append((day_of_read(reading.end, self.utility_zone), skip_code))
                continue
            figure = parsed("value", reading.value, lambda text: checked_reading(cmep_fields.value_of(text)))
            is_estimated = reading.quality == Quality.ESTIMATED
            timed = TimedFigure(row=row, taken_at=reading.end, figure=figure, series=series, is_estimated=is_estimated)
            figures.append(timed)

        # Nothing is added until the whole record is known to be good.
        for timed in figures:
            self.gathered.timed.add(number, timed)
        for day, skip_code in skips:
            skip = ParsedRead(row=row, figures={}, unit=None, skip_code=skip_code)
            self.gathered.skips.add(number=number, day=day, read=skip)


def _series_of(unit: IntervalUnit) -> Series:
    register = REGISTER_OF_CHANNEL.get(unit.channel, REGISTER_OF_CHANNEL[DELIVERED])
    return Series(register=register, unit=unit.name, constant=unit.factor)


def _slot_seconds(header: Header) -> int:
    interval = cmep_fields.interval_of(header.interval)
    seconds = SECONDS_A_DAY if interval == relativedelta(days=1) else cmep_fields.clock_seconds(interval)
    if seconds < cmep_fields.SHORTEST_SECONDS:
        raise BadCell(
            "interval",
            f"{shown(header.interval)} is not from 5 minutes to a day. "
            "For a longer time, send the register's readings, in a unit that ends in REG.",
        )
    return seconds


def _lines(file: TextIO, *, name: str) -> Iterator[str]:
    for line in iter(partial(file.readline, LONGEST_LINE), ""):
        if len(line) == LONGEST_LINE:
            raise BadFile(f"{name} has a line longer than the limit of {LONGEST_LINE:,} characters.")
        yield line


def _batches(lines: Iterator[NumberedLine]) -> Iterator[list[NumberedLine]]:
    batch = []
    character_count = 0
    for row, line in lines:
        batch.append((row, line))
        character_count += len(line)
        if character_count >= CHARACTERS_A_BLOCK:
            yield batch
            batch = []
            character_count = 0
    yield batch
