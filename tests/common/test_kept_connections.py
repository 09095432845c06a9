"""A connection to SQLite is kept between requests, and then behaves as a new one would."""

import sqlite3
from contextlib import closing

import pytest
from django.db import connection

from common.db.sqlite.base import DatabaseWrapper


def write(path, sql):
    with closing(sqlite3.connect(path)) as other:
        other.executescript(sql)


def count_of_rows(kept):
    with kept.cursor() as cursor:
        return cursor.execute("SELECT count(*) FROM thing").fetchone()[0]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "kept.sqlite3"
    write(path, "CREATE TABLE thing (n); INSERT INTO thing VALUES (1), (2), (3)")
    return path


@pytest.fixture
def kept(path, django_db_blocker):
    with django_db_blocker.unblock(), closing(DatabaseWrapper(connection.settings_dict | {"NAME": path})) as kept:
        kept.ensure_connection()
        yield kept


def test_the_next_request_gets_the_same_connection(kept):
    first = kept.connection

    kept.close_if_unusable_or_obsolete()

    assert kept.connection is first


def test_a_query_that_was_left_half_read_hides_nothing_from_the_next_request(kept, path):
    half_read = kept.cursor()
    half_read.execute("SELECT n FROM thing").fetchone()
    write(path, "INSERT INTO thing VALUES (4)")

    kept.close_if_unusable_or_obsolete()

    assert count_of_rows(kept) == 4


def test_a_file_that_was_replaced_is_opened_again(kept, path):
    replacement = path.with_name("other.sqlite3")
    write(replacement, "CREATE TABLE thing (n); INSERT INTO thing VALUES (1)")
    replacement.replace(path)

    kept.close_if_unusable_or_obsolete()

    assert count_of_rows(kept) == 1
