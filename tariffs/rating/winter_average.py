"""Billing sewer on what a service used in winter, when no water goes on the lawn."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from functools import lru_cache, partial
from typing import Literal

from pydantic import Field

from common.documents.schema import Document, MonthNumber
from common.money import EXACT, ZERO, round_to, trimmed
from common.periods import Month
from tariffs.rating.carried import PastWater, within_months
from tariffs.rating.formulas import QuantityOrFormula
from tariffs.rating.frequency import STANDARD_MONTH_DAYS
from tariffs.rating.lines import WHOLE
from tariffs.rating.messages import Message, list_message, message, month_message, quantity_message
from tariffs.rating.scope import Scope, Worked
from tariffs.rating.units import UNITS_BY_CODE, convert, unit_name


class WinterAverage(Document):
    """An amount a month, taken from the bills whose revenue months are in the winter just past."""

    months: tuple[MonthNumber, ...] = Field(min_length=1, max_length=11, title="Months averaged")
    applies_in: tuple[MonthNumber, ...] = Field(
        (), title="Billed in", description="With none chosen, in every month that is not averaged"
    )
    bills: Literal["lesser", "average"] = Field(
        "lesser", title="What is billed", description="The lesser of the average and the water used, or the average"
    )
    places: int = Field(0, ge=0, le=3, title="Decimal places of the average")
    stand_in: QuantityOrFormula | None = Field(
        None,
        title="Without a whole winter, a month counts as",
        description="If blank, the water used is then billed",
    )

    def applies(self, month: Month) -> bool:
        if self.applies_in:
            return month.number in self.applies_in
        return month.number not in self.months

    def winter_before(self, month: Month) -> list[Month]:
        """Return the months of the last winter that ended before a revenue month."""
        return list(_winter_before(self.months, month.year, month.number))

    def winter_holding(self, month: Month) -> list[Month]:
        """Return the months of the winter that one of the averaged months belongs to."""
        return self.winter_before(month + len(set(self.months)))

    def monthly_average(self, bills: Sequence[PastWater], *, unit: str) -> Decimal | None:
        """Return the average of one winter's bills, in a unit given by its code, or None if some are missing."""
        if not _is_whole_winter(bills, month_count=len(set(self.months))):
            return None
        return self._mean(bills, unit=unit)

    def _mean(self, bills: Sequence[PastWater], *, unit: str) -> Decimal:
        with localcontext(EXACT):
            gallons = sum([past.gallons for past in bills], ZERO)
            days_counted = sum([past.days_counted for past in bills])
            mean = gallons * STANDARD_MONTH_DAYS / (UNITS_BY_CODE[unit].gallons * days_counted)
            return trimmed(round_to(mean, Decimal(1).scaleb(-self.places)))

    def volume(self, used: Decimal, *, unit: str, history: Sequence[PastWater], scope: Scope) -> Worked:
        """Return the volume to bill in place of the water used. Both are in the rate's unit, given by its code."""
        winter = _winter_before(self.months, scope.month.year, scope.month.number)
        monthly = self._monthly_amount(winter, unit=unit, history=history, scope=scope)
        if monthly is None:
            return Worked(used, (partial(_explain_no_winter, winter),))

        average, why = monthly
        if scope.months != WHOLE:
            average = scope.months.of(average)
            scaled = quantity_message(average, unit_name(unit))
            why = (*why, message("average_for_period", days=str(scope.days), average=scaled))
        if self.bills == "average":
            return Worked(average, why)
        lesser = min(used, average)
        return Worked(lesser, (*why, partial(_explain_lesser, lesser, unit)))

    def _monthly_amount(
        self, winter: Sequence[Month], *, unit: str, history: Sequence[PastWater], scope: Scope
    ) -> Worked | None:
        bills = within_months(history, first=winter[0], last=winter[-1])
        if _is_whole_winter(bills, month_count=len(winter)):
            average = self._mean(bills, unit=unit)
            return Worked(average, (partial(_explain_average, average, bills, unit),))
        if self.stand_in is None:
            return None
        stand_in = scope.size(self.stand_in, called="stand_in")
        return Worked(stand_in.value, (*stand_in.why, partial(_explain_stand_in, stand_in.value, winter, unit)))

    def problems(self) -> Iterator[str]:
        if sum(_ends_winter(self.months, month_number) for month_number in set(self.months)) != 1:
            yield "The months of the winter average must follow one another."


def _is_whole_winter(bills: Sequence[PastWater], *, month_count: int) -> bool:
    """Say whether a service has every bill that a winter brings. A quarterly account has only one in three months."""
    if not bills:
        return False
    months_apart = max([past.billed_every for past in bills])
    return len({past.month for past in bills}) >= month_count // months_apart


def _ends_winter(months: Sequence[int], month_number: int) -> bool:
    return month_number in months and month_number % 12 + 1 not in months


@lru_cache(maxsize=1024)
def _winter_before(months: tuple[int, ...], year: int, month_number: int) -> tuple[Month, ...]:
    last_month = Month(year, month_number) - 1
    while not _ends_winter(months, last_month.number):
        last_month -= 1
    return tuple(last_month - offset for offset in reversed(range(len(set(months)))))


def _explain_average(average: Decimal, bills: Sequence[PastWater], unit: str) -> Message:
    uses = [
        message(
            "use_in_month",
            use=quantity_message(convert(past.gallons, from_unit="gallons", to_unit=unit), unit_name(unit)),
            month=month_message(past.month),
        )
        for past in bills
    ]
    return message("winter_average", average=quantity_message(average, unit_name(unit)), uses=list_message(uses))


def _explain_stand_in(stand_in: Decimal, winter: Sequence[Month], unit: str) -> Message:
    return message(
        "winter_stand_in", months=_worded_winter(winter), average=quantity_message(stand_in, unit_name(unit))
    )


def _explain_no_winter(winter: Sequence[Month]) -> Message:
    return message("no_winter", months=_worded_winter(winter))


def _explain_lesser(volume: Decimal, unit: str) -> Message:
    return message("lesser_volume", volume=quantity_message(volume, unit_name(unit)))


def _worded_winter(winter: Sequence[Month]) -> Message:
    return list_message([month_message(month) for month in winter])
