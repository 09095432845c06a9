"""SQLite refuses an expression that is 1,000 terms deep. These tests lower that limit, so that few rows reach it."""

import sqlite3

import pytest
from django.db import connection

from tests.town import account, command

DEEPEST_EXPRESSION = 100


@pytest.fixture
def shallow_expressions(db):
    usual_depth = connection.connection.setlimit(sqlite3.SQLITE_LIMIT_EXPR_DEPTH, DEEPEST_EXPRESSION)
    yield
    connection.connection.setlimit(sqlite3.SQLITE_LIMIT_EXPR_DEPTH, usual_depth)


def test_the_books_are_checked_however_many_services_a_batch_of_accounts_has(town, shallow_expressions):
    numbers = range(1, DEEPEST_EXPRESSION + 2)
    town.accounts(*(account(str(number)) for number in numbers))
    reads = [f"M{number},2026-0{month}-01,{500 * month}" for number in numbers for month in (1, 2)]
    town.run("import_reads", town.file("\n".join(["meter,date,reading", *reads])))
    town.factors(**{"2026-01": "0"})
    town.bill_month("2026-01")

    assert "The books are in order." in command("check_books")
