"""Finding the accounts that bought the most over some months, without adding up every account.

Each month's sales are read from the largest down. An account that has not been met bought, in each month, no more than
the last one read. So once enough accounts have more than the sum of those last figures, no other can be among the top.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from django.db.models import QuerySet, Sum

from billing.models import SalesTally
from common.periods import Month

LEAST_DEPTH = 25
DEEPER_BY = 4
MOST_CANDIDATES = 5000  # Beyond this, it is quicker to add up everyone.
NOTHING = (0, 0)


class Standing(NamedTuple):
    """An account's figure that is ranked, and the one that breaks a tie. After that, the older account comes first."""

    account_id: int
    figure: int
    tie_breaker: int

    @property
    def figures(self) -> tuple[int, int]:
        return self.figure, self.tie_breaker


def top_account_ids(*, utility_id: int, commodity: str, months: Sequence[Month], count: int, by_use: bool) -> list[int]:
    if not months:
        return []
    fields = ("use", "revenue_cents") if by_use else ("revenue_cents", "use")
    sales = SalesTally.objects.filter(commodity=commodity)
    largest_first = sales.order_by(*(f"-{field}" for field in fields), "account").values_list("account", *fields)
    met_ids: set[int] = set()
    top: list[Standing] = []
    depth = max(2 * count, LEAST_DEPTH)
    while True:
        heads = [
            [Standing._make(row) for row in largest_first.filter(utility=utility_id, month=month)[:depth]]
            for month in months
        ]
        new_ids = {standing.account_id for head in heads for standing in head} - met_ids
        met_ids |= new_ids
        if len(met_ids) > MOST_CANDIDATES:
            top = _best(sales.filter(utility=utility_id, month__in=months), fields=fields, count=count)
            break
        of_new = sales.filter(account__in=new_ids, month__range=(min(months), max(months)))
        top = sorted([*top, *_best(of_new, fields=fields, count=count)], key=_rank)[:count]
        last_read = [head[-1] for head in heads if len(head) == depth]
        if not last_read or _beats_all_unread(top[-1], last_read):
            break
        depth *= DEEPER_BY
    return [standing.account_id for standing in top]


def _rank(standing: Standing) -> tuple[int, int, int]:
    return -standing.figure, -standing.tie_breaker, standing.account_id


def _best(sales: QuerySet[SalesTally], *, fields: tuple[str, str], count: int) -> list[Standing]:
    sums = sales.values_list("account").annotate(figure=Sum(fields[0]), tie_breaker=Sum(fields[1]))
    return [Standing._make(map(int, row)) for row in sums.order_by("-figure", "-tie_breaker", "account")[:count]]


def _beats_all_unread(standing: Standing, last_read: Collection[Standing]) -> bool:
    # An account may have no bill in a month, so a month of credits takes nothing off the most that it can have.
    above_zero = [last for last in last_read if last.figures > NOTHING]
    most = (sum(last.figure for last in above_zero), sum(last.tie_breaker for last in above_zero))
    if standing.figures != most:
        return standing.figures > most
    # To tie, an unread account must equal each month's last figures, and so comes after each of those accounts.
    return any(standing.account_id <= last.account_id for last in above_zero)
