"""/health of a real server, while other processes keep the database from taking writes."""

import resource
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from urllib.parse import urlsplit

import psycopg
import pytest

from tests.processes.installation import POSTGRES, run_sql_on_postgres
from tests.processes.nine_homes import RUN_JANUARY, add_nine_homes, pause_while_storing_homes_4_to_6
from tests.processes.scripts import probes
from tests.processes.system import wait_until


def serve_until_well(site, **options):
    site.serve(**options)
    wait_until(lambda: site.health()[1]["status"] == "ok")


def assert_down(site, cause):
    status, answer = site.health()
    assert (status, answer["status"]) == (503, "down")
    assert not answer["checks"]["writes"]
    assert cause in " ".join(answer["causes"])


def open_sqlite(site):
    return closing(sqlite3.connect(site.home_folder / "meterbook.sqlite3", timeout=60, isolation_level=None))


def test_another_process_holds_sqlites_write_lock(site):
    serve_until_well(site)

    with open_sqlite(site) as other:
        other.execute("BEGIN IMMEDIATE")
        assert_down(site, "holds the database's write lock")
        with ThreadPoolExecutor(max_workers=40) as monitors:
            answers = list(monitors.map(lambda _number: site.health(), range(40)))
        assert {status for status, _answer in answers} == {503}

    wait_until(lambda: site.health()[1]["status"] == "ok")


def test_a_long_import_at_work_is_not_an_outage(site):
    site.command("load_ratebook", "rmu")
    serve_until_well(site)

    with ThreadPoolExecutor() as threads:
        threads.submit(site.call, probes.keep_writing, seconds=7)
        wait_until((site.home_folder / "writing").exists)
        status, answer = site.health()

    assert (status, answer["status"]) == (200, "degraded")
    assert "Long work, such as an import" in answer["causes"][0]


def test_asking_commits_nothing(site):
    serve_until_well(site)
    with open_sqlite(site) as reader:
        schema_before = reader.execute("PRAGMA schema_version").fetchone()

        assert site.health()[0] == 200

        assert reader.execute("PRAGMA schema_version").fetchone() == schema_before


def test_sqlites_file_is_read_only(site):
    site.serve()
    path = site.home_folder / "meterbook.sqlite3"
    # The superuser may write any file, but SQLite also opens one read-only if its header asks for a later version.
    with open_sqlite(site) as other:
        other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with path.open("r+b") as file:
        file.seek(18)
        file.write(b"\x03")

    assert_down(site, "read-only")


def test_sqlites_disk_takes_no_more(site):
    site.env["PYTHONDONTWRITEBYTECODE"] = "1"
    room_bytes = 32 * 1024  # This is enough for the index of SQLite's log, and for little of the log itself.
    site.serve(preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (room_bytes, room_bytes)))

    assert_down(site, "disk is full")


@pytest.mark.postgres
def test_postgresql_is_locked_or_read_only(site):
    site.command("load_ratebook", "rmu")
    serve_until_well(site)
    url = site.env["DATABASE_URL"]
    cause_by_statement = {
        "LOCK TABLE billing_entry IN SHARE MODE": "locked a table",
        "LOCK TABLE tariffs_utility": "locked a table",
        "SELECT 1 FROM tariffs_utility FOR UPDATE": "locked a utility's row",
        "SELECT pg_advisory_xact_lock(1, id::int) FROM tariffs_utility": "holds the ledger's lock",
    }
    for statement, cause in cause_by_statement.items():
        with psycopg.connect(url) as other:
            other.execute(statement)
            assert_down(site, cause)
        assert site.health()[0] == 200

    database = urlsplit(url).path.removeprefix("/")
    run_sql_on_postgres(POSTGRES, f"ALTER DATABASE {database} SET default_transaction_read_only = on")
    assert_down(site, "read-only")


@pytest.mark.postgres
def test_a_run_in_the_middle_of_a_transaction_is_not_an_outage(site):
    add_nine_homes(site)
    serve_until_well(site)
    pause_while_storing_homes_4_to_6(site)
    site.start_command(*RUN_JANUARY)
    site.wait_for_pause()

    assert site.health()[1]["status"] == "ok"
