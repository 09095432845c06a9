"""Rates one period of one service. Quotes, runs, rebills and previews all come through `rate`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import localcontext
from functools import partial

from common.money import EXACT, ZERO, number, round_quantity
from tariffs.rating.book import RateBook, Terms
from tariffs.rating.calendars import Timetable
from tariffs.rating.carried import Carried
from tariffs.rating.errors import MissingOption, RatingError
from tariffs.rating.frequency import months_counted
from tariffs.rating.lines import WHOLE, Item, Label, Ratio, RoundedItem
from tariffs.rating.measures import CCF, COINCIDENT_KW, GALLONS
from tariffs.rating.measuring import measure
from tariffs.rating.messages import message
from tariffs.rating.minimum_bill import add_minimum
from tariffs.rating.plans import Plan, make_plan, plan_for
from tariffs.rating.plans import customer_class_of as customer_class_of
from tariffs.rating.rated import Rated as Rated
from tariffs.rating.rates import Rate
from tariffs.rating.remembering import carried_forward
from tariffs.rating.stretches import (
    Riders,
    Stretch,
    base_items_by_stretch,
    merge_into_lines,
    riders_taken,
)
from tariffs.rating.units import Use, unit_name
from tariffs.rating.usage import ALL_HOURS, KWH, Figures, Metering, Penalty, Unknown, Usage
from tariffs.rating.working_bill import WorkingBill

LONGEST_PERIOD_DAYS = 3660
NO_RIDERS: frozenset[str] = frozenset()
NO_METER = dict.fromkeys((KWH, "kW", "kVA", "coincident kW", CCF, GALLONS), Unknown("the service has no meter"))


def rate(book: RateBook, terms: Sequence[Terms], usage: Usage, carried: Carried = Carried()) -> Rated:
    """Return a period's lines and the state for the next. Raise `RatingError` rather than guess."""
    days = usage.days
    if not 0 < days <= LONGEST_PERIOD_DAYS:
        raise RatingError(
            f"A period must last from 1 to {LONGEST_PERIOD_DAYS} days. {usage.start} to {usage.end} does not."
        )
    try:
        with localcontext(EXACT):
            return _rate(book, terms, usage, carried, days)
    except MissingOption as missing:
        if missing.option in book.attributes.declared:
            # A charge or a rider knows only the attribute's name, and the book has its label.
            raise book.attributes.lacking(missing.option, needed_by=missing.needed_by) from None
        raise


def _rate(book: RateBook, terms: Sequence[Terms], usage: Usage, carried: Carried, days: int) -> Rated:
    plan = plan_for(book, terms, usage)
    riders_left = _riders_left(plan.riders, carried=carried) if carried.credits else NO_RIDERS
    if riders_left:
        plan = make_plan(book, terms, usage, riders_left)
    stretches = plan.stretches
    last = stretches[-1]
    rules = last.rules
    billed_every = usage.billed_every or rules.priced_months
    scale = months_counted(days=days, billed_every=billed_every, rulings=plan.rulings)
    figures_by_stretch = [_metered_figures(book, stretch, usage, scale) for stretch in stretches]
    metered = figures_by_stretch[-1]

    bill = WorkingBill(usage, last.rate.heading.code, last.options, plan.rulings, scale, carried, book.factors, metered)
    bill.customer_class = plan.customer_class
    bill.riders_left = riders_left
    bill.measure_by = partial(_measure_by, book, rules, usage)
    if rules.unmetered:
        _note_lamp_hours(bill, rules)

    # Some riders, such as net metering, change the usage before anything is priced.
    for version, rider in plan.before_charges:
        rider.begin(bill, version.heading)
        figures_by_stretch = [rider.billed_figures(figures, bill, version.heading) for figures in figures_by_stretch]
    bill.figures = figures_by_stretch[-1]

    _add_base_charges(bill, stretches, figures_by_stretch)
    for version, rider in plan.before_minimum:
        rider.add_lines(bill, version.heading)
    if rules.minimum:
        add_minimum(bill, stretches)
    for version, rider in plan.after_minimum:
        rider.add_lines(bill, version.heading)
    for penalty in usage.penalties:
        penalty_riders = _riders_on(book, terms, penalty.day) if penalty.day else plan.riders
        _add_penalty(bill, penalty, penalty_riders)
    return _finish(bill, plan, billed_every)


def _finish(bill: WorkingBill, plan: Plan, billed_every: int) -> Rated:
    last = plan.stretches[-1]
    rules = last.rules
    volume = bill.basis.volume
    use = _metered_use(bill.metered, rules)
    rated = Rated(
        last.rate.versions[0].heading,
        rules.commodity,
        bill.lines,  # type: ignore[arg-type]  # `Rated` words them when they are read.
        carried_forward(bill, rules, billed_every),
        bill.metered,
        plan.versions.copy(),
        bill.factors_used,
        list(map(str, bill.notes)),
        bill.bank,
        bill.deferred_to,
        bill.notes,
        use,
        Use(volume.quantity, unit_name(volume.rules.unit)) if volume else _kwh_in(bill.figures),
    )
    bill.close()
    return rated


def _riders_left(taken: Riders, *, carried: Carried) -> frozenset[str]:
    """Return the riders that a service has left while it still had credit there. They must settle that credit."""
    codes = frozenset(credit.rider for credit in carried.credits if credit.rider)
    return codes - {version.heading.code for version, _rider in taken}


def _measure_by(book: RateBook, rules: Rate, usage: Usage, hours: Timetable) -> Figures:
    holidays_code = rules.holidays if hours.places_holidays else None
    return measure(usage.meters, Metering(clock=book.clock(holidays_code, usage.start, usage.end), hours=hours))


def _metered_figures(book: RateBook, stretch: Stretch, usage: Usage, scale: Ratio) -> Figures:
    """Return the whole period's usage, divided into the time periods of one stretch's rate."""
    if stretch.options.inactive:
        return Figures()
    rules = stretch.rules
    metering = stretch.metering
    # Registers need no calendar, so only interval readings ask for the holidays.
    if rules.holidays and any(meter.intervals for meter in usage.meters):
        metering = metering._replace(clock=book.clock(rules.holidays, usage.start, usage.end))
    figures = measure(usage.meters, metering)
    if usage.coincident:
        figures = replace(figures, other_peaks=figures.other_peaks | {(COINCIDENT_KW, ALL_HOURS): usage.coincident})

    if rules.unmetered and rules.unmetered.lamp_hours:
        monthly_kwh = stretch.options.need("connected_kw", stretch.rate.heading.title) * rules.unmetered.lamp_hours
        return Figures(totals={(KWH, ALL_HOURS): round_quantity(scale.of(monthly_kwh))})
    if rules.unmetered and figures.get(KWH) is None:
        kwh = stretch.options.need("monthly_kwh", stretch.rate.heading.title)
        # A monthly account's short or long period has the kWh that staff entered. Other accounts' bills span months.
        is_monthly = (usage.billed_every or rules.priced_months) == 1
        return Figures(totals={(KWH, ALL_HOURS): kwh if is_monthly else scale.of(kwh)})
    if not usage.meters:
        figures.unknown.update(NO_METER)
    return figures


def _metered_use(metered: Figures, rules: Rate) -> Use | None:
    if rules.meter_kind != "electric" and metered.has_volume:
        unit = rules.volume_rules.metered_unit
        return Use(metered.volume(unit, needed_by=""), unit_name(unit))
    return _kwh_in(metered)


def _kwh_in(figures: Figures) -> Use | None:
    kwh = figures.totals.get((KWH, ALL_HOURS))
    return None if kwh is None else Use(kwh, KWH)


def _note_lamp_hours(bill: WorkingBill, rules: Rate) -> None:
    """Tell the customer how the kWh of unmetered lamps were worked out."""
    if not rules.unmetered or not rules.unmetered.lamp_hours:
        return
    kwh = bill.metered.get(KWH)
    if kwh is None:
        return
    figures = {
        "kw": number(bill.options.connected_kw or ZERO),
        "hours": number(rules.unmetered.lamp_hours),
        "kwh": number(kwh),
    }
    if bill.scale == WHOLE:
        bill.notes.append(message("lamps", **figures))
    else:
        bill.notes.append(message("lamps_prorated", share=str(bill.scale), **figures))


def _add_base_charges(bill: WorkingBill, stretches: Sequence[Stretch], figures_by_stretch: Sequence[Figures]) -> None:
    items_by_stretch = base_items_by_stretch(stretches, figures_by_stretch, bill, as_measured=False)
    bill.lines = merge_into_lines(stretches, items_by_stretch)
    bill.last_items = items_by_stretch[-1]
    # Few bills need the charges on measured kW, so they are worked out only if a rider asks.
    bill.on_measured_kw = partial(_base_lines_on_measured_kw, bill, stretches, figures_by_stretch)


def _base_lines_on_measured_kw(
    bill: WorkingBill, stretches: Sequence[Stretch], figures_by_stretch: Sequence[Figures]
) -> list[RoundedItem]:
    items_by_stretch = base_items_by_stretch(stretches, figures_by_stretch, bill, as_measured=True)
    return merge_into_lines(stretches, items_by_stretch)


def _riders_on(book: RateBook, terms: Sequence[Terms], day: date) -> Riders:
    """Return the riders that a service was under on a day."""
    started = (term for term in terms if term.effective_from <= day)
    in_force = max(started, key=lambda term: term.effective_from)
    rate_in_force = book.rate_on(in_force.rate, day)
    options = book.attributes.with_defaults(in_force.options)
    return riders_taken(book.riders_on(day), rate=rate_in_force, options=options, rulings=book.rulings_on(day))


def _add_penalty(bill: WorkingBill, penalty: Penalty, riders: Riders) -> None:
    item = Item(
        kind="surcharge",
        label=Label(penalty.heading.name),
        quantity=penalty.kw,
        unit="kW",
        price=penalty.price,
        clause="",
        why=penalty.why,
    )
    bill.add(penalty.heading, item)
    penalty_line = bill.lines[-1]
    for version, rider in riders:
        rider.add_to_penalty(penalty_line, bill, version.heading)
