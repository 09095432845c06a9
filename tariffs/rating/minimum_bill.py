"""The line that brings a bill up to its rate's minimum."""

from collections.abc import Sequence
from copy import copy
from decimal import Decimal

from common.money import ZERO, dollars, round_money
from tariffs.rating.charges import ONE
from tariffs.rating.lines import Item, Label, Ratio
from tariffs.rating.messages import Why, message
from tariffs.rating.stretches import (
    Stretch,
    base_items_by_stretch,
    merge_into_lines,
)
from tariffs.rating.working_bill import WorkingBill


def add_minimum(bill: WorkingBill, stretches: Sequence[Stretch]) -> None:
    """Add a line that brings the charges so far up to the rate's minimum bill, if they are below it."""
    stretch = stretches[-1]
    minimum = stretch.rate.rules.minimum
    if not minimum or bill.options.inactive:
        return

    minimum_dollars = ZERO
    amount_why: Why = ()
    if minimum.amount:
        amount, amount_why = bill.basis.scope.price(minimum.amount)
        scale = Ratio(bill.usage.days, 1) if minimum.per == "day" else bill.basis.scale
        minimum_dollars = round_money(amount * scale.top / scale.bottom)
    if minimum.fixed_and_demand:
        guaranteed_dollars = bill.sum_of(("fixed", "demand", "discount"))
        minimum_dollars = max(minimum_dollars, guaranteed_dollars) if minimum.amount else guaranteed_dollars

    bill.minimum_dollars = minimum_dollars
    charged_dollars = bill.sum_of()
    netted_dollars = _netted_dollars(bill, stretches) if charged_dollars < minimum_dollars else ZERO
    if netted_dollars:
        charged_dollars += netted_dollars
        amount_why = (*amount_why, message("minimum_before_netting", netted=dollars(netted_dollars)))
    if charged_dollars >= minimum_dollars:
        return
    shortfall = Item(
        kind="minimum",
        label=Label("Minimum bill"),
        quantity=ONE,
        unit="bill",
        price=minimum_dollars - charged_dollars,
        clause=minimum.clause,
        why=(*amount_why, message("minimum_bill", charged=dollars(charged_dollars), minimum=dollars(minimum_dollars))),
    )
    bill.add(stretch.rate.heading, shortfall)


def _netted_dollars(bill: WorkingBill, stretches: Sequence[Stretch]) -> Decimal:
    """Return what netting took off the energy charges, where that may take a bill below its minimum."""
    if not bill.before_netting:
        return ZERO
    figures_by_stretch = bill.before_netting[: len(stretches)]
    items_by_stretch = base_items_by_stretch(stretches, figures_by_stretch, copy(bill), as_measured=False)
    energy_lines = [line for line in merge_into_lines(stretches, items_by_stretch) if line.kind == "energy"]
    return sum((line.amount for line in energy_lines), ZERO) - bill.sum_of(("energy",))
