"""Preparing a large write with no lock held, and then making it in one short transaction.

Code that can write either way takes a `Writes`. It reads the database as usual, and hands over what it wants written.
`AT_ONCE` writes it in the caller's transaction. `StagedWrites` keeps the rows in temporary tables, which belong to one
connection and lock nothing, so that only a copy inside the database is left to do under the lock.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol
from uuid import uuid4

from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import Model
from django.utils import timezone

from common.db.queries import UNIQUE_VIOLATION, EnteredAtOnce, column_list, insert_into, insert_rows

Rows = Sequence[Sequence[Any]]
Step = Callable[[], object]


def _now() -> Any:
    return connection.ops.adapt_datetimefield_value(timezone.now())


class Writes(Protocol):
    def first(self, step: Step) -> None:
        """Take a step before the rows are inserted. It raises `EnteredAtOnce` if what was read has changed."""

    def insert(self, model: type[Model], fields: Sequence[str], rows: Rows, *, time_field: str) -> None:
        """Insert values as `insert_rows` does. `time_field` gets the time at which they are really written."""

    def last(self, step: Step) -> None:
        """Take a step once the rows are inserted."""


class _AtOnce:
    def first(self, step: Step) -> None:
        step()

    def insert(self, model: type[Model], fields: Sequence[str], rows: Rows, *, time_field: str) -> None:
        now = _now()
        insert_rows(model, [*fields, time_field], [(*row, now) for row in rows])

    def last(self, step: Step) -> None:
        step()


AT_ONCE: Writes = _AtOnce()


@dataclass(frozen=True)
class _Target:
    """Where some staged rows are to go."""

    model: type[Model]
    fields: tuple[str, ...]
    time_field: str
    unique_fields: tuple[str, ...]  # If there are any, a stored row with the same values in them is updated.

    @property
    def table(self) -> str:
        return connection.ops.quote_name(self.model._meta.db_table)

    @property
    def columns(self) -> str:
        return column_list(self.model, self.fields)

    def copy_from(self, staging_table: str) -> None:
        if self.time_field:
            columns = column_list(self.model, [*self.fields, self.time_field])
            values = "*, %(now)s"
        else:
            columns = self.columns
            values = "*"
        # Without a WHERE clause, SQLite would take the ON of ON CONFLICT for a join's.
        sql = f"INSERT INTO {self.table} ({columns}) SELECT {values} FROM {staging_table} WHERE true"  # noqa: S608
        with connection.cursor() as cursor:
            cursor.execute(f"{sql} {self._on_conflict()}", {"now": _now()})

    def _on_conflict(self) -> str:
        if not self.unique_fields:
            return ""
        columns = [column_list(self.model, [name]) for name in self.fields if name not in self.unique_fields]
        updates = ", ".join(f"{column} = excluded.{column}" for column in columns)
        return f"ON CONFLICT ({column_list(self.model, self.unique_fields)}) DO UPDATE SET {updates}"


class StagedWrites:
    """Writes that wait for `apply`. No query sees them until then, and a preview keeps no rows at all."""

    def __init__(self, *, preview: bool) -> None:
        self.preview = preview
        self._first_steps: list[Step] = []
        self._staging_tables: dict[_Target, str] = {}
        self._last_steps: list[Step] = []

    def first(self, step: Step) -> None:
        self._first_steps.append(step)

    def insert(
        self,
        model: type[Model],
        fields: Sequence[str],
        rows: Rows,
        *,
        time_field: str = "",
        unique_fields: Sequence[str] = (),
    ) -> None:
        """Stage some rows. With `unique_fields`, each replaces any stored row that has the same values in them."""
        if self.preview or not rows:
            return
        target = _Target(model=model, fields=tuple(fields), time_field=time_field, unique_fields=tuple(unique_fields))
        if target not in self._staging_tables:
            self._staging_tables[target] = _create_staging_table(target)
        with _without_write_lock():
            insert_into(self._staging_tables[target], columns=target.columns, rows=rows)

    def last(self, step: Step) -> None:
        self._last_steps.append(step)

    def apply(self, *, collision: str) -> None:
        """Write all or nothing. If someone has stored the same thing meanwhile, raise `EnteredAtOnce(collision)`."""
        if self.preview:
            return
        try:
            with transaction.atomic():
                self._write()
        except IntegrityError as error:
            if _is_duplicate(error):
                raise EnteredAtOnce(collision) from error
            raise

    def _write(self) -> None:
        for step in self._first_steps:
            step()
        for target, staging_table in self._staging_tables.items():
            target.copy_from(staging_table)
        for step in self._last_steps:
            step()

    def discard(self) -> None:
        # If the connection is lost, its temporary tables have gone with it.
        with suppress(DatabaseError), connection.cursor() as cursor:
            for staging_table in self._staging_tables.values():
                cursor.execute(f"DROP TABLE {staging_table}")


@contextmanager
def staged_writes(*, preview: bool) -> Iterator[StagedWrites]:
    writes = StagedWrites(preview=preview)
    try:
        yield writes
    finally:
        writes.discard()


def _create_staging_table(target: _Target) -> str:
    name = f"staged_{uuid4().hex}"
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TEMP TABLE {name} AS SELECT {target.columns} FROM {target.table} WHERE false")  # noqa: S608
    return name


@contextmanager
def _without_write_lock() -> Iterator[None]:
    """Group many inserts into a temporary table. SQLite would commit each, and `atomic` would take the write lock."""
    if connection.vendor != "sqlite" or connection.connection.in_transaction:
        yield
        return
    with connection.wrap_database_errors, connection.connection:
        connection.connection.execute("BEGIN DEFERRED")
        yield


def _is_duplicate(error: IntegrityError) -> bool:
    on_sqlite = getattr(error.__cause__, "sqlite_errorcode", None) == sqlite3.SQLITE_CONSTRAINT_UNIQUE
    return on_sqlite or getattr(error.__cause__, "sqlstate", None) == UNIQUE_VIOLATION
