"""Adding up the use on many bills. Each kind of service has columns of its own, and each column has one unit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, get_args

from django.db.models import Count, QuerySet, Sum
from django.db.models.functions import Coalesce

from billing.models import Bill, BilledPeriod, RateTotal
from billing.models.bill_totals import ALL_CYCLES
from common.money import round_quantity
from common.periods import Month
from tariffs.rating.measures import CCF, KWH
from tariffs.rating.rates import Commodity
from tariffs.rating.units import THERMS, UNITS_BY_NAME, Use

COMMODITIES = get_args(Commodity)
METERED_COMMODITIES = ("electric", "water", "gas")  # Any other is billed on a volume that is worked out from water.


class PeriodSums(NamedTuple):
    """The sums of some periods that have the same kind of service and the same units."""

    group: tuple[Any, ...]
    commodity: str
    unit: str
    billed_unit: str
    period_count: int
    used_thousandths: int
    billed_thousandths: int
    cents: int

    def plus(self, other: "PeriodSums") -> "PeriodSums":
        return self._replace(
            period_count=self.period_count + other.period_count,
            used_thousandths=self.used_thousandths + other.used_thousandths,
            billed_thousandths=self.billed_thousandths + other.billed_thousandths,
            cents=self.cents + other.cents,
        )


class UseColumn(NamedTuple):
    commodity: str
    unit: str

    @property
    def heading(self) -> str:
        return self.unit if self in USUAL_COLUMNS else f"{self.commodity.capitalize()}, {self.unit}"


# Scripts read the revenue report's download by these two headings.
USUAL_COLUMNS = (UseColumn(commodity="electric", unit=KWH), UseColumn(commodity="water", unit=CCF))


def sum_periods(periods: QuerySet[BilledPeriod], *keys: str, cents: Any = "total_cents") -> list[PeriodSums]:
    """Group periods by some fields, whose values become each row's `group`."""
    return _sum(periods, keys, count=Count("pk"), cents=cents)


def sum_totals(totals: QuerySet[RateTotal], *keys: str, cents: Any = "total_cents") -> list[PeriodSums]:
    """Do the same with the stored totals of periods."""
    return _sum(totals, keys, count=Sum("period_count"), cents=cents)


def issued_totals(utility_id: int, first: Month, last: Month) -> QuerySet[RateTotal]:
    totals = RateTotal.objects.filter(utility=utility_id, cycle=ALL_CYCLES, month__range=(first, last))
    return totals.filter(status=Bill.Status.ISSUED)


def _sum(periods: QuerySet[Any], keys: Sequence[str], *, count: Any, cents: Any) -> list[PeriodSums]:
    fields = (*keys, "commodity", "unit", "billed_unit")
    groups = periods.order_by(*fields).values(*fields)
    rows = groups.annotate(
        count=count, used_sum=Sum("used"), billed_sum=Sum(Coalesce("billed", "used")), cents=Sum(cents)
    )
    return [
        PeriodSums(
            group=tuple(row[key] for key in keys),
            commodity=row["commodity"],
            unit=row["unit"],
            billed_unit=row["billed_unit"] or row["unit"],
            period_count=int(row["count"]),
            used_thousandths=int(row["used_sum"]),
            billed_thousandths=int(row["billed_sum"]),
            cents=int(row["cents"]),
        )
        for row in rows
        if row["count"]
    ]


def by_group(all_sums: Iterable[PeriodSums]) -> dict[tuple[Any, ...], list[PeriodSums]]:
    groups = defaultdict(list)
    for sums in all_sums:
        groups[sums.group].append(sums)
    return dict(groups)


def merged(all_sums: Iterable[PeriodSums]) -> list[PeriodSums]:
    """Add together the sums that have the same group and units, so that each is converted and rounded only once."""
    by_kind: dict[tuple[Any, ...], PeriodSums] = {}
    for sums in all_sums:
        kind = (sums.group, sums.commodity, sums.unit, sums.billed_unit)
        earlier = by_kind.get(kind)
        by_kind[kind] = earlier.plus(sums) if earlier else sums
    return list(by_kind.values())


def _uses_of(sums: PeriodSums) -> Iterator[tuple[UseColumn, Decimal]]:
    """Yield what a report counts of some periods, in their own units. Gas in therms also counts as it was metered."""
    is_metered = sums.commodity in METERED_COMMODITIES
    if is_metered and sums.used_thousandths:
        yield UseColumn(commodity=sums.commodity, unit=sums.unit), Decimal(sums.used_thousandths).scaleb(-3)
    if (not is_metered or sums.billed_unit == THERMS) and sums.billed_thousandths:
        yield UseColumn(commodity=sums.commodity, unit=sums.billed_unit), Decimal(sums.billed_thousandths).scaleb(-3)


class UseColumns:
    """The columns that some sums need. A service's volumes are converted to the unit that most of its bills have."""

    def __init__(self, all_sums: Sequence[PeriodSums]) -> None:
        period_counts: Counter[UseColumn] = Counter()
        for sums in all_sums:
            for column, _quantity in _uses_of(sums):
                period_counts[column] += sums.period_count
        volumes = [column for column in period_counts if column.unit in UNITS_BY_NAME]
        least_common_first = sorted(volumes, key=lambda column: (period_counts[column], column.unit))
        self._volume_columns = {column.commodity: column for column in least_common_first}
        self._no_use: Decimal | None = None
        self._converts = len(volumes) > len(self._volume_columns)
        self.columns = sorted(
            {self._column_for(column) for column in period_counts},
            key=lambda column: (COMMODITIES.index(column.commodity), column.unit),
        )

    def keep_usual_columns(self) -> None:
        """Show both kWh and CCF, even where one is empty, unless the utility bills something else."""
        if set(self.columns) <= set(USUAL_COLUMNS):
            self.columns = list(USUAL_COLUMNS)
            self._no_use = Decimal("0.000")

    def _column_for(self, own: UseColumn) -> UseColumn:
        return self._volume_columns[own.commodity] if own.unit in UNITS_BY_NAME else own

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def note(self) -> str:
        sentences = []
        if any(column.commodity not in METERED_COMMODITIES for column in self.columns):
            sentences.append("Sewer volume is as billed, after any average or cap. It is never added to water.")
        if any(column.unit == THERMS for column in self.columns):
            sentences.append("Gas that is billed in therms is also counted as it was metered.")
        if self._converts:
            sentences.append("Use in another unit is converted to that of its column. One CCF is 748 gallons.")
        return " ".join(sentences)

    def cells(self, row_sums: Iterable[PeriodSums]) -> list[Decimal | None]:
        """Return one row's figures. A column in which it has no use is blank, or zero among the usual columns."""
        totals: dict[UseColumn, Decimal] = defaultdict(Decimal)
        for sums in row_sums:
            for own, quantity in _uses_of(sums):
                column = self._column_for(own)
                totals[column] += round_quantity(Use(quantity, own.unit).in_unit(column.unit).quantity)
        return [totals.get(column, self._no_use) for column in self.columns]
