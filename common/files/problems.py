"""What is wrong with a file's rows or headings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NoReturn

from common.errors import MOST_PROBLEMS_SHOWN, BadFile, BadValue, listed

MOST_BAD_ROWS = 1000  # Past this, the rest of a refused file is not read.


class BadCell(BadValue):
    def __init__(self, column: str, cause: str, row: int = 0) -> None:
        super().__init__(cause)
        self.column = column
        self.row = row


class UnknownHeadings(BadFile):
    """A needed column was not found. It carries the headings that were there, so that staff can map them."""

    def __init__(self, message: str, headings: Sequence[str]) -> None:
        super().__init__(message)
        self.details = {"headings": [heading for heading in headings if heading]}


class BadRows(BadFile):
    """Some rows are bad. Staff may choose to import the file without them, or map its codes and headings."""

    def __init__(
        self, message: str, unknown_codes: Mapping[str, Sequence[str]] | None = None, *, headings: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.details: dict[str, object] = {"has_bad_rows": True, "headings": list(headings)}
        if unknown_codes:
            self.details["unknown_codes"] = unknown_codes


@dataclass
class Problems:
    """The bad rows of one file."""

    name: str
    skip: bool = False  # leave bad rows out, in place of refusing the file
    count: int = 0  # of bad rows
    causes: int = 0  # fewer than the rows, where one cause spoils several
    found: list[tuple[int, str]] = field(default_factory=list)
    unknown_codes: dict[str, list[str]] = field(default_factory=dict)  # by column, for staff to map
    headings: list[str] = field(default_factory=list)  # A wrong mapping of one of these may be the cause.

    def add(self, row: int, column: str, cause: str, rows: int = 1) -> None:
        """Record a bad row, or the first of several `rows` that one cause makes bad."""
        if rows > 1:
            cause = f"{cause} This affects {rows:,} rows."
        self.causes += 1
        self.count += rows
        if len(self.found) < MOST_BAD_ROWS:
            where = f"row {row}, column {column}" if column else f"row {row}"
            self.found.append((row, f"{where}: {cause}"))
        elif not self.skip:
            self.refuse()

    @contextmanager
    def of_row(self, row: int) -> Iterator[None]:
        """Record a `BadCell` that the block raises, so that the caller can go on to the next row."""
        try:
            yield
        except BadCell as bad:
            self.add(row, bad.column, str(bad))

    def messages(self) -> list[str]:
        return [message for _, message in sorted(self.found)]

    @property
    def spoil_the_file(self) -> bool:
        return bool(self.count) and not self.skip

    def refuse(self) -> None:
        """Refuse the file if any row was bad, unless bad rows are to be skipped."""
        if self.spoil_the_file:
            shown_first = self.messages()[:MOST_PROBLEMS_SHOWN]
            message = listed(f"Nothing was taken from {self.name}:", shown_first, self.causes)
            raise BadRows(message, self.unknown_codes, headings=self.headings)

    def refuse_whole(self) -> NoReturn:
        heading = f"{self.name} has no good rows, so nothing was stored:"
        raise BadFile(listed(heading, self.messages()[:MOST_PROBLEMS_SHOWN], self.causes))
