"""Water produced against water billed."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from billing.accounting.sales import SoldUnit, cents_of, percent_of, sold_totals
from billing.accounting.tie_out import BEFORE_TAX, revenue_tie
from billing.accounting.water_production import GALLONS_IN
from billing.bills.use_totals import by_group, sum_totals
from billing.models import WaterProduction
from common.files.table_writer import Sheet, money
from common.money import round_quantity, trimmed
from common.periods import Month
from tariffs.models import Utility
from tariffs.rating.units import UNITS_BY_NAME

WATER = "water"
MONTHS_SHOWN = 12
VOLUME_HEADINGS = ("Produced", "Billed", "Known unbilled use", "Lost", "Percent lost")


class WaterMonth(NamedTuple):
    """A month's volumes, in the report's unit. Whatever has not been entered or billed is None."""

    month: Month
    produced: Decimal | None
    billed: Decimal | None
    unbilled: Decimal | None
    revenue_cents: int

    @property
    def lost(self) -> Decimal | None:
        if self.produced is None or self.billed is None or self.unbilled is None:
            return None
        return self.produced - self.billed - self.unbilled


def _in_unit(figure: Decimal, *, from_code: str, to_name: str) -> Decimal:
    return trimmed(round_quantity(figure * GALLONS_IN[from_code] / UNITS_BY_NAME[to_name].gallons))


def water_months(utility: Utility, first: Month, last: Month) -> tuple[list[WaterMonth], str]:
    """Return each month's volumes, and the name of their unit."""
    totals = sold_totals(utility, first, last).filter(commodity=WATER)
    all_sums = sum_totals(totals, "month", cents=BEFORE_TAX)
    sums_by_month = by_group(all_sums)
    sold_unit = SoldUnit(WATER, all_sums)
    unit = sold_unit.name or "gallons"
    entered = {row.month: row for row in WaterProduction.objects.filter(utility=utility, month__range=(first, last))}

    months = []
    for months_passed in range(last.since(first) + 1):
        month = first + months_passed
        row = entered.get(month)
        sums = sums_by_month.get((month,), [])
        months.append(
            WaterMonth(
                month=month,
                produced=_in_unit(row.produced, from_code=row.unit, to_name=unit) if row else None,
                billed=sold_unit.quantity_of(sums) if sums else None,
                unbilled=_in_unit(row.unbilled, from_code=row.unit, to_name=unit) if row else None,
                revenue_cents=cents_of(sums),
            )
        )
    return months, unit


def _month_row(water: WaterMonth) -> list[Any]:
    percent = None if water.lost is None else percent_of(water.lost, water.produced or 0)
    volumes = [water.produced, water.billed, water.unbilled, water.lost]
    return [water.month.name, *volumes, percent, money(water.revenue_cents)]


def _year_sheet(months: Sequence[WaterMonth], *, unit: str) -> Sheet:
    """Add up the months that have both production and bills, since any other would make a false loss or gain."""
    whole = [water for water in months if water.lost is not None]
    produced = sum(water.produced or 0 for water in whole)
    billed = sum(water.billed or 0 for water in whole)
    unbilled = sum(water.unbilled or 0 for water in whole)
    lost = produced - billed - unbilled
    rows = [[len(whole), produced, billed, unbilled, lost, percent_of(lost, produced)]] if whole else []
    note = f"From {months[0].month.name} through {months[-1].month.name}, in {unit}."
    if len(whole) < len(months):
        note += " A month with no production entered, or no water billed, is left out."
    return Sheet("Twelve months", ["Months counted", *VOLUME_HEADINGS], rows, note=note)


def water_loss_sheets(utility: Utility, last: Month) -> list[Sheet]:
    first = last - (MONTHS_SHOWN - 1)
    months, unit = water_months(utility, first, last)
    note = (
        f"In {unit}. Billed water is what customers' meters measured, by revenue month. Meters are not read on the day "
        "the month ends, so one month can show a false loss or gain. Twelve months even that out."
    )
    headings = ["Month", *VOLUME_HEADINGS, "Revenue"]
    by_month = Sheet("By month", headings, [_month_row(water) for water in months], note=note)
    reported = {WATER: sum(water.revenue_cents for water in months)}
    return [
        _year_sheet(months, unit=unit),
        by_month.summed(headings.index("Revenue")),
        revenue_tie(utility=utility, first=first, last=last, commodities=[WATER], reported=reported),
    ]
