"""The peaks and the water that a bill, or a month billed elsewhere, leaves for later bills to look back on."""

from decimal import Decimal, localcontext

from common.money import EXACT
from common.periods import Month
from tariffs.rating.book import RateBook, Terms
from tariffs.rating.carried import (
    MONTHS_OF_WATER_REMEMBERED,
    MONTHS_REMEMBERED,
    Carried,
    PastPeak,
    PastWater,
    remembered,
)
from tariffs.rating.demand import power_factor_of
from tariffs.rating.frequency import days_counted
from tariffs.rating.measures import COINCIDENT_KW, KVA, KW
from tariffs.rating.rates import Rate
from tariffs.rating.riders import MeteringReduction
from tariffs.rating.rulings import Rulings
from tariffs.rating.stretches import Riders
from tariffs.rating.usage import ALL_HOURS, ON_PEAK, Registers
from tariffs.rating.working_bill import WorkingBill

NOTHING_CARRIED = Carried()


def carried_forward(bill: WorkingBill, rules: Rate, billed_every: int) -> Carried:
    """Return what a bill hands on to the next."""
    carried = bill.carried
    figures = bill.figures
    volume = bill.basis.volume
    peaks = remember_peaks(bill, rules) if figures.peaks or carried.peaks else ()
    other_peaks = remember_other_peaks(bill, rules) if figures.other_peaks or carried.other_peaks else ()
    water = remember_water(bill, rules, billed_every=billed_every) if volume or carried.water else ()
    remainder = volume.remainder if volume else carried.remainder
    if peaks or other_peaks or water or remainder or bill.credits or bill.contract_bills:
        return Carried(peaks, tuple(bill.credits), bill.contract_bills, remainder, water, other_peaks)
    return NOTHING_CARRIED


def remember_peaks(bill: WorkingBill, rules: Rate) -> tuple[PastPeak, ...]:
    """Keep every measured peak, even one that this rate does not bill: the next rate may ratchet on it."""
    usage = bill.usage
    peaks = remembered(bill.carried.peaks, usage.month, MONTHS_REMEMBERED)
    if usage.estimated:
        return tuple(peaks)
    for period, peak in bill.figures.peaks.items():
        kw = rules.adjusted_kw(peak.kw, bill.power_factor) if bill.power_factor else peak.kw
        past_peak = PastPeak(usage.month, usage.start, period, kw)
        if bill.firm and period == ALL_HOURS:
            past_peak = past_peak._replace(firm_kw=bill.firm.kw, firm_level_kw=bill.firm.nominated_kw)
        peaks.append(past_peak)
    return tuple(peaks)


def remember_other_peaks(bill: WorkingBill, rules: Rate) -> tuple[PastPeak, ...]:
    usage = bill.usage
    peaks = remembered(bill.carried.other_peaks, usage.month, MONTHS_REMEMBERED)
    if usage.estimated:
        return tuple(peaks)
    for (name, period), peak in bill.figures.other_peaks.items():
        adjusted = rules.adjusted_kw(peak.kw, bill.power_factor, measure=name)
        peaks.append(PastPeak(month=usage.month, start=usage.start, period=period, kw=adjusted, measure=name))
    return tuple(peaks)


def remember_water(bill: WorkingBill, rules: Rate, *, billed_every: int) -> tuple[PastWater, ...]:
    """Keep a sewer service's water even where its rate has no winter average, since its next rate may have one."""
    month = bill.usage.month
    volume = bill.basis.volume
    water = remembered(bill.carried.water, month, MONTHS_OF_WATER_REMEMBERED) if bill.carried.water else []
    if volume and (rules.commodity == "sewer" or volume.rules.winter_average):
        water.append(PastWater(month, volume.used_gallons, days_counted(bill.scale), billed_every))
    return tuple(water)


def past_peaks(book: RateBook, terms: Terms, month: Month, metered: Registers, *, in_kw: bool = True) -> list[PastPeak]:
    """Return the peaks that a month billed elsewhere leaves for a ratchet, as a service's first terms count them.

    Without `in_kw`, they are its kVA and its coincident kW.
    """
    # The terms may be older than the rate's first version.
    day = terms.effective_from
    versions = book.schedules.get(terms.rate)
    if versions:
        day = max(day, versions[0].effective_from)
    rules = book.rate_on(terms.rate, day).rules
    rulings = book.rulings_on(day)
    power_factor = power_factor_of(kwh=metered.kwh, kvarh=metered.kvarh)

    kw_peaks = {(KW, ALL_HOURS): metered.kw, (KW, ON_PEAK): metered.on_peak_kw}
    other_peaks = {(KVA, ALL_HOURS): metered.kva, (COINCIDENT_KW, ALL_HOURS): metered.coincident_kw}
    peaks = []
    with localcontext(EXACT):
        for (name, period), metered_kw in (kw_peaks if in_kw else other_peaks).items():
            if metered_kw is None:
                continue
            kw = _after_metering_reductions(
                metered_kw, riders=book.riders_on(day), terms=terms, commodity=rules.commodity, rulings=rulings
            )
            adjusted_kw = rules.adjusted_kw(kw, power_factor, measure=name)
            peaks.append(PastPeak(month=month, start=month.day(1), period=period, kw=adjusted_kw, measure=name))
    return peaks


def _after_metering_reductions(
    kw: Decimal, *, riders: Riders, terms: Terms, commodity: str, rulings: Rulings
) -> Decimal:
    for _, rider in riders:
        if isinstance(rider, MeteringReduction) and rider.applies(terms.rate, commodity, terms.options, rulings):
            kw = rider.less(kw)
    return kw
