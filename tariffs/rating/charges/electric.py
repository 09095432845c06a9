"""Charges for electric energy and demand."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from pydantic import Field

from common.documents.schema import Name
from common.money import number
from tariffs.rating.charges.base import Basis
from tariffs.rating.charges.blocks import BlockCharge, FilledBlock
from tariffs.rating.demand import MAIN
from tariffs.rating.lines import WHOLE, Item, Ratio
from tariffs.rating.messages import Why, message
from tariffs.rating.usage import ALL_HOURS, KWH


class EnergyCharge(BlockCharge, title="Energy charge"):
    """A price for each kWh, flat or in blocks, for all hours or one time period."""

    measures = ("kwh",)
    line_kinds = ("energy",)

    type: Literal["energy"]
    period: Name | None = Field(None, title="Time period", description="If blank, all hours")
    limits_per: Literal["month", "day", "kw", "kw_day"] = Field("month", title="Block limits are kWh per")
    sized_by: Name | None = Field(
        None,
        title="Per kW of the demand named",
        description="With its ratchets and floor. If blank, per kW measured in the period",
    )
    shared_blocks: bool = Field(
        False, title="Blocks fill on the kWh of all hours", description="Each time period then takes its share of each"
    )
    only_if_metered: bool = Field(False, title="Left out where the service has no meter")

    def items(self, basis: Basis) -> Iterator[Item]:
        if self.only_if_metered and basis.figures.get(KWH) is None and any(basis.options.units.values()):
            return
        period = self.period or ALL_HOURS
        kwh = basis.figures.total(KWH, basis.title, period)

        if len(self.blocks) == 1:
            blocks = self._fill_blocks(quantity=kwh, unit=KWH, basis=basis)
        else:
            blocks = self._fill_scaled_blocks(basis, kwh=kwh)
        for label, in_block, price, why in blocks:
            yield Item("energy", label, in_block, KWH, price, self.clause, why, period=period)

    def _fill_scaled_blocks(self, basis: Basis, *, kwh: Decimal) -> list[FilledBlock]:
        sizes_kwh, limits_why = self._block_sizes(basis)
        sizing_why: Why = ()
        if sizes_kwh:
            scale, sizing_why = self._block_scale(basis, kwh=kwh, first_block_kwh=sizes_kwh[0])
            if scale != WHOLE:
                sizes_kwh = [scale.of(size_kwh) for size_kwh in sizes_kwh]
        return self._fill_blocks(
            quantity=kwh, unit=KWH, basis=basis, sizes=sizes_kwh, limits_why=limits_why, sizing_why=sizing_why
        )

    def _block_scale(self, basis: Basis, *, kwh: Decimal, first_block_kwh: Decimal) -> tuple[Ratio, Why]:
        """Return what the printed block sizes are multiplied by on this bill, and sentences that say why."""
        if self.limits_per in ("day", "kw_day"):
            scale = Ratio(basis.days, 1)
            why: Why = (message("blocks_by_days", days=str(basis.days)),)
        else:
            scale = basis.scale
            why = basis.scale_why

        if self.limits_per in ("kw", "kw_day"):
            kw, kw_why = self._sizing_kw(basis, first_block_kwh=first_block_kwh)
            scale = Ratio(scale.top * kw, scale.bottom)
            why = (*kw_why, *why)

        if self.shared_blocks:
            all_hours_kwh = basis.figures.total(KWH, basis.title)
            if all_hours_kwh != kwh:
                scale = Ratio(scale.top * kwh, scale.bottom * all_hours_kwh)
                why = (*why, message("shared_blocks", kwh=number(all_hours_kwh)))
        return scale, why

    def _sizing_kw(self, basis: Basis, *, first_block_kwh: Decimal) -> tuple[Decimal, Why]:
        """Return the kW that size the blocks, and sentences that say so."""
        if self.sized_by:
            demand = basis.demands[self.sized_by]
            wording = "block_by_billing_kva" if demand.unit == "kVA" else "block_by_billing_demand"
            sizing_why = message(wording, kwh=number(first_block_kwh), kw=number(demand.kw))
            return demand.kw, (*demand.why, sizing_why)
        # The period's own peak sizes the block, so a floor or a ratchet cannot enlarge it.
        measured_kw = basis.figures.peak(ALL_HOURS, basis.title).kw
        sizing_why = message("block_by_measured_kw", kwh=number(first_block_kwh), kw=number(measured_kw))
        return measured_kw, (sizing_why,)

    @property
    def billing_demand(self) -> str | None:
        return self.sized_by

    def problems(self) -> Iterator[str]:
        yield from super().problems()
        if self.sized_by and self.limits_per not in ("kw", "kw_day"):
            yield "It names a demand to size its blocks, but their limits are not per kW."


class DemandCharge(BlockCharge, title="Demand charge"):
    """A price for each kW or kVA of a billing demand, flat or in blocks."""

    measures = ("kw",)
    line_kinds = ("demand",)

    type: Literal["demand"]
    demand: Name = Field(MAIN, title="On the demand named")
    per: Literal["month", "day"] = "month"

    @property
    def billing_demand(self) -> str | None:
        return self.demand

    def items(self, basis: Basis) -> Iterator[Item]:
        demand = basis.demands[self.demand]
        if self.per == "day":
            scale = Ratio(basis.days, 1)
            scale_why: Why = (message("charged_daily", days=str(basis.days)),)
        else:
            scale = basis.scale
            scale_why = basis.scale_why

        # A short or long period scales the charge but not the blocks, since a block's kW do not build up over time.
        sizes_kw, limits_why = self._block_sizes(basis)
        blocks = self._fill_blocks(
            quantity=demand.kw, unit=demand.unit, basis=basis, sizes=sizes_kw, limits_why=limits_why
        )
        for label, kw, price, block_why in blocks:
            why = demand.why + block_why + scale_why
            yield Item("demand", label, kw, demand.unit, price, self.clause, why, (scale,), origin=demand.origin)
