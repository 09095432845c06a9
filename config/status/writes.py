"""Finding out whether the database would take a payment now.

Each check has a connection of its own, waits a few seconds at most, and commits nothing. On SQLite a commit would make
a bill run rate its current accounts again.
"""

import sqlite3
from contextlib import closing
from typing import Any

from django.db import DatabaseError, connection

from billing.ledger.posting import LEDGER_LOCK
from common.db.outages import LOCK_TIMEOUT, is_out_of_space
from common.db.sqlite.long_writes import LongWrite
from config.status.faults import Fault
from tariffs.models import Utility

WAIT_SECONDS = 3
READ_ONLY = Fault("The database is read-only.")
DISK_FULL = Fault("The database's disk is full, or cannot be written.")
LOCKED = Fault("Another process holds the database's write lock, and is saving nothing.")
STUCK_TRANSACTION = Fault("Writes are waiting for a lock that an idle transaction holds.")
UTILITIES = Utility._meta.db_table
ANY_WRITE_BEHIND_AN_IDLE_TRANSACTION = """
    SELECT true FROM pg_stat_activity waiter
    JOIN pg_stat_activity holder ON holder.pid = ANY(pg_blocking_pids(waiter.pid))
    WHERE waiter.datname = current_database() AND waiter.wait_event_type = 'Lock'
        AND holder.state = 'idle in transaction' AND holder.state_change < now() - interval '30 seconds'
"""


def _own_connection() -> Any:
    own = connection.copy()
    timeout_option = "timeout" if own.vendor == "sqlite" else "connect_timeout"
    own.settings_dict["OPTIONS"][timeout_option] = WAIT_SECONDS
    return own


def _is_in_memory() -> bool:
    """No second connection can share a database that is in memory, as the tests' is."""
    return connection.vendor == "sqlite" and connection.is_in_memory_db()  # type: ignore[attr-defined]


def check_reads() -> Fault | None:
    if _is_in_memory():
        return None
    with closing(_own_connection()) as own, own.cursor() as cursor:
        if own.vendor == "postgresql":
            cursor.execute(f"SET lock_timeout = '{WAIT_SECONDS}s'")
        cursor.execute(f"SELECT count(*) FROM {UTILITIES}")  # noqa: S608
    return None


def check_writes() -> Fault | None:
    if _is_in_memory():
        return None
    # Closing the connection rolls back whatever the check wrote.
    with closing(_own_connection()) as own:
        return _check_sqlite(own) if own.vendor == "sqlite" else _check_postgresql(own)


def _check_sqlite(own: Any) -> Fault | None:
    try:
        return _write_to_sqlite(own)
    except DatabaseError as error:
        if is_out_of_space(error):
            return DISK_FULL
        if _is_sqlite_error(error, sqlite3.SQLITE_READONLY):
            return READ_ONLY
        if _is_sqlite_error(error, sqlite3.SQLITE_BUSY):
            return LOCKED
        raise


def _is_sqlite_error(error: DatabaseError, code: int) -> bool:
    return bool(getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF == code)


def _write_to_sqlite(own: Any) -> Fault | None:
    with own.cursor() as cursor:
        version_before = cursor.execute("PRAGMA data_version").fetchone()
        # With so small a cache, the write below reaches the disk though it is never committed.
        cursor.execute("PRAGMA cache_size = 2")
        try:
            cursor.execute("BEGIN IMMEDIATE")
        except DatabaseError as error:
            if not _is_sqlite_error(error, sqlite3.SQLITE_BUSY):
                raise
            others_have_saved = cursor.execute("PRAGMA data_version").fetchone() != version_before
            return None if others_have_saved else _fault_of_the_holder()
        cursor.execute("CREATE TABLE health_check AS SELECT zeroblob(32768) AS filler")
    return None


def _fault_of_the_holder() -> Fault:
    held_seconds = LongWrite(connection.settings_dict["NAME"]).held_seconds()
    if held_seconds is None:
        return LOCKED
    cause = f"Long work, such as an import, has held the database's write lock for {held_seconds} seconds."
    others_give_up = held_seconds >= connection.settings_dict["OPTIONS"]["timeout"]
    return Fault(cause, is_vital=others_give_up)


def _check_postgresql(own: Any) -> Fault | None:
    """Take the locks that every writer shares, so that the check neither waits for a payment nor holds one up."""
    tables = ", ".join(map(own.ops.quote_name, sorted(own.introspection.django_table_names(only_existing=True))))
    cause_by_statement = {
        f"LOCK TABLE {tables} IN ROW EXCLUSIVE MODE": "Another session has locked a table against writing.",
        f"SELECT id FROM {UTILITIES} FOR KEY SHARE": "Another session has locked a utility's row.",  # noqa: S608
        f"SELECT pg_advisory_xact_lock_shared({LEDGER_LOCK}, id::int) FROM {UTILITIES}": (  # noqa: S608
            "Another session holds the ledger's lock."
        ),
    }
    with own.cursor() as cursor:
        cursor.execute("SHOW transaction_read_only")
        if cursor.fetchone() == ("on",):
            return READ_ONLY
        cursor.execute(f"SET lock_timeout = '{WAIT_SECONDS}s'")
        for statement, cause in cause_by_statement.items():
            try:
                cursor.execute(f"BEGIN; {statement}; ROLLBACK")
            except DatabaseError as error:
                if getattr(error.__cause__, "sqlstate", None) == LOCK_TIMEOUT:
                    return Fault(cause)
                if is_out_of_space(error):
                    return DISK_FULL
                raise
        cursor.execute(ANY_WRITE_BEHIND_AN_IDLE_TRANSACTION)
        return STUCK_TRANSACTION if cursor.fetchone() else None
