"""The test of a rate whose limits on demand count several billing periods of a calendar year.

A limit is passed in a year once enough periods pass it, and missed once too few are left to. Until this year has
settled that, last year's result stands. Nobody is moved automatically: staff change the rate, or keep it.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from django.db.models import Exists, OuterRef, Q

from accounts.models import PastMonth
from billing.bills.chain import latest_periods
from billing.bills.stated_peaks import billed_size
from billing.models import PeakTally, YearlyDecision
from billing.yearly.services import RunningService, cached_by_service, services_on
from common.db.queries import chunks
from common.periods import Month
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating.book import RateBook, Version
from tariffs.rating.fit import Size, could_take, to_confirm
from tariffs.rating.rates import Rate
from tariffs.rating.working_bill import Heading

MONTHS_IN_A_YEAR = 12
BATCH_SIZE = 400
Peaks = Mapping[Month, Decimal]


@dataclass(frozen=True, kw_only=True)
class CountedRate:
    heading: Heading
    rules: Rate


@dataclass(frozen=True, kw_only=True)
class YearCount:
    """How one calendar year's measured peaks stand against one limit."""

    year: int
    peaks_kw: Peaks
    passing_months: list[Month]
    needed: int

    @property
    def is_passed(self) -> bool:
        return len(self.passing_months) >= self.needed

    @property
    def is_missed(self) -> bool:
        """Say whether the limit could not be passed even if every month with no measured peak passed it."""
        unmeasured_count = MONTHS_IN_A_YEAR - len(self.peaks_kw)
        return len(self.passing_months) + unmeasured_count < self.needed

    @property
    def settled_in(self) -> Month:
        if self.is_passed:
            return self.passing_months[self.needed - 1]
        other_months = sorted(set(self.peaks_kw) - set(self.passing_months))
        return other_months[MONTHS_IN_A_YEAR - self.needed]


@dataclass(frozen=True, kw_only=True)
class Finding:
    service: RunningService
    rate: CountedRate
    side: Literal["above", "below"]
    limit_kw: Decimal
    count: YearCount
    fitting_rate: Heading | None
    decision: YearlyDecision | None


def counted_rates(book: RateBook) -> dict[str, CountedRate]:
    latest_versions: list[Version] = [versions[-1] for versions in book.schedules.values()]
    return {
        version.heading.code: CountedRate(heading=version.heading, rules=version.rules)
        for version in latest_versions
        if isinstance(version.rules, Rate)
        and version.rules.conditions.periods > 1
        and (version.rules.least_kw or version.rules.most_kw)
    }


def findings(utility: Utility) -> list[Finding]:
    """Return each running service that the test puts on another rate."""
    rates = counted_rates(published_book(utility))
    if not rates:
        return []
    today = utility.today()
    services = services_on(utility, rates, _has_peaks())
    peaks_by_service = cached_by_service("peaks", _peaks_worth_testing, utility=utility, services=services)
    if not peaks_by_service:
        return []
    kept = YearlyDecision.objects.filter(utility=utility, kind=YearlyDecision.Kind.KEPT_RATE, year__gte=today.year - 1)
    decisions = {(decision.service_id, decision.year): decision for decision in kept}
    found = []
    for service in services:
        rate = rates[service.rate_code]
        for side, limit_kw, count in _limits_broken(rate.rules, peaks_by_service.get(service.id, {}), today):
            finding = Finding(
                service=service,
                rate=rate,
                side=side,
                limit_kw=limit_kw,
                count=count,
                fitting_rate=_rate_that_fits(rate, rates, count.peaks_kw),
                decision=decisions.get((service.id, count.year)),
            )
            found.append(finding)
            break
    return found


def _has_peaks() -> Q:
    """Most services on a small rate have no demand meter, and so nothing to test."""
    is_billed_with_peaks = Exists(PeakTally.objects.filter(service=OuterRef("pk")))
    has_past_peaks = Exists(PastMonth.objects.filter(service=OuterRef("pk")).exclude(kw=""))
    return Q(is_billed_with_peaks) | Q(has_past_peaks)


def _limits_broken(
    rules: Rate, peaks_kw: Peaks, today: date
) -> Iterator[tuple[Literal["above", "below"], Decimal, YearCount]]:
    needed = rules.conditions.periods
    if rules.most_kw:
        count = _latest_settled_year(peaks_kw, passes=rules.is_above_limit, needed=needed, today=today)
        if count and count.is_passed:
            yield "above", rules.most_kw, count
    if rules.least_kw:
        count = _latest_settled_year(
            peaks_kw, passes=lambda kw: not rules.is_below_limit(kw), needed=needed, today=today
        )
        if count and count.is_missed:
            yield "below", rules.least_kw, count


def _latest_settled_year(
    peaks_kw: Peaks, *, passes: Callable[[Decimal], bool], needed: int, today: date
) -> YearCount | None:
    for year in (today.year, today.year - 1):
        years_peaks_kw = {month: kw for month, kw in sorted(peaks_kw.items()) if month.year == year}
        passing_months = [month for month, kw in years_peaks_kw.items() if passes(kw)]
        count = YearCount(year=year, peaks_kw=years_peaks_kw, passing_months=passing_months, needed=needed)
        if count.is_passed or count.is_missed:
            return count
    return None


def _rate_that_fits(current: CountedRate, rates: Mapping[str, CountedRate], peaks_kw: Peaks) -> Heading | None:
    """Return the rate for this size that asks least of the customer: no other conditions, and no other meter."""

    def what_it_asks(other: CountedRate) -> tuple[int, bool, str]:
        needs_time_of_day = other.rules.conditions.meter == "time_of_day"
        return len(to_confirm(current=current.rules, other=other.rules)), needs_time_of_day, other.heading.code

    size = Size(peaks_kw=peaks_kw)
    fitting = [other for other in rates.values() if could_take(current=current.rules, other=other.rules, size=size)]
    return min(fitting, key=what_it_asks).heading if fitting else None


def _peaks_worth_testing(utility: Utility, services: list[RunningService]) -> dict[int, Peaks]:
    """Return the measured peaks of the services that might break a limit, which are few of those on a small rate."""
    rates = counted_rates(published_book(utility))
    with_past_peaks = set(PastMonth.objects.filter(utility=utility).exclude(kw="").values_list("service", flat=True))
    peaks_by_service = {}
    for batch in chunks(services, BATCH_SIZE):
        last_billed = latest_periods([service.account_id for service in batch])
        for service in batch:
            rules = rates[service.rate_code].rules
            if service.id in last_billed:
                # A carried peak is never below the measured one, so this passes over no service that is too large.
                carried_peaks = last_billed[service.id].carried.peaks
                is_worth_testing = any(rules.least_kw or rules.is_above_limit(peak.kw) for peak in carried_peaks)
            else:
                is_worth_testing = service.id in with_past_peaks
            if is_worth_testing:
                peaks_by_service[service.id] = billed_size(service.id, utility.zone).peaks_kw
    return peaks_by_service
