"""From each meter's registers or intervals to a service's figures for one period."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import numpy as np

from common.money import ZERO, number
from common.periods import long_time, midnight
from tariffs.rating.calendars import Timetable
from tariffs.rating.errors import BadReading, MissingIntervals
from tariffs.rating.intervals import HOUR, ApparentWindows, Intervals, Peak, Series
from tariffs.rating.measures import (
    CCF,
    COINCIDENT_KW,
    DEDUCTED,
    DEMAND_NAMES,
    GALLONS,
    KVA,
    KVARH,
    KW,
    KWH,
    MEASURES,
    RECEIVED,
    Registers,
)
from tariffs.rating.slots import Placing, Slots, even_slots
from tariffs.rating.usage import ALL_HOURS, ON_PEAK, Figures, Metering, MeterUsage

# Each register that counts up: its place in `Registers`, and the key of its total in `Figures`.
TOTALS = [(Registers._fields.index(each.name), (each.total, ALL_HOURS)) for each in MEASURES if each.total]
ONLY_KW = frozenset([KW])


def measure(meters: Sequence[MeterUsage], metering: Metering) -> Figures:
    """Return a service's figures. What its deduct meters showed is kept apart from the rest."""
    if not meters:
        return Figures()
    if len(meters) == 1 and not meters[0].is_deduct:
        return _measure_meter(meters[0], metering)
    deduct_meters = [meter for meter in meters if meter.is_deduct]
    if not deduct_meters:
        return _add_up(meters, metering)
    figures = _add_up([meter for meter in meters if not meter.is_deduct], metering)
    deducted_gallons = _add_up(deduct_meters, metering).volume("gallons", needed_by="The deduct meter")
    return replace(figures, totals=figures.totals | {(DEDUCTED, ALL_HOURS): deducted_gallons})


def _add_up(meters: Sequence[MeterUsage], metering: Metering) -> Figures:
    """Add up some meters: their use, and the peaks of those that were in place together."""
    figures_by_meter = [_measure_meter(meter, metering) for meter in meters]
    if not figures_by_meter:
        return Figures()
    if len(figures_by_meter) == 1:
        return figures_by_meter[0]

    combined = Figures(totals=_combine_totals(figures_by_meter))
    for figures in figures_by_meter:
        combined.unknown.update(figures.all_unknown())
    for period in figures_by_meter[0].peaks:
        if all(period in figures.peaks for figures in figures_by_meter):
            peaks = [figures.peaks[period] for figures in figures_by_meter]
            combined.peaks[period] = _combine_peaks(meters, peaks)
    for key in dict.fromkeys(key for figures in figures_by_meter for key in figures.other_peaks):
        peak = _combine_other_peaks(meters, [figures.other_peaks.get(key) for figures in figures_by_meter], key=key)
        if peak:
            combined.other_peaks[key] = peak
    return combined


def _combine_other_peaks(
    meters: Sequence[MeterUsage], peaks: Sequence[Peak | None], *, key: tuple[str, str]
) -> Peak | None:
    """Return a service's kVA or coincident kW, or None if a meter that matters lacks it."""
    measure_name, _period = key
    measured = [meter for meter, peak in zip(meters, peaks, strict=True) if peak]
    lacking = [meter for meter, peak in zip(meters, peaks, strict=True) if not peak]
    # Of a meter and its replacement, only one was in place in the system's peak hour.
    were_together = any(one.start < other.end and other.start < one.end for one in lacking for other in measured)
    if lacking and (were_together or measure_name != COINCIDENT_KW):
        return None
    return _combine_peaks(measured, [peak for peak in peaks if peak])


def _combine_totals(figures_by_meter: Sequence[Figures]) -> dict[tuple[str, str], Decimal]:
    """Add up each total that every meter has."""
    totals = {}
    keys = dict.fromkeys(key for figures in figures_by_meter for key in figures.totals)
    for key in keys:
        measure_name, period = key
        quantities = [figures.totals[key] for figures in figures_by_meter if key in figures.totals]
        # Only some of a service's meters may have a reactive or an export register at all.
        is_optional = measure_name in (KVARH, RECEIVED) and period == ALL_HOURS
        if is_optional or len(quantities) == len(figures_by_meter):
            totals[key] = sum(quantities, ZERO)
    # Where some meters count CCF and others count gallons, only gallons can hold their sum exactly.
    if (CCF, ALL_HOURS) not in totals and all(figures.has_volume for figures in figures_by_meter):
        totals[GALLONS, ALL_HOURS] = sum((figures.volume("gallons", "") for figures in figures_by_meter), ZERO)
    return totals


def _combine_peaks(meters: Sequence[MeterUsage], peaks: Sequence[Peak]) -> Peak:
    """Return a service's peak. Meters in place together add up, but a meter and its replacement do not."""
    candidates = []
    for day in {meter.start for meter in meters}:
        together = [peak for meter, peak in zip(meters, peaks, strict=True) if meter.start <= day < meter.end]
        if len(together) == 1:
            candidates.append(together[0])
        else:
            candidates.append(Peak(kw=sum((peak.kw for peak in together), ZERO)))
    return max(candidates, key=lambda peak: peak.kw)


def _measure_meter(meter: MeterUsage, metering: Metering) -> Figures:
    if meter.figures:
        return meter.figures
    registers = meter.registers
    totals = {key: registers[place] for place, key in TOTALS if registers[place] is not None}
    figures = Figures(totals, {}, {}, meter.meter, {}, meter)  # type: ignore[arg-type]
    if registers.kva is not None or registers.coincident_kw is not None or not metering.demand_measures <= ONLY_KW:
        _add_other_register_peaks(figures, registers, metering, meter.name)

    if meter.intervals:
        _add_intervals(figures, meter, meter.intervals, metering)
        if KVA in metering.demand_measures:
            _add_interval_kva(figures, meter=meter, intervals=meter.intervals, metering=metering, meter_name=meter.name)
        return figures
    if registers.kw is not None:
        figures.peaks[ALL_HOURS] = Peak(registers.kw)
    if registers.on_peak_kw is not None:
        figures.peaks[ON_PEAK] = Peak(registers.on_peak_kw)
    if metering.hours:
        _split_register_kwh(figures, registers=registers, hours=metering.hours, meter_name=meter.name)
    return figures


def _add_other_register_peaks(figures: Figures, registers: Registers, metering: Metering, meter_name: str) -> None:
    if registers.kva is not None:
        figures.other_peaks[KVA, ALL_HOURS] = Peak(registers.kva)
    elif KVA in metering.demand_measures:
        figures.note_unknown("kVA", why=f"{meter_name} has neither a peak kVA reading nor intervals of kWh and kvarh")
    if registers.coincident_kw is not None:
        figures.other_peaks[COINCIDENT_KW, ALL_HOURS] = Peak(registers.coincident_kw)
    elif COINCIDENT_KW in metering.demand_measures:
        why = f"{meter_name} has no coincident kW reading"
        advice = ". Enter it with the read, or import the meter's intervals" if figures.meter_number else ""
        figures.note_unknown(DEMAND_NAMES[COINCIDENT_KW], why=f"{why}{advice}")


def _split_register_kwh(figures: Figures, *, registers: Registers, hours: Timetable, meter_name: str) -> None:
    """Divide kWh by time period. Registers can do that only for on-peak hours and one other period."""
    if registers.kwh is None:
        return
    other_periods = [period for period in hours.periods if period != ON_PEAK]
    if len(other_periods) != 1 or len(hours.periods) != 2:
        figures.note_unknown(KWH, why=f"{meter_name} has no interval readings, which these time periods need")
    elif registers.on_peak_kwh is None:
        figures.note_unknown(KWH, why=f"{meter_name} has no on-peak kWh reading")
    elif registers.on_peak_kwh > registers.kwh:
        raise BadReading(
            f"The on-peak kWh of {meter_name} ({number(registers.on_peak_kwh)}) "
            f"is more than all its kWh ({number(registers.kwh)}).",
            meter_number=figures.meter_number,
        )
    else:
        figures.totals[KWH, ON_PEAK] = registers.on_peak_kwh
        figures.totals[KWH, other_periods[0]] = registers.kwh - registers.on_peak_kwh
    if registers.received_kwh is not None:
        figures.note_unknown(RECEIVED, why=f"{meter_name} has no interval readings to divide it by time of day")


def _add_intervals(figures: Figures, meter: MeterUsage, intervals: Intervals, metering: Metering) -> None:
    """Add the totals and peaks of each channel. They replace any that the registers gave."""
    _add_channel(figures, KWH, intervals.delivered, meter, metering)
    if intervals.received is not None:
        _add_channel(figures, RECEIVED, intervals.received, meter, metering)
    if intervals.reactive is not None:
        _add_channel(figures, KVARH, intervals.reactive, meter, metering)


def _add_channel(figures: Figures, measure_name: str, channel: Series, meter: MeterUsage, metering: Metering) -> None:
    clock = metering.clock
    start_instant = midnight(meter.start, clock.zone)
    end_instant = midnight(meter.end, clock.zone)
    series = channel.between(start_instant, end_instant)
    slots = even_slots(series, clock, meter.start, meter.end)
    if slots is None:
        gap_instant = series.first_gap(start_instant, end_instant)
        if gap_instant is not None:
            _note_gap(figures, measure_name, meter, at=datetime.fromtimestamp(gap_instant, clock.zone))
            return
        slots = Slots(series.starts, series.seconds, clock=clock, start=meter.start, end=meter.end)

    total_wh = int(np.add.reduce(series.wh))
    figures.totals[measure_name, ALL_HOURS] = _kwh(total_wh)
    if metering.hours and measure_name != KVARH:
        if slots.longest_seconds > HOUR:
            figures.note_unknown(measure_name, why=f"the readings of {meter.name} are more than an hour long")
        else:
            _split_interval_kwh(figures, measure_name, series, slots.placed_in(metering.hours), total_wh)
    if measure_name == KWH:
        _add_interval_peaks(figures, series, slots, meter, metering)


def _note_gap(figures: Figures, measure_name: str, meter: MeterUsage, *, at: datetime) -> None:
    if measure_name == KWH:
        raise MissingIntervals(
            f"Interval readings are missing from {meter.name}, the first at {long_time(at)}.", meter_number=meter.meter
        )
    # A gap in another channel matters only if the rate asks for that figure.
    figures.note_unknown(measure_name, why=f"{meter.name} has a gap in it at {long_time(at)}")


def _kwh(wh: int) -> Decimal:
    return Decimal(wh).scaleb(-3)


def _split_interval_kwh(figures: Figures, measure_name: str, series: Series, placing: Placing, total_wh: int) -> None:
    # The last time period takes what is left, which saves a pass over the readings.
    *earlier_periods, last_period = placing.slots_by_period
    remaining_wh = total_wh
    for period in earlier_periods:
        wh = int(np.add.reduce(series.wh[placing.slots_by_period[period]]))
        figures.totals[measure_name, period] = _kwh(wh)
        remaining_wh -= wh
    figures.totals[measure_name, last_period] = _kwh(remaining_wh)


def _add_interval_peaks(figures: Figures, series: Series, slots: Slots, meter: MeterUsage, metering: Metering) -> None:
    window_seconds = _demand_window_seconds(metering, longest_seconds=slots.longest_seconds)
    are_windows = series.filled is None and slots.shortest_seconds == slots.longest_seconds == window_seconds
    windows_wh = series.wh if are_windows else series.demand_windows(window_seconds)
    if windows_wh is None:
        figures.note_unknown(
            "kW",
            why=f"the {slots.longest_seconds // 60}-minute readings of {meter.name} "
            f"cannot give a {window_seconds // 60}-minute demand",
        )
        return

    zone = metering.clock.zone
    highest_slot = windows_wh.argmax()
    overall_peak = series.peak_at(highest_slot, windows_wh, window_seconds, zone)
    figures.peaks[ALL_HOURS] = overall_peak
    if not metering.demand_hours:
        return
    placing = slots.placed_in(metering.demand_hours)
    highest_place = placing.period_by_slot.item(highest_slot)
    for place, (period, in_period) in enumerate(placing.slots_by_period.items()):
        if place == highest_place:
            figures.peaks[period] = overall_peak
        elif len(in_period):
            slot = in_period[windows_wh[in_period].argmax()]
            figures.peaks[period] = series.peak_at(slot, windows_wh, window_seconds, zone)
        else:
            figures.peaks[period] = Peak(kw=Decimal(0))


def _demand_window_seconds(metering: Metering, *, longest_seconds: int) -> int:
    window_seconds = metering.demand_minutes * 60
    if metering.coarser_demand:
        return max(window_seconds, min(longest_seconds, HOUR))
    return window_seconds


def _add_interval_kva(
    figures: Figures, *, meter: MeterUsage, intervals: Intervals, metering: Metering, meter_name: str
) -> None:
    """Add the highest kVA, from the kWh and the kvarh of each demand window."""
    if intervals.reactive is None:
        return
    clock = metering.clock
    span = (midnight(meter.start, clock.zone), midnight(meter.end, clock.zone))
    real = intervals.delivered.between(*span)
    reactive = intervals.reactive.between(*span)
    if reactive.first_gap(*span) is not None:
        figures.note_unknown("kVA", why=f"{meter_name} has a gap in its kvarh intervals")
        return
    longest_seconds = int(max(real.seconds.max(), reactive.seconds.max()))
    window_seconds = _demand_window_seconds(metering, longest_seconds=longest_seconds)
    windows = ApparentWindows.of(real=real, reactive=reactive, window_seconds=window_seconds)
    if windows is None:
        why = f"the kWh and kvarh readings of {meter_name} cannot give a {window_seconds // 60}-minute demand"
        figures.note_unknown("kVA", why=why)
        return

    figures.other_peaks[KVA, ALL_HOURS] = windows.peak(clock.zone)
    if metering.demand_hours:
        for period, in_period in clock.slots_in(real, metering.demand_hours, meter.start, meter.end).items():
            figures.other_peaks[KVA, period] = windows.peak(clock.zone, chosen=in_period)
