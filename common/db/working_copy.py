"""A private copy of SQLite's tables, on which long work runs as usual while others go on writing.

A temporary table hides the real table of the same name from its own connection, and writing to it takes no lock. So
each table is copied just before the first statement that would write to it. The work is then either thrown away, as a
preview is, or its new rows are copied to the real tables in one short transaction.

Whole tables are copied, which suits the long files of a conversion. The copy is given up if a table is too large. One
that is to be published is also given up if the work changes a stored row, or if someone else adds to its tables.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from django.db import connection, transaction

WRITTEN_TABLE = re.compile(r'\s*(?:INSERT (?:OR \w+ )?INTO|UPDATE|DELETE FROM) "?(\w+)')
# A temporary table can refer only to another one. The real tables check these when the rows reach them.
FOREIGN_KEY = re.compile(r' REFERENCES "\w+" \("\w+"\) DEFERRABLE INITIALLY DEFERRED')
CHANGED_TABLES = "tables_with_changed_rows"


class CannotUseCopy(Exception):
    """The work must be done again, on the real tables."""


def _run(sql: str, *params: object) -> list[Any]:
    """Run a statement past Django's wrappers, which would take it for a write to the real table."""
    with connection.wrap_database_errors:
        rows: list[Any] = connection.connection.execute(sql, params).fetchall()
    return rows


def _last_id(table: str) -> int:
    """Return the highest id that a real table has ever given out."""
    [(last_id,)] = _run("SELECT coalesce(max(seq), 0) FROM main.sqlite_sequence WHERE name = ?", table)
    return int(last_id)


def _has_copy(table: str) -> bool:
    # SQLite is asked each time, because rolling back a savepoint also removes the copies that were made since.
    return bool(_run("SELECT 1 FROM sqlite_temp_master WHERE type = 'table' AND name = ?", table))


def last_fixed_id(table: str) -> int:
    """Return the last row that cannot be changed without spoiling the working copy. With none in use, that is zero."""
    is_in_use = connection.vendor == "sqlite" and _has_copy(CHANGED_TABLES)
    return _last_id(table) if is_in_use else 0


class WorkingCopy:
    def __init__(self, *, to_publish: bool, most_rows: int, watched_tables: Sequence[str]) -> None:
        self.to_publish = to_publish
        self.most_rows = most_rows  # in any one table
        # A row that others add to one of these, or to a table that is copied, puts the work out of date.
        self._watched_last_ids = {table: _last_id(table) for table in watched_tables}
        self._last_ids: dict[str, int] = {}  # by table, when it was copied
        self.is_published = False

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Open a transaction that sees the database as it is at one moment, and writes only to the copy."""
        with ExitStack() as stack:
            with _transactions_begin_without_lock():
                stack.enter_context(transaction.atomic())
            _run(f"CREATE TEMP TABLE {CHANGED_TABLES} (name)")
            stack.enter_context(connection.execute_wrapper(self._copy_before_writing))
            yield

    def _copy_before_writing(self, execute: Callable[..., Any], sql: str, *others: Any) -> Any:
        written = WRITTEN_TABLE.match(sql)
        if written and not _has_copy(written[1]):
            self._copy_table(written[1])
        result = execute(sql, *others)
        if written and self.to_publish and _run(f"SELECT 1 FROM {CHANGED_TABLES} LIMIT 1"):  # noqa: S608
            raise CannotUseCopy
        return result

    def _copy_table(self, table: str) -> None:
        last_id = _last_id(table)
        if last_id > self.most_rows:
            raise CannotUseCopy
        definitions = "SELECT sql FROM main.sqlite_master WHERE tbl_name = ? AND type = ? AND sql IS NOT NULL"
        [(create_table,)] = _run(definitions, table, "table")
        _run(FOREIGN_KEY.sub("", create_table).replace("CREATE TABLE", "CREATE TEMP TABLE", 1))
        _run(f'INSERT INTO temp."{table}" SELECT * FROM main."{table}"')  # noqa: S608
        for (create_index,) in _run(definitions, table, "index"):
            _run(create_index)

        self._last_ids[table] = last_id
        note_change = f"INSERT INTO {CHANGED_TABLES} VALUES ('{table}')"  # noqa: S608
        if "AUTOINCREMENT" not in create_table:
            _run(note_change)  # Nothing tells its new rows from its old ones.
            return
        _run("DELETE FROM temp.sqlite_sequence WHERE name = ?", table)
        _run("INSERT INTO temp.sqlite_sequence VALUES (?, ?)", table, last_id)
        for event in ("UPDATE", "DELETE"):
            _run(
                f'CREATE TEMP TRIGGER "{table}_{event}" AFTER {event} ON temp."{table}" '
                f"WHEN OLD.rowid <= {last_id} BEGIN {note_change}; END"
            )

    def publish(self) -> None:
        """Add the new rows to the real tables, with the same ids, inside the caller's write transaction.

        A change to an audited row adds a row to its history, so comparing ids also notices what others have edited.
        """
        last_ids = {table: last_id for table, last_id in self._last_ids.items() if _has_copy(table)}
        expected_ids = self._watched_last_ids | last_ids
        if any(_last_id(table) != last_id for table, last_id in expected_ids.items()):
            raise CannotUseCopy
        with connection.cursor() as cursor:
            for table, last_id in last_ids.items():
                cursor.execute(f'INSERT INTO main."{table}" SELECT * FROM temp."{table}" WHERE rowid > %s', [last_id])  # noqa: S608
        self.discard()
        self.is_published = True

    def discard(self) -> None:
        """Uncover the real tables."""
        if connection.connection is None:
            return
        try:
            for table in [*self._last_ids, CHANGED_TABLES]:
                _run(f'DROP TABLE IF EXISTS temp."{table}"')
        except BaseException:
            connection.close()  # Later work on this connection would be written to a copy, and lost.
            raise


@contextmanager
def working_copy(*, to_publish: bool, most_rows: int, watched_tables: Sequence[str] = ()) -> Iterator[WorkingCopy]:
    connection.ensure_connection()
    copy = WorkingCopy(to_publish=to_publish, most_rows=most_rows, watched_tables=watched_tables)
    try:
        yield copy
    finally:
        copy.discard()


@contextmanager
def _transactions_begin_without_lock() -> Iterator[None]:
    backend: Any = connection
    usual_mode = backend.transaction_mode
    backend.transaction_mode = "DEFERRED"
    try:
        yield
    finally:
        backend.transaction_mode = usual_mode
