"""Riders that add to a bill: power factor and surcharges."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from pydantic import Field

from common.documents.schema import Codes, Document, Percent, Quantity
from common.money import ZERO, dollars, number
from tariffs.rating.charges import Basis
from tariffs.rating.lines import DOLLARS, Item, Label, RoundedItem
from tariffs.rating.messages import Message, message, name_message
from tariffs.rating.riders.base import Rider
from tariffs.rating.working_bill import Heading, WorkingBill


class Band(Document):
    top: Percent = Field(title="From, percent")
    bottom: Percent = Field(title="Down to, percent")
    percent: Percent = Field(title="Added, percent")
    below_top: bool = Field(False, title="The top figure itself is outside the band")


class PowerFactorRider(Rider):
    """Adds a percentage of the demand charges when the power factor is low."""

    step = 2

    type: Literal["power_factor"]
    bands: tuple[Band, ...] = Field(min_length=1, title="Bands, from the highest down")

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        demand_dollars = bill.sum_of(("demand",))
        if not demand_dollars or not bill.power_factor:
            return
        band = self._band_of(
            bill.power_factor.value * 100, gaps_are_harsher=bill.rulings.power_factor_gaps == "harsher"
        )
        if not band:
            return
        why = message("power_factor_adds", percent=f"{number(band.percent)}%", **bill.power_factor.figures())
        addition = Item(
            kind="power_factor",
            label=Label(heading.name),
            quantity=demand_dollars,
            unit=DOLLARS,
            price=band.percent / 100,
            clause=self.clause,
            why=(why,),
        )
        bill.add(heading, addition)

    def _band_of(self, percent: Decimal, *, gaps_are_harsher: bool) -> Band | None:
        """Return the lowest band that a power factor has fallen to. Printed bands may have gaps between them."""
        lowest_reached = None
        band_above = None
        for band in self.bands:
            if band_above and gaps_are_harsher:
                is_reached = percent < band_above.bottom
            elif band.below_top:
                is_reached = percent < band.top
            else:
                is_reached = percent <= band.top
            if is_reached:
                lowest_reached = band
            band_above = band
        return lowest_reached

    def problems(self) -> Iterator[str]:
        edges = [edge for band in self.bands for edge in (band.top, band.bottom)]
        if any(higher < lower for higher, lower in pairwise(edges)):
            yield "The bands are out of order. List them from the highest power factor down."


class Surcharge(Rider):
    """A percentage of the bill so far, and of each penalty."""

    step = 8

    type: Literal["surcharge"]
    percent: Percent
    except_riders: Codes = Field((), title="Leaving out the lines of")

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        left_out = [line for line in bill.lines if line.source in self.except_riders]
        left_out_dollars = sum((line.amount for line in left_out), ZERO)
        surcharge = Item(
            kind="surcharge",
            label=Label(heading.name),
            quantity=bill.sum_of() - left_out_dollars,
            unit=DOLLARS,
            price=self.percent / 100,
            clause=self.clause,
            why=(_explain_surcharge(left_out),),
        )
        bill.add(heading, surcharge)

    def add_to_penalty(self, penalty: RoundedItem, bill: WorkingBill, heading: Heading) -> None:
        if penalty.source in self.except_riders:
            return
        surcharge = Item(
            kind="surcharge",
            label=Label(heading.name),
            quantity=penalty.amount,
            unit=DOLLARS,
            price=self.percent / 100,
            clause=self.clause,
            why=(message("on_penalty"),),
        )
        bill.add(heading, surcharge)


def _explain_surcharge(left_out: Sequence[RoundedItem]) -> Message:
    if not left_out:
        return message("on_charges_above")
    first_line, *other_lines = left_out
    listed = first_line.label.as_message()
    for line in other_lines:
        listed = message("and_less", left_out=listed, charge=line.label.as_message())
    return message("on_charges_above_less", left_out=listed)


class PriceMultiplier(Rider):
    """Multiplies every price of the rate."""

    step = 1

    type: Literal["price_multiplier"]
    times: Quantity = Field(title="Every price is multiplied by")

    def base_items(self, items: list[Item], *, basis: Basis, bill: WorkingBill, heading: Heading) -> list[Item]:
        return [self._multiply(item, heading) for item in items]

    def _multiply(self, item: Item, heading: Heading) -> Item:
        why = message(
            "multiplied_price", rider=name_message(heading.name), times=number(self.times), price=dollars(item.price)
        )
        return item._replace(price=item.price * self.times, why=(*item.why, why))
