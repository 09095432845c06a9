"""The chain of a service's billed periods.

Each period starts where the one before it ended, and from what that one carried forward: past peaks, credits and use.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from accounts.metering.service_facts import ServiceFacts
from accounts.models import OpeningCredit, Service
from billing.bills.past_usage import opening_states, water_from_usage
from billing.models import Bill, BilledPeriod
from billing.records.carried import CarriedCredit, CarriedState
from tariffs.rating import RateBook
from tariffs.rating.rulings import Rulings

# A rebill that leaves a bill as it is may restate its periods. The restated values then take precedence.
CARRIED = Coalesce("restated__carried", "carried")
INPUTS = Coalesce("restated__inputs", "inputs")
USUAL_RULINGS = Rulings()


class Previous(NamedTuple):
    """Where a service's next period starts, and what is carried into it."""

    end: date
    carried: CarriedState


def issued_periods() -> QuerySet[BilledPeriod]:
    return BilledPeriod.objects.filter(bill__status=Bill.Status.ISSUED)


def last_issued_period(service_field: str = "pk") -> QuerySet[BilledPeriod]:
    """Return, for use in a subquery, the last issued period of the outer row's service.

    The bill is looked up for each period, newest first. Given a join, PostgreSQL may read every issued bill instead.
    """
    status = Bill.objects.filter(pk=OuterRef("bill")).values("status")
    periods = BilledPeriod.objects.filter(service=OuterRef(service_field)).alias(status=Subquery(status))
    return periods.filter(status=Bill.Status.ISSUED).order_by("-end")[:1]


def billed_until(service_field: str = "pk") -> Subquery:
    """Return the end of the last issued period of the outer row's service, which is null if it has none."""
    return Subquery(last_issued_period(service_field).values("end"))


def latest_periods(account_ids: Collection[int]) -> dict[int, Previous]:
    """Return the last issued period of each of some accounts' services, by service."""
    latest_ids = Service.objects.filter(account__in=account_ids).values(period=last_issued_period().values("pk"))
    return dict(_handed_on(BilledPeriod.objects.filter(pk__in=latest_ids)))


def _handed_on(periods: QuerySet[BilledPeriod]) -> Iterator[tuple[int, Previous]]:
    """Yield each period's service, with what the period hands on."""
    for service_id, end, commodity, carried in periods.values_list("service", "end", "commodity", CARRIED):
        if commodity == "sewer" and not carried.water:
            # Earlier releases billed every account monthly, and kept a sewer service's water only as its past use.
            carried.water = water_from_usage(carried, billed_every=1, rulings=USUAL_RULINGS)
        yield service_id, Previous(end=end, carried=carried)


def openings(book: RateBook, services: Iterable[ServiceFacts]) -> dict[int, Previous]:
    """Return what each service's first period starts from, including any history imported from an earlier system."""
    services_by_id = {service.id: service for service in services}
    opening_by_service = {
        service_id: Previous(end=services_by_id[service_id].start, carried=carried)
        for service_id, carried in opening_states(book, services_by_id.values()).items()
    }
    credits = OpeningCredit.objects.filter(service__in=services_by_id).order_by("lapses_after", "pk")
    for credit in credits:
        carried = opening_by_service[credit.service_id].carried
        carried.credits = (*carried.credits, CarriedCredit.model_validate(credit))
    return opening_by_service


def leading_to(book: RateBook, starts: Iterable[tuple[ServiceFacts, date]]) -> dict[int, Previous]:
    """Return, by service, what was carried into the period that starts on the day given with that service."""
    services_by_id = {}
    start_by_service = {}
    for service, start in starts:
        services_by_id[service.id] = service
        start_by_service[service.id] = start
    candidates = issued_periods().filter(service__in=start_by_service, end__in=set(start_by_service.values()))
    previous = {
        service_id: handed_on
        for service_id, handed_on in _handed_on(candidates)
        if handed_on.end == start_by_service[service_id]
    }
    without_previous = (service for service in services_by_id.values() if service.id not in previous)
    return openings(book, without_previous) | previous
