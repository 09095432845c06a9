"""Charges for a volume of water, sewage or gas."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from tariffs.rating.charges.base import Basis
from tariffs.rating.charges.blocks import BlockCharge
from tariffs.rating.lines import WHOLE, Item, Ratio
from tariffs.rating.messages import Why, message
from tariffs.rating.units import convert, unit_name


class VolumeCharge(BlockCharge):
    """A price on the volume that its rate bills, flat or in blocks. The rate's `volume` gives the units."""

    measures = ("ccf",)

    limits_per: Literal["month", "day", "bill"] = Field(
        "month",
        title="Block limits are for each",
        description="A month stands for all the months that the rate's prices are for",
    )

    def items(self, basis: Basis) -> Iterator[Item]:
        volume = basis.need_volume()
        unit = volume.rules.unit
        priced_unit = volume.rules.priced_unit
        sizes, limits_why = self._block_sizes(basis)
        scale, scale_why = self._block_scale(basis)
        blocks = self._fill_blocks(
            quantity=volume.quantity,
            unit=unit_name(unit),
            basis=basis,
            sizes=sizes if scale == WHOLE else [scale.of(size) for size in sizes],
            limits_why=limits_why,
            sizing_why=scale_why,
        )
        [kind] = self.line_kinds
        volume_why = volume.why
        for label, in_block, price, why in blocks:
            quantity = convert(in_block, from_unit=unit, to_unit=priced_unit)
            yield Item(kind, label, quantity, unit_name(priced_unit), price, self.clause, volume_why + why)
            volume_why = ()  # Only the first line says how the volume was found.

    def _block_scale(self, basis: Basis) -> tuple[Ratio, Why]:
        if self.limits_per == "day":
            return Ratio(basis.days, 1), (message("blocks_by_days", days=str(basis.days)),)
        if self.limits_per == "bill":
            return WHOLE, ()
        return basis.scale, basis.scale_why


class WaterCharge(VolumeCharge, title="Water or sewer use"):
    line_kinds = ("water",)

    type: Literal["water"]

    def reads_meter(self, meter_kind: str) -> bool:
        return meter_kind == "water"


class GasCharge(VolumeCharge, title="Gas use"):
    line_kinds = ("gas",)

    type: Literal["gas"]

    def reads_meter(self, meter_kind: str) -> bool:
        return meter_kind == "gas"
