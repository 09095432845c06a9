"""Riders that take off a bill: discounts, primary metering, contracts and load management."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from common.documents.schema import Document, MonthNumber, Name, Percent, Quantity
from common.money import ZERO, dollars, number, round_quantity
from common.periods import Month, months_after
from tariffs.rating.carried import ContractBills
from tariffs.rating.charges import ONE, repeats
from tariffs.rating.errors import MissingPrice
from tariffs.rating.intervals import Peak
from tariffs.rating.lines import BASE_KINDS, DOLLARS, WHOLE, Item, Kind, Label, Ratio
from tariffs.rating.messages import Message, message, month_message, name_message
from tariffs.rating.options import Count, Options
from tariffs.rating.riders.base import Rider
from tariffs.rating.rulings import Rulings
from tariffs.rating.usage import ALL_HOURS, KVARH, KWH, Figures
from tariffs.rating.working_bill import Heading, WorkingBill


class Discount(Rider):
    """A percentage or an amount off, for the services that meet its conditions, such as a senior's."""

    step = 7

    type: Literal["discount"]
    percent: Percent | None = None
    of_kinds: tuple[Kind, ...] = Field(
        (), title="Of these kinds of line", description="With none chosen, of every line before it"
    )
    monthly: Quantity | None = Field(None, title="Or an amount a month, $")

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        charged_dollars = bill.sum_of(self.of_kinds or None)
        if charged_dollars <= 0:
            return
        discount = Item(
            kind="discount",
            label=Label(heading.name),
            quantity=charged_dollars,
            unit=DOLLARS,
            price=-(self.percent or ZERO) / 100,
            clause=self.clause,
            why=(message("on_charges_above"),),
        )
        if self.monthly is not None:
            # An amount off never comes to more than the charges that it is taken from.
            monthly = discount._replace(quantity=ONE, unit="month", price=-self.monthly, why=(), ratios=(bill.scale,))
            is_too_much = -monthly.line(source="").amount > charged_dollars
            discount = discount._replace(price=-ONE) if is_too_much else monthly
        bill.add(heading, discount)

    def problems(self) -> Iterator[str]:
        if (self.percent is None) == (self.monthly is None) and not self.ended:
            yield "Give either a percentage or an amount a month."


class MeteringReduction(Rider):
    """Takes a percentage off each metered kWh and kW figure, before anything is priced."""

    step = 0

    type: Literal["metering_reduction"]
    percent: Percent

    def applies(self, rate_code: str, commodity: str, options: Options, rulings: Rulings) -> bool:
        eligible_rates = rulings.metering_reduction_rates
        if eligible_rates and rate_code not in eligible_rates:
            return False
        return super().applies(rate_code, commodity, options, rulings)

    def begin(self, bill: WorkingBill, heading: Heading) -> None:
        rider = name_message(heading.title)
        percent = f"{number(self.percent)}%"
        kwh = bill.metered.get(KWH)
        if kwh:
            note = message(
                "metering_reduction_of_kwh",
                rider=rider,
                percent=percent,
                metered_kwh=number(kwh),
                billed_kwh=number(self.less(kwh)),
            )
        else:
            note = message("metering_reduction", rider=rider, percent=percent)
        bill.notes.append(note)

    def billed_figures(self, figures: Figures, bill: WorkingBill, heading: Heading) -> Figures:
        totals = {}
        periods_by_measure: dict[str, list[str]] = {}
        for (measure, period), quantity in figures.totals.items():
            totals[measure, period] = quantity if measure == KVARH else self.less(quantity)
            if period != ALL_HOURS:
                periods_by_measure.setdefault(measure, []).append(period)

        # The last time period takes the rounding, so that the periods still add up to the whole.
        for measure, periods in periods_by_measure.items():
            *earlier_periods, last_period = periods
            earlier_total = sum(totals[measure, period] for period in earlier_periods)
            totals[measure, last_period] = max(ZERO, totals[measure, ALL_HOURS] - earlier_total)

        peaks = {period: Peak(kw=self.less(peak.kw), at=peak.at) for period, peak in figures.peaks.items()}
        other_peaks = {key: Peak(kw=self.less(peak.kw), at=peak.at) for key, peak in figures.other_peaks.items()}
        return Figures(totals=totals, peaks=peaks, other_peaks=other_peaks, unknown=figures.all_unknown())

    def less(self, value: Decimal) -> Decimal:
        """Return a kWh or kW figure with the percentage taken off."""
        return round_quantity(value * (100 - self.percent) / 100)


class PrimaryDiscount(Rider):
    """A percentage off the energy charges and off what the demand charges would be on measured kW."""

    step = 3

    type: Literal["primary_discount"]
    percent: Percent

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        energy_dollars = bill.sum_of(("energy",))
        demand_dollars = sum((line.amount for line in bill.on_measured_kw() if line.kind == "demand"), ZERO)
        why = message("on_energy_and_demand", energy=dollars(energy_dollars), demand=dollars(demand_dollars))
        discount = Item(
            kind="discount",
            label=Label(heading.name),
            quantity=energy_dollars + demand_dollars,
            unit=DOLLARS,
            price=-self.percent / 100,
            clause=self.clause,
            why=(why,),
        )
        bill.add(heading, discount)


class DemandCredit(Rider):
    """An amount off for each measured kW."""

    step = 3

    type: Literal["demand_credit"]
    price: Quantity = Field(title="Credit, $ a kW")
    period: Name | None = Field(None, title="Time period", description="If blank, the peak of all hours")

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        peak = bill.figures.peak(self.period or ALL_HOURS, heading.title)
        discount = Item(
            kind="discount",
            label=Label(heading.name),
            quantity=peak.kw,
            unit="kW",
            price=-self.price,
            clause=self.clause,
            why=(message("on_measured_kw"),),
            ratios=(bill.scale,),
        )
        bill.add(heading, discount)


class ContractDiscount(Rider):
    """A percentage off the base charges, on the share of kWh above the contract's baseline."""

    step = 7

    type: Literal["contract_discount"]
    percent: Percent | None = Field(None, description="If blank, each contract has its own")
    months: int | None = Field(
        None, ge=1, le=600, title="Months from the contract's start", description="If blank, until the contract ends"
    )
    deferred_bills: int = Field(0, ge=0, le=12, title="First bills that may be put off, with no late charge")

    def _covers_bill(self, bill: WorkingBill, contract_start: date) -> bool:
        usage = bill.usage
        if usage.last_day < contract_start:
            return False
        if self.months:
            return usage.last_day < months_after(contract_start, self.months)
        contract_end = bill.options.contract_end
        return contract_end is None or usage.month <= Month.of(contract_end)

    def _defer_payment(self, bill: WorkingBill, heading: Heading, contract_start: date) -> None:
        earlier_bills = _count_earlier_bills(bill, contract_start)
        bill.contract_bills = ContractBills(contract_start=contract_start, bills=earlier_bills + 1)
        if earlier_bills < self.deferred_bills:
            bill.deferred_to = bill.usage.month + (self.deferred_bills - earlier_bills)
            note = message("may_defer", rider=name_message(heading.title), month=month_message(bill.deferred_to))
            bill.notes.append(note)

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        options = bill.options
        contract_start = options.need("contract_start", heading.title)
        if not self._covers_bill(bill, contract_start):
            return
        if self.deferred_bills:
            self._defer_payment(bill, heading, contract_start)
        percent = self.percent
        if percent is None:
            percent = options.need("contract_percent", heading.title)

        share = WHOLE
        why = message("on_base_charges")
        if options.baseline_kwh:
            kwh = bill.metered.total(KWH, heading.title)
            baseline_kwh = bill.scale.of(options.baseline_kwh)
            if kwh <= baseline_kwh:
                note = message("within_baseline", rider=name_message(heading.title), baseline_kwh=number(baseline_kwh))
                bill.notes.append(note)
                return
            share = Ratio(kwh - baseline_kwh, kwh)
            why = message("above_baseline", kwh=number(kwh), baseline_kwh=number(baseline_kwh))

        discount = Item(
            kind="discount",
            label=Label(heading.name),
            quantity=bill.sum_of(BASE_KINDS),
            unit=DOLLARS,
            price=-percent / 100,
            clause=self.clause,
            why=(why,),
            ratios=(share,),
        )
        bill.add(heading, discount)


def _count_earlier_bills(bill: WorkingBill, contract_start: date) -> int:
    """Return how many bills a contract had before this one."""
    counted = bill.carried.contract
    if counted and counted.contract_start == contract_start:
        return counted.bills
    # Bills from an earlier system or release handed on no count. They are taken to have come once a month.
    bills = 0
    while months_after(bill.usage.start, -bills) > contract_start:
        bills += 1
    return bills


class ApplianceMix(Document):
    air_conditioners: Count
    water_heaters: Count
    price: Quantity = Field(title="Credit, $ a month")


class LoadManagement(Rider):
    """A monthly credit for controlled appliances, looked up by their mix."""

    step = 5

    type: Literal["load_management"]
    price: Quantity = Field(title="Credit for each air conditioner with no water heater, $ a month")
    months: tuple[MonthNumber, ...] = Field(title="Months in which that is paid")
    mixes: tuple[ApplianceMix, ...] = Field((), title="Credits paid all year")
    most_cooler_kw: Quantity | None = Field(None, title="Largest air conditioner at these credits, kW")
    least_heater_gallons: Quantity | None = Field(None, title="Smallest water heater, gallons")
    most_heater_gallons: Quantity | None = Field(None, title="Largest water heater at these credits, gallons")

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        options = bill.options
        quantity = ONE
        unit = "month"
        if options.load_management_credit is not None:
            price = options.load_management_credit
            why = message("as_agreed")
        elif options.water_heaters:
            price = self._price_of_mix(options, heading)
            why = message(
                "for_appliances", air_conditioners=_air_conditioners(options), water_heaters=_water_heaters(options)
            )
        elif bill.usage.month.number in self.months:
            quantity = Decimal(options.air_conditioners)
            unit = "unit" if options.air_conditioners == 1 else "units"
            price = self.price
            why = message(
                "for_appliances", air_conditioners=_air_conditioners(options), water_heaters=_water_heaters(options)
            )
        else:
            return

        if quantity and price:
            credit = Item(
                kind="credit",
                label=Label(heading.name),
                quantity=quantity,
                unit=unit,
                price=-price,
                clause=self.clause,
                why=(why,),
                ratios=(bill.scale,),
            )
            bill.add(heading, credit)

    def _price_of_mix(self, options: Options, heading: Heading) -> Decimal:
        for mix in self.mixes:
            if mix.air_conditioners == options.air_conditioners and mix.water_heaters == options.water_heaters:
                return mix.price
        raise MissingPrice(
            f"{heading.title} lists no credit for {_air_conditioners(options)} and {_water_heaters(options)}. "
            "Enter the service's load_management_credit."
        )

    def problems(self) -> Iterator[str]:
        return repeats([f"{mix.air_conditioners} and {mix.water_heaters}" for mix in self.mixes])


def _air_conditioners(options: Options) -> Message:
    key = "air_conditioner" if options.air_conditioners == 1 else "air_conditioners"
    return message(key, count=str(options.air_conditioners))


def _water_heaters(options: Options) -> Message:
    key = "water_heater" if options.water_heaters == 1 else "water_heaters"
    return message(key, count=str(options.water_heaters))
