"""Putting millions of rows into empty tables, as quickly as each database can."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import Model

from common.db import triggers

# Each query gives the names and definitions of the indexes that belong to no constraint.
INDEXES = {
    "sqlite": "SELECT name, sql FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL",
    "postgresql": """
        SELECT indexname, indexdef FROM pg_indexes
        WHERE schemaname = 'public' AND indexname NOT IN (SELECT conname FROM pg_constraint)
    """,
}
# These turn off the checks of foreign keys and the waits for the disk, for this connection alone.
BEFORE_LOADING = {
    "sqlite": (
        "PRAGMA foreign_keys = OFF",
        "PRAGMA journal_mode = OFF",
        "PRAGMA synchronous = OFF",
        "PRAGMA cache_size = -1000000",
        "PRAGMA threads = 2",
    ),
    "postgresql": ("SET session_replication_role = replica",),
}
# A server that has been in use has been vacuumed and analyzed.
AFTER_LOADING = {"sqlite": ("PRAGMA journal_mode = WAL",), "postgresql": ("VACUUM ANALYZE", "CHECKPOINT")}


@contextmanager
def filling_tables(models: Sequence[type[Model]]) -> Iterator[None]:
    """Drop the indexes and triggers until the rows are in. A trigger would take each row for a correction."""
    with connection.cursor() as cursor:
        for statement in BEFORE_LOADING[connection.vendor]:
            cursor.execute(statement)
        triggers.drop()
        with transaction.atomic():
            indexes = dict(cursor.execute(INDEXES[connection.vendor]).fetchall())
            for name in indexes:
                cursor.execute(f'DROP INDEX "{name}"')
            yield
            for statement in (*indexes.values(), *connection.ops.sequence_reset_sql(no_style(), list(models))):
                cursor.execute(statement)
        triggers.install()
        for statement in AFTER_LOADING[connection.vendor]:
            cursor.execute(statement)


def load_rows(*, table: str, columns: str, rows: Iterable[tuple[Any, ...]]) -> None:
    driver = connection.connection
    if connection.vendor == "sqlite":
        placeholders = ", ".join("?" for _ in columns.split(","))
        driver.executemany(f"INSERT INTO {table} ({columns}) VALUES ({placeholders})", rows)
        return
    with driver.cursor().copy(f"COPY {table} ({columns}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)
