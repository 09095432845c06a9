"""SQLite's writers take turns. Each writer here is a thread with its own connection to one file."""

import errno
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.db import OperationalError, connection

from common.db.sqlite import base
from tests.processes.system import wait_until


@pytest.fixture
def connect(tmp_path, django_db_blocker):
    path = tmp_path / "turns.sqlite3"
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode=WAL; CREATE TABLE writes (who)")
    opened = []

    def connect(*, timeout=60):
        writer = base.DatabaseWrapper(connection.settings_dict | {"NAME": path, "OPTIONS": {"timeout": timeout}})
        writer.inc_thread_sharing()
        opened.append(writer)
        return writer

    with django_db_blocker.unblock():
        yield connect
        for writer in opened:
            writer.close()


def begin(writer):
    writer.cursor().execute("BEGIN IMMEDIATE")


def write(writer, who):
    writer.cursor().execute("INSERT INTO writes VALUES (%s)", [who])


def write_in_a_transaction(writer, who):
    begin(writer)
    write(writer, who)
    writer.commit()


def writes_seen_by(reader):
    return [who for (who,) in reader.cursor().execute("SELECT who FROM writes ORDER BY rowid").fetchall()]


@pytest.mark.parametrize("pay", [write, write_in_a_transaction])
def test_whoever_waits_goes_before_a_jobs_next_batch(connect, monkeypatch, pay):
    monkeypatch.setattr(base, "LONGEST_ABSENCE_SECONDS", 0)
    monkeypatch.setattr(base, "LONGEST_TURNSTILE_SECONDS", 60)
    job = connect()
    begin(job)
    write(job, "batch 1")

    with ThreadPoolExecutor() as counter:
        counter.submit(pay, connect(), "payment")
        wait_until(job.turnstile.is_occupied)
        job.commit()
        write_in_a_transaction(job, "batch 2")

    assert writes_seen_by(job) == ["batch 1", "payment", "batch 2"]


@pytest.mark.parametrize("someone_waits", [True, False])
def test_a_job_stays_away_only_if_it_kept_someone_waiting(connect, monkeypatch, someone_waits):
    job = connect()
    monkeypatch.setattr(base.Turnstile, "is_occupied", lambda self: someone_waits)
    monkeypatch.setattr(base.time, "monotonic", lambda: 100.0)
    begin(job)
    monkeypatch.setattr(base.time, "monotonic", lambda: 100.125)
    job.commit()
    pauses = []
    monkeypatch.setattr(base.time, "sleep", pauses.append)

    begin(job)

    assert sum(pauses) == (0.125 if someone_waits else 0)


def test_a_writer_gives_up_after_its_timeout_and_leaves_the_turnstile(connect):
    job = connect()
    begin(job)

    with pytest.raises(OperationalError, match="database is locked"):
        write(connect(timeout=0.02), "payment")

    assert not job.turnstile.is_occupied()


def test_a_process_that_is_stuck_in_the_turnstile_stops_nobody(connect, monkeypatch):
    monkeypatch.setattr(base, "LONGEST_TURNSTILE_SECONDS", 0.01)
    clerk = connect()

    with clerk.turnstile.entered(patience_seconds=0):
        write(clerk, "payment")

    assert writes_seen_by(clerk) == ["payment"]


@pytest.mark.parametrize(("module", "function"), [(base.fcntl, "flock"), (base.os, "open")])
def test_a_folder_that_cannot_be_locked_stops_no_write(connect, monkeypatch, module, function):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    clerk = connect()

    with monkeypatch.context() as patch:
        patch.setattr(module, function, refuse)
        write_in_a_transaction(clerk, "payment")

    assert writes_seen_by(connect()) == ["payment"]
