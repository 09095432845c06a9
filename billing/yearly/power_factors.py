"""The services whose power factor, in their last year of bills, was below what their rate asks for."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Max, Q

from billing.bills.replay import History, histories
from billing.models import Bill, YearlyDecision
from billing.yearly.services import RunningService, cached_by_service, services_on
from common.db.queries import chunks
from common.money import ZERO, round_to
from common.periods import DAY, Month
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook, Rated
from tariffs.rating.demand import PowerFactor
from tariffs.rating.rates import Rate
from tariffs.rating.riders.adjustments import PowerFactorRider
from tariffs.rating.usage import ALL_HOURS, KVARH, KWH

MONTHS_LOOKED_AT = 12
BATCH_SIZE = 50


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """The power factor that a rate asks for, and where it says so."""

    percent: Decimal
    clause: str


@dataclass(frozen=True, kw_only=True)
class LowPeriod:
    month: Month
    end: date
    power_factor: PowerFactor
    requirement: Requirement
    added_dollars: Decimal  # by a rider
    added_kw: Decimal  # by the rate's own billing demand

    @property
    def percent(self) -> Decimal:
        return round_to(self.power_factor.value * 100, Decimal("0.01"))


@dataclass(frozen=True, kw_only=True)
class LowPeriods:
    periods: list[LowPeriod]  # oldest first
    billed_count: int
    is_still_low: bool


@dataclass(frozen=True, kw_only=True)
class Finding:
    service: RunningService
    low: LowPeriods
    decision: YearlyDecision | None

    @property
    def latest(self) -> LowPeriod:
        return self.low.periods[-1]

    @property
    def is_waiting(self) -> bool:
        return self.low.is_still_low and self.decision is None


def requirement_of(book: RateBook, code: str, day: date) -> Requirement | None:
    version = book.version_on(code, day)
    if version is None or not isinstance(version.rules, Rate):
        return None
    rules = book.rate_on(code, day).rules
    for demand in rules.demands:
        if demand.power_factor_percent:
            clause = f"{version.heading.title}, power factor adjustment"
            return Requirement(percent=demand.power_factor_percent, clause=clause)
    if not rules.yields_line("demand"):
        return None
    for rider_code in book.schedules:
        rider = book.version_on(rider_code, day)
        if rider is None or not isinstance(rider.rules, PowerFactorRider):
            continue
        if rider.rules.covers(code) and rider_code not in rules.exempt_from:
            clause = ", ".join(filter(None, [rider.heading.title, rider.rules.clause]))
            return Requirement(percent=rider.rules.bands[0].top, clause=clause)
    return None


def _services_with_a_requirement(utility: Utility, book: RateBook) -> list[RunningService]:
    today = utility.today()
    return services_on(utility, {code for code in book.schedules if requirement_of(book, code, today)})


def findings(utility: Utility) -> list[Finding]:
    """Return those that are still low first, and the lowest first among them."""
    services = _services_with_a_requirement(utility, published_book(utility))
    low_by_service = cached_by_service("power-factors", _low_periods_by_service, utility=utility, services=services)
    if not low_by_service:
        return []
    asked = YearlyDecision.objects.filter(utility=utility, kind=YearlyDecision.Kind.ASKED_TO_CORRECT)
    # A customer is asked again once a year has passed.
    first_month = Month.of(utility.today()) - (MONTHS_LOOKED_AT - 1)
    decisions = {decision.service_id: decision for decision in asked.filter(decided_on__gte=first_month.day(1))}
    found = [
        Finding(service=service, low=low_by_service[service.id], decision=decisions.get(service.id))
        for service in services
        if service.id in low_by_service
    ]
    return sorted(found, key=lambda finding: (not finding.low.is_still_low, finding.latest.percent))


def _low_periods_by_service(utility: Utility, services: list[RunningService]) -> dict[int, LowPeriods]:
    book = published_book(utility)
    service_ids = {service.id for service in services}
    low_by_service = {}
    for last_month, account_ids in _accounts_by_last_month({service.account_id for service in services}):
        for history in histories(book, account_ids, Q(bill__month__gt=last_month - MONTHS_LOOKED_AT)):
            periods = list(_low_periods(book, history)) if history.service.id in service_ids else []
            if periods:
                is_still_low = periods[-1].end == history.periods[-1].end
                low = LowPeriods(periods=periods, billed_count=history.count, is_still_low=is_still_low)
                low_by_service[history.service.id] = low
    return low_by_service


def _accounts_by_last_month(account_ids: Collection[int]) -> Iterator[tuple[Month, list[int]]]:
    """Yield batches of accounts whose last bills are for the same month."""
    for batch in chunks(sorted(account_ids), BATCH_SIZE):
        issued = Bill.objects.filter(account__in=batch, status=Bill.Status.ISSUED)
        accounts_by_month = defaultdict(list)
        for account_id, last_month in issued.values_list("account").annotate(Max("month")):
            accounts_by_month[last_month].append(account_id)
        yield from accounts_by_month.items()


def _low_periods(book: RateBook, history: History) -> Iterator[LowPeriod]:
    for period, rated in zip(history.periods, history.rated(book), strict=True):
        if not isinstance(rated, Rated):
            continue
        last_day = period.end - DAY
        kwh = rated.metered.get(KWH)
        kvarh = rated.metered.get(KVARH)
        requirement = requirement_of(book, period.rate, last_day)
        if not kwh or not kvarh or requirement is None:
            continue
        power_factor = PowerFactor(kwh=kwh, kvarh=kvarh)
        if power_factor.value * 100 >= requirement.percent:
            continue
        peak = rated.metered.peaks.get(ALL_HOURS)
        rules = book.rate_on(period.rate, last_day).rules
        yield LowPeriod(
            month=period.month,
            end=period.end,
            power_factor=power_factor,
            requirement=requirement,
            added_dollars=sum((line.amount for line in rated.lines if line.kind == "power_factor"), ZERO),
            added_kw=rules.adjusted_kw(peak.kw, power_factor) - peak.kw if peak else ZERO,
        )
