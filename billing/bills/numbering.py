"""Bill numbers, which have no gaps even while several workers write bills at once.

A transaction takes the numbers after the last that any other has taken, and writes its bills while holding no lock that
the others need. It commits only after the one before it has. So the committed numbers have no gap at any moment.

Nothing is stored about numbers that are taken. PostgreSQL's own table of locks shows them, and forgets them when their
transaction ends, however it ends. SQLite has one writer at a time, and needs none of this.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.db.models import Max

from billing.models import Bill

NUMBERING_LOCK = 21  # With a utility's id, this identifies the advisory lock that is held while numbers are taken.

# A transaction shows its numbers with an advisory lock whose keys are the utility's id, negated, and its last number.
LAST_TAKEN_SQL = """
    SELECT COALESCE(MAX(objid::int), 0) FROM pg_locks
    WHERE locktype = 'advisory' AND classid::int = %s AND objsubid = 2 AND mode = 'ExclusiveLock'
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND pid <> pg_backend_pid()
"""


class NumbersLost(Exception):
    """The transaction that took the numbers before ours has failed, so ours would leave a gap and must be undone."""


def take_numbers(utility_id: int, count: int) -> range:
    """Return the next numbers. The caller holds the rate book's lock, and calls `wait_for_earlier_numbers` last."""
    if not count:
        return range(0)
    if connection.vendor != "postgresql":
        return _numbers_after(_last_issued_number(utility_id), count)

    with _numbering_lock(utility_id), connection.cursor() as cursor:
        # The locks are read first. A transaction that commits between the two queries is then seen by both.
        cursor.execute(LAST_TAKEN_SQL, [-utility_id])
        [last_taken] = cursor.fetchone()
        numbers = _numbers_after(max(last_taken, _last_issued_number(utility_id)), count)
        cursor.execute("SELECT pg_advisory_xact_lock(%s::int, %s::int)", [-utility_id, numbers[-1]])
    return numbers


def wait_for_earlier_numbers(utility_id: int, numbers: range) -> None:
    """Wait until the bills before some numbers are committed, and raise NumbersLost if they never will be.

    This never waits or fails for a caller who holds the rate book's lock alone.
    """
    if connection.vendor != "postgresql" or not numbers or numbers[0] == 1:
        return
    previous_number = numbers[0] - 1
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock_shared(%s::int, %s::int)", [-utility_id, previous_number])
    if not Bill.objects.filter(utility=utility_id, number=previous_number).exists():
        raise NumbersLost(f"Bill {previous_number} was not issued.")


def _numbers_after(last_number: int, count: int) -> range:
    return range(last_number + 1, last_number + 1 + count)


def _last_issued_number(utility_id: int) -> int:
    return int(Bill.objects.filter(utility=utility_id).aggregate(last=Max("number", default=0))["last"])


@contextmanager
def _numbering_lock(utility_id: int) -> Iterator[None]:
    """Hold the one lock that issuers take in turn. It ends with the block, and not with the transaction."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s::int, %s::int)", [NUMBERING_LOCK, utility_id])
        try:
            with transaction.atomic():  # After an error, this savepoint leaves the transaction able to unlock.
                yield
        finally:
            if not connection.needs_rollback:
                cursor.execute("SELECT pg_advisory_unlock(%s::int, %s::int)", [NUMBERING_LOCK, utility_id])
