"""A service's usage by billing period. A month means the same days here as it does on the bill."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple
from zoneinfo import ZoneInfo

from accounts.metering.billed_meters import BilledMeter
from accounts.metering.service_facts import ServiceFacts
from accounts.metering.usage import cycle_end
from accounts.models import PastMonth
from billing.bills.chain import issued_periods
from billing.bills.runs.schedule import latest_month
from billing.bills.stated_peaks import DEMAND_KINDS, BilledPeak, billed_peaks
from billing.models import BilledPeriod
from billing.statements.sections import LONGEST_MONTH_DAYS
from common.money import ZERO
from common.periods import DAY, Month
from tariffs.rating.lines import Line
from tariffs.rating.measures import CCF, GALLONS, KWH
from tariffs.rating.messages import Message
from tariffs.rating.rulings import Rulings
from tariffs.rating.units import UNITS_BY_NAME, Use, unit_name
from tariffs.rating.usage import ALL_HOURS, ON_PEAK

MOST_PERIODS_AHEAD = 24
USUAL_RULINGS = Rulings()


@dataclass
class PeriodDetails:
    """What a period's bills say besides its dates and its use. It is slow to load."""

    peaks: list[BilledPeak] = field(default_factory=list)  # those in kW first, and then highest first
    meters: list[BilledMeter] = field(default_factory=list)
    demand_lines: list[Line] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)


@dataclass
class UsagePeriod:
    """One revenue month of a service. It includes `start` and excludes `end`."""

    month: Month
    days: int
    start: date | None = None  # An earlier system's month has no dates.
    end: date | None = None
    used: Decimal | None = None  # None until it is billed
    bill_id: int | None = None
    details: Callable[[], PeriodDetails] = field(default=PeriodDetails, compare=False)

    @property
    def peaks(self) -> list[BilledPeak]:
        return self.details().peaks

    @property
    def meters(self) -> list[BilledMeter]:
        return self.details().meters

    @property
    def demand_lines(self) -> list[Line]:
        return self.details().demand_lines

    @property
    def notes(self) -> list[Message]:
        return self.details().notes

    @property
    def last_day(self) -> date | None:
        return self.end - DAY if self.end else None

    @property
    def is_several_months(self) -> bool:
        return self.days > LONGEST_MONTH_DAYS

    @property
    def exported(self) -> Decimal:
        return sum((meter.received_kwh for meter in self.meters), ZERO)

    @property
    def estimated(self) -> bool:
        return any(meter.is_estimated for meter in self.meters)

    @property
    def peak(self) -> BilledPeak | None:
        return self.peaks[0] if self.peaks else None

    def peak_in(self, unit: str) -> Decimal | None:
        return next((peak.kw for peak in self.peaks if peak.unit == unit), None)

    @property
    def demand_cost(self) -> Decimal:
        return sum((line.amount for line in self.demand_lines), ZERO)


class BilledRow(NamedTuple):
    """The plain columns of a `BilledPeriod`."""

    id: int
    bill_id: int
    month: Month
    start: date
    end: date
    thousandths: int
    unit: str

    @property
    def use(self) -> Use:
        return Use(Decimal(self.thousandths).scaleb(-3), self.unit)


BILLED_ROW_COLUMNS = ("pk", "bill", "bill__month", "start", "end", "used", "unit")


class ServicePeriods:
    """A service's billed periods, and the dates that its cycle gives to those not billed yet."""

    def __init__(self, service: ServiceFacts, *, cycle: int, zone: ZoneInfo) -> None:
        self.service = service
        self.cycle = cycle
        self.zone = zone
        self._details: dict[Month, PeriodDetails] = {}
        rows = issued_periods().filter(service=service.id).order_by("start")
        billed_rows = [BilledRow._make(row) for row in rows.values_list(*BILLED_ROW_COLUMNS)]
        self._rows = billed_rows
        self.unit = _unit_shown(service, billed_rows)
        past = {} if has_only_deduct_meters(service) else _past_periods(service, unit=self.unit)
        self.billed = dict(sorted((past | self._billed_periods(billed_rows)).items()))

    def _billed_periods(self, rows: Sequence[BilledRow]) -> dict[Month, UsagePeriod]:
        periods: dict[Month, UsagePeriod] = {}
        for row in rows:
            # A month has two rows where a final bill follows the regular one.
            if row.month not in periods:
                details = partial(self._details_of, row.month)
                periods[row.month] = UsagePeriod(month=row.month, days=0, start=row.start, details=details)
            period = periods[row.month]
            period.end = row.end
            period.days += (row.end - row.start).days
            period.used = (period.used or ZERO) + row.use.in_unit(self.unit).quantity
            period.bill_id = row.bill_id
        if has_only_deduct_meters(self.service):
            for period in periods.values():
                period.used = self._deducted_in(period)
        return periods

    def _deducted_in(self, period: UsagePeriod) -> Decimal:
        """The rest of this sewer service's bill is the water that another service already shows."""
        own_numbers = {meter.number for meter in self.service.meters}
        uses = (Use(meter.used, meter.unit) for meter in period.meters if meter.number in own_numbers)
        return sum((use.in_unit(self.unit).quantity for use in uses), ZERO)

    def _details_of(self, month: Month) -> PeriodDetails:
        """Load them twelve months at a time, counting back from the last bill, since most pages show no more."""
        if month not in self._details:
            last_month = self._rows[-1].month
            years_back = last_month.since(month) // 12
            months = {row.id: row.month for row in self._rows if last_month.since(row.month) // 12 == years_back}
            for row in BilledPeriod.objects.filter(pk__in=months).order_by("start"):
                _add_row(self._details.setdefault(months[row.pk], PeriodDetails()), row, zone=self.zone)
        return self._details[month]

    def _coming(self) -> Iterator[UsagePeriod]:
        """Yield the periods after the last bill, on an account that is not billed every month."""
        start = max([self.service.start, *(period.end for period in self.billed.values() if period.end)])
        for _period in range(MOST_PERIODS_AHEAD):
            if start >= self.service.end:
                return
            month = month_of_next_bill(start, cycle=self.cycle, billed_every=self.service.billed_every)
            end = min(self.service.end, cycle_end(month, self.cycle))
            yield UsagePeriod(month=month, days=(end - start).days, start=start, end=end)
            start = end

    def next_to(self, month: Month, *, step: int) -> Month:
        """Return the month of the period before or after a month's, as `step` is -1 or 1."""
        nearby = (month + step * months for months in range(1, self.service.billed_every + 2))
        if self.service.billed_every == 1:
            return month + step
        return next((each for each in nearby if self.of_month(each)), month + step)

    def of_month(self, month: Month) -> UsagePeriod | None:
        """Return a month's period, or None if the service had no days in it."""
        if month in self.billed:
            return self.billed[month]
        if self.service.billed_every > 1:
            return next((period for period in self._coming() if period.month == month), None)
        start = max(self.service.start, cycle_end(month - 1, self.cycle))
        end = min(self.service.end, cycle_end(month, self.cycle))
        # A meter is not always read on its cycle's day, so the bills on either side have the last word.
        for period in self.billed.values():
            if not period.start or not period.end:
                continue
            if period.month == month - 1:
                start = period.end
            elif period.month < month:
                start = max(start, period.end)
            else:
                end = min(end, period.start)
        return UsagePeriod(month=month, days=(end - start).days, start=start, end=end) if start < end else None

    def of_day(self, day: date) -> UsagePeriod | None:
        usual_month = latest_month(self.cycle, day) + 1
        if self.service.billed_every > 1:
            nearby: Iterable[UsagePeriod | None] = self._coming()
        else:
            nearby = [self.of_month(usual_month + offset) for offset in (0, -1, 1)]
        for period in (*self.billed.values(), *nearby):
            if period and period.start and period.end and period.start <= day < period.end:
                return period
        return None

    def last_year(self) -> list[UsagePeriod]:
        """Return the periods of the last 12 billed months, oldest first."""
        last_month = max(self.billed, default=None)
        return [period for month, period in self.billed.items() if last_month and last_month.since(month) < 12]


def month_of_next_bill(start: date, *, cycle: int, billed_every: int, rulings: Rulings = USUAL_RULINGS) -> Month:
    """Return the revenue month of the first run at which a period that begins on a day is long enough to bill."""
    month = latest_month(cycle, start) + 1
    while (cycle_end(month, cycle) - start).days < rulings.shortest_month_days * billed_every:
        month += 1
    return month


def has_only_deduct_meters(service: ServiceFacts) -> bool:
    """Say whether a service has no meter that measures its own use. Sewer service goes by the water's."""
    return all(meter.is_deduct for meter in service.meters)


def _unit_shown(service: ServiceFacts, rows: Sequence[BilledRow]) -> str:
    """Return the unit of the latest bill or, until there is one, of the latest meter."""
    meter = service.meters[-1]
    if meter.kind == "electric":
        return KWH
    return next((row.unit for row in reversed(rows) if row.unit in UNITS_BY_NAME), unit_name(meter.volume_unit))


def _past_use(past: PastMonth, *, unit: str) -> Decimal | None:
    uses = [(past.kwh, KWH)] if unit == KWH else [(past.gallons, GALLONS), (past.ccf, CCF)]
    return next((Use(used, its_unit).in_unit(unit).quantity for used, its_unit in uses if used is not None), None)


def _past_periods(service: ServiceFacts, *, unit: str) -> dict[Month, UsagePeriod]:
    periods = {}
    for past in PastMonth.objects.filter(service=service.id):
        used = _past_use(past, unit=unit)
        if used is None:
            continue
        peaks_kw = {ALL_HOURS: past.kw, ON_PEAK: past.on_peak_kw}
        peaks = [BilledPeak(hours=hours, kw=kw) for hours, kw in peaks_kw.items() if kw is not None]
        if past.kva is not None:
            peaks.append(BilledPeak(hours=ALL_HOURS, kw=past.kva, unit="kVA"))
        details = partial(PeriodDetails, peaks=peaks)
        periods[past.month] = UsagePeriod(month=past.month, days=past.days, used=used, details=details)
    return periods


def _add_row(details: PeriodDetails, row: BilledPeriod, *, zone: ZoneInfo) -> None:
    peaks = [*details.peaks, *billed_peaks(row, zone)]
    details.peaks = sorted(peaks, key=lambda peak: (peak.unit != "kW", -peak.kw))
    details.meters += row.inputs.meters
    details.demand_lines += [line for line in row.lines if line.kind in DEMAND_KINDS]
    details.notes += row.inputs.notes
