"""From the water or gas that was metered to the volume that a rate bills."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from functools import partial
from typing import Literal, NamedTuple

from pydantic import Field

from common.documents.schema import Code, Document, MonthNumber, Percent, Quantity
from common.money import ZERO, number, round_quantity
from common.periods import Month
from tariffs.rating.carried import Carried, Remainder
from tariffs.rating.errors import MissingFactor
from tariffs.rating.formulas import Formula, QuantityOrFormula
from tariffs.rating.leaks import Leak
from tariffs.rating.lines import Ratio
from tariffs.rating.measures import CCF, DEDUCTED
from tariffs.rating.messages import Message, Why, message, month_message, quantity_message
from tariffs.rating.scope import Scope
from tariffs.rating.units import GAS_UNITS, THERMS, UNITS_BY_CODE, BilledUnit, VolumeUnit, convert, unit_name
from tariffs.rating.winter_average import WinterAverage

Rounding = Literal["none", "up", "nearest", "down", "down_and_carry"]
DECIMAL_ROUNDINGS = {"up": ROUND_CEILING, "nearest": ROUND_HALF_UP, "down": ROUND_FLOOR, "down_and_carry": ROUND_FLOOR}


class Volume(Document):
    """How a rate counts water, sewage or gas. Its steps are taken in the order of these fields."""

    unit: BilledUnit = Field("ccf", title="Billed in", description="Blocks, caps and steps are in this unit")
    price_unit: VolumeUnit | None = Field(
        None, title="Prices are for each", description="If blank, for each of the unit that is billed"
    )
    heat_factor: Code | None = Field(None, title="Monthly factor that turns CCF into therms")
    winter_average: WinterAverage | None = None
    percent: Percent | None = Field(None, title="Percent of it that is billed", description="If blank, all of it")
    cap: QuantityOrFormula | None = Field(None, title="Most that is billed", description="If blank, there is no cap")
    cap_in: tuple[MonthNumber, ...] = Field((), title="The cap applies in", description="With none chosen, all year")
    rounding: Rounding = Field("none", title="Use is rounded")
    step: Quantity = Field(Decimal(1), gt=0, title="To a multiple of")

    @property
    def metered_unit(self) -> str:
        """Return the code of the unit in which use is shown. Therms are worked out from CCF."""
        return "ccf" if self.unit == THERMS else self.unit

    @property
    def priced_unit(self) -> str:
        return self.price_unit or self.unit

    def problems(self, *, is_gas: bool) -> Iterator[str]:
        if (self.unit == THERMS) != bool(self.heat_factor):
            yield "A rate that bills therms needs a monthly heat factor, and no other rate may have one."
        if self.unit == THERMS and not is_gas:
            yield "Only gas is billed in therms."
        if self.unit == THERMS and self.price_unit:
            yield "A rate that bills therms has its prices for each therm."
        if is_gas and not {self.unit, self.priced_unit} <= {*GAS_UNITS, THERMS}:
            yield "Gas is billed in CCF, MCF, cubic feet or therms."
        if is_gas and self.winter_average:
            yield "Gas cannot be billed on a winter average."
        if self.cap_in and self.cap is None:
            yield "The cap has months, but no amount."
        if self.winter_average:
            yield from self.winter_average.problems()


IN_CCF = Volume()


class BilledVolume(NamedTuple):
    quantity: Decimal
    rules: Volume
    why: Why = ()
    remainder: Remainder | None = None  # for the next bill
    used_gallons: Decimal = ZERO  # less any deduct meter or leak, and before every other step


def billed_volume(
    *, scope: Scope, scale: Ratio, carried: Carried, is_final: bool, leak: Leak | None = None
) -> BilledVolume:
    """Work out what a rate bills. `scale` is the months counted over the months that its prices are for."""
    rules = scope.rules.volume_rules
    working = _Working(rules, scope)
    working.read_meters()
    if leak:
        working.forgive_leak(leak)
    if rules.heat_factor:
        working.turn_into_therms(rules.heat_factor)
    if rules.winter_average:
        working.take_winter_average(rules.winter_average, carried)
    if rules.percent is not None:
        working.take_percentage(rules.percent)
    if rules.cap is not None:
        working.apply_cap(rules.cap, scale)
    if carried.remainder:
        working.add_remainder(carried.remainder)
    remainder = None if rules.rounding == "none" else working.round_to_step(is_final=is_final)
    return BilledVolume(working.quantity, rules, working.sentences(), remainder, working.used_gallons)


def _state_volumes(key: str, unit: str, volumes: dict[str, Decimal]) -> Message:
    return message(key, **{name: quantity_message(volume, unit_name(unit)) for name, volume in volumes.items()})


def _state_therms(therms: Decimal, heat_factor: Decimal, month: Month) -> Message:
    volume = quantity_message(therms, THERMS)
    return message("heat_factor", factor=number(heat_factor), month=month_message(month), volume=volume)


@dataclass(slots=True)
class _Working:
    """The volume so far, in the rate's unit, and what has been said about it."""

    rules: Volume
    scope: Scope
    quantity: Decimal = ZERO
    metered: Decimal = ZERO
    used_gallons: Decimal = ZERO
    why: list[Message | Callable[[], Message]] = field(default_factory=list)

    def _worded(self, quantity: Decimal) -> str | Message:
        return quantity_message(quantity, unit_name(self.rules.unit))

    def _say(self, key: str, **volumes: Decimal) -> None:
        """Add a sentence whose figures are all volumes in the rate's unit."""
        self.why.append(partial(_state_volumes, key, self.rules.unit, volumes))

    def sentences(self) -> Why:
        """Return the working, which starts from the metered use. Use that is billed as it is needs none."""
        if not self.why:
            return ()
        return (partial(_state_volumes, "metered_volume", self.rules.metered_unit, {"volume": self.metered}), *self.why)

    def read_meters(self) -> None:
        figures = self.scope.figures
        unit = self.rules.metered_unit
        if self.scope.rules.meter_kind == "gas":
            self.metered = convert(figures.total(CCF, self.scope.title), from_unit="ccf", to_unit=unit)
            self.quantity = self.metered
            return
        self.metered = figures.volume(unit, self.scope.title)
        self.quantity = self.metered
        self.used_gallons = self.metered if unit == "gallons" else figures.volume("gallons", self.scope.title)

        deducted_gallons = figures.get(DEDUCTED)
        if deducted_gallons and self.scope.rules.commodity == "sewer":
            self.used_gallons = max(self.used_gallons - deducted_gallons, ZERO)
            self.quantity = convert(self.used_gallons, from_unit="gallons", to_unit=unit)
            deducted = convert(deducted_gallons, from_unit="gallons", to_unit=unit)
            self._say("less_deduct_meter", deducted=deducted, volume=self.quantity)

    def forgive_leak(self, leak: Leak) -> None:
        """Take off the share of a leak that is forgiven. None of the leak counts toward a winter average."""
        if self.scope.rules.meter_kind != "water":
            return
        working = leak.divide(self.used_gallons, months=self.scope.months, unit=self.rules.unit)
        if working is None:
            return
        self.quantity -= working.forgiven
        self.used_gallons = leak.normal_gallons_in(self.scope.months)
        why = message(
            "leak_forgiven",
            normal=self._worded(working.normal),
            excess=self._worded(working.excess),
            percent=f"{number(leak.percent)}%",
            forgiven=self._worded(working.forgiven),
            volume=self._worded(self.quantity),
        )
        self.why.append(why)

    def turn_into_therms(self, heat_factor: str) -> None:
        heat = self.scope.monthly_figure(heat_factor)
        if heat is None:
            raise MissingFactor(f"{self.scope.title} needs the monthly factor “{heat_factor}”. Publish it.")
        if heat.value <= 0:  # A quote may give one, or it may have been published before any rate named it.
            raise MissingFactor(f"{self.scope.title} needs “{heat.label}” to be above zero, such as 1.033. Correct it.")
        therms = self.quantity * heat.value
        # Therms that are rounded to a step below must not be rounded twice.
        self.quantity = round_quantity(therms) if self.rules.rounding == "none" else therms
        self.why.append(partial(_state_therms, self.quantity, heat.value, self.scope.month))

    def take_winter_average(self, average: WinterAverage, carried: Carried) -> None:
        if not average.applies(self.scope.month):
            return
        worked = average.volume(self.quantity, unit=self.rules.unit, history=carried.water, scope=self.scope)
        self.quantity = worked.value
        self.why += worked.why

    def take_percentage(self, percent: Decimal) -> None:
        self.quantity = Ratio(percent, 100).of(self.quantity)
        self.why.append(message("percent_of_volume", percent=f"{number(percent)}%", volume=self._worded(self.quantity)))

    def apply_cap(self, given: Decimal | Formula, scale: Ratio) -> None:
        if self.rules.cap_in and self.scope.month.number not in self.rules.cap_in:
            return
        cap = self.scope.size(given, called="cap")
        most = scale.of(cap.value)
        if self.quantity > most:
            self.quantity = most
            self.why += cap.why
            self._say("volume_capped", volume=most)

    def add_remainder(self, remainder: Remainder) -> None:
        units = {remainder.unit, self.rules.unit}
        if len(units) > 1 and not units <= UNITS_BY_CODE.keys():
            # The service has moved between a rate in therms and one that has no heat factor.
            lapsed = quantity_message(remainder.quantity, unit_name(remainder.unit))
            self.why.append(message("remainder_lapses", remainder=lapsed))
            return
        added = convert(remainder.quantity, from_unit=remainder.unit, to_unit=self.rules.unit)
        self.quantity += added
        self._say("remainder_added", remainder=added, volume=self.quantity)

    def round_to_step(self, *, is_final: bool) -> Remainder | None:
        """Round the volume, and return what is carried to the next bill, if anything is."""
        rounding = self.rules.rounding
        steps = (self.quantity / self.rules.step).to_integral_value(DECIMAL_ROUNDINGS[rounding])
        rounded = steps * self.rules.step
        rest = self.quantity - rounded
        self.quantity = rounded
        if not rest:
            return None

        key = {"up": "rounded_up", "nearest": "rounded_to_nearest"}.get(rounding, "rounded_down")
        self._say(key, volume=rounded)
        if rounding != "down_and_carry":
            return None
        if is_final:
            self._say("remainder_lapses", remainder=rest)
            return None
        self._say("remainder_carried", remainder=rest)
        return Remainder(quantity=rest, unit=self.rules.unit)
