"""A CSV or XLSX file as numbered rows under known headings."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from common.errors import BadFile
from common.files.encoding import open_text
from common.files.headings import MOST_TITLE_ROWS, find_headings
from common.files.layouts import Layout, heading_key
from common.files.parsing import Spelling, shown, tidy
from common.files.problems import BadCell, Problems, UnknownHeadings
from common.files.report_totals import is_row_of_totals
from common.files.rows import Row
from common.files.sources import MOST_TABLE_BYTES, Source, unpacked
from common.files.workbook import ZIP, save_sheets

MOST_ROWS = 2_000_000  # for files that are held in memory; interval files are streamed
LONGEST_LINE = 100_000
MISSPELLING_SIMILARITY = 0.86  # A heading this much like a missing column's name is taken for a misspelling of it.
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"  # An XLS file starts with these bytes, and so does an encrypted XLSX file.


class Table:
    """A text file whose headings have been found.

    `places` gives the position of each known column, and `repeats` does so for each further repeatable group.
    `titles` is the text above the headings, and `ignored` lists the headings that are not used.
    `rows_of_totals` has the number of each such row that has been left out so far.
    """

    def __init__(self, source: Source, layouts: Sequence[Layout], *, is_worksheet: bool = False) -> None:
        self.path = source.path
        self.name = source.name
        self.mapped = source.mapped
        self.encoding = source.find_encoding()
        self.is_worksheet = is_worksheet
        self.size = source.path.stat().st_size

        first_lines = self._read_first_lines()
        header = find_headings(first_lines, name=self.name, layouts=layouts, mapped=self.mapped)
        self.separator = header.separator
        self.heading_row = header.row_number
        self.headings = header.headings
        self.layout = header.layout
        self.titles = "".join(first_lines[: header.row_number - 1])
        self.places, *self.repeats = self._groups(header.places)

        used_indexes = {index for _, index in header.places}
        self.ignored = [heading for index, heading in enumerate(self.headings) if heading and index not in used_indexes]
        self.rows_of_totals: set[int] = set()
        self._refuse_misspelled_headings()
        self.spelling = Spelling(
            separator=self.separator,
            numbers=partial(self._cells_holding, "number"),
            dates=partial(self._cells_holding, "date"),
        )
        self._survey()

    def _refuse_misspelled_headings(self) -> None:
        """Refuse a near miss, because ignoring its column would silently drop an option or a reading."""
        absent_names = [column.name for column in self.layout.columns if column.name not in self.places]
        absent_by_key = {heading_key(name): name for name in absent_names}
        for heading in self.ignored:
            key = heading_key(heading)
            if key in self.mapped:
                continue
            similar_keys = get_close_matches(key, absent_by_key, n=1, cutoff=MISSPELLING_SIMILARITY)
            if similar_keys:
                raise UnknownHeadings(
                    f"{self.name}, row {self.heading_row}: the heading {shown(heading)} is unknown. "
                    f"Is it {absent_by_key[similar_keys[0]]}?",
                    self.headings,
                )

    def follow_headings(self, headings: list[str], places: Sequence[tuple[str, int]]) -> None:
        """Read the rows from here on under new headings, in a file that has several blocks."""
        self.headings = headings
        self.places, *self.repeats = self._groups(places)

    def _groups(self, places: Sequence[tuple[str, int]]) -> list[dict[str, int]]:
        """Return where each column first stands, and then where each further repeatable group does."""
        groups: list[dict[str, int]] = [{}]
        for name, place in places:
            group = next((group for group in groups if name not in group), None)
            if group is None:
                group = {}
                groups.append(group)
            group[name] = place
        repeatable = groups[0].keys() & set(self.layout.repeatable)
        for group in groups[1:]:
            if group.keys() != repeatable or len(group) < 2:
                twice = next(iter(group))
                message = f"{self.name} has two columns for {twice}, in row {self.heading_row}. Keep one."
                raise UnknownHeadings(message, self.headings)
        return groups

    def _survey(self) -> None:
        """Pass over the text in blocks, so that bad bytes or a line too long to hold are refused before any row."""
        self.is_ascii = True
        line_length = 0
        with open_text(self.path, name=self.name, encoding=self.encoding, newline="\n") as file:
            while block := file.read(LONGEST_LINE):
                self.is_ascii = self.is_ascii and block.isascii()
                breaks = [place for place in (block.find("\n"), block.find("\r")) if place >= 0]
                line_length += min(breaks, default=len(block))
                if line_length >= LONGEST_LINE:
                    raise BadFile(f"{self.name} has a line longer than the limit of {LONGEST_LINE:,} characters.")
                if breaks:
                    line_length = len(block) - 1 - max(block.rfind("\n"), block.rfind("\r"))

    def _read_first_lines(self) -> list[str]:
        with open_text(self.path, name=self.name, encoding=self.encoding) as file:
            lines = [file.readline(LONGEST_LINE) for _ in range(MOST_TITLE_ROWS + 20)]
        if any(len(line) == LONGEST_LINE for line in lines):
            raise BadFile(f"{self.name} has a line longer than the limit of {LONGEST_LINE:,} characters.")
        return lines

    @contextmanager
    def reader(self) -> Iterator[tuple[Iterator[list[str]], TextIO]]:
        """Give the raw rows under the headings, and the open file."""
        with open_text(self.path, name=self.name, encoding=self.encoding) as file:
            rows = csv.reader(file, delimiter=self.separator, skipinitialspace=True, strict=True)
            try:
                # The titles are skipped with a lenient reader, since they may hold stray quotation marks.
                lenient_rows = csv.reader(file, delimiter=self.separator, skipinitialspace=True)
                for _ in islice(lenient_rows, self.heading_row):
                    pass
                yield rows, file
            except csv.Error as error:
                raise self.unreadable(line=rows.line_num + self.heading_row, error=error) from None

    def unreadable(self, *, line: int, error: csv.Error) -> BadFile:
        return BadFile(f"{self.name}, row {line}: a cell is too long or has a stray quotation mark ({error}).")

    def _cells_holding(self, holds: str) -> Iterator[str]:
        names = [column.name for column in self.layout.columns if column.holds == holds]
        return self.cells(*names)

    def cells(self, *names: str) -> Iterator[str]:
        """Yield the raw text of every cell in the named columns, row by row."""
        indexes = [group[name] for group in (self.places, *self.repeats) for name in names if name in group]
        with self.reader() as (rows, _):
            for cells in rows:
                for index in indexes:
                    if index < len(cells):
                        yield cells[index]

    def row(self, number: int, raw: Sequence[str]) -> Row | None:
        """Return a row, or None for one that holds no data."""
        if not any(raw):
            return None
        cells = [tidy(cell) for cell in raw]
        filled = [cell for cell in cells if cell]
        if not filled or cells == self.headings or re.fullmatch(r"[-=_*]{3,}", "".join(filled)):
            return None
        if filled[0].startswith("#") and len(filled) == 1:
            return None
        if any(cells[len(self.headings) :]):
            raise BadCell(
                "", f"it has more cells than there are headings. Put text that holds a “{self.separator}” in quotes."
            )
        cells_by_column = {name: cells[index] for name, index in self.places.items() if index < len(cells)}
        row = Row(number, cells_by_column, self.spelling)
        if self.layout.may_have_totals and is_row_of_totals(row, first_text=filled[0]):
            self.rows_of_totals.add(number)
            return None
        return row

    def rows(self, problems: Problems) -> Iterator[Row]:
        """Yield each row of data. A file with too many, or with none, is refused."""
        self._check_row_count()
        problems.headings = [heading for heading in self.headings if heading]
        bad_rows_before = problems.count
        is_empty_table = True
        for row in self._rows(problems):
            is_empty_table = False
            yield row
        if is_empty_table and problems.count == bad_rows_before:
            raise BadFile(f"{self.name} has headings but no rows under them, so there is nothing to store.")

    def _check_row_count(self) -> None:
        if self.size <= MOST_ROWS:  # every row takes a byte
            return
        with self.reader() as (rows, _):
            past_limit = islice(rows, max(MOST_ROWS - self.heading_row, 0), None)
            if next(past_limit, None) is not None:
                raise BadFile(f"{self.name} has more than the limit of {MOST_ROWS:,} rows.")

    def _rows(self, problems: Problems) -> Iterator[Row]:
        with self.reader() as (rows, _):
            for number, raw in enumerate(rows, self.heading_row + 1):
                try:
                    if row := self.row(number, raw):
                        yield row
                except BadCell as bad:
                    problems.add(number, bad.column, str(bad))

    def good_rows(self) -> Iterator[Row]:
        """Yield the rows that can be read, without checking the file as a whole."""
        return self._rows(Problems(self.name, skip=True))


@contextmanager
def open_table(source: Source, *layouts: Layout, most_bytes: int = MOST_TABLE_BYTES) -> Iterator[Table]:
    """Open a file in whichever of some layouts its headings show."""
    with unpacked(source, most_bytes) as source, TemporaryDirectory() as folder:
        with source.path.open("rb") as file:
            start = file.read(4)
        if start == OLD_WORKBOOK:
            raise BadFile(f"{source.name} is an old or password-protected workbook. Save it as XLSX or CSV.")
        if start == ZIP:
            yield _workbook_table(source, layouts, Path(folder))
        else:
            yield Table(source, layouts)


def _workbook_table(source: Source, layouts: Sequence[Layout], folder: Path) -> Table:
    tables = {}
    refusals = []
    for title, path in save_sheets(source.path, source.name, folder).items():
        try:
            saved_sheet = replace(source, path=path, encoding="utf-8")
            tables[title] = Table(saved_sheet, layouts, is_worksheet=True)
        except BadFile as refusal:
            refusals.append(refusal)
    if len(tables) > 1:
        raise BadFile(f"{source.name} has such rows on several sheets ({', '.join(tables)}). Save one sheet a file.")
    if not tables:
        raise refusals[0] if refusals else BadFile(f"{source.name} has no visible sheet.")
    return next(iter(tables.values()))
