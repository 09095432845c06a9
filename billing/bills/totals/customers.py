"""What each account bought in each month, stored so that customers can be ranked and counted over any months.

An account is counted once in a class, in the first of the chosen months in which it was billed in that class. A rate's
class can change at any time, so a tally names groups: a class that the service states, or else its rate. It also says
how many months earlier the account was last in each group, as far back as it takes to meet all of this month's.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from django.db.models import Sum

from billing.bills.totals.bills import ISSUED, CountedBill, CountedPeriod
from billing.bills.totals.tables import CUSTOMER_TOTALS, Share, TallyTable, plain_rows
from billing.bills.use_totals import METERED_COMMODITIES
from billing.models import CustomerTotal, SalesTally
from common.periods import Month
from tariffs.rating.measures import KWH
from tariffs.rating.units import THERMS, UNITS

HUNDREDTHS_OF_GALLONS = {unit.name: int(unit.gallons * 100) for unit in UNITS}
MOST_USE = 10**16  # Years of this still fit in the database's integers.
USUAL_GAPS = (1, 3)  # Most accounts were last billed a month ago, and nearly all within a quarter.


class Group(NamedTuple):
    """One of the two is blank."""

    stated_class: str
    rate: str


class CountedSales(NamedTuple):
    """A row of `SalesTally`."""

    account: int
    month: str
    commodity: str
    use: int
    revenue_cents: int
    groups: str
    earlier_groups: str


@dataclass(slots=True)
class _Purchases:
    use: int = 0
    revenue_cents: int = 0
    groups: set[Group] = field(default_factory=set)


Buyer = tuple[int, str]  # an account and a commodity
History = list[tuple[str, frozenset[Group]]]  # a buyer's months and their groups, oldest first


def _use_for_ranking(period: CountedPeriod) -> int:
    """Count use as the sales reports do: as metered, except for sewer and for gas that is billed in therms."""
    if period.commodity == "electric":
        return period.used if period.unit == KWH else 0
    if period.billed_unit == THERMS:
        return period.billed
    if period.commodity in METERED_COMMODITIES:
        return period.used * HUNDREDTHS_OF_GALLONS.get(period.unit, 0)
    return period.billed * HUNDREDTHS_OF_GALLONS.get(period.billed_unit or period.unit, 0)


def _purchases_by_buyer(bills: Iterable[CountedBill]) -> dict[Buyer, dict[str, _Purchases]]:
    bought: dict[Buyer, dict[str, _Purchases]] = defaultdict(lambda: defaultdict(_Purchases))
    for bill in bills:
        if bill.status != ISSUED:
            continue
        for period in bill.counted_periods:
            purchases = bought[bill.account, period.commodity][bill.month]
            purchases.use += _use_for_ranking(period)
            purchases.revenue_cents += period.total_cents - period.tax_cents
            purchases.groups.add(Group(period.stated_class, "" if period.stated_class else period.rate))
    return bought


def count_sales(bills: Iterable[CountedBill], *, since: Month | None) -> list[CountedSales]:
    """Work out the tallies of some accounts from all of their bills since a month. Earlier tallies must be stored."""
    bought = _purchases_by_buyer(bills)
    histories = _histories_before(since, bought) if since else {}
    counted = []
    for buyer, purchases_by_month in bought.items():
        account_id, commodity = buyer
        history = histories.get(buyer, [])
        for month in sorted(purchases_by_month):
            purchases = purchases_by_month[month]
            groups = frozenset(purchases.groups)
            counted.append(
                CountedSales(
                    account=account_id,
                    month=month,
                    commodity=commodity,
                    use=min(purchases.use, MOST_USE),
                    revenue_cents=purchases.revenue_cents,
                    groups=_groups_text(groups),
                    earlier_groups=_earlier_groups_text(month, _recent_part(history, groups)),
                )
            )
            history.append((month, groups))
    return counted


def _histories_before(since: Month, bought: dict[Buyer, dict[str, _Purchases]]) -> dict[Buyer, History]:
    """Read each buyer's stored months, only as far back as is needed to meet the groups that it has now."""
    histories: dict[Buyer, History] = {}
    unmet = set(bought)
    for gap in (*USUAL_GAPS, None):
        rows = SalesTally.objects.filter(account__in={account_id for account_id, _commodity in unmet}, month__lt=since)
        if gap:
            rows = rows.filter(month__gte=since - gap)
        histories |= {buyer: [] for buyer in unmet}
        for month, account_id, commodity, groups in sorted(plain_rows(rows, "month", "account", "commodity", "groups")):
            if (account_id, commodity) in unmet:
                histories[account_id, commodity].append((month, _read_groups(groups)))
        unmet = {buyer for buyer in unmet if not _meets_all(histories[buyer], bought[buyer].values())}
    return histories


def _meets_all(history: History, all_purchases: Iterable[_Purchases]) -> bool:
    met = {group for _month, groups in history for group in groups}
    return all(purchases.groups <= met for purchases in all_purchases)


def _recent_part(history: History, groups: frozenset[Group]) -> tuple[tuple[str, frozenset[Group]], ...]:
    """Return a history's last months, newest first, back to where all of some groups have been met."""
    recent = []
    unmet = groups
    for month, earlier_groups in reversed(history):
        recent.append((month, earlier_groups))
        unmet -= earlier_groups
        if not unmet:
            break
    return tuple(recent)


@lru_cache(maxsize=1024)
def _groups_text(groups: frozenset[Group]) -> str:
    return json.dumps(sorted(groups))


@lru_cache(maxsize=1024)
def _read_groups(text: str) -> frozenset[Group]:
    return frozenset(Group._make(values) for values in json.loads(text))


@lru_cache(maxsize=1024)
def _earlier_groups_text(month: str, recent: Sequence[tuple[str, frozenset[Group]]]) -> str:
    months_ago: dict[Group, int] = {}
    for earlier_month, groups in recent:
        for group in groups:
            months_ago.setdefault(group, Month.parse(month).since(Month.parse(earlier_month)))
    return json.dumps(sorted(months_ago.items()))


def _shares_of(sales: CountedSales) -> Iterator[Share]:
    yield CUSTOMER_TOTALS, (sales.month, sales.commodity, sales.groups, sales.earlier_groups), (1,)


SALES_TALLIES = TallyTable(SalesTally, CountedSales, _shares_of)


def customer_counts(
    utility_id: int, *, first: Month, last: Month, commodities: Collection[str], class_of: Callable[[Group], str]
) -> Counter[tuple[str, str]]:
    """Count the accounts that were billed in any of some months, by commodity and class."""
    totals = CustomerTotal.objects.filter(utility=utility_id, month__range=(first, last), commodity__in=commodities)
    rows = totals.values_list("month", "commodity", "groups", "earlier_groups").annotate(Sum("account_count"))
    counts: Counter[tuple[str, str]] = Counter()
    for month, commodity, groups, earlier_groups, account_count in rows:
        counted_earlier = {
            class_of(Group._make(group))
            for group, months_ago in json.loads(earlier_groups)
            if months_ago <= month.since(first)
        }
        for sales_class in {class_of(group) for group in _read_groups(groups)} - counted_earlier:
            counts[commodity, sales_class] += int(account_count)
    return counts
