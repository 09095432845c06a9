"""A long table's rows, a few thousand at a time."""

import csv
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import StringIO
from itertools import chain
from typing import TextIO

from common.files.cell_grid import CellGrid, NotPlain
from common.files.table_reader import Table

CHARACTERS_A_BLOCK = 300_000


@dataclass(kw_only=True)
class LineBlock:
    first_row: int
    grid: CellGrid | None  # if every row has one cell for each heading
    rows: Iterator[list[str]]  # the same cells, for reading a row at a time
    bytes_read: int  # of the file, so far


def line_blocks(table: Table) -> Iterator[LineBlock]:
    """Yield the rows under a table's headings. Each block is cut by the headings that the table has by then."""
    first_row = table.heading_row + 1
    lines_before = table.heading_row
    with table.reader() as (_rows, file):
        while text := file.read(CHARACTERS_A_BLOCK) + file.readline():
            width = len(table.headings)
            grid = None
            try:
                grid = CellGrid.of_lines(text, separator=table.separator, width=width)
                rows = _rows_on_demand(table, text)
                row_count = line_count = grid.row_count
            except NotPlain:
                row_list, line_count = _split(table, text, rest=file, lines_before=lines_before)
                rows = iter(row_list)
                row_count = len(row_list)
                with suppress(NotPlain):
                    grid = CellGrid.of_rows(row_list, width=width)
            yield LineBlock(first_row=first_row, grid=grid, rows=rows, bytes_read=file.buffer.tell())
            first_row += row_count
            lines_before += line_count


def _rows_on_demand(table: Table, text: str) -> Iterator[list[str]]:
    yield from csv.reader(StringIO(text, newline=""), delimiter=table.separator, skipinitialspace=True)


def _split(table: Table, text: str, *, rest: TextIO, lines_before: int) -> tuple[list[list[str]], int]:
    """Return the rows that begin in some text, and how many lines they take. A quoted cell may run on into `rest`."""
    lines = StringIO(text, newline="").readlines()
    reader = csv.reader(chain(lines, rest), delimiter=table.separator, skipinitialspace=True, strict=True)
    rows = []
    try:
        while reader.line_num < len(lines):
            rows.append(next(reader))
    except csv.Error as error:
        raise table.unreadable(line=lines_before + reader.line_num, error=error) from None
    return rows, reader.line_num
