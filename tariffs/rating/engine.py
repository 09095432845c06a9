"""Rates one period of one service. Quotes, runs, rebills and previews all come through `rate`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import localcontext
from functools import partial

from common.money import EXACT, ZERO, number, round_quantity
from tariffs.rating.book import RateBook, Terms, Version
from tariffs.rating.calendars import Timetable
from tariffs.rating.carried import Carried
from tariffs.rating.demand import power_factor_of
from tariffs.rating.errors import MissingOption, RatingError
from tariffs.rating.frequency import months_counted
from tariffs.rating.lines import WHOLE, Item, Label, Ratio, RoundedItem
from tariffs.rating.measures import CCF, COINCIDENT_KW, GALLONS
from tariffs.rating.measuring import measure
from tariffs.rating.messages import message
from tariffs.rating.minimum_bill import add_minimum
from tariffs.rating.options import Options
from tariffs.rating.rated import Rated as Rated
from tariffs.rating.rates import Rate
from tariffs.rating.remembering import remember_other_peaks, remember_peaks, remember_water
from tariffs.rating.stretches import (
    Riders,
    Stretch,
    base_items_by_stretch,
    merge_into_lines,
    riders_taken,
    split_into_stretches,
)
from tariffs.rating.units import Use, unit_name
from tariffs.rating.usage import ALL_HOURS, KVARH, KWH, Figures, Metering, Penalty, Usage
from tariffs.rating.working_bill import WorkingBill

MINIMUM_STEP = 6  # Riders with a lower step count toward the minimum bill. Those with a higher step come after it.
LONGEST_PERIOD_DAYS = 3660


def rate(book: RateBook, terms: Sequence[Terms], usage: Usage, carried: Carried = Carried()) -> Rated:
    """Return a period's lines and the state for the next. Raise `RatingError` rather than guess."""
    if not 0 < usage.days <= LONGEST_PERIOD_DAYS:
        raise RatingError(
            f"A period must last from 1 to {LONGEST_PERIOD_DAYS} days. {usage.start} to {usage.end} does not."
        )
    try:
        with localcontext(EXACT):
            return _rate(book, terms, usage, carried)
    except MissingOption as missing:
        if missing.option in book.attributes.declared:
            # A charge or a rider knows only the attribute's name, and the book has its label.
            raise book.attributes.lacking(missing.option, needed_by=missing.needed_by) from None
        raise


def _rate(book: RateBook, terms: Sequence[Terms], usage: Usage, carried: Carried) -> Rated:
    # Base charges follow each stretch's own prices. All else follows what is in force on the last day of service.
    stretches = split_into_stretches(book, terms, usage)
    last_stretch = stretches[-1]
    rules = last_stretch.rate.rules
    rulings = book.rulings_on(usage.last_day)
    riders = riders_taken(
        book.riders_on(usage.last_day), rate=last_stretch.rate, options=last_stretch.options, rulings=rulings
    )
    riders_left = _riders_left(riders, carried=carried)
    if riders_left:
        in_force = book.riders_on(usage.last_day)
        riders = [
            (version, rider)
            for version, rider in in_force
            if (version, rider) in riders or version.heading.code in riders_left
        ]

    billed_every = usage.billed_every or rules.priced_months
    scale = months_counted(days=usage.days, billed_every=billed_every, rulings=rulings)
    figures_by_stretch = [_metered_figures(book, stretch, usage, scale) for stretch in stretches]
    metered = figures_by_stretch[-1]

    bill = WorkingBill(
        usage=usage,
        rate_code=last_stretch.rate.heading.code,
        options=last_stretch.options,
        rulings=rulings,
        scale=scale,
        carried=carried,
        factors=book.factors,
        metered=metered,
        power_factor=power_factor_of(kwh=metered.get(KWH), kvarh=metered.get(KVARH)),
        figures=metered,
        measure_by=partial(_measure_by, book, rules, usage),
        credits=list(carried.credits),
        riders_left=riders_left,
        customer_class=customer_class_of(rules, last_stretch.options),
    )
    _note_lamp_hours(bill, rules)

    # Some riders, such as net metering, change the usage before anything is priced.
    for version, rider in riders:
        rider.begin(bill, version.heading)
        figures_by_stretch = [rider.billed_figures(figures, bill, version.heading) for figures in figures_by_stretch]
    bill.figures = figures_by_stretch[-1]

    _add_base_charges(bill, stretches, figures_by_stretch)
    for version, rider in riders:
        if rider.step < MINIMUM_STEP:
            rider.add_lines(bill, version.heading)
    add_minimum(bill, stretches)
    for version, rider in riders:
        if rider.step > MINIMUM_STEP:
            rider.add_lines(bill, version.heading)
    for penalty in usage.penalties:
        penalty_riders = _riders_on(book, terms, penalty.day) if penalty.day else riders
        _add_penalty(bill, penalty, penalty_riders)

    carried_forward = Carried(
        peaks=remember_peaks(bill, rules),
        other_peaks=remember_other_peaks(bill, rules),
        credits=tuple(bill.credits),
        contract=bill.contract_bills,
        remainder=bill.volume.remainder if bill.volume else carried.remainder,
        water=remember_water(bill, rules, billed_every=billed_every),
    )
    return Rated(
        heading=last_stretch.rate.versions[0].heading,
        commodity=rules.commodity,
        lines=bill.lines,  # type: ignore[arg-type]  # `Rated` words them when they are read.
        carried=carried_forward,
        metered=metered,
        versions=_versions_used(book, stretches, riders, usage.last_day),
        factors=bill.factors_used,
        notes=[str(note) for note in bill.notes],
        bank=bill.bank,
        deferred_to=bill.deferred_to,
        note_messages=bill.notes,
        use=_metered_use(metered, rules),
        billed_use=_billed_use(bill),
    )


def _riders_left(taken: Riders, *, carried: Carried) -> frozenset[str]:
    """Return the riders that a service has left while it still had credit there. They must settle that credit."""
    if not carried.credits:
        return frozenset()
    codes = frozenset(credit.rider for credit in carried.credits if credit.rider)
    return codes - {version.heading.code for version, _rider in taken}


def _measure_by(book: RateBook, rules: Rate, usage: Usage, hours: Timetable) -> Figures:
    holidays_code = rules.holidays if hours.places_holidays else None
    return measure(usage.meters, Metering(clock=book.clock(holidays_code, usage.start, usage.end), hours=hours))


def _metered_figures(book: RateBook, stretch: Stretch, usage: Usage, scale: Ratio) -> Figures:
    """Return the whole period's usage, divided into the time periods of one stretch's rate."""
    if stretch.options.inactive:
        return Figures()
    rules = stretch.rate.rules
    title = stretch.rate.heading.title

    # Registers need no calendar, so only interval readings ask for the holidays.
    has_intervals = any(meter.intervals for meter in usage.meters)
    holidays_code = rules.holidays if has_intervals else None
    metering = Metering(
        clock=book.clock(holidays_code, usage.start, usage.end),
        hours=rules.hours,
        demand_hours=rules.demand_hours or rules.hours,
        demand_minutes=rules.demand_minutes,
        coarser_demand=rules.coarser_demand,
        demand_measures=rules.demand_measures,
    )
    figures = measure(usage.meters, metering)
    if usage.coincident:
        figures = replace(figures, other_peaks=figures.other_peaks | {(COINCIDENT_KW, ALL_HOURS): usage.coincident})

    if rules.unmetered and rules.unmetered.lamp_hours:
        monthly_kwh = stretch.options.need("connected_kw", title) * rules.unmetered.lamp_hours
        return Figures(totals={(KWH, ALL_HOURS): round_quantity(scale.of(monthly_kwh))})
    if rules.unmetered and figures.get(KWH) is None:
        kwh = stretch.options.need("monthly_kwh", title)
        # A monthly account's short or long period has the kWh that staff entered. Other accounts' bills span months.
        is_monthly = (usage.billed_every or rules.priced_months) == 1
        return Figures(totals={(KWH, ALL_HOURS): kwh if is_monthly else scale.of(kwh)})
    if not usage.meters:
        for name in (KWH, "kW", "kVA", "coincident kW", CCF, GALLONS):
            figures.note_unknown(name, why="the service has no meter")
    return figures


def _metered_use(metered: Figures, rules: Rate) -> Use | None:
    if metered.has_volume and rules.meter_kind != "electric":
        unit = rules.volume_rules.metered_unit
        return Use(metered.volume(unit, needed_by=""), unit_name(unit))
    kwh = metered.get(KWH)
    return None if kwh is None else Use(kwh, KWH)


def _billed_use(bill: WorkingBill) -> Use | None:
    if bill.volume:
        return Use(bill.volume.quantity, unit_name(bill.volume.rules.unit))
    kwh = bill.figures.get(KWH)
    return None if kwh is None else Use(kwh, KWH)


def customer_class_of(rules: Rate, options: Options) -> str:
    # One water rate serves every class of customer, so the service itself says which class it is in.
    if rules.commodity != "electric" and options.water_class in ("residential", "commercial", "industrial"):
        return options.water_class
    return rules.customer_class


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


def _versions_used(book: RateBook, stretches: Sequence[Stretch], riders: Riders, last_day: date) -> list[Version]:
    """Return each version of a rate, rider or holiday list that the bill depends on, once."""
    versions = [version for stretch in stretches for version in stretch.rate.versions]
    versions += [version for version, _ in riders]
    versions += [version for stretch in stretches for version, _ in stretch.riders]
    holidays_code = stretches[-1].rate.rules.holidays
    if holidays_code:
        holidays_version = book.version_on(holidays_code, last_day)
        if holidays_version:
            versions.append(holidays_version)
    return list(dict.fromkeys(versions))
