"""Charges that do not depend on use."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from pydantic import Field

from common.documents.schema import Code, Document, Name, Number
from tariffs.rating.attributes import as_text
from tariffs.rating.charges.base import ONE, Basis, Charge, repeats
from tariffs.rating.errors import MissingOption, MissingPrice
from tariffs.rating.formulas import FormulaName, NumberOrFormula, QuantityOrFormula
from tariffs.rating.lines import WHOLE, Item, Label, Ratio
from tariffs.rating.messages import Why, message, name_message
from tariffs.rating.scope import Worked, said_once
from tariffs.rating.usage import KWH


class FixedCharge(Charge, title="Fixed charge"):
    """A set amount for each month, day, year or bill, and perhaps for each of a number of units."""

    measures = ()
    line_kinds = ("fixed",)

    type: Literal["fixed"]
    price: NumberOrFormula | None = Field(None, title="Price, $")
    per: Literal["month", "day", "year", "bill"] = Field(
        "month", description="A month stands for all the months that the rate's prices are for"
    )
    quantity: QuantityOrFormula | None = Field(
        None, title="Number of units", description="Such as the dwelling units. If blank, it is charged once"
    )
    unit: Name = Field("units", title="What the units are called")

    @property
    def is_same_each_month(self) -> bool:
        return self.per != "day"

    def items(self, basis: Basis) -> Iterator[Item]:
        price = basis.scope.price(self._require_price(self.price, basis))
        if self.quantity is not None:
            yield self._item_for_units(basis, price=price, count=basis.scope.size(self.quantity, called="count"))
        elif self.per == "month":
            yield self._monthly_item(
                price=price.value,
                scale=basis.scale,
                why=(*price.why, *basis.scale_why),
                priced_months=basis.priced_months,
            )
        elif self.per == "day":
            yield self._item(quantity=Decimal(basis.days), unit="days", price=price)
        else:
            ratios, ratios_why = self._ratios(basis)
            item = self._item(quantity=ONE, unit=self.per, price=price)
            yield item._replace(why=(*item.why, *ratios_why), ratios=ratios)

    def _item(self, *, quantity: Decimal, unit: str, price: Worked) -> Item:
        return Item(
            kind="fixed",
            label=Label(self.name),
            quantity=quantity,
            unit=unit,
            price=price.value,
            clause=self.clause,
            why=price.why,
        )

    def _item_for_units(self, basis: Basis, *, price: Worked, count: Worked) -> Item:
        unit = "unit" if self.unit == "units" and count.value == 1 else self.unit
        ratios, ratios_why = self._ratios(basis)
        item = self._item(quantity=count.value, unit=unit, price=price)
        return item._replace(why=said_once([count.why, price.why, ratios_why]), ratios=ratios)

    def _ratios(self, basis: Basis) -> tuple[tuple[Ratio, ...], Why]:
        """Return what turns the price into that of the whole period, and the sentences that say so."""
        match self.per:
            case "day":
                return (Ratio(basis.days, 1),), (message("charged_daily", days=str(basis.days)),)
            case "year":
                return (Ratio(1, 12), basis.months), basis.months_why
            case "month":
                return (basis.scale,), basis.scale_why
        return (), ()

    def problems(self) -> Iterator[str]:
        if self.price is None:
            yield "The price is missing."


class ExtraMeterCharge(Charge, title="Extra meter charge"):
    """A monthly amount that staff enter on each service that pays it."""

    measures = ()
    line_kinds = ("fixed",)

    type: Literal["extra_meter"]

    @property
    def is_same_each_month(self) -> bool:
        return True

    def items(self, basis: Basis) -> Iterator[Item]:
        price = basis.options.extra_meter_charge
        if price:
            yield self._monthly_item(price=price, scale=basis.months, why=basis.months_why)


class ChoicePrice(Document):
    value: Name
    price: Number | None = Field(None, title="Price, $")


class ChoiceCharge(Charge, title="Charge by meter size or other option"):
    """A monthly amount that depends on a service option, such as the size of the meter."""

    measures = ()
    line_kinds = ("fixed",)

    type: Literal["by_option"]
    option: FormulaName = Field(title="Service option")
    prices: tuple[ChoicePrice, ...] = ()

    @property
    def is_same_each_month(self) -> bool:
        return True

    def items(self, basis: Basis) -> Iterator[Item]:
        value = str(as_text(basis.options.need(self.option, basis.title)))
        own_attribute = basis.scope.attributes.declared.get(self.option)
        option_words = own_attribute.label if own_attribute else self.option.replace("_", " ")
        listed_price = next((choice.price for choice in self.prices if choice.value == value), None)
        price = self._require_price(listed_price, basis, what=f"{option_words} {value}")
        if not price:
            return
        if self.option == "meter_size":
            choice_why = message("for_meter_size", size=value)
        else:
            choice_why = message("for_option", option=name_message(option_words), value=name_message(value))
        why = (choice_why, *basis.scale_why)
        yield self._monthly_item(price=price, scale=basis.scale, why=why, priced_months=basis.priced_months)

    def problems(self) -> Iterator[str]:
        if not self.prices:
            yield "It has no prices."
        for choice in self.prices:
            if choice.price is None:
                yield f"The price for {choice.value} is missing."
        yield from repeats([choice.value for choice in self.prices])


class UnitPrice(Document):
    code: Code = Field(description="As written in a service's units, such as 100w")
    name: Name = Field(title="Name on the bill")
    price: Number | None = Field(None, title="Price, $ a month")
    closed: bool = Field(False, title="Closed to new services")


class UnitCharge(Charge, title="Charge for each light or other unit"):
    """A monthly amount for each light, cabinet or other unit."""

    measures = ()
    line_kinds = ("fixed",)

    type: Literal["units"]
    units: tuple[UnitPrice, ...] = ()
    never_reduced: bool = Field(False, title="Part of a month pays a whole month")

    def items(self, basis: Basis) -> Iterator[Item]:
        counts = self._counts_by_code(basis)
        is_short_period = basis.scale.top < basis.scale.bottom
        if self.never_reduced and is_short_period:
            scale = WHOLE
            why: Why = (message("whole_month"),)
        else:
            scale = basis.scale
            why = basis.scale_why

        for unit in self.units:
            count = counts.get(unit.code)
            if not count:
                continue
            yield Item(
                kind="fixed",
                label=Label(unit.name),
                quantity=Decimal(count),
                unit="unit" if count == 1 else "units",
                price=self._require_price(unit.price, basis, what=f"{unit.name} ({unit.code})"),
                clause=self.clause,
                why=why,
                ratios=(scale,),
            )

    def _counts_by_code(self, basis: Basis) -> dict[str, int]:
        """Return how many of each unit the service has. Refuse a service that this charge cannot price."""
        listed = {unit.code: unit for unit in self.units}
        counts = {code: count for code, count in basis.options.units.items() if count}
        if not counts and basis.figures.get(KWH) is None:
            raise MissingOption(
                f"{basis.title} needs the service's units ({', '.join(listed)}). Enter them in its terms."
            )
        unlisted = counts.keys() - listed.keys()
        if unlisted:
            raise MissingPrice(
                f"{basis.title} has no price for the unit “{min(unlisted)}”. It has {', '.join(listed)}."
            )
        return counts

    def problems(self) -> Iterator[str]:
        if not self.units:
            yield "It has no units."
        for unit in self.units:
            if unit.price is None and not unit.closed:
                yield f"The price for {unit.name} is missing."
        yield from repeats([unit.code for unit in self.units])
