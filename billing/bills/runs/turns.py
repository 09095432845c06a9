"""Dividing a chunk into turns at SQLite's one write lock.

A payment at the counter may have to wait for a whole turn. But each turn makes the same hundred or so queries, so turns
are short only while somebody else may want to write.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from accounts.models import Service
from billing.models import CashBatch
from common.db.queries import others_commits

SERVICES_IN_A_SHORT_TURN = 150
SERVICES_IN_A_LONG_TURN = 1000

# By run, what `others_commits` said when this process began its latest chunk.
_commits_at_latest_chunk: dict[int, int | None] = {}


def turns(account_ids: Sequence[int], *, run_id: int) -> Iterator[list[int]]:
    """Yield some accounts in their order, a turn at a time. The caller bills each turn before asking for the next."""
    services = Service.objects.filter(account__in=account_ids, end_date=None)
    service_counts = Counter(services.values_list("account", flat=True))
    commits_before = others_commits()
    was_busy = _commits_at_latest_chunk.get(run_id, commits_before) != commits_before
    _commits_at_latest_chunk[run_id] = commits_before
    is_busy = was_busy or CashBatch.objects.filter(closed_on=None).exists()

    turn: list[int] = []
    service_count = 0
    for account_id in account_ids:
        turn.append(account_id)
        service_count += max(service_counts[account_id], 1)
        if service_count >= (SERVICES_IN_A_SHORT_TURN if is_busy else SERVICES_IN_A_LONG_TURN):
            yield turn
            turn = []
            service_count = 0
            is_busy = is_busy or others_commits() != commits_before
    if turn:
        yield turn
