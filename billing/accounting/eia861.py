"""A year's figures for Form EIA-861, the Annual Electric Power Industry Report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from django.db.models import Count, Exists, OuterRef, Q, Subquery
from django.db.models.expressions import RawSQL

from accounts.models import IntervalDay, MeterLink, ServiceTerms
from billing.accounting.sales import TENTH, ClassSales, revenue_cents_by_commodity, sales_by_class, sold_totals
from billing.accounting.sales_classes import UNCLASSIFIED, classes_of_rates
from billing.accounting.tie_out import revenue_tie
from billing.bills.totals.services import RunningService, accounts_by_services
from billing.bills.use_totals import by_group, sum_totals
from billing.models import SalesClass
from common.errors import Refusal
from common.files.table_writer import Money, Sheet
from common.money import round_to
from common.periods import Month
from common.wiring import wired
from tariffs.models import Utility

ELECTRIC = "electric"
WHOLE = Decimal(1)
SECTORS = ("Residential", "Commercial", "Industrial", "Transportation")
NO_SECTOR = "Unclassified"
# Since 2003 EIA has had no "other" sector. Street lighting, public authorities and the utility's other departments are
# commercial, and irrigation is industrial.
SECTOR_BY_CLASS: dict[str, str] = {
    SalesClass.RESIDENTIAL: "Residential",
    SalesClass.COMMERCIAL: "Commercial",
    SalesClass.LIGHTING: "Commercial",
    SalesClass.INTERDEPARTMENTAL: "Commercial",
    SalesClass.OTHER: "Commercial",
    SalesClass.INDUSTRIAL: "Industrial",
    SalesClass.IRRIGATION: "Industrial",
    SalesClass.TRANSPORTATION: "Transportation",
    UNCLASSIFIED: NO_SECTOR,
}
# This steps through an index from one meter to the next, so it reads one row for each meter and not all of its days.
METERS_WITH_INTERVALS = """
    WITH RECURSIVE found(meter_id) AS (
        SELECT MIN(meter_id) FROM accounts_intervalday
        UNION ALL
        SELECT (SELECT MIN(meter_id) FROM accounts_intervalday WHERE meter_id > found.meter_id)
        FROM found WHERE found.meter_id IS NOT NULL
    )
    SELECT meter_id FROM found
"""


class _Electric:
    """A utility's electric services, as they stood at the close of some months."""

    def __init__(self, utility: Utility, months: Sequence[Month]) -> None:
        rates = classes_of_rates(utility)
        self._class_by_rate = {each.rate.pk: each.in_force for each in rates if each.commodity == ELECTRIC}
        self._accounts = accounts_by_services(utility.pk, months)

    def _class_of(self, service: RunningService) -> str | None:
        """Return None if the service is not electric."""
        class_of_rate = self._class_by_rate.get(service.rate_id)
        return class_of_rate and (service.own_class or class_of_rate)

    def customers(self, month: Month) -> Counter[str]:
        """Count services by sector. The form counts a community's lights as one, so lighting counts accounts."""
        customers: Counter[str] = Counter()
        for services, account_count in self._accounts[month].items():
            for sales_class, service_count in Counter(filter(None, map(self._class_of, services))).items():
                is_lighting = sales_class == SalesClass.LIGHTING
                customers[SECTOR_BY_CLASS[sales_class]] += account_count * (1 if is_lighting else service_count)
        return customers

    def meters(self, month: Month) -> Counter[str]:
        return self._meters_by_sector(
            service._replace(meter_count=service.meter_count * account_count)
            for services, account_count in self._accounts[month].items()
            for service in services
        )

    def interval_meters(self, month: Month) -> Counter[str]:
        day = month.day(31)
        interval_days = IntervalDay.objects.filter(
            meter=OuterRef("meter"), date__range=(month.day(1), day), superseded=False
        )
        links = MeterLink.objects.filter(
            Exists(interval_days),
            Q(end_date=None) | Q(end_date__gt=day),
            Q(service__end_date=None) | Q(service__end_date__gt=day),
            meter__in=RawSQL(METERS_WITH_INTERVALS, []),  # noqa: S611
            start_date__lte=day,
            service__start_date__lte=day,
            service__undone=False,
        )
        terms = ServiceTerms.objects.filter(service=OuterRef("service"), effective_from__lte=day)
        with_rates = links.annotate(rate_id=Subquery(terms.order_by("-effective_from").values("rate")[:1]))
        counts = with_rates.values_list("rate_id", "service__own_class__sales_class")
        return self._meters_by_sector(map(RunningService._make, counts.annotate(Count("meter", distinct=True))))

    def _meters_by_sector(self, services: Iterable[RunningService]) -> Counter[str]:
        meters: Counter[str] = Counter()
        for service in services:
            if sales_class := self._class_of(service):
                meters[SECTOR_BY_CLASS[sales_class]] += service.meter_count
        return meters


def eia861_sheets(utility: Utility, year: int) -> list[Sheet]:
    january = Month(year, 1)
    december = Month(year, 12)
    totals = sold_totals(utility, january, december).filter(commodity=ELECTRIC)
    months = [month for (month,) in by_group(sum_totals(totals, "month"))]
    if not months:
        raise Refusal(f"No electricity was billed for {year}. Choose another year.")
    all_sales = [sales for sales in sales_by_class(utility, january, december) if sales.commodity == ELECTRIC]
    electric = _Electric(utility, months)
    reported = revenue_cents_by_commodity(all_sales)
    return [
        _schedule_4(all_sales, months=months, electric=electric),
        _classes_sheet(all_sales),
        _meters_sheet(electric, month=months[-1]),
        *(replace(sheet, title="Net metering") for sheet in wired("NET_METERING_FILING")(utility, year)),
        revenue_tie(utility=utility, first=january, last=december, commodities=[ELECTRIC], reported=reported),
    ]


def _sector_sheet(title: str, figures: Mapping[str, Mapping[str, Decimal | int]], *, note: str) -> Sheet:
    """Lay out figures as the form does, with a column for each sector. The total adds the figures as they are shown."""
    has_unclassified = any(by_sector.get(NO_SECTOR) for by_sector in figures.values())
    sectors = (*SECTORS, NO_SECTOR) if has_unclassified else SECTORS
    rows = []
    for label, by_sector in figures.items():
        cells = [by_sector.get(sector, 0) for sector in sectors]
        rows.append([label, *cells, sum(cells)])
    return Sheet(title, ["Figure", *sectors, "Total"], rows, note=note)


def _rounded(by_sector: Mapping[str, Decimal | int], *, per: int, step: Decimal) -> dict[str, Decimal]:
    return {sector: round_to(Decimal(figure) / per, step) for sector, figure in by_sector.items()}


def _schedule_4(all_sales: Sequence[ClassSales], *, months: Sequence[Month], electric: _Electric) -> Sheet:
    revenue: dict[str, Decimal] = defaultdict(Decimal)
    kwh: dict[str, Decimal] = defaultdict(Decimal)
    for sales in all_sales:
        revenue[SECTOR_BY_CLASS[sales.sales_class]] += sales.revenue
        kwh[SECTOR_BY_CLASS[sales.sales_class]] += sales.quantity
    customer_months: Counter[str] = Counter()
    for month in months:
        customer_months.update(electric.customers(month))

    sentences = [
        "Revenue is without taxes. Customers are the services running at the close of each month, averaged, and an "
        "account's lights count as one."
    ]
    if len(months) < 12:
        sentences.append(
            f"Only {len(months)} of the 12 months have bills here, so these are not a whole year's figures."
        )
    if NO_SECTOR in revenue:
        sentences.append("The form has no column for unclassified sales. Give them a class before you file.")
    figures = {
        "Revenue, thousand dollars": _rounded(revenue, per=1000, step=TENTH),
        "Sales, MWh": _rounded(kwh, per=1000, step=WHOLE),
        "Customers, average": _rounded(customer_months, per=len(months), step=WHOLE),
    }
    return _sector_sheet("Schedule 4, sales to customers", figures, note=" ".join(sentences))


def _classes_sheet(all_sales: Iterable[ClassSales]) -> Sheet:
    rows = [
        [sales.sales_class.capitalize(), SECTOR_BY_CLASS[sales.sales_class], sales.quantity, Money(sales.revenue)]
        for sales in all_sales
    ]
    return Sheet("Where each class goes", ["Class", "Sector", "kWh", "Revenue"], rows).summed(2, 3)


def _meters_sheet(electric: _Electric, *, month: Month) -> Sheet:
    with_intervals = electric.interval_meters(month)
    figures = {"With interval readings": with_intervals, "Other meters": electric.meters(month) - with_intervals}
    note = (
        f"Meters in service at the close of {month.name}. Those with interval readings in that month are the best "
        "count of AMI meters that the records give. Drive-by meters cannot be told from those read by hand."
    )
    return _sector_sheet("Meters", figures, note=note)
