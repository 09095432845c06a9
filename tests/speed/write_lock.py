"""Counts the work that is done inside write transactions, for all of which a payment at the counter would wait."""

from contextlib import contextmanager

from django.db import connection

from tests.database_work import DatabaseWork


@contextmanager
def work_under_lock():
    """Yield a list that gains the queries and steps of each transaction that the block opens."""
    own_depth = len(connection.atomic_blocks)  # The test itself runs in one.
    work_by_block = {}
    transactions = []

    def current_work():
        if len(connection.atomic_blocks) == own_depth:
            return DatabaseWork()
        # A decorator uses one block again and again, but each use has a savepoint of its own.
        block = connection.savepoint_ids[own_depth - 1 : own_depth]
        key = tuple(block)
        if key not in work_by_block:
            work_by_block[key] = DatabaseWork()
            transactions.append(work_by_block[key])
        return work_by_block[key]

    def count_query(execute, sql, params, many, context):
        current_work().queries += len(params) if many else 1
        return execute(sql, params, many, context)

    def count_step():
        current_work().steps += 1

    connection.connection.set_progress_handler(count_step, 1)
    try:
        with connection.execute_wrapper(count_query):
            yield transactions
    finally:
        connection.connection.set_progress_handler(None, 1)
