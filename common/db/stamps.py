"""A stamp for each table, which the database changes in the transaction of every write to that table.

The stamps are random, so one that was rolled back never comes again. They say nothing about a utility and belong in no
backup, so their table has no model. It is created with its triggers, after every migration.
"""

import secrets
from collections.abc import Iterator

from django.apps import apps
from django.db import connection

STAMP_TABLE = "table_stamp"
MIGRATE = "migrate"  # This stamp belongs to no table. Each `migrate` makes a new one.
SQLITE_EVENTS = ("insert", "update", "delete")
NOT_STAMPED = ("admin", "auth", "contenttypes", "sessions")

# A writer on PostgreSQL must not wait for another's stamp. So it adds one of its own, and removes those that are free.
POSTGRESQL_FUNCTION = f"""
    CREATE OR REPLACE FUNCTION stamp_table() RETURNS trigger AS $$ BEGIN
        DELETE FROM {STAMP_TABLE} WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM {STAMP_TABLE} WHERE name = TG_TABLE_NAME::text FOR UPDATE SKIP LOCKED
        ));
        INSERT INTO {STAMP_TABLE} VALUES (TG_TABLE_NAME, random() * 1e18);
        RETURN NULL;
    END $$ LANGUAGE plpgsql
"""  # noqa: S608

Stamps = dict[str, frozenset[int]]


def stamped_tables() -> dict[str, str]:
    """Return, for each table, the one whose stamp speaks for it. History is written with the row that it records."""
    return {
        model._meta.db_table: getattr(model, "instance_type", model)._meta.db_table
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label not in NOT_STAMPED
    }


def current_stamps() -> Stamps:
    sql = f"SELECT name, stamp FROM {STAMP_TABLE}"  # noqa: S608
    if connection.vendor == "sqlite":
        # A working copy hides the real table, whose stamp says nothing of what is written to the copy.
        sql += " WHERE name NOT IN (SELECT name FROM sqlite_temp_master)"
    stamps: Stamps = {}
    with connection.cursor() as cursor:
        cursor.execute(sql)
        for table, stamp in cursor.fetchall():
            stamps[table] = stamps.get(table, frozenset()) | {stamp}
    return stamps


def _existing_tables() -> list[str]:
    return sorted(set(stamped_tables().values()).intersection(connection.introspection.table_names()))


def _triggers_of(table: str) -> Iterator[tuple[str, str]]:
    """Yield each trigger's name and its definition."""
    if connection.vendor == "postgresql":
        events = "INSERT OR UPDATE OR DELETE OR TRUNCATE"
        yield f"{table}_stamp", f"AFTER {events} ON {table} FOR EACH STATEMENT EXECUTE FUNCTION stamp_table()"
        return
    restamp = f"UPDATE {STAMP_TABLE} SET stamp = random() WHERE name = '{table}'"  # noqa: S608
    for event in SQLITE_EVENTS:
        yield f"{table}_stamp_{event}", f"AFTER {event} ON {table} BEGIN {restamp}; END"


def trigger_names() -> list[str]:
    return [name for table in _existing_tables() for name, _definition in _triggers_of(table)]


def drop() -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DROP FUNCTION IF EXISTS stamp_table CASCADE")
        else:
            for name in trigger_names():
                cursor.execute(f"DROP TRIGGER IF EXISTS {name}")
        if STAMP_TABLE in connection.introspection.table_names():
            cursor.execute(f"DELETE FROM {STAMP_TABLE}")  # noqa: S608


def create() -> None:
    """Give every table a new stamp and its triggers."""
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE TABLE IF NOT EXISTS {STAMP_TABLE} (name text NOT NULL, stamp bigint NOT NULL)")
        cursor.execute(f"CREATE INDEX IF NOT EXISTS stamp_by_table ON {STAMP_TABLE} (name)")
        if connection.vendor == "postgresql":
            cursor.execute(POSTGRESQL_FUNCTION)
        add_stamp = f"INSERT INTO {STAMP_TABLE} VALUES (%s, %s)"  # noqa: S608
        cursor.execute(add_stamp, [MIGRATE, secrets.randbits(63)])
        for table in _existing_tables():
            cursor.execute(add_stamp, [table, secrets.randbits(63)])
            for name, definition in _triggers_of(table):
                cursor.execute(f"CREATE TRIGGER {name} {definition}")
