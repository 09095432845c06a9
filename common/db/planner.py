"""Keeping PostgreSQL's planner informed. With no statistics of a table, it can make a query a thousand times slower.

Autovacuum gathers them too, but up to a minute late, and a script may bill a town just after importing it.
"""

from typing import Any

from django.db import connection

# A small table is quick to read by any plan. Sizes are compared because the server counts changed rows only later.
OUTGROWN_TABLES_SQL = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace AND pg_has_role(relowner, 'USAGE')
    AND pg_relation_size(oid) / current_setting('block_size')::int
        > 8 + CASE WHEN reltuples > 0 THEN 2 * relpages ELSE 0 END
"""


def analyze_outgrown_tables() -> None:
    """Gather statistics of each table that has none, or has doubled since they were gathered. This waits for nobody."""
    if connection.vendor != "postgresql":
        return
    with connection.cursor() as cursor:
        cursor.execute(OUTGROWN_TABLES_SQL)
        if tables := [table for (table,) in cursor.fetchall()]:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")


def turn_off_jit(**signal: Any) -> None:
    """Stop a new PostgreSQL connection from compiling queries, which takes longer than any of ours saves by it.

    This is not among the connection's options, because PgBouncer refuses those that it does not know.
    """
    opened = signal["connection"]
    if opened.vendor == "postgresql":
        opened.connection.execute("SET jit = off")
