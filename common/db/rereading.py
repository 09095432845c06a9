"""Working something out before taking SQLite's write lock, and proving under the lock that it still holds.

What was worked out from some queries alone is still right if each of them still returns the same rows. Running their
SQL again costs far less than the work did, and no list of tables has to be kept up to date.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.db import connection

from common.db.queries import others_commits


class _Answer(NamedTuple):
    sql: str
    params: Any
    rows: list[tuple[Any, ...]]


class RememberedReads:
    """The queries that a piece of work made, and the rows that it was given."""

    def __init__(self) -> None:
        self._commits_before = others_commits()
        self._answers: list[_Answer] = []

    def remember(self, execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        """Run a query, and keep each row as it is fetched. This is one of Django's execute wrappers."""
        answer = _Answer(sql=sql, params=params, rows=[])
        self._answers.append(answer)

        def keep_row(_cursor: Any, row: tuple[Any, ...]) -> tuple[Any, ...]:
            answer.rows.append(row)
            return row

        context["cursor"].cursor.row_factory = keep_row
        return execute(sql, params, many, context)

    def are_unchanged(self) -> bool:
        """Say whether other connections have left every answer as it was. Ask it under the lock, before writing."""
        if others_commits() == self._commits_before:
            return True
        with connection.cursor() as cursor:
            return all(cursor.execute(sql, params).fetchall() == rows for sql, params, rows in self._answers)


@contextmanager
def remembered_reads() -> Iterator[RememberedReads]:
    """Remember what a block reads from SQLite. The block must write nothing."""
    reads = RememberedReads()
    with connection.execute_wrapper(reads.remember):
        yield reads
