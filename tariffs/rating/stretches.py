"""Step 1 of a bill: the base charges, for each stretch of days that has one set of prices."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial
from itertools import pairwise

from common.periods import DAY, Month
from tariffs.rating.book import RateBook, RateInForce, Terms, Version
from tariffs.rating.charges import Basis, Charge
from tariffs.rating.coverage import check_usage_is_priced
from tariffs.rating.demand import BillingDemand, Demand, DemandFacts
from tariffs.rating.errors import NoVersion
from tariffs.rating.frequency import scale_of
from tariffs.rating.intervals import LocalClock
from tariffs.rating.lines import WHOLE, Item, Ratio, RoundedItem
from tariffs.rating.measures import KW
from tariffs.rating.messages import date_message, message
from tariffs.rating.options import Options
from tariffs.rating.rates import Rate
from tariffs.rating.riders import Rider
from tariffs.rating.riders.factors import PublishedEachMonth, missing_factor
from tariffs.rating.rulings import Rulings
from tariffs.rating.scope import MonthlyFigure, Scope, Settled
from tariffs.rating.usage import ALL_HOURS, Figures, Metering, Usage
from tariffs.rating.volume import billed_volume
from tariffs.rating.working_bill import WorkingBill

Riders = Sequence[tuple[Version, Rider]]


@dataclass
class Stretch:
    """A run of days in a period that share one rate version, one set of options, one season and the same riders."""

    start: date
    end: date
    book: RateBook
    rate: RateInForce
    options: Options  # with the book's defaults
    season: str | None
    riders: Riders  # those that set its base charges
    # A book keeps its stretches for later bills, and with them these results, none of which depends on usage.
    settled: Settled = field(default_factory=dict, compare=False, repr=False)
    monthly_items: dict[int, list[Item]] = field(default_factory=dict, compare=False, repr=False)  # by charge
    monthly_lines: dict[int, RoundedItem] = field(default_factory=dict, compare=False, repr=False)  # by item

    @cached_property
    def rules(self) -> Rate:
        return self.rate.rules

    @cached_property
    def charges(self) -> Sequence[Charge]:
        """Return the charges that the service pays. Refuse one whose usage they would leave unpriced."""
        title = self.rate.heading.title
        charges = [charge for charge in self.rules.charges if charge.applies(self.season, self.options, title)]
        check_usage_is_priced(rules=self.rules, title=title, season=self.season, options=self.options)
        return charges

    @cached_property
    def bills_demand(self) -> bool:
        return any(charge.billing_demand for charge in self.charges)

    @cached_property
    def metering(self) -> Metering:
        """Return how the rate wants usage divided, on a clock that has no holidays."""
        rules = self.rules
        return Metering(
            clock=LocalClock(self.book.zone),
            hours=rules.hours,
            demand_hours=rules.demand_hours or rules.hours,
            demand_minutes=rules.demand_minutes,
            coarser_demand=rules.coarser_demand,
            demand_measures=rules.demand_measures,
        )

    def has_prices_of(self, other: "Stretch") -> bool:
        return (
            self.rate.versions == other.rate.versions
            and self.options == other.options
            and self.season == other.season
            and self.riders == other.riders
        )


def riders_taken(riders: Riders, *, rate: RateInForce, options: Options, rulings: Rulings) -> Riders:
    """Return the riders that apply to a service."""
    code = rate.heading.code
    commodity = rate.rules.commodity
    taken = []
    for version, rider in riders:
        if version.heading.code in rate.rules.exempt_from:
            continue
        if rider.applies(code, commodity, options, rulings):
            taken.append((version, rider))
        elif rider.when and rider.depends_on_own_attribute:
            rider.check_attributes(title=version.heading.title, rate_code=code, commodity=commodity, options=options)
    return taken


def split_into_stretches(book: RateBook, terms: Sequence[Terms], usage: Usage) -> list[Stretch]:
    """Cut a period wherever its terms, its season, or a version of its rate or of a base rider changes."""
    rulings = book.rulings_on(usage.last_day)
    season_by_days = rulings.season_by == "days_of_service"
    change_days = _possible_change_days(book, terms, usage, season_by_days=season_by_days)

    stretches: list[Stretch] = []
    for start, end in pairwise([usage.start, *change_days, usage.end]):
        term = terms_on(terms, start)
        rate = book.rate_on(term.rate, start)
        options = book.attributes.with_defaults(term.options)
        season_month = start.month if season_by_days else usage.month.number
        stretch = Stretch(
            start=start,
            end=end,
            book=book,
            rate=rate,
            options=options,
            season=usage.season or rate.rules.season_of(season_month),
            riders=riders_taken(book.base_riders_on(start), rate=rate, options=options, rulings=rulings),
        )
        if stretches and stretches[-1].has_prices_of(stretch):
            stretches[-1].end = end
        else:
            stretches.append(stretch)
    return stretches


def _possible_change_days(book: RateBook, terms: Sequence[Terms], usage: Usage, *, season_by_days: bool) -> list[date]:
    """Return the days inside a period on which its prices may change, in order."""
    days = set(book.base_rider_changes)
    for term in terms:
        days.add(term.effective_from)
        days.update(book.changes_of(term.rate))
    if season_by_days:
        first_month = Month.of(usage.start)
        later_months = Month.of(usage.end).since(first_month)
        days.update((first_month + offset).day(1) for offset in range(1, later_months + 1))
    return sorted(day for day in days if usage.start < day < usage.end)


def terms_on(terms: Sequence[Terms], day: date) -> Terms:
    started = [term for term in terms if term.effective_from <= day]
    if not started:
        raise NoVersion(f"The service has no rate on {day}. Give it terms from that date.")
    return max(started, key=lambda term: term.effective_from)


def base_items_by_stretch(
    stretches: Sequence[Stretch], figures_by_stretch: Sequence[Figures], bill: WorkingBill, *, as_measured: bool
) -> list[list[Item]]:
    """Rate the whole period once at each stretch's prices.

    With `as_measured`, no power factor, ratchet or floor changes a demand.
    """
    items_by_stretch = []
    for place, stretch in enumerate(stretches[:-1]):
        # The working bill holds the last day's terms, and only that day's firm kW go into the history.
        # An earlier stretch therefore works on a copy.
        earlier = copy(bill)
        earlier.rate_code = stretch.rate.heading.code
        earlier.options = stretch.options
        earlier.interruptible = None
        items_by_stretch.append(_base_items(stretch, figures_by_stretch[place], earlier, as_measured))
    items_by_stretch.append(_base_items(stretches[-1], figures_by_stretch[-1], bill, as_measured))
    return items_by_stretch


def _base_items(stretch: Stretch, figures: Figures, bill: WorkingBill, as_measured: bool) -> list[Item]:
    demands = _billing_demands(stretch, figures, bill, as_measured=as_measured) if stretch.bills_demand else {}
    basis = _basis_of(stretch, figures, bill, demands)
    if not as_measured:
        bill.basis = basis

    is_whole_month = bill.scale == WHOLE
    items: list[Item] = []
    for charge in stretch.charges:
        if not (is_whole_month and charge.is_same_each_month):
            items += charge.items(basis)
        elif id(charge) in stretch.monthly_items:
            items += stretch.monthly_items[id(charge)]
        else:
            items += _first_monthly_items(stretch, charge, basis)
    for version, rider in stretch.riders:
        items = rider.base_items(items, basis=basis, bill=bill, heading=version.heading)
    return items


def _first_monthly_items(stretch: Stretch, charge: Charge, basis: Basis) -> list[Item]:
    """Work out a charge for a whole month. Keep it for later bills, unless its formulas read this bill's figures."""
    readings_before = basis.scope.bill_readings
    items = list(charge.items(basis))
    if basis.scope.bill_readings == readings_before:
        code, title, _name = stretch.rate.heading
        stretch.monthly_lines.update({id(item): RoundedItem(item, code, title) for item in items})
        stretch.monthly_items[id(charge)] = items
    return items


def _basis_of(stretch: Stretch, figures: Figures, bill: WorkingBill, demands: dict[str, BillingDemand]) -> Basis:
    rules = stretch.rules
    title = stretch.rate.heading.title
    options = stretch.options
    usage = bill.usage
    days = usage.days
    months = bill.scale
    scale = scale_of(months, priced_months=rules.priced_months)
    monthly_figure = partial(_monthly_figure, stretch.book, bill)
    attributes = stretch.book.attributes
    scope = Scope(title, rules, attributes, options, stretch.season, usage.month, days, months, figures, monthly_figure)
    scope.settled = stretch.settled
    basis = Basis(title, days, months, scale, options, figures, demands, scope)
    if rules.meter_kind in ("water", "gas") and figures.has_volume:
        basis.volume = billed_volume(
            scope=scope, scale=scale, carried=bill.carried, is_final=usage.final, leak=usage.leak
        )
        scope.volume = basis.volume.quantity
    return basis


def _monthly_figure(book: RateBook, bill: WorkingBill, code: str) -> MonthlyFigure | None:
    """Return the factor that a rate names, for the bill's month, or None if the book has no such factor."""
    version = book.version_on(code, bill.usage.last_day)
    if version is None or not isinstance(version.rules, PublishedEachMonth) or version.rules.ended:
        return None
    value = version.rules.take_factor(bill, version.heading)
    if value is None:
        raise missing_factor(version.heading, bill.usage.month)
    return MonthlyFigure(label=version.heading.name, value=value)


def _billing_demands(
    stretch: Stretch, figures: Figures, bill: WorkingBill, *, as_measured: bool
) -> dict[str, BillingDemand]:
    """Return each of a rate's billing demands, by name."""
    history = bill.carried.peaks + bill.carried.other_peaks
    facts = DemandFacts(bill.usage, stretch.options, history, bill.power_factor, bill.rulings.ratchet_lookback_months)
    demands: dict[str, BillingDemand] = {}
    for rule in stretch.rules.demands:
        period = _period_of_peak(rule, stretch.rules, figures) if rule.less else rule.period or ALL_HOURS
        demand = rule.measured(figures.demand(rule.measure, period, stretch.rate.heading.title))
        firm = None
        if stretch.riders:
            firm = _firm_demand(stretch.riders, rule=rule, peak=demand, facts=facts, bill=bill, as_measured=as_measured)
        if firm:
            demand = firm
        elif not as_measured:
            demand = rule.adjusted(demand, bill.power_factor)
            demand = rule.at_least(demand, facts)
        if rule.less:
            demand = rule.above(demand, demands[rule.less])
        demands[rule.name] = demand
    return demands


def _period_of_peak(rule: Demand, rules: Rate, figures: Figures) -> str:
    """Return the time period whose peak a billing demand starts from, where it subtracts another."""
    period = rule.period or ALL_HOURS
    hours = rules.demand_hours or rules.hours
    is_measured = period in figures.peaks if rule.measure == KW else (rule.measure, period) in figures.other_peaks
    if not is_measured and hours and len(hours.periods) == 2:
        # Registers keep no off-peak peak. Whatever the month's peak has above the on-peak one was off-peak.
        return ALL_HOURS
    return period


def _firm_demand(
    riders: Riders, *, rule: Demand, peak: BillingDemand, facts: DemandFacts, bill: WorkingBill, as_measured: bool
) -> BillingDemand | None:
    """Return the firm demand that the first rider to set one sets. A nomination divides only the service's own kW."""
    if rule.measure != KW:
        return None
    for _, rider in riders:
        firm = rider.firm_demand(rule=rule, peak=peak, facts=facts, bill=bill, as_measured=as_measured)
        if firm:
            return firm
    return None


def merge_into_lines(stretches: Sequence[Stretch], items_by_stretch: Sequence[list[Item]]) -> list[RoundedItem]:
    """Bill an item once if it is the same in every stretch. Bill any other for its stretch's share of the days."""
    if len(stretches) == 1:
        code, title, _name = stretches[0].rate.heading
        monthly_lines = stretches[0].monthly_lines
        return [monthly_lines.get(id(item)) or RoundedItem(item, code, title) for item in items_by_stretch[0]]

    in_every_stretch = Counter(map(_pricing_key, items_by_stretch[0]))
    for items in items_by_stretch[1:]:
        in_every_stretch &= Counter(map(_pricing_key, items))

    period_days = (stretches[-1].end - stretches[0].start).days
    lines: list[RoundedItem] = []
    for stretch, items in zip(stretches, items_by_stretch, strict=True):
        code, title, _name = stretch.rate.heading
        unmatched = in_every_stretch.copy()
        for item in items:
            key = _pricing_key(item)
            if unmatched[key] > 0:
                unmatched[key] -= 1
                if stretch is stretches[-1]:
                    lines.append(RoundedItem(item, code, title))
            else:
                lines.append(RoundedItem(_prorate(item, stretch, period_days), code, title))

    # Lines of one kind stay together, and the kinds keep the order in which they first came.
    kinds = list(dict.fromkeys(item.kind for items in items_by_stretch for item in items))
    return sorted(lines, key=lambda line: kinds.index(line.kind))


def _prorate(item: Item, stretch: Stretch, period_days: int) -> Item:
    """Return an item for only a stretch's share of the period, with the stretch's dates in its description."""
    first_day = stretch.start
    last_day = stretch.end - DAY
    stretch_days = (stretch.end - stretch.start).days
    label = replace(item.label, first_day=f"{first_day:%b} {first_day.day}", last_day=f"{last_day:%b} {last_day.day}")
    share_of_period = message(
        "share_of_period",
        first_day=date_message(first_day),
        last_day=date_message(last_day),
        days=str(stretch_days),
        period_days=str(period_days),
    )
    return item._replace(
        label=label,
        why=(*item.why, share_of_period),
        ratios=(*item.ratios, Ratio(stretch_days, period_days)),
    )


def _pricing_key(item: Item) -> tuple[object, ...]:
    """Return what two items must share to count as the same charge, whatever their wording."""
    return item.kind, item.quantity, item.unit, item.price, item.ratios, item.period
