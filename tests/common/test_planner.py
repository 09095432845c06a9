"""What PostgreSQL's planner is told."""

import pytest
from django.db import connection

from common.db.planner import analyze_outgrown_tables

pytestmark = [pytest.mark.postgres, pytest.mark.django_db]


def add_rows(count):
    with connection.cursor() as cursor:
        cursor.execute("CREATE TABLE IF NOT EXISTS imported (number int)")
        cursor.execute("INSERT INTO imported SELECT generate_series(1, %s)", [count])


def answer(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()[0]


@pytest.mark.parametrize(("added_count", "known_count"), [(1000, 5000), (10_000, 15_000)])
def test_a_table_is_analyzed_when_it_is_new_and_again_only_when_it_has_doubled(added_count, known_count):
    add_rows(5000)
    analyze_outgrown_tables()
    add_rows(added_count)

    analyze_outgrown_tables()

    assert answer("SELECT reltuples FROM pg_class WHERE relname = 'imported'") == known_count


def test_queries_are_not_compiled():
    assert answer("SHOW jit") == "off"
