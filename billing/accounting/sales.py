"""Sales by class, and the largest users. Both count issued bills by revenue month, without taxes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet

from accounts.models import Account
from billing.accounting.billing_reports import account_link
from billing.accounting.ranking import top_account_ids
from billing.accounting.sales_classes import CLASS_ORDER, UNCLASSIFIED, classes_of_rates
from billing.accounting.tie_out import BEFORE_TAX, revenue_tie
from billing.bills.chain import issued_periods
from billing.bills.totals.customers import Group, customer_counts
from billing.bills.use_totals import (
    COMMODITIES,
    METERED_COMMODITIES,
    PeriodSums,
    by_group,
    issued_totals,
    merged,
    sum_periods,
    sum_totals,
)
from billing.models import BilledPeriod, RateTotal
from common.errors import Refusal
from common.files.table_writer import Money, Sheet, money
from common.money import ZERO, round_quantity, round_to, trimmed
from common.periods import Month
from tariffs.models import Utility
from tariffs.rating.measures import KWH
from tariffs.rating.units import THERMS, UNITS_BY_NAME, Use

EXPORT_HEADINGS = ("service", "class", "customers", "quantity", "unit", "revenue")
TENTH = Decimal("0.1")
SALES_NOTE = (
    "Issued bills by revenue month, without taxes. A rebilled month counts once, as it now stands. A customer is an "
    "account with a bill for that service and class in any of these months, and is counted once."
)
UNCLASSIFIED_NOTE = "Some sales are unclassified. Give their rates or services a class under Classes for reports."


class ClassSales(NamedTuple):
    """One class's purchases of one service. The fields are in the order of EXPORT_HEADINGS."""

    commodity: str
    sales_class: str
    customer_count: int
    quantity: Decimal  # This is zero, with a blank unit, for a service that bills no use.
    unit: str
    revenue: Decimal


class SoldUnit:
    """The one unit in which a service's sales are counted, which is the one that most of its bills have.

    Electricity and water count as metered, and sewer as billed. Gas counts in therms only if all of it was so billed.
    """

    def __init__(self, commodity: str, service_sums: Sequence[PeriodSums]) -> None:
        billed_units = {sums.billed_unit for sums in service_sums if sums.used_thousandths}
        self._counts_billed = commodity not in METERED_COMMODITIES or billed_units == {THERMS}
        period_counts: Counter[str] = Counter()
        for sums in service_sums:
            unit = self._use_of(sums).unit
            if unit in UNITS_BY_NAME or unit == THERMS:  # A period with no meter stores zero kWh.
                period_counts[unit] += sums.period_count
        most_common = max(sorted(period_counts), key=period_counts.__getitem__, default="")
        self.name = KWH if commodity == "electric" else most_common

    def _use_of(self, sums: PeriodSums) -> Use:
        if self._counts_billed:
            return Use(Decimal(sums.billed_thousandths).scaleb(-3), sums.billed_unit)
        return Use(Decimal(sums.used_thousandths).scaleb(-3), sums.unit)

    def quantity_of(self, some_sums: Iterable[PeriodSums]) -> Decimal:
        uses = [self._use_of(sums).in_unit(self.name) for sums in some_sums]
        return trimmed(round_quantity(sum((use.quantity for use in uses if use.unit == self.name), ZERO)))


def _check_order(first: Month, last: Month) -> None:
    if last < first:
        raise Refusal(f"The last month, {last.name}, comes before the first, {first.name}.")


def sold_periods(utility: Utility, first: Month, last: Month) -> QuerySet[BilledPeriod]:
    _check_order(first, last)
    return issued_periods().filter(bill__utility=utility, bill__month__range=(first, last))


def sold_totals(utility: Utility, first: Month, last: Month) -> QuerySet[RateTotal]:
    """Return the stored totals of `sold_periods`."""
    _check_order(first, last)
    return issued_totals(utility.pk, first, last)


def cents_of(some_sums: Iterable[PeriodSums]) -> int:
    return sum(sums.cents for sums in some_sums)


def percent_of(part: Decimal | int, whole: Decimal | int) -> Decimal | None:
    return round_to(Decimal(part) * 100 / whole, TENTH) if whole else None


def sales_by_class(utility: Utility, first: Month, last: Month) -> list[ClassSales]:
    class_by_rate = {each.rate.code: each.in_force for each in classes_of_rates(utility)}

    def class_of(group: Group) -> str:
        return group.stated_class or class_by_rate.get(group.rate, UNCLASSIFIED)

    by_rate = sum_totals(sold_totals(utility, first, last), *Group._fields, cents=BEFORE_TAX)
    all_sums = merged(sums._replace(group=(class_of(Group._make(sums.group)),)) for sums in by_rate)
    counts = customer_counts(utility.pk, first=first, last=last, commodities=COMMODITIES, class_of=class_of)

    sales = []
    for commodity in COMMODITIES:
        service_sums = [sums for sums in all_sums if sums.commodity == commodity]
        unit = SoldUnit(commodity, service_sums)
        for sales_class in CLASS_ORDER:
            class_sums = [sums for sums in service_sums if sums.group == (sales_class,)]
            if not class_sums:
                continue
            sales.append(
                ClassSales(
                    commodity=commodity,
                    sales_class=sales_class,
                    customer_count=counts[commodity, sales_class],
                    quantity=unit.quantity_of(class_sums),
                    unit=unit.name,
                    revenue=Decimal(cents_of(class_sums)).scaleb(-2),
                )
            )
    return sales


def _sales_row(sales: ClassSales) -> list[Any]:
    return [
        sales.commodity.capitalize(),
        sales.sales_class.capitalize(),
        sales.customer_count,
        sales.quantity if sales.unit else None,
        sales.unit,
        Money(sales.revenue),
    ]


def sales_sheets(utility: Utility, first: Month, last: Month) -> list[Sheet]:
    all_sales = sales_by_class(utility, first, last)
    has_unclassified = any(sales.sales_class == UNCLASSIFIED for sales in all_sales)
    sheet = Sheet(
        title="Sales by class",
        headings=[heading.capitalize() for heading in EXPORT_HEADINGS],
        rows=[_sales_row(sales) for sales in all_sales],
        note=f"{SALES_NOTE} {UNCLASSIFIED_NOTE}" if has_unclassified else SALES_NOTE,
    )
    reported = revenue_cents_by_commodity(all_sales)
    tie = revenue_tie(utility=utility, first=first, last=last, commodities=COMMODITIES, reported=reported)
    return [sheet.summed(EXPORT_HEADINGS.index("revenue")), tie]


def revenue_cents_by_commodity(all_sales: Iterable[ClassSales]) -> Counter[str]:
    revenue_cents: Counter[str] = Counter()
    for sales in all_sales:
        revenue_cents[sales.commodity] += int(sales.revenue.scaleb(2))
    return revenue_cents


class _Purchases(NamedTuple):
    account_id: int
    quantity: Decimal
    cents: int


class _AllPurchases(NamedTuple):
    account_count: int
    quantity: Decimal
    cents: int


def top_users(*, utility: Utility, commodity: str, first: Month, last: Month, count: int, by: str) -> list[Sheet]:
    """List the accounts that bought the most of a service. `by` is "use" or "revenue"."""
    monthly_sums = sum_totals(sold_totals(utility, first, last).filter(commodity=commodity), "month", cents=BEFORE_TAX)
    unit = SoldUnit(commodity, monthly_sums)
    by_use = by == "use" and bool(unit.name)
    if unit.name != THERMS and any(sums.billed_unit == THERMS for sums in monthly_sums):
        # Some of this gas is ranked in therms, but here it all counts as it was metered. So every account is added up.
        periods = sold_periods(utility, first, last)
    else:
        months = [month for (month,) in by_group(monthly_sums)]
        top_ids = top_account_ids(utility_id=utility.pk, commodity=commodity, months=months, count=count, by_use=by_use)
        periods = issued_periods().filter(bill__account__in=top_ids, bill__month__range=(first, last))
    top = _ranked(periods.filter(commodity=commodity), unit=unit, by_use=by_use)[:count]

    counts = customer_counts(utility.pk, first=first, last=last, commodities=[commodity], class_of=lambda _group: "")
    all_sums = merged(sums._replace(group=()) for sums in monthly_sums)
    everyone = _AllPurchases(
        account_count=counts.total(), quantity=unit.quantity_of(all_sums), cents=cents_of(all_sums)
    )
    top_cents = sum(purchases.cents for purchases in top)
    tie = revenue_tie(
        utility=utility,
        first=first,
        last=last,
        commodities=[commodity],
        reported={commodity: top_cents},
        left_out={"Plus all other accounts": {commodity: everyone.cents - top_cents}},
    )
    return [_top_users_sheet(top, everyone=everyone, unit=unit.name), tie]


def _ranked(periods: QuerySet[BilledPeriod], *, unit: SoldUnit, by_use: bool) -> list[_Purchases]:
    by_account = [
        _Purchases(account_id=account_id, quantity=unit.quantity_of(sums), cents=cents_of(sums))
        for (account_id,), sums in by_group(sum_periods(periods, "bill__account", cents=BEFORE_TAX)).items()
    ]
    if by_use:
        return sorted(by_account, key=lambda purchases: (-purchases.quantity, -purchases.cents))
    return sorted(by_account, key=lambda purchases: (-purchases.cents, -purchases.quantity))


def _top_users_sheet(top: Sequence[_Purchases], *, everyone: _AllPurchases, unit: str) -> Sheet:
    accounts = Account.objects.select_related("customer").in_bulk([purchases.account_id for purchases in top])
    rows = []
    for rank, purchases in enumerate(top, start=1):
        account = accounts[purchases.account_id]
        rows.append(
            [
                str(rank),
                account_link(account.pk, account.number),
                account.customer.name,
                purchases.quantity if unit else None,
                percent_of(purchases.quantity, everyone.quantity),
                money(purchases.cents),
                percent_of(purchases.cents, everyone.cents),
            ]
        )
    use_heading = f"Use, {unit}" if unit else "Use"
    headings = ["Rank", "Account", "Name", use_heading, "Percent of all use", "Revenue", "Percent of all revenue"]
    note = f"Accounts billed for this service: {everyone.account_count:,}. Revenue is without taxes."
    sheet = Sheet("Top users", headings, rows, note=note)
    return sheet.summed(*(headings.index(heading) for heading in (use_heading, "Revenue")))
