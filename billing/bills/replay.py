"""Rating issued periods again, to see what they would have been. Nothing here writes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from typing import NamedTuple

from django.db.models import Q, QuerySet

from accounts.metering.service_facts import ServiceFacts, services_of
from accounts.metering.usage import measure
from billing.bills.chain import issued_periods, leading_to
from billing.bills.plain_usage import PlainUsage
from billing.bills.rater import Rater
from billing.bills.service_meters import meters_of, readings_for
from billing.models import BilledPeriod
from billing.records.fields import BILLED_EVERY
from common.periods import Month
from tariffs.rating import Carried, RateBook, Rated, RatingError, Terms, Usage, rate
from tariffs.rating.rates import Rate


class PastPeriod(NamedTuple):
    bill_id: int
    number: int
    month: Month
    start: date
    end: date
    rate: str
    total_cents: int
    billed_every: int = 1


@dataclass
class History:
    """Some consecutive issued periods of one service, measured from today's readings."""

    account_id: int
    service: ServiceFacts
    carried: Carried  # What was carried into the first period.
    periods: list[PastPeriod] = field(default_factory=list)
    usage: list[Usage | RatingError] = field(default_factory=list)

    @property
    def count(self) -> int:
        return len(self.periods)

    def rated(self, book: RateBook, terms: Sequence[Terms] | None = None) -> list[Rated | RatingError]:
        """Rate each period in turn, on the service's own terms or on others."""
        return rate_or_explain(book, terms=terms or self.service.terms, usages=self.usage, carried=self.carried)


def rate_or_explain(
    book: RateBook, *, terms: Sequence[Terms], usages: Sequence[Usage | RatingError], carried: Carried
) -> list[Rated | RatingError]:
    """Rate one period after another. One that cannot be rated gives its error, and the rest go on."""
    results: list[Rated | RatingError] = []
    for usage in usages:
        if isinstance(usage, RatingError):
            results.append(usage)
            continue
        try:
            rated = rate(book, terms, usage, carried)
        except RatingError as error:
            results.append(error)
        else:
            results.append(rated)
            carried = rated.carried
    return results


def rate_in_turn(book: RateBook, *, terms: Sequence[Terms], usages: Sequence[Usage], carried: Carried) -> list[Rated]:
    """Rate one period after another, each with what the last one carries forward. Any that fails stops them all."""
    bills = []
    for usage in usages:
        bill = rate(book, terms, usage, carried)
        bills.append(bill)
        carried = bill.carried
    return bills


def histories(
    book: RateBook, account_ids: Collection[int], wanted: Q, by_time: bool = False, *, by_volume: Collection[str] = ()
) -> Iterator[History]:
    """Yield each service's issued periods that meet a condition, which must keep them consecutive.

    The services on the rates in `by_volume` have their water or gas measured even where they were billed a flat charge.
    """
    periods = past_periods(issued_periods().filter(wanted, bill__account__in=account_ids))
    return histories_of(book, account_ids, periods, by_time=by_time, by_volume=by_volume)


def histories_of(
    book: RateBook,
    account_ids: Collection[int],
    periods_by_service: Mapping[int, list[PastPeriod]],
    *,
    by_time: bool = False,
    by_volume: Collection[str] = (),
) -> Iterator[History]:
    """Do what `histories` does, for periods that have been chosen already."""
    if not periods_by_service:
        return
    services_by_account = services_of(account_ids)
    starts = {service_id: periods[0].start for service_id, periods in periods_by_service.items()}
    last_end = max(periods[-1].end for periods in periods_by_service.values())
    all_services = chain.from_iterable(services_by_account.values())
    previous = leading_to(book, [(service, starts[service.id]) for service in all_services if service.id in starts])
    readings = readings_for(services_by_account.values(), starts, until=last_end)

    for account_id, services in services_by_account.items():
        # The periods already have their dates, so the cycle is never used.
        rater = Rater(book=book, readings=readings, services=services, cycle=1)
        plain_usage = PlainUsage(book=book, readings=readings, services=services)
        for service in services:
            periods = periods_by_service.get(service.id)
            if not periods:
                continue
            usages = []
            for period, usage in zip(periods, plain_usage.of(service, periods), strict=True):
                needs_volume = period.rate in by_volume
                if usage is None or (needs_volume and not usage.meters):
                    usages.append(_measure_again(rater, service, period, by_time=by_time, by_volume=needs_volume))
                else:
                    usages.append(usage)
            carried = previous[service.id].carried.for_engine()
            yield History(account_id=account_id, service=service, carried=carried, periods=periods, usage=usages)


def past_periods(periods: QuerySet[BilledPeriod]) -> dict[int, list[PastPeriod]]:
    """Return some periods by service, oldest first."""
    rows = periods.order_by("service", "end").values_list(
        "service", "bill", "bill__number", "bill__month", "start", "end", "rate", "total_cents", BILLED_EVERY
    )
    periods_by_service: dict[int, list[PastPeriod]] = defaultdict(list)
    for row in rows:
        periods_by_service[row[0]].append(PastPeriod._make(row[1:]))
    return periods_by_service


def _measure_again(
    rater: Rater, service: ServiceFacts, period: PastPeriod, *, by_time: bool, by_volume: bool
) -> Usage | RatingError:
    month = period.month
    service = replace(service, billed_every=period.billed_every)
    try:
        usage, _measured = rater.usage(service, start=period.start, end=period.end, month=month, by_time=by_time)
        return _with_volume(usage, rater=rater, service=service, code=period.rate) if by_volume else usage
    except RatingError as error:
        return error


def _with_volume(usage: Usage, *, rater: Rater, service: ServiceFacts, code: str) -> Usage:
    rules = rater.book.rate_on(code, usage.last_day).rules
    if rules.meter_kind:
        return usage
    meters = meters_of(service, rater.services, commodity=rules.commodity)
    measured = measure(meters, rater.readings, start=usage.start, end=usage.end, by_time=False)
    return replace(usage, meters=measured.meters)


def bills_by_volume(rules: object) -> bool:
    return isinstance(rules, Rate) and rules.meter_kind in ("water", "gas")
