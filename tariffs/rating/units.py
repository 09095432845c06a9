"""The table of units in which water and gas are metered and billed."""

from dataclasses import dataclass
from decimal import Decimal, Inexact
from typing import Literal, NamedTuple

from common.money import EXACT, number, round_quantity

VolumeUnit = Literal["ccf", "cubic_feet", "mcf", "gallons", "kgal"]
# A therm is heat, so only a month's heat factor can turn a volume of gas into therms.
BilledUnit = Literal[VolumeUnit, "therms"]
THERMS: BilledUnit = "therms"


@dataclass(frozen=True, kw_only=True)
class Unit:
    code: VolumeUnit  # as files and rate books spell it
    name: str  # as bills print it
    one: str  # as it follows "a" in a price, such as "$4.10 a thousand gallons"
    gallons: Decimal  # in one of it
    measure: Literal["ccf", "gallons"]  # the field of `Registers` that holds a figure in this unit exactly


# Utilities bill 748 gallons to the CCF, though it holds a few drops more.
UNITS = (
    Unit(code="ccf", name="CCF", one="CCF", gallons=Decimal(748), measure="ccf"),
    Unit(code="cubic_feet", name="cubic feet", one="cubic foot", gallons=Decimal("7.48"), measure="ccf"),
    Unit(code="mcf", name="MCF", one="MCF", gallons=Decimal(7480), measure="ccf"),
    Unit(code="gallons", name="gallons", one="gallon", gallons=Decimal(1), measure="gallons"),
    Unit(code="kgal", name="thousand gallons", one="thousand gallons", gallons=Decimal(1000), measure="gallons"),
)
UNITS_BY_CODE: dict[str, Unit] = {unit.code: unit for unit in UNITS}
UNITS_BY_NAME = {unit.name: unit for unit in UNITS}
GAS_UNITS: tuple[str, ...] = tuple(unit.code for unit in UNITS if unit.measure == "ccf")


class Use(NamedTuple):
    """A quantity, with its unit as a bill prints it, such as "kWh" or "gallons"."""

    quantity: Decimal
    unit: str

    def __str__(self) -> str:
        return f"{number(self.quantity)} {self.unit}"

    def in_unit(self, unit: str) -> "Use":
        """Return it in another unit as a bill prints it. Only a volume is converted, and any other stays as it is."""
        if self.unit not in UNITS_BY_NAME or unit not in UNITS_BY_NAME:
            return self
        from_unit = UNITS_BY_NAME[self.unit].code
        return Use(convert(self.quantity, from_unit=from_unit, to_unit=UNITS_BY_NAME[unit].code), unit)


def unit_name(code: str) -> str:
    return THERMS if code == THERMS else UNITS_BY_CODE[code].name


def name_of_one(code: str) -> str:
    return "therm" if code == THERMS else UNITS_BY_CODE[code].one


def convert(quantity: Decimal, *, from_unit: str, to_unit: str) -> Decimal:
    """Return a volume in another unit, given their codes. It is rounded to three places only if it cannot be exact."""
    if from_unit == to_unit:
        return quantity
    source = UNITS_BY_CODE[from_unit]
    target = UNITS_BY_CODE[to_unit]
    if target.measure in ("gallons", source.measure):
        # Such a division comes out even.
        return EXACT.divide(EXACT.multiply(quantity, source.gallons), target.gallons)
    context = EXACT.copy()
    context.clear_flags()
    gallons = context.multiply(quantity, source.gallons)
    converted = context.divide(gallons, target.gallons)
    return round_quantity(converted) if context.flags[Inexact] else converted


def in_exact_measure(quantity: Decimal, *, unit: str) -> dict[str, Decimal]:
    """Return a volume under the name of the measure that holds it exactly, which is a field of `Registers`."""
    measure = UNITS_BY_CODE[unit].measure
    return {measure: convert(quantity, from_unit=unit, to_unit=measure)}
