"""Makes SQLite's writers take turns, so that a payment at the counter never waits for more than one batch.

SQLite has one write lock. Left alone, whoever wants it sleeps for up to a tenth of a second between tries, and a job
that commits one batch and begins the next takes it back every time. Two rules change that.

1. A writer goes through the turnstile, and stays in it until it has the write lock. So the job's next batch comes after
   whoever is already waiting.
2. A connection that has kept somebody waiting stays away for as long as it held the lock. A page writes several times,
   and this lets it do so without waiting for another batch each time.

Neither rule protects any data. SQLite's own lock still does that, also against programs that know nothing of turns.
"""

import fcntl
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakSet

from django.db import OperationalError
from django.db.backends.sqlite3 import base
from tenacity import Retrying, retry_if_exception, stop_after_delay, wait_fixed

from common.db.sqlite.long_writes import LongWrite

WRITES = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")
LOCK_IS_TAKEN = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_BUSY_RECOVERY)
POLL_SECONDS = 0.002
LONGEST_ABSENCE_SECONDS = 0.2
LONGEST_TURNSTILE_SECONDS = 1.0  # A process that is suspended in the turnstile must not stop everyone else.


class Turnstile:
    """A lock on the database's folder, which holds one waiting writer. It ends with the process that has it."""

    def __init__(self, database: str | Path) -> None:
        self.folder = Path(database).parent

    @contextmanager
    def entered(self, *, patience_seconds: float) -> Iterator[bool]:
        """Wait to get in, and say whether that succeeded."""
        with ExitStack() as stack:
            try:
                descriptor = os.open(self.folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                is_inside = _wait_to_lock(descriptor, patience_seconds=patience_seconds)
            except OSError:
                is_inside = True  # Some file systems cannot lock a folder. Writers there do without turns.
            yield is_inside

    def is_occupied(self) -> bool:
        with self.entered(patience_seconds=0) as is_inside:
            return not is_inside


def _wait_to_lock(descriptor: int, *, patience_seconds: float) -> bool:
    give_up_at = time.monotonic() + patience_seconds
    while not _try_to_lock(descriptor):
        if time.monotonic() >= give_up_at:
            return False
        time.sleep(POLL_SECONDS)
    return True


def _try_to_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_lock_taken(error: BaseException) -> bool:
    return isinstance(error, OperationalError) and getattr(error.__cause__, "sqlite_errorcode", 0) in LOCK_IS_TAKEN


class DatabaseWrapper(base.DatabaseWrapper):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.execute_wrappers.append(self._execute_in_turn)
        self._locked_at: float | None = None
        self._away_until = 0.0
        self._long_write = LongWrite(self.settings_dict["NAME"])
        self._cursors: WeakSet[sqlite3.Cursor] = WeakSet()
        self._file_opened: tuple[int, int] | None = None

    def init_connection_state(self) -> None:
        super().init_connection_state()
        self._locked_at = None  # The last connection may have been closed in the middle of its turn.
        self._cursors.clear()
        self._file_opened = self._file_now()

    def create_cursor(self, name: str | None = None) -> Any:
        cursor = super().create_cursor(name)
        self._cursors.add(cursor)
        return cursor

    def close_if_unusable_or_obsolete(self) -> None:
        """Django calls this between requests. A connection that is kept must behave as a new one would."""
        super().close_if_unusable_or_obsolete()
        if self.connection is None or self.in_atomic_block or self.is_in_memory_db():
            return
        if self.connection.in_transaction or self._file_now() != self._file_opened:
            self.close()
            return
        # A query that was left half read would keep the connection from seeing anything that others have saved since.
        for cursor in list(self._cursors):
            cursor.close()

    def _file_now(self) -> tuple[int, int] | None:
        """Return what changes when the database's file is replaced, removed or made read-only."""
        try:
            status = Path(self.settings_dict["NAME"]).stat()
        except OSError:
            return None
        return status.st_ino, status.st_mode

    @property
    def turnstile(self) -> Turnstile:
        return Turnstile(self.settings_dict["NAME"])

    def _execute_in_turn(self, execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        statement = partial(execute, sql, params, many, context)
        if self._locked_at is not None and self.connection.in_transaction:
            self._long_write.note(held_seconds=time.monotonic() - self._locked_at)
        # Outside a transaction, `executemany` commits each row, so it could not be tried again.
        if self.connection.in_transaction or many or not sql.startswith(WRITES) or self.is_in_memory_db():
            return statement()

        time.sleep(max(0, self._away_until - time.monotonic()))
        with self._without_busy_timeout() as timeout_seconds:
            until_the_lock_is_free = Retrying(
                retry=retry_if_exception(_is_lock_taken),
                wait=wait_fixed(POLL_SECONDS),
                stop=stop_after_delay(timeout_seconds),
                reraise=True,
            )
            with self.turnstile.entered(patience_seconds=min(timeout_seconds, LONGEST_TURNSTILE_SECONDS)):
                result = until_the_lock_is_free(statement)
        self._locked_at = time.monotonic() if self.connection.in_transaction else None
        return result

    @contextmanager
    def _without_busy_timeout(self) -> Iterator[float]:
        """Have SQLite fail at once if the lock is taken, and yield the seconds for which it would have waited."""
        [milliseconds] = self.connection.execute("PRAGMA busy_timeout").fetchone()
        self.connection.execute("PRAGMA busy_timeout = 0")
        try:
            yield milliseconds / 1000
        finally:
            self.connection.execute(f"PRAGMA busy_timeout = {milliseconds}")

    def commit(self) -> None:
        with self._ending_turn():
            super().commit()

    def rollback(self) -> None:
        with self._ending_turn():
            super().rollback()

    @contextmanager
    def _ending_turn(self) -> Iterator[None]:
        locked_at = self._locked_at
        self._locked_at = None
        self._long_write.end()
        kept_someone_waiting = locked_at is not None and self.turnstile.is_occupied()
        yield
        if locked_at is not None and kept_someone_waiting:
            now = time.monotonic()
            self._away_until = now + min(now - locked_at, LONGEST_ABSENCE_SECONDS)
