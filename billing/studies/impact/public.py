"""A study's tables for a public packet. No row may rest on so few customers that a reader could tell whose it is."""

from collections import defaultdict
from collections.abc import Mapping

from billing.studies.impact.records import RevenueRow
from billing.studies.impact.report import CHANGE_HEADINGS, Impact, kind_name
from billing.studies.impact.summary import FEWEST_CUSTOMERS, MEDIAN, customers_of
from common.files.table_writer import Sheet

FEWEST_FOR_PERCENTILES = 15  # Among fewer, readers would know the low and high users, so only the median is shown.


def moves_few_customers(impact: Impact) -> bool:
    """Say whether the change in the town's total comes from only a few customers."""
    return 0 < impact.summary.moved_customer_count < FEWEST_CUSTOMERS


def public_sheets(impact: Impact) -> list[Sheet]:
    customers_by_rate = {rate: customers_of(services) for rate, services in impact.services_by_rate.items()}
    sheets = [
        *impact.steps_sheets(),
        impact.changes_sheet(),
        _typical_bills(impact),
        _revenue_by_rate(impact, customers_by_rate),
    ]
    # Beside the new prices, the change in each kind of charge would give away those few customers' kWh and kW.
    if not moves_few_customers(impact):
        sheets.append(_revenue_by_kind(impact, customers_by_rate))
    return sheets


def _typical_bills(impact: Impact) -> Sheet:
    rows = []
    for rate in impact.changed_rates:
        services = impact.services_by_rate[rate]
        customer_count = len(customers_of(services))
        if customer_count >= FEWEST_FOR_PERCENTILES:
            rows += impact.percentile_rows(rate)
        elif customer_count >= FEWEST_CUSTOMERS:
            # An average would give away the rate's revenue, and with it that of any smaller rate in the same row.
            rows += impact.percentile_rows(rate, [MEDIAN])
    note = (
        "Low, typical and high use are the 10th, 50th and 90th percentile. Bills include taxes. "
        f"A rate with fewer than {FEWEST_CUSTOMERS} customers is left out.{impact.note_on_months}"
    )
    return Sheet("Typical monthly bills", ["Rate", "Customer", "Use", *CHANGE_HEADINGS], rows, note=note)


def _revenue_by_rate(impact: Impact, customers_by_rate: Mapping[str, set[str]]) -> Sheet:
    pooled = _to_pool({row.rate: customers_by_rate.get(row.rate, set()) for row in impact.revenue})

    def group_of(row: RevenueRow) -> tuple[str, ...]:
        return ("Other rates",) if row.rate in pooled else (row.rate,)

    note = f"Rates are added together where a row would have fewer than {FEWEST_CUSTOMERS} customers."
    return impact.revenue_sheet("Revenue by rate", headings=["Rate"], group_of=group_of, note=note if pooled else "")


def _revenue_by_kind(impact: Impact, customers_by_rate: Mapping[str, set[str]]) -> Sheet:
    customers_by_kind: dict[str, set[str]] = defaultdict(set)
    for row in impact.revenue:
        customers_by_kind[row.kind] |= customers_by_rate.get(row.rate, set())
    pooled = _to_pool(customers_by_kind)

    def group_of(row: RevenueRow) -> tuple[str, ...]:
        return ("Other charges",) if row.kind in pooled else (kind_name(row),)

    return impact.revenue_sheet("Revenue by kind of charge", headings=["Kind"], group_of=group_of)


def _to_pool(customers_by_group: Mapping[str, set[str]]) -> set[str]:
    """Return the groups to show as one row.

    That row must be large enough too, so it takes in the next smallest groups until it is. Leaving a small group out
    would not do, because a reader could subtract the other rows from the total.
    """
    pooled: set[str] = set()
    pooled_customers: set[str] = set()
    for group in sorted(customers_by_group, key=lambda group: len(customers_by_group[group])):
        customers = customers_by_group[group]
        pool_is_too_small = bool(pooled) and len(pooled_customers) < FEWEST_CUSTOMERS
        if len(customers) < FEWEST_CUSTOMERS or pool_is_too_small:
            pooled.add(group)
            pooled_customers |= customers
    return pooled
