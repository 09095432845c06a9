"""Locks for work that is longer than a transaction. Each holds on every machine, and ends with its process."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import Error, connection

# A machine that loses power never hangs up. With these, PostgreSQL notices within about a minute.
SESSION_SETTINGS = """
    SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3;
    SET idle_session_timeout = 0; SET statement_timeout = 0; SET lock_timeout = 0
"""


def process_lock(name: str, *, wait: bool) -> AbstractContextManager[bool]:
    """Keep other processes and threads out of a block, and say whether the lock was free."""
    if connection.vendor == "postgresql":
        return _advisory_lock(name, wait=wait)
    return _file_lock(name, wait=wait)  # SQLite serves only one machine.


@contextmanager
def _advisory_lock(name: str, *, wait: bool) -> Iterator[bool]:
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
    # The lock has a connection of its own, because the work may close its connection or leave it in a failed state.
    with closing(connection.copy()) as holder, holder.cursor() as cursor:
        cursor.execute(SESSION_SETTINGS)
        if wait:
            cursor.execute("SELECT true FROM pg_advisory_lock(%s)", [key])
        else:
            cursor.execute("SELECT pg_try_advisory_lock(%s)", [key])
        [is_ours] = cursor.fetchone()
        yield is_ours
        if is_ours:
            # The server would take a moment to notice the closed connection, and the next try would find it held.
            with suppress(Error):
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])


@contextmanager
def _file_lock(name: str, *, wait: bool) -> Iterator[bool]:
    path = Path(settings.METERBOOK_HOME, "locks", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                break
            if os.fstat(file.fileno()).st_nlink == 0:
                continue  # The last holder removed this file as it let go, so a lock on it keeps nobody out.
            try:
                yield True
            finally:
                path.unlink(missing_ok=True)
            return
    yield False
