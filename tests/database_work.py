"""Counts the work that a piece of code gives the database. Unlike a clock, a count is the same on every machine."""

from contextlib import contextmanager
from dataclasses import dataclass

import pytest
from django.db import connection


@dataclass
class DatabaseWork:
    queries: int = 0
    steps: int = 0  # These are the instructions of SQLite's virtual machine, which grow with the rows that it reads.


@contextmanager
def database_work():
    """Count the queries and steps inside a `with` block. Only SQLite tells its steps."""
    if connection.vendor != "sqlite":
        pytest.fail("Only SQLite counts steps, so this test must not be among those that run on PostgreSQL.")
    work = DatabaseWork()

    def count_query(execute, sql, params, many, context):
        work.queries += 1
        return execute(sql, params, many, context)

    def count_step():
        work.steps += 1

    connection.ensure_connection()
    connection.connection.set_progress_handler(count_step, 1)
    try:
        with connection.execute_wrapper(count_query):
            yield work
    finally:
        connection.connection.set_progress_handler(None, 1)
