"""What interruptions mean for a bill: the peak hour's figures, penalties, and the hold until both are known."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet

from accounts.metering.service_facts import ServiceFacts
from accounts.models import Service
from billing.bills.chain import INPUTS, issued_periods
from billing.bills.peaks import yearly_peak_kw
from billing.programs import called_figures
from common.money import ZERO, dollars
from common.periods import Month, clock_time, long_date, months_after
from loadresponse.limits import terms_of
from loadresponse.measuring import Measurer, Result
from loadresponse.models import Call, Enrolment, SystemPeak
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook, RatingError, Usage
from tariffs.rating.errors import MissingEventFigures
from tariffs.rating.messages import date_message, message
from tariffs.rating.riders.programs import Nominating
from tariffs.rating.usage import Interruption, Penalty
from tariffs.rating.working_bill import Heading

NOMINATED = Q(kind__in=("interruptible", "firm"))


def _nominated_since(service: Service, day: date) -> date:
    """Return when the last nomination to be approved here before a day took effect."""
    approved = Enrolment.objects.filter(service=service, state=Enrolment.State.APPROVED, imported=False, start__lte=day)
    return approved.order_by("start").values_list("start", flat=True).last() or day


class PeakHour(NamedTuple):
    """A month's system peak, and how a participant did in that hour."""

    peak: SystemPeak
    result: Result


class Interruptions:
    """Works out what a set of calls adds to the bills of services that have a nomination."""

    def __init__(self, book: RateBook, calls: QuerySet[Call]) -> None:
        self.book = book
        self.measurer = Measurer(book, calls.filter(NOMINATED))
        self.peaks: Mapping[Month, SystemPeak] = {}
        if not self.measurer.calls:
            return
        utility_id = self.measurer.calls[0].utility_id
        self.peaks = {peak.month: peak for peak in SystemPeak.objects.filter(utility=utility_id)}
        first_timers = Enrolment.objects.filter(service__in=calls.values("service"), state="approved", first_time=True)
        self.first_joined_on = dict(first_timers.values_list("service", "start"))

    def _measure_peak_hour(self, call: Call) -> PeakHour | None:
        """Measure a mandatory call over the part of it that fell in its month's peak hour."""
        event = call.event
        if not self.measurer.is_mandatory(call):
            return None
        problem = f"The interruption of {long_date(event.local_start)} is unsettled"
        peak = self.peaks.get(Month.of(event.local_start))
        if peak is None:
            raise MissingEventFigures(f"{problem}: record that month's system peak under Load response.")

        since = max(peak.at, event.start)
        until = min(peak.at + timedelta(hours=1), self.measurer.binding_end(call))
        if since >= until:
            return None
        result = self.measurer.measure(call, since=since, until=until)
        if result.unsettled:
            raise MissingEventFigures(
                f"{problem}. {result.unsettled} Import them, or enter its figures under Load response."
            )
        return PeakHour(peak=peak, result=result)

    def _kw_to_shed(self, result: Result) -> Decimal:
        """Return the size of a call's nomination. Under a firm one, it is last year's peak less the firm level."""
        call = result.call
        if call.kind != "firm" or call.service is None:
            return Decimal(call.amount)
        day = call.event.local_start.date()
        for until in (_nominated_since(call.service, day), day):
            peak_kw = yearly_peak_kw(call.service, until=until, book=self.book)
            if peak_kw is not None:
                return peak_kw - Decimal(call.amount)
        # A service with no history has shown no more than its usual load in the hour of this interruption.
        return result.promised_kw or ZERO

    def _is_waived(self, result: Result, rules: Nominating) -> bool:
        call = result.call
        joined_on = self.first_joined_on.get(call.service_id or 0)
        if not joined_on or call.event.local_start.date() >= months_after(joined_on, rules.waiver_months):
            return False
        return not rules.waiver_under_kw or self._kw_to_shed(result) < rules.waiver_under_kw

    def _penalty(self, peak_hour: PeakHour, rules: Nominating, *, annual: bool) -> Penalty | None:
        peak, result = peak_hour
        if not result.shortfall_kw or self._is_waived(result, rules):
            return None
        event = result.call.event
        if peak.wholesale_rate is None:
            raise MissingEventFigures(
                f"A penalty needs the wholesale demand rate of {peak.month.name}. Record it under Load response."
            )
        started_at = peak.at.astimezone(self.book.zone)
        missed_peak = message(
            "missed_annual_peak" if annual else "missed_monthly_peak",
            time=f"{clock_time(started_at)} {started_at.tzname()}",
            day=date_message(started_at.date()),
        )
        name = "Annual peak penalty" if annual else "Interruption penalty"
        multiple = rules.annual_times if annual else 1
        return Penalty(
            heading=Heading(code=event.programme.code, title=event.programme.title, name=name),
            kw=result.shortfall_kw,
            price=peak.wholesale_rate * multiple,
            why=(missed_peak, message("wholesale_rate", price=dollars(peak.wholesale_rate))),
            day=event.local_start.date(),
        )

    def _annual_penalty(self, peak_hour: PeakHour, rules: Nominating, *, year: int) -> Penalty | None:
        """Return the further penalty for a shortfall in the year's peak hour, which must be known by now."""
        penalty = self._penalty(peak_hour, rules, annual=True)
        if penalty is None:
            return None
        if not any(peak.annual and peak.month.year == year for peak in self.peaks.values()):
            raise MissingEventFigures(
                f"A penalty depends on the system peak of {year}. Mark its month under Load response."
            )
        return penalty if peak_hour.peak.annual else None

    def add_to_usage(self, service_id: int, usage: Usage) -> Usage:
        """Return a period's usage with its peak-hour figures and its penalties."""
        interruption = None
        penalties: list[Penalty] = []
        for call in self.measurer.calls:
            if call.service_id != service_id:
                continue
            day = call.event.local_start.date()
            rules = terms_of(self.book, call.event.programme, day).nominating
            if not rules:
                continue

            # A call bears on the bill for its own period, and on the later one that carries annual penalties.
            is_in_period = usage.start <= day < usage.end
            annual_bill_month = Month.of(day) + (rules.annual_month - day.month) % 12
            is_annual_bill = annual_bill_month == usage.month and day < usage.end
            if not (is_in_period or is_annual_bill):
                continue
            peak_hour = self._measure_peak_hour(call)
            if peak_hour is None:
                continue

            result = peak_hour.result
            if is_in_period and result.reduction_kw is not None and result.load_kw is not None:
                interruption = Interruption(reduced_kw=result.reduction_kw, metered_kw=result.load_kw)
                monthly_penalty = self._penalty(peak_hour, rules, annual=False)
                if monthly_penalty is not None:
                    penalties.append(monthly_penalty)
            if is_annual_bill:
                annual_penalty = self._annual_penalty(peak_hour, rules, year=usage.month.year)
                if annual_penalty is not None:
                    penalties.append(annual_penalty)
        return replace(usage, interruption=interruption, penalties=tuple(penalties))


def complete_usage(book: RateBook, service: ServiceFacts, usage: Usage) -> Usage:
    if not any(terms.options.nomination for terms in service.terms):
        return usage
    # An annual penalty can come from a call of up to a year ago.
    first_day = usage.start - timedelta(days=367)
    last_day = usage.end + timedelta(days=1)
    calls = Call.objects.filter(service=service.id, event__start__date__range=(first_day, last_day))
    return Interruptions(book, calls).add_to_usage(service.id, usage)


def flagged_bills(utility_id: int, account_id: int | None) -> Iterator[tuple[int, str]]:
    """Yield the ID of each issued bill whose interruptions would now come out differently, with the reason."""
    calls = Call.objects.filter(NOMINATED, utility=utility_id)
    if account_id:
        calls = calls.filter(account=account_id)
    if not calls.exists():
        return
    periods = issued_periods().filter(service__in=calls.values("service"))
    rows = list(periods.values_list("bill", "bill__month", "service", "start", "end", INPUTS))
    if not rows:
        return

    book = published_book(Utility.objects.get(pk=utility_id))
    interruptions = Interruptions(book, calls)
    for bill_id, month, service_id, start, end, inputs in rows:
        try:
            usage = interruptions.add_to_usage(service_id, Usage(start=start, end=end, month=month))
            has_changed = called_figures(usage) != inputs.called_figures
        except RatingError:
            has_changed = True
        if has_changed:
            yield bill_id, "An interruption's figures have changed."
