"""Taxes and fees that a utility collects for someone else."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Literal, get_args

from pydantic import Field, field_validator

from common.documents.schema import Name, Percent, Quantity
from common.money import ZERO, dollars
from tariffs.rating.charges import ONE, Block, EnergyCharge
from tariffs.rating.formulas import formulas_in
from tariffs.rating.lines import DOLLARS, Item, Kind, Label, RoundedItem
from tariffs.rating.messages import message
from tariffs.rating.options import Options
from tariffs.rating.rates import Commodity, CustomerClass
from tariffs.rating.riders.base import ALL_SERVICES, Rider
from tariffs.rating.rulings import Rulings
from tariffs.rating.usage import KWH
from tariffs.rating.working_bill import Heading, WorkingBill

ALL_BUT_TAXES = frozenset(get_args(Kind)) - {"tax"}


class Tax(Rider, title="Tax or fee"):
    """A percentage of some lines, a price for each kWh, or the lesser of the two; and an amount a month."""

    step = 10

    type: Literal["tax"]
    # No other kind of rider may span several services.
    commodity: Literal[Commodity, "all"] = Field(  # type: ignore[assignment]
        "electric", title="Service", description="Choose “all” for a tax on the rates of several services"
    )
    payee: Name = Field(title="Owed to", description="Such as the state's department of revenue")
    percent: Percent | None = None
    of_kinds: tuple[Kind, ...] = Field(
        (), title="Of these kinds of line", description="With none chosen, of every line but other taxes"
    )
    blocks: tuple[Block, ...] = Field((), max_length=50, title="Prices for each kWh")
    lesser: bool = Field(False, title="Only the lesser of the percentage and the kWh charge")
    monthly: Quantity | None = Field(None, title="Amount a month, $")
    exempt_classes: tuple[CustomerClass, ...] = Field((), title="Classes that are exempt")
    only_in_city: bool = Field(False, title="Services outside the city are exempt")
    despite_exemption: bool = Field(False, title="Also charged where a service is marked tax-exempt")

    @field_validator("blocks")
    @classmethod
    def _without_blank_rows(cls, blocks: tuple[Block, ...]) -> tuple[Block, ...]:
        return tuple(block for block in blocks if block != Block())

    def applies(self, rate_code: str, commodity: str, options: Options, rulings: Rulings) -> bool:
        taxed_as = ALL_SERVICES if self.commodity == ALL_SERVICES else commodity
        return super().applies(rate_code, taxed_as, options, rulings)

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        if self.exempts(customer_class=bill.customer_class, options=bill.options):
            return
        percent_items = self._percent_items(bill, heading)
        kwh_items = self._kwh_items(bill, heading) if self.blocks else []
        if self.lesser:
            items = _lesser_of(kwh_items=kwh_items, percent_items=percent_items)
        else:
            items = [*percent_items, *kwh_items]
        if self.monthly:
            monthly_item = Item(
                kind="tax",
                label=Label(heading.name),
                quantity=ONE,
                unit="month",
                price=self.monthly,
                clause=self.clause,
                ratios=(bill.scale,),
            )
            items.append(monthly_item)
        for item in items:
            bill.add(heading, item)

    def exempts(self, *, customer_class: str, options: Options) -> bool:
        if customer_class in self.exempt_classes:
            return True
        if self.only_in_city and options.outside_city:
            return True
        return options.tax_exempt and not self.despite_exemption

    def _percent_items(self, bill: WorkingBill, heading: Heading) -> list[Item]:
        taxable_dollars = self._taxable_dollars(bill)
        if not self.percent or taxable_dollars <= 0:
            return []
        item = Item(
            kind="tax",
            label=Label(heading.name),
            quantity=taxable_dollars,
            unit=DOLLARS,
            price=self.percent / 100,
            clause=self.clause,
        )
        return [item]

    def _taxable_dollars(self, bill: WorkingBill) -> Decimal:
        if self.of_kinds:
            return bill.sum_of(self.of_kinds)
        return bill.sum_of(ALL_BUT_TAXES)

    def _kwh_items(self, bill: WorkingBill, heading: Heading) -> list[Item]:
        if not bill.figures.get(KWH):
            return []
        # A tax's blocks are monthly, whatever months the rate's own prices are for.
        basis = replace(bill.basis, title=heading.title, scale=bill.scale)
        settled = basis.scope.settled
        key = (heading.code, "tax")
        if key not in settled:
            settled[key] = self._as_energy_charge(heading.name)
        charge = settled[key]
        return [item._replace(kind="tax") for item in charge.items(basis)]

    def _as_energy_charge(self, name: str) -> EnergyCharge:
        """Return the tax's blocks as an energy charge, since they are filled and checked in the same way."""
        return EnergyCharge(type="energy", name=name, clause=self.clause, blocks=self.blocks)

    def problems(self) -> Iterator[str]:
        if self.percent is None and self.monthly is None and not self.blocks and not self.ended:
            yield "Give a percentage, a price for each kWh or an amount a month."
        if self.lesser and (self.percent is None or not self.blocks):
            yield "The lesser of two charges needs both a percentage and a price for each kWh."
        if any(formulas_in(self.blocks)):
            yield "A tax's prices and limits must be numbers."
        if self.blocks:
            yield from self._as_energy_charge("Tax").problems()
            if self.commodity != "electric":
                yield "Only electric service has kWh."


def _lesser_of(*, kwh_items: list[Item], percent_items: list[Item]) -> list[Item]:
    """Return the items that cost less, each with a sentence that says so. On a tie, the kWh are charged."""
    kwh_dollars = _total_dollars(kwh_items)
    percent_dollars = _total_dollars(percent_items)
    items = kwh_items if kwh_dollars <= percent_dollars else percent_items
    lesser_dollars, greater_dollars = sorted((kwh_dollars, percent_dollars))
    why = message("lesser_tax", lesser=dollars(lesser_dollars), greater=dollars(greater_dollars))
    return [item._replace(why=(why, *item.why)) for item in items]


def _total_dollars(items: list[Item]) -> Decimal:
    return sum((RoundedItem(item, source="").amount for item in items), ZERO)
