"""The two stages of an import: the file is read with no lock held, and then stored in one transaction."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Flag, auto
from functools import wraps
from typing import ParamSpec

from django.db import connection, transaction

from common.db.working_copy import CannotUseCopy, working_copy
from common.files.layouts import Layout
from common.files.problems import Problems
from common.files.rows import Row
from common.files.sources import MOST_TABLE_BYTES, Source
from common.files.table_preview import FilePreview, preview_table
from common.files.table_reader import Table, open_table
from common.money import from_cents
from common.wiring import wired


class _CopyUse(Flag):
    NONE = 0
    PREVIEW = auto()
    IMPORT = auto()


_inspection: ContextVar[Callable[[], None] | None] = ContextVar("inspection", default=None)
_copy_use: ContextVar[_CopyUse] = ContextVar("copy_use", default=_CopyUse.NONE)
MOST_ROWS_NAMED = 10
MOST_ROWS_UNDER_LOCK = 100  # So short a file is stored sooner than its tables could be copied.
ROWS_WORTH_COPYING = 5000  # of a table, for each row of the file. This keeps a town's old ledger from being copied.
TakeLock = Callable[[], None]
P = ParamSpec("P")


def _note_of_totals(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"Row {numbers[0]} holds the report's totals, so it was left out."
    named = ", ".join(map(str, numbers[:MOST_ROWS_NAMED]))
    more = " and others" if len(numbers) > MOST_ROWS_NAMED else ""
    return f"{len(numbers):,} rows hold the report's totals, so they were left out: rows {named}{more}."


def written_totals(totals: Mapping[str, Decimal]) -> dict[str, str]:
    """Write each total with its commas, and with every decimal place that it has."""
    return {label: f"{total:,f}" for label, total in totals.items()}


@dataclass
class Imported:
    """What an import did."""

    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # What the file's good rows add up to, whether this import stored them or an earlier one did. Each label names
    # its unit, if it has one.
    totals: dict[str, Decimal] = field(default_factory=dict)
    understood: FilePreview = field(default_factory=FilePreview)
    encoding: str = ""  # This is blank for a workbook or XML, which declares its own.

    def take_from(self, table: Table) -> None:
        self.understood = preview_table(table)
        self.encoding = "" if table.is_worksheet else table.encoding
        if table.ignored:
            self.notes.append(f"Columns not used: {', '.join(table.ignored)}.")
        if table.rows_of_totals:
            self.notes.append(_note_of_totals(sorted(table.rows_of_totals)))

    def add(self, what: str, count: int = 1) -> None:
        self.counts[what] = self.counts.get(what, 0) + count

    def add_total(self, label: str, figure: Decimal | int) -> None:
        self.totals[label] = self.totals.get(label, Decimal(0)) + figure

    def add_cents(self, what: str, cents: int) -> None:
        self.add_total(f"{what}, in dollars", from_cents(cents))

    def skipped(self, problems: Problems) -> None:
        """Report the bad rows that were left out. A file that had no others is refused."""
        if problems.count and not any(self.counts.values()):
            problems.refuse_whole()
        if problems.count:
            self.add("bad rows skipped", problems.count)
            self.notes += [f"Skipped {message}" for message in problems.messages()]

    def __str__(self) -> str:
        parts = [f"{what}: {count:,}" for what, count in self.counts.items() if count]
        return "; ".join(parts).capitalize() or "No rows"


@dataclass(frozen=True)
class ParsedTable:
    """A whole table in memory. Nothing here goes back to the file."""

    rows: list[Row]
    problems: Problems  # the bad rows so far
    done: Imported  # how the file was understood


def parse_table(
    source: Source, layout: Layout, most_bytes: int = MOST_TABLE_BYTES, *, other_layouts: Sequence[Layout] = ()
) -> ParsedTable:
    """Read a table whole. Call this before any transaction, since on SQLite a transaction stops every other writer."""
    problems = source.problems()
    done = Imported()
    with open_table(source, layout, *other_layouts, most_bytes=most_bytes) as table:
        rows = list(table.rows(problems))
        done.take_from(table)
        table.spelling.learn()
    return ParsedTable(rows=rows, problems=problems, done=done)


@contextmanager
def import_transaction(*, preview: bool, row_count: int = 0) -> Iterator[TakeLock]:
    """Store all or nothing. A preview does the same work, and then undoes it.

    On SQLite that would keep every other writer waiting. So an import that is marked `previewed_on_a_copy` or
    `prepared_on_a_copy` gives its `row_count`, and a long file goes into a working copy of the tables instead.

    The import may call what this yields, to publish its rows so far and go on in the real tables, under the lock.
    """
    may_use_copy = (_CopyUse.PREVIEW if preview else _CopyUse.IMPORT) in _copy_use.get()
    uses_copy = may_use_copy and connection.vendor == "sqlite" and row_count > MOST_ROWS_UNDER_LOCK
    with _on_a_copy(preview=preview, row_count=row_count) if uses_copy else _in_the_real_tables() as take_lock:
        yield take_lock
        inspect = _inspection.get()
        if inspect:
            inspect()
        if preview:
            transaction.set_rollback(True)


@contextmanager
def _in_the_real_tables() -> Iterator[TakeLock]:
    with transaction.atomic():
        yield lambda: None


@contextmanager
def _on_a_copy(*, preview: bool, row_count: int) -> Iterator[TakeLock]:
    watched_tables = [model._meta.db_table for model in wired("OUTDATE_A_WORKING_COPY")]
    most_rows = row_count * ROWS_WORTH_COPYING
    with (
        working_copy(to_publish=not preview, most_rows=most_rows, watched_tables=watched_tables) as copy,
        ExitStack() as open_transaction,
    ):
        open_transaction.enter_context(copy.in_use())

        def take_lock() -> None:
            if not preview and not copy.is_published:
                open_transaction.close()
                open_transaction.enter_context(transaction.atomic())
                copy.publish()

        yield take_lock
        take_lock()


def previewed_on_a_copy(importer: Callable[P, Imported]) -> Callable[P, Imported]:
    """Mark an import whose file may be long. If a copy cannot be used, its preview is made again in place."""
    return _trying_a_copy(importer, use=_CopyUse.PREVIEW)


def prepared_on_a_copy(importer: Callable[P, Imported]) -> Callable[P, Imported]:
    """Mark such an import if it usually only adds rows, to tables that a payment leaves alone."""
    return _trying_a_copy(importer, use=_CopyUse.PREVIEW | _CopyUse.IMPORT)


def _trying_a_copy(importer: Callable[P, Imported], *, use: _CopyUse) -> Callable[P, Imported]:
    @wraps(importer)
    def import_file(*arguments: P.args, **keywords: P.kwargs) -> Imported:
        token = _copy_use.set(use)
        try:
            with suppress(CannotUseCopy):
                return importer(*arguments, **keywords)
        finally:
            _copy_use.reset(token)
        return importer(*arguments, **keywords)

    return import_file


@contextmanager
def inspecting_import(inspect: Callable[[], None]) -> Iterator[None]:
    """Have an import in this block call `inspect` once its rows are stored, and before a preview undoes them.

    A transaction around the whole import would do the same, but would hold SQLite's write lock while the file is read.
    """
    token = _inspection.set(inspect)
    try:
        yield
    finally:
        _inspection.reset(token)
