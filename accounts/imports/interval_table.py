"""Reading a table of interval readings. Clean blocks are parsed a column at a time; others a row at a time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from accounts.imports.channels import CHANNEL_OF_UNIT, PER_KWH, RECORD, Records
from accounts.imports.interval_layout import CHANNELS, DESCRIBING_COLUMNS, PLAIN_COLUMNS
from accounts.imports.interval_rows import ESTIMATE, MOST_REMEMBERED, Remembered, RowReader
from accounts.models.packed_intervals import Quality
from common.errors import BadValue
from common.files.cell_grid import CellGrid, Cells, ColumnParser, NotPlain, split_pair
from common.files.line_blocks import LineBlock, line_blocks
from common.files.parsing import tidy
from common.files.rows import Row
from common.progress import Progress
from tariffs.rating.intervals import Flags, Integers

PLAIN_NUMBERS = re.compile(r"[0-9.]*")
MOST_PLAIN_KWH = 100_000  # below this, a binary float holds nine decimal places exactly enough to round back


class IntervalReader(RowReader):
    """Reads intervals in blocks. The fast path raises ValueError or BadValue for a block that it cannot take."""

    def read(self, progress: Progress) -> None:
        for block in line_blocks(self.table):
            for records in self._parse_block(block):
                self.collector.add(records)
            progress("Reading", block.bytes_read, self.table.size)
        self.times.settle()

    @cached_property
    def _parsers(self) -> dict[str, ColumnParser]:
        return {
            **{name: ColumnParser(remembered.__getitem__) for name, remembered in self.parsed.items()},
            "end": ColumnParser(lru_cache(maxsize=MOST_REMEMBERED)(self._minutes_between)),
            "unit": ColumnParser(Remembered(lambda text: self._unit_named(text) == "kWh").__getitem__),
            "quality": ColumnParser(Remembered(_quality_of).__getitem__),
            "notes": ColumnParser(Remembered(_quality_in_note).__getitem__),
        }

    def _parse_block(self, block: LineBlock) -> list[Records]:
        if block.grid:
            with suppress(BadValue, ValueError):
                return self._parse_by_column(block.grid, first_row=block.first_row)
        return [self._parse_by_row(block.rows, first_row=block.first_row)]

    def _parse_by_column(self, grid: CellGrid, *, first_row: int) -> list[Records]:
        """Return a block's records, in one array for each channel."""
        columns = self.table.places.keys()
        main_columns = columns & {"kwh", *CHANNEL_OF_UNIT}
        plain_columns = PLAIN_COLUMNS | DESCRIBING_COLUMNS if "kwh" in columns else PLAIN_COLUMNS
        has_plain_columns = "start" in columns and len(main_columns) == 1 and columns <= plain_columns
        if not has_plain_columns or self.table.repeats or self.unit_of_title:
            raise NotPlain
        if "unit" in columns and not self._parse_column(grid, "unit").all():
            raise NotPlain
        is_estimate = self._estimated_rows(grid)

        values_by_channel = {}
        for name, channel in (CHANNELS | CHANNEL_OF_UNIT).items():
            if name in columns:
                cells = self._column(grid, name)
                if name in main_columns or cells.lengths.any():
                    values_by_channel[channel] = self._column_values(cells)

        shared = np.empty(grid.row_count, RECORD)
        shared["stamp"] = self._parse_column(grid, "start")
        shared["minutes"] = self._minutes(grid)
        shared["meter"] = self._parse_column(grid, "meter") if self.has_meters else self.collector.meter_index("")
        shared["row"] = np.arange(first_row, first_row + grid.row_count)
        shared["quality"] = Quality.ACTUAL
        shared["quality"][is_estimate] = Quality.ESTIMATED
        self._estimates += int(np.count_nonzero(is_estimate))
        return [_of_channel(shared, channel=channel, values=values) for channel, values in values_by_channel.items()]

    def _estimated_rows(self, grid: CellGrid) -> Flags:
        is_estimate = np.zeros(grid.row_count, bool)
        for name in self.table.places.keys() & {"quality", "notes"}:
            is_estimate |= self._parse_column(grid, name) == Quality.ESTIMATED
        return is_estimate

    def _minutes(self, grid: CellGrid) -> Integers | int:
        if "minutes" in self.table.places:
            return self._parse_column(grid, "minutes")
        if "end" in self.table.places:
            return self._parsers["end"].parse(self._column(grid, "start").beside(self._column(grid, "end")))
        return 0

    def _minutes_between(self, pair: str) -> int:
        start, end = split_pair(pair)
        row = Row(number=0, cells={"start": tidy(start), "end": tidy(end)}, spelling=self.table.spelling)
        return self.times.minutes(row, self.collector.clock.zone)

    def _column(self, grid: CellGrid, name: str) -> Cells:
        return grid.column(self.table.places[name])

    def _parse_column(self, grid: CellGrid, name: str) -> Integers:
        return self._parsers[name].parse(self._column(grid, name))

    def _column_values(self, cells: Cells) -> Any:
        """Return a column of kWh in a record's unit, by the quickest way that is exact enough."""
        numbers = cells.numbers()
        is_plain = numbers.is_plain.all() and numbers.billionths.max() < MOST_PLAIN_KWH * PER_KWH
        if is_plain and (not numbers.has_points or self.table.spelling.reads_points):
            return numbers.billionths
        texts = cells.texts()
        if PLAIN_NUMBERS.fullmatch("".join(texts)) and self.table.spelling.reads_points:
            kwh = np.fromiter(map(float, texts), np.float64, len(texts))
            if kwh.max() < MOST_PLAIN_KWH:
                return np.rint(kwh * PER_KWH)
        return np.fromiter(map(self.values.__getitem__, texts), np.int64, len(texts))

    def _parse_by_row(self, rows: Iterable[list[str]], *, first_row: int) -> Records:
        """Parse a block the slow way, which reports each bad row."""
        records: list[tuple[int, ...]] = []
        for row_number, cells in enumerate(rows, first_row):
            with self.collector.problems.of_row(row_number):
                records += self.records(row_number, cells)
        return np.array(records, RECORD)


def _quality_of(text: str) -> Quality:
    if text.lower() == "missing":
        raise NotPlain
    return Quality.ESTIMATED if ESTIMATE.search(text) else Quality.ACTUAL


def _quality_in_note(text: str) -> Quality:
    return Quality.ESTIMATED if "estimat" in text.lower() else Quality.ACTUAL


def _of_channel(shared: Records, *, channel: int, values: Integers) -> Records:
    records = shared.view(np.uint8).copy().view(RECORD)  # NumPy copies plain bytes far faster than named fields.
    records["channel"] = channel
    records["value"] = values
    return records
