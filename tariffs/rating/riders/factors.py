"""Figures that staff publish for each month: prices that riders charge, and figures that rates use."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from typing import Literal

from pydantic import Field

from common.documents.schema import Document, MonthNumber, Name, Quantity
from common.periods import Month
from tariffs.rating.calendars import ALL_MONTHS
from tariffs.rating.charges import ONE, repeats
from tariffs.rating.errors import MissingFactor, MissingReading
from tariffs.rating.lines import Item, Label
from tariffs.rating.messages import Message, message, month_message
from tariffs.rating.options import Options
from tariffs.rating.riders.base import Rider
from tariffs.rating.rulings import Rulings
from tariffs.rating.units import THERMS, BilledUnit, Use, convert, name_of_one, unit_name
from tariffs.rating.usage import ALL_HOURS, KWH
from tariffs.rating.working_bill import Heading, WorkingBill


class WorksheetLine(Document):
    name: Name


class Worksheet(Document):
    """How a factor is worked out: costs ÷ kWh × the loss factor, rounded, less the base cost."""

    costs: tuple[WorksheetLine, ...] = Field(min_length=1, max_length=20, title="Cost lines")
    kwh: tuple[WorksheetLine, ...] = Field(min_length=1, max_length=20, title="kWh lines")
    months: int = Field(1, ge=1, le=12, title="Months entered", description="Counted back from the revenue month")
    loss_factor: Quantity | None = None
    places: int = Field(4, ge=2, le=8, title="Decimal places")
    base_cost: Quantity | None = Field(None, title="Base cost, $/kWh")
    planned_cost: bool = Field(False, title="A planned cost is entered on each worksheet, in place of a base cost")


class PublishedEachMonth(Rider):
    """A rider whose figure is not in its versions, but is published for each revenue month."""

    step = 4

    type: str  # Each kind narrows this. It is declared here so that it comes first in an exported book.
    renewed_in: tuple[MonthNumber, ...] = Field(
        (),
        title="A new factor is needed in",
        description="With no month chosen, a factor holds until the next, and nothing is charged before the first",
    )

    @property
    def unit_words(self) -> str:
        """Return what follows the figure, such as "$ a kWh"."""
        raise NotImplementedError

    def published(self, factors: Mapping[Month, Decimal], month: Month) -> tuple[Month, Decimal] | None:
        """Return the month for which the factor that holds in a month was published, and that factor."""
        factor = factors.get(month)
        if factor is not None:
            return month, factor
        latest_month = max((earlier for earlier in factors if earlier < month), default=None)
        if latest_month is None:
            return None
        # An earlier factor holds only until a month in which a new one is needed.
        months_passed = month.since(latest_month)
        for renewal_month_number in self.renewed_in:
            months_to_renewal = (renewal_month_number - latest_month.number) % 12 or 12
            if months_to_renewal <= months_passed:
                return None
        return latest_month, factors[latest_month]

    def take_factor(self, bill: WorkingBill, heading: Heading) -> Decimal | None:
        """Return the factor for this bill, if it has one. Record which published factor was used."""
        if heading.code in bill.usage.factors:
            return bill.usage.factors[heading.code]
        month = bill.usage.month
        published = self.published(bill.factors.get(heading.code, {}), month)
        if published:
            bill.factors_used[heading.code] = published
            _, factor = published
            return factor
        if self.renewed_in:
            raise missing_factor(heading, month)
        return None


def missing_factor(heading: Heading, month: Month) -> MissingFactor:
    return MissingFactor(f"{heading.title} has no factor for {month}. Publish or import it, then bill again.")


class MonthlyFactor(PublishedEachMonth, title="Monthly figure, such as a heat factor"):
    """A figure that rates name by its code, in a formula or as their heat factor. It adds no line of its own."""

    type: Literal["monthly_factor"]
    renewed_in: tuple[MonthNumber, ...] = Field(
        tuple(ALL_MONTHS),
        title="A new factor is needed in",
        description="With no month chosen, a factor holds until the next",
    )
    unit: Name | None = Field(None, title="What it measures", description="Such as therms a CCF")

    @property
    def unit_words(self) -> str:
        return self.unit or ""

    def applies(self, rate_code: str, commodity: str, options: Options, rulings: Rulings) -> bool:
        return False


class FactorRider(PublishedEachMonth, title="Factor on every kWh or other unit"):
    """A charge on every billed unit, at a factor that staff publish. A factor below zero is a credit."""

    type: Literal["factor"]
    per: Literal["kwh", "kw", BilledUnit, "month"] = Field("kwh", title="The factor is dollars for each")
    worksheet: Worksheet | None = None
    yearly_clause: Name | None = Field(
        None, title="Clause that sets the factor each year", description="Staff are reminded when a year has passed"
    )

    @property
    def one_unit(self) -> str:
        return {"kwh": KWH, "kw": "kW", "month": "month"}.get(self.per) or name_of_one(self.per)

    @property
    def unit_words(self) -> str:
        return f"$ a {self.one_unit}"

    @property
    def is_power_cost(self) -> bool:
        """Say whether this is the factor that a quote's `adjustment` gives, and that cogeneration pays on a surplus."""
        return self.per == "kwh" and bool(self.renewed_in)

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        charged_on = self._charged_on(bill, heading)
        if charged_on is None:
            return
        factor = self.take_factor(bill, heading)
        if factor is None:
            return
        if self.is_power_cost:
            bill.power_cost_factor += factor
        adjustment = Item(
            kind="adjustment",
            label=Label(heading.name),
            quantity=charged_on.quantity,
            unit=charged_on.unit,
            price=factor,
            clause=self.clause,
            why=(partial(self._explain, bill.usage.month),),
            ratios=(bill.scale,) if self.per in ("kw", "month") else (),
        )
        bill.add(heading, adjustment)

    def _explain(self, month: Month) -> Message:
        return message("factor" if self.per == "kwh" else "factor_of_month", month=month_message(month))

    def _charged_on(self, bill: WorkingBill, heading: Heading) -> Use | None:
        """Return what the factor multiplies, or None on a bill that has no such thing."""
        if self.per == "kwh":
            kwh = bill.figures.get(KWH)
            return Use(kwh, KWH) if kwh is not None and bill.has("energy") else None
        if bill.options.inactive:
            return None
        if self.per == "month":
            return Use(ONE, "month")
        if self.per == "kw":
            return Use(bill.figures.peak(ALL_HOURS, heading.title).kw, "kW") if bill.has("demand") else None
        if bill.volume is None:
            return None
        billed_unit = bill.volume.rules.unit
        if billed_unit != self.per and THERMS in (billed_unit, self.per):
            raise MissingReading(
                f"{heading.title} is for each {self.one_unit}, but the rate bills {unit_name(billed_unit)}."
            )
        return Use(convert(bill.volume.quantity, from_unit=billed_unit, to_unit=self.per), unit_name(self.per))

    def take_factor(self, bill: WorkingBill, heading: Heading) -> Decimal | None:
        is_given_as_adjustment = self.is_power_cost and heading.code not in bill.usage.factors
        if is_given_as_adjustment and bill.usage.factor is not None:
            return bill.usage.factor
        return super().take_factor(bill, heading)

    def problems(self) -> Iterator[str]:
        if self.worksheet:
            yield from repeats([line.name for line in (*self.worksheet.costs, *self.worksheet.kwh)])
            if self.per != "kwh":
                yield "Only a factor for each kWh can have a worksheet."
