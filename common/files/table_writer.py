"""Tables for people: on a page, as CSV and as a workbook. Text stays text in each."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from common.money import from_cents
from common.periods import Month

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
NOT_ALLOWED_IN_CELL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
NOT_ALLOWED_IN_TITLE = re.compile(r"[\\/*?:\[\]]")
LONGEST_TITLE = 31  # This is Excel's limit for the name of a sheet.


class Money(Decimal):
    """A cell that is shown as dollars."""


class Link(NamedTuple):
    text: str
    url: str


class SheetPage(NamedTuple):
    """Which page of a long table a sheet holds. An address is blank where there is no such page."""

    number: int
    page_count: int | None  # This is None where the rows have not been counted.
    previous_url: str
    next_url: str


@dataclass
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] = ()
    note: str = ""
    page_headings: Sequence[str] = ()  # These are for a sheet whose downloads have headings that a program reads.
    page: SheetPage | None = field(default=None, kw_only=True)

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """Return each heading, and whether its column holds numbers."""
        headings = self.page_headings or self.headings
        return [(heading, self._holds_numbers(index)) for index, heading in enumerate(headings)]

    def _holds_numbers(self, index: int) -> bool:
        return any(isinstance(row[index], int | Decimal) for row in self.rows[:50])

    def lines(self) -> list[Sequence[Any]]:
        lines = [self.headings, *self.rows]
        if self.total:
            lines.append(self.total)
        return lines

    def summed(self, *places: int) -> "Sheet":
        """Add a row with the totals of the columns at these indexes."""
        totals = {index: self._column_total(index) for index in places}
        cells = [totals.get(index) for index in range(1, len(self.headings))]
        self.total = ["Total", *cells] if self.rows else ()
        return self

    def _column_total(self, index: int) -> Decimal:
        total = Decimal(sum(row[index] or 0 for row in self.rows))
        is_money = any(isinstance(row[index], Money) for row in self.rows)
        return Money(total) if is_money else total


def money(cents: int | None) -> Money | None:
    return None if cents is None else Money(from_cents(cents))


def as_text(cell: object) -> object:
    """Return a CSV cell that no spreadsheet will run. Pass numbers as numbers, so that a minus sign stays."""
    if isinstance(cell, Link):
        cell = cell.text
    if isinstance(cell, Decimal):
        return format(cell, "f")
    if isinstance(cell, str) and (cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)):
        return f"'{cell}"
    return cell


def csv_lines(rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield "\ufeff"  # without which Excel misreads accents
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(as_text, row))
        yield line.getvalue()


def workbook(sheets: Sequence[Sheet]) -> bytes:
    import openpyxl  # noqa: PLC0415 - slow to import

    book = openpyxl.Workbook(write_only=True)
    for sheet in sheets:
        title = NOT_ALLOWED_IN_TITLE.sub(" ", sheet.title)[:LONGEST_TITLE]
        worksheet = book.create_sheet(title)
        worksheet.freeze_panes = "A2"
        for column_number in range(1, len(sheet.headings) + 1):
            letter = openpyxl.utils.get_column_letter(column_number)
            worksheet.column_dimensions[letter].width = 20
        new_cell = partial(openpyxl.cell.WriteOnlyCell, worksheet)
        for row in sheet.lines():
            worksheet.append([_workbook_cell(value, new_cell) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _workbook_cell(value: Any, new_cell: Callable[[Any], Any]) -> Any:
    if isinstance(value, Link):
        value = value.text
    elif isinstance(value, Month):
        value = str(value)
    if isinstance(value, str):
        cell = new_cell(NOT_ALLOWED_IN_CELL.sub("", value))
        cell.data_type = "s"  # Otherwise, text that starts with = would become a formula.
    elif isinstance(value, Money):
        cell = new_cell(Decimal(value))
        cell.number_format = "$#,##0.00"
    else:
        cell = new_cell(value)
    return cell
