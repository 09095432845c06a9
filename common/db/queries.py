"""Database helpers: scoping to utilities, and bulk writes for the paths that handle every account."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from django.db import DatabaseError, connection, transaction
from django.db.models import Model, QuerySet
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt

from common.access import Actor
from common.errors import Refusal
from common.permissions import Permission

M = TypeVar("M", bound=Model)
T = TypeVar("T")

# PostgreSQL's codes. SQLite has one writer at a time, so it never meets either.
UNIQUE_VIOLATION = "23505"
DEADLOCK = "40P01"

MOST_TRIES = 3


class EnteredAtOnce(Refusal):
    """Someone else stored the same thing between our look and our write."""


@contextmanager
def refuse_collision(message: str, codes: Sequence[str] = (UNIQUE_VIOLATION,)) -> Iterator[None]:
    """Turn a lost race into a refusal. The caller's transaction is spoiled, so the refusal must be let out of it."""
    try:
        yield
    except DatabaseError as error:
        if getattr(error.__cause__, "sqlstate", None) in codes:
            raise EnteredAtOnce(message) from error
        raise


def retry_on_collision(attempt: Callable[[], T]) -> T:
    """Begin an import again if someone stored one of its rows between its look and its write."""
    retrying = Retrying(retry=retry_if_exception_type(EnteredAtOnce), stop=stop_after_attempt(MOST_TRIES), reraise=True)
    return retrying(attempt)


def scoped(rows: QuerySet[M], actor: Actor, permission: Permission, path: str = "utility") -> QuerySet[M]:
    """Keep the rows of the utilities in which the actor has a permission."""
    utilities = actor.utilities_where(permission)
    return rows.all() if utilities is None else rows.filter(**{f"{path}__in": utilities})


def chunks(items: Iterable[T], size: int) -> Iterator[list[T]]:
    source = iter(items)
    while chunk := list(islice(source, size)):
        yield chunk


def insert_rows(model: type[Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert values that are already in their database form, without building a model for each.

    This skips history, so it is only for tables that keep none.
    """
    table = connection.ops.quote_name(model._meta.db_table)
    insert_into(table, columns=column_list(model, fields), rows=rows)


def column_list(model: type[Model], fields: Sequence[str]) -> str:
    """Return the columns of some fields, as SQL lists them."""
    columns = {field.name: str(field.column) for field in model._meta.concrete_fields}
    return ", ".join(connection.ops.quote_name(columns[name]) for name in fields)


def insert_into(table: str, *, columns: str, rows: Sequence[Sequence[Any]]) -> None:
    if not rows:
        return
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            placeholders = ", ".join(["%s"] * len(rows[0]))
            cursor.executemany(f"INSERT INTO {table} ({columns}) VALUES ({placeholders})", rows)  # noqa: S608


def reserve_ids(model: type[Model], count: int) -> list[int]:
    """Return ids for rows that the caller's transaction will insert, so that other rows can refer to them first."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            sequence_sql = "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)"
            cursor.execute(sequence_sql, [table, count])
            return [row_id for (row_id,) in cursor.fetchall()]
        # Nobody else can write, and SQLite moves its own counter on when the rows are inserted.
        cursor.execute("SELECT COALESCE(MAX(seq), 0) FROM main.sqlite_sequence WHERE name = %s", [table])
        [last_id] = cursor.fetchone()
    return list(range(last_id + 1, last_id + 1 + count))


def check_foreign_keys_now() -> None:
    """On PostgreSQL, do the checks that would wait for the commit. Call it before taking a lock that others need."""
    if connection.vendor == "postgresql":
        connection.check_constraints()


def has_one_writer() -> bool:
    """Say whether a transaction that writes keeps every other writer waiting, as on SQLite."""
    return connection.vendor == "sqlite"


@contextmanager
def snapshot() -> Iterator[None]:
    """Read the database as it is at one moment, and keep no writer waiting."""
    if connection.in_atomic_block or getattr(connection.connection, "in_transaction", False):
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
    else:
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")  # Django's own would take the write lock
            try:
                yield
            finally:
                connection.connection.rollback()


def others_commits() -> int | None:
    """On SQLite, return a number that changes whenever another connection commits."""
    if connection.vendor != "sqlite":
        return None
    with connection.cursor() as cursor:
        return int(cursor.execute("PRAGMA data_version").fetchone()[0])


def refresh_statistics() -> None:
    """After a large load, tell PostgreSQL's planner at once what its tables now hold."""
    if connection.vendor == "postgresql" and not connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
