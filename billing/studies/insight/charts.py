"""Charts of a service's use and demand: by billing period, by day and by interval."""

from collections.abc import Sequence
from datetime import date, datetime
from functools import partial

from django.utils.dates import MONTHS_3
from django.utils.translation import gettext as _

from billing.bills.stated_peaks import BilledPeak
from billing.statements.units import word_unit
from billing.studies.insight.demand_words import clock_and_zone, peak_mark
from billing.studies.insight.periods import ServicePeriods
from billing.studies.insight.slots import Slots, Use, intervals_by_day, total_use
from common.money import round_quantity
from common.periods import DAY, Month, clock_time, days_between, midnight
from common.web.charts import Column, UsageChart
from common.web.filters import day as day_text
from common.web.filters import month_name
from tariffs.rating.calendars import Timetable
from tariffs.rating.intervals import HOUR
from tariffs.rating.usage import ALL_HOURS, ON_PEAK

A_YEAR_OF_WEEKS = 364 * DAY  # This is 52 weeks, so that a weekday is set beside the same weekday.
MOST_DAY_TICKS = 5
HOURS_PER_TICK = 6


def _month_axis(periods: ServicePeriods) -> dict[Month, Column]:
    """Return an empty column for each of the last 12 months, or for as many of them as the service has had."""
    if not periods.billed:
        return {}
    last_month = max(periods.billed)
    first_month = max(min(periods.billed), last_month - 11)
    months = [first_month + offset for offset in range(last_month.since(first_month) + 1)]
    if periods.service.billed_every > 1:
        months = [month for month in months if month in periods.billed]
    return {
        month: Column(
            tick=str(MONTHS_3[month.number]).capitalize()[:3],
            name=month_name(month),
            value=None,
            gap=month not in periods.billed,
            link=f"month={month}",
        )
        for month in months
    }


def by_month(periods: ServicePeriods) -> UsageChart | None:
    if not periods.billed:
        return None
    columns = []
    for month, column in _month_axis(periods).items():
        period = periods.billed.get(month)
        year_ago = periods.billed.get(month - 12)
        if period:
            column = column._replace(value=period.used, export=period.exported, estimated=period.estimated)
        columns.append(column._replace(earlier=year_ago.used if year_ago else None))
    return UsageChart(title=_("Use in each billing period"), unit=word_unit(periods.unit), columns=columns)


def demand_by_month(periods: ServicePeriods) -> UsageChart | None:
    """Chart the peak of each bill. A service that no bill has charged for one has no chart."""
    charged = [period.peak for period in periods.last_year() if period.peak and period.bill_id]
    if not charged:
        return None
    unit = charged[-1].unit
    first_month = max(periods.billed) - 23  # Each of 12 months is set beside the same month a year before.
    peaks = {month: period.peak_in(unit) for month, period in periods.billed.items() if month >= first_month}
    columns = [
        column._replace(value=peaks.get(month), earlier=peaks.get(month - 12))
        for month, column in _month_axis(periods).items()
    ]
    return UsageChart(title=_("Peak demand in each billing period"), unit=unit, columns=columns)


def _with_use(column: Column, *, use: Use | None, year_ago: Use | None) -> Column:
    return column._replace(
        value=round_quantity(use.used) if use else None,
        earlier=round_quantity(year_ago.used) if year_ago else None,
        export=use.exported if use else None,
        estimated=use.estimated if use else False,
    )


def _day_axis(slots: Slots) -> dict[date, Column]:
    days = days_between(slots.start, slots.end)
    days_per_tick = len(days) // MOST_DAY_TICKS + 1
    # A label under either of the last two days would run off the chart.
    ticked_days = days[:-2:days_per_tick] or days[:1]
    return {
        day: Column(
            tick=f"{str(MONTHS_3[day.month]).capitalize()[:3]} {day.day}" if day in ticked_days else "",
            name=day_text(day),
            value=None,
            gap=_has_gap(slots, day),
            link=f"day={day}",
        )
        for day in days
    }


def _has_gap(slots: Slots, day: date) -> bool:
    if day not in slots.by_day:
        # An empty day is a gap only if it lies between days that have intervals.
        return bool(slots.by_day) and min(slots.by_day) < day < max(slots.by_day)
    day_seconds = midnight(day + DAY, slots.book.zone) - midnight(day, slots.book.zone)
    return sum(use.seconds for use in slots.by_day[day].values()) < day_seconds


def by_day(slots: Slots) -> UsageChart | None:
    if not slots.by_day:
        return None
    last_year = intervals_by_day(slots.service, slots.start - A_YEAR_OF_WEEKS, slots.end - A_YEAR_OF_WEEKS, slots.unit)
    columns = [
        _with_use(
            column,
            use=total_use(slots.by_day.get(day, {}).values()),
            year_ago=total_use(last_year.get(day - A_YEAR_OF_WEEKS, {}).values()),
        )
        for day, column in _day_axis(slots).items()
    ]
    return UsageChart(title=_("Use on each day"), unit=word_unit(slots.unit), columns=columns)


def demand_by_day(slots: Slots, peaks: Sequence[BilledPeak]) -> UsageChart | None:
    """Chart each day's highest demand in the hours that the rate charges for, and mark the days of the peaks."""
    kw_by_start = slots.kw_in(slots.hours_billed)
    if not kw_by_start:
        return None
    columns = []
    for day, column in _day_axis(slots).items():
        demands_kw = [kw_by_start[start] for start in slots.by_day.get(day, ()) if start in kw_by_start]
        marks = [peak_mark(peak) for peak in peaks if peak.at and peak.at.date() == day]
        columns.append(column._replace(value=max(demands_kw, default=None), mark=" ".join(marks)))
    if ALL_HOURS in slots.hours_billed:
        return UsageChart(title=_("Highest demand on each day"), unit=slots.demand_unit, columns=columns)
    return UsageChart(
        title=_("Highest demand on each day, in the hours that count"), unit=slots.demand_unit, columns=columns
    )


def _interval_axis(slots: Slots, hours: Timetable | None) -> dict[int, Column]:
    """Return an empty column for every start that one day should have, in step with the intervals that it has."""
    zone = slots.book.zone
    step_seconds = min(use.seconds or HOUR for use in slots.by_start.values())
    day_start = midnight(slots.start, zone)
    offset_seconds = (min(slots.by_start) - day_start) % step_seconds
    starts = list(range(day_start + offset_seconds, midnight(slots.end, zone), step_seconds))
    columns = {}
    for start, time_period in zip(starts, slots.time_periods(starts, hours), strict=True):
        starts_at = datetime.fromtimestamp(start, zone)
        has_tick = starts_at.minute == 0 and starts_at.hour % HOURS_PER_TICK == 0
        columns[start] = Column(
            tick=clock_time(starts_at).replace(":00", "") if has_tick else "",
            name=clock_and_zone(starts_at),
            value=None,
            gap=start not in slots.by_start,
            on_peak=time_period.startswith(ON_PEAK),
        )
    return columns


def by_interval(slots: Slots) -> UsageChart | None:
    """Chart one day's intervals."""
    if not slots.by_start:
        return None
    local_time = partial(datetime.fromtimestamp, tz=slots.book.zone)
    day_last_year = slots.start - A_YEAR_OF_WEEKS
    last_year = intervals_by_day(slots.service, day_last_year, day_last_year + DAY, slots.unit).get(day_last_year, {})
    last_year_by_time = {local_time(start).time(): use for start, use in last_year.items()}
    hours = (slots.rules.hours or slots.rules.demand_hours) if slots.rules else None
    columns = [
        _with_use(column, use=slots.by_start.get(start), year_ago=last_year_by_time.get(local_time(start).time()))
        for start, column in _interval_axis(slots, hours).items()
    ]
    return UsageChart(title=_("Use through the day"), unit=word_unit(slots.unit), columns=columns)


def demand_by_interval(slots: Slots, peaks: Sequence[BilledPeak]) -> UsageChart | None:
    """Chart one day's demand, and mark any interval in which a peak of its billing period began."""
    if not slots.kw_by_start:
        return None
    columns = []
    for start, column in _interval_axis(slots, slots.demand_hours).items():
        marks = [peak_mark(peak) for peak in peaks if peak.at and peak.at.timestamp() == start]
        columns.append(column._replace(value=slots.kw_by_start.get(start), mark=" ".join(marks)))
    return UsageChart(title=_("Demand through the day"), unit=slots.demand_unit, columns=columns)
