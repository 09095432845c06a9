"""From a measured peak to the kW that is billed."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from pydantic import Field

from common.documents.schema import Document, MonthNumber, Name, Percent, Quantity
from common.money import ZERO, number, round_quantity, round_to
from common.periods import Month, clock_time
from tariffs.rating.carried import PastPeak
from tariffs.rating.intervals import Peak
from tariffs.rating.measures import COINCIDENT_KW, KVA, KW, MEASURES_BY_NAME, DemandMeasure
from tariffs.rating.messages import Message, Why, date_message, message, month_message, name_message
from tariffs.rating.options import Options
from tariffs.rating.usage import ALL_HOURS, Usage

MAIN = "billing demand"
RATCHET_WORDINGS = {KW: "ratchet", KVA: "kva_ratchet", COINCIDENT_KW: "coincident_ratchet"}


class PowerFactor(NamedTuple):
    kwh: Decimal
    kvarh: Decimal

    @property
    def value(self) -> Decimal:
        return self.kwh / (self.kwh**2 + self.kvarh**2).sqrt()

    def figures(self) -> dict[str, str]:
        """Return the figures by which a message states the power factor."""
        percent = round_to(self.value * 100, Decimal("0.01"))
        return {"power_factor": f"{percent}%", "kwh": number(self.kwh), "kvarh": number(self.kvarh)}


def power_factor_of(*, kwh: Decimal | None, kvarh: Decimal | None) -> PowerFactor | None:
    if kwh and kvarh:
        return PowerFactor(kwh=kwh, kvarh=kvarh)
    return None


class BillingDemand(NamedTuple):
    kw: Decimal
    why: Why  # these explain the kW to the customer
    origin: dict[str, str]  # what set the kW: a measured peak, a ratchet or the floor
    unit: str = "kW"


@dataclass(slots=True)
class DemandFacts:
    """What a billing demand depends on, besides the measured peak."""

    usage: Usage
    options: Options
    history: tuple[PastPeak, ...]
    power_factor: PowerFactor | None
    lookback_months: int
    # What the ratchet on firm demand takes off a peak that no nomination had yet divided.
    nominated_kw: Decimal = ZERO


def _counted_kw(peak: PastPeak, facts: DemandFacts, *, firm: bool) -> Decimal:
    """Return the kW of an earlier peak that a ratchet counts: all of them, or only the firm part."""
    if not firm:
        return peak.kw
    if peak.firm_kw is not None:
        return peak.firm_kw
    return max(peak.kw - facts.nominated_kw, ZERO)


class Ratchet(Document):
    """Bills at least a percentage of an earlier month's peak."""

    percent: Percent
    months: tuple[MonthNumber, ...] = Field(min_length=1, title="Of the highest peak in")
    lookback_months: int | None = Field(
        None, ge=0, le=36, title="Earlier months looked at", description="If blank, as the utility's ruling says"
    )
    applies_in: tuple[MonthNumber, ...] = Field((), title="Applies only in", description="With none chosen, all year")

    def demand(self, period: str, facts: DemandFacts, firm: bool, measure: str = KW) -> BillingDemand | None:
        """Return the least demand that the ratchet allows, or None if it sets none this month."""
        peaks = self._peaks_looked_at(period, facts, measure)
        if not peaks:
            return None
        if self.applies_in and facts.usage.month.number not in self.applies_in:
            return None

        highest = max(peaks, key=lambda peak: (_counted_kw(peak, facts, firm=firm), peak.month))
        highest_kw = _counted_kw(highest, facts, firm=firm)
        kw = round_quantity(highest_kw * self.percent / 100)
        why: Why = (partial(self._explain, kw, highest_kw, highest.month, measure),)
        if firm and highest.firm_kw is None and facts.nominated_kw:
            less_why = message("ratchet_less_nominated", kw=number(highest.kw), nominated_kw=number(facts.nominated_kw))
            why = (*why, less_why)
        return BillingDemand(kw, why, {"set_by": "ratchet", "month": str(highest.month)})

    def _explain(self, kw: Decimal, peak_kw: Decimal, peak_month: Month, measure: str) -> Message:
        return message(
            RATCHET_WORDINGS[measure],
            kw=number(kw),
            percent=f"{number(self.percent)}%",
            peak_kw=number(peak_kw),
            month=month_message(peak_month),
        )

    def _peaks_looked_at(self, period: str, facts: DemandFacts, measure: str) -> list[PastPeak]:
        month = facts.usage.month
        months = self.months
        in_season = [peak for peak in facts.history if peak.month.number in months and peak.measure == measure]
        if not in_season:
            return []
        peaks = [peak for peak in in_season if peak.period == period]
        if period == ALL_HOURS:
            # Where an earlier rate measured only some hours, their peak is the highest that is known.
            measured_starts = {peak.start for peak in peaks}
            peaks += [peak for peak in in_season if peak.start not in measured_starts]

        split_on = facts.options.hvac_split_on
        if split_on and split_on <= facts.usage.last_day:
            # Splitting off the HVAC load restarts the ratchet. It holds again once a new season has ended.
            peaks = [peak for peak in peaks if peak.start >= split_on]
            if not peaks:
                return []
            first_month = min(peak.month for peak in peaks)
            if month < self._first_month_after_season(first_month):
                return []

        lookback_months = facts.lookback_months if self.lookback_months is None else self.lookback_months
        return [peak for peak in peaks if 0 <= month.since(peak.month) <= lookback_months]

    def _first_month_after_season(self, month: Month) -> Month:
        for offset in range(1, 12):
            later_month = month + offset
            if later_month.number not in self.months:
                return later_month
        # The ratchet looks at every month of the year, so there is no season to wait out.
        return month + 1


class Demand(Document):
    """One way of finding a billed kW or kVA figure. Several demand charges may share it."""

    name: Name = MAIN
    measure: DemandMeasure = Field(
        KW, title="Measured in", description="Coincident kW are the customer's kW in the utility's own peak hour"
    )
    period: Name | None = Field(None, title="Time period", description="If blank, the peak of all hours")
    floor_kw: Quantity | None = Field(None, title="Least kW or kVA billed")
    power_factor_percent: Percent | None = Field(
        None, title="Adjust to this power factor, percent", description="Below it, kW × this ÷ the power factor"
    )
    less: Name | None = Field(None, title="Less another demand", description="Bills only the kW above that one")
    ratchets: tuple[Ratchet, ...] = ()

    @property
    def unit(self) -> str:
        return MEASURES_BY_NAME[self.measure].unit

    def problems(self) -> Iterator[str]:
        if self.measure == KVA and self.power_factor_percent:
            yield f"The demand “{self.name}” is in kVA, which already counts the power factor. Remove its adjustment."
        if self.measure == COINCIDENT_KW and self.period:
            yield f"The demand “{self.name}” is measured in the utility's peak hour, so it has no time period."

    def adjusted_kw(self, kw: Decimal, power_factor: PowerFactor | None) -> Decimal:
        """Raise a kW figure if the power factor is below the one that the rate requires."""
        if not self.power_factor_percent or not power_factor:
            return kw
        if power_factor.value * 100 >= self.power_factor_percent:
            return kw
        # The power factor is kWh over kVAh. Working from those two needs only one division.
        kvah = (power_factor.kwh**2 + power_factor.kvarh**2).sqrt()
        return round_quantity(kw * self.power_factor_percent * kvah / (100 * power_factor.kwh))

    def measured(self, peak: Peak) -> BillingDemand:
        """Return a peak as a billing demand, before any adjustment."""
        origin = {"set_by": "measured"}
        if peak.at:
            origin["at"] = peak.at.isoformat()
        if self.measure != KW:
            origin["measure"] = self.measure
        return BillingDemand(peak.kw, (partial(self._explain_peak, peak),), origin, self.unit)

    def _explain_peak(self, peak: Peak) -> Message:
        if self.measure == COINCIDENT_KW:
            return _explain_coincident(peak)
        kw = number(peak.kw)
        prefix = "kva_" if self.measure == KVA else ""
        if not peak.at:
            if self.period:
                return message(f"{prefix}period_peak", period=name_message(self.period), kw=kw)
            return message(f"{prefix}peak", kw=kw)
        time = clock_time(peak.at)
        day = date_message(peak.at.date())
        if self.period:
            return message(f"{prefix}period_peak_at", period=name_message(self.period), kw=kw, time=time, day=day)
        return message(f"{prefix}peak_at", kw=kw, time=time, day=day)

    def adjusted(self, demand: BillingDemand, power_factor: PowerFactor | None) -> BillingDemand:
        """Adjust a demand for a low power factor, and explain the adjustment."""
        if not self.power_factor_percent or not power_factor:
            return demand
        kw = self.adjusted_kw(demand.kw, power_factor)
        if kw == demand.kw:
            return demand
        adjustment_why = message(
            "power_factor_raises_kw",
            kw=number(demand.kw),
            required=f"{number(self.power_factor_percent)}%",
            adjusted_kw=number(kw),
            **power_factor.figures(),
        )
        return BillingDemand(kw=kw, why=(*demand.why, adjustment_why), origin=demand.origin)

    def at_least(self, demand: BillingDemand, facts: DemandFacts, firm: bool = False) -> BillingDemand:
        """Raise a demand to its ratchets and its floor. Of equal figures, the earliest here is the one explained."""
        highest = demand
        for ratchet in self.ratchets:
            ratcheted = ratchet.demand(self.period or ALL_HOURS, facts, firm=firm, measure=self.measure)
            if ratcheted and ratcheted.kw > highest.kw:
                highest = ratcheted
        if self.floor_kw and self.floor_kw > highest.kw:
            highest = BillingDemand(self.floor_kw, (self._explain_floor,), {"set_by": "floor"})
        if highest is demand:
            return demand
        origin = highest.origin if self.measure == KW else highest.origin | {"measure": self.measure}
        return BillingDemand(highest.kw, demand.why + highest.why, origin, self.unit)

    def _explain_floor(self) -> Message:
        return message("kva_floor" if self.measure == KVA else "demand_floor", kw=number(self.floor_kw or ZERO))

    def above(self, demand: BillingDemand, other: BillingDemand) -> BillingDemand:
        """Return the part of a demand that is above another."""
        wording = "less_other_kva" if self.measure == KVA else "less_other_demand"
        less_why = message(wording, kw=number(other.kw), demand=name_message(self.less or ""))
        return BillingDemand(
            kw=max(demand.kw - other.kw, ZERO),
            why=(*demand.why, less_why),
            origin=demand.origin,
            unit=self.unit,
        )


def _explain_coincident(peak: Peak) -> Message:
    if not peak.at:
        return message("coincident_peak", kw=number(peak.kw))
    time = f"{clock_time(peak.at)} {peak.at.tzname()}"
    return message("coincident_peak_at", kw=number(peak.kw), time=time, day=date_message(peak.at.date()))
