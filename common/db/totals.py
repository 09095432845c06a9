"""Adding to shared totals without waiting for anybody.

On PostgreSQL, two transactions that added to one row would queue until the first ended, or deadlock. So each takes a
slot that no other holds, and adds only to that slot's rows. Readers add the slots up. There are never more slots than
there have been writers at one moment. SQLite has one writer, and so one slot.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

from django.db import connection
from django.db.models import Model

SLOT_LOCK = 100  # With a slot's number, this identifies a PostgreSQL advisory lock.


def take_slot() -> int:
    """Return the lowest slot that no other transaction holds, and hold it until this one ends."""
    if connection.vendor != "postgresql":
        return 0
    return next(slot for slot in count() if _try_slot(slot))


def _try_slot(slot: int) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s::int, %s::int)", [SLOT_LOCK, slot])
        return bool(cursor.fetchone()[0])


def add_to_rows(model: type[Model], *, key: Sequence[str], sums: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Add to the row that has each key, or insert it. Each of `rows` has its key's values, and then its sums."""
    if not rows:
        return
    quote = connection.ops.quote_name
    columns = {field.name: quote(str(field.column)) for field in model._meta.concrete_fields}
    table = quote(model._meta.db_table)
    key_columns = ", ".join(columns[name] for name in key)
    sum_columns = [columns[name] for name in sums]
    placeholders = ", ".join(["%s"] * (len(key) + len(sums)))
    additions = ", ".join(f"{column} = {table}.{column} + excluded.{column}" for column in sum_columns)
    # Django's bulk_create can replace a value on a conflict, but cannot add to it.
    statement = (
        f"INSERT INTO {table} ({key_columns}, {', '.join(sum_columns)}) VALUES ({placeholders}) "  # noqa: S608
        f"ON CONFLICT ({key_columns}) DO UPDATE SET {additions}"
    )
    with connection.cursor() as cursor:
        cursor.executemany(statement, rows)
