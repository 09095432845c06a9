"""The running services that a review looks at, and keeping what it found in their bills."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from django.db.models import Func, OuterRef, Q, QuerySet, Subquery

from accounts.models import Account, IntervalDay, Meter, MeterLink, Read, Service, ServiceTerms
from billing.models import Bill, BilledPeriod
from common.db.caching import cached_parts
from common.db.queries import chunks
from tariffs.models import Utility

BATCH_SIZE = 2000
VERSIONED = (Account, Bill, BilledPeriod, IntervalDay, Meter, MeterLink, Read, Service, ServiceTerms)
T = TypeVar("T")


class RunningService(NamedTuple):
    id: int
    account_id: int
    account_number: str
    customer_name: str
    address: str
    rate_code: str  # of its latest terms, which may begin in the future


def services_on(utility: Utility, rate_codes: Collection[str], *conditions: Q) -> list[RunningService]:
    latest_terms = ServiceTerms.objects.filter(service=OuterRef("pk")).order_by("-effective_from")
    ever_on_them = ServiceTerms.objects.filter(rate__utility=utility, rate__code__in=rate_codes).values("service")
    services = Service.objects.filter(*conditions, pk__in=ever_on_them, end_date=None).order_by("account__number", "pk")
    rows = services.annotate(rate_code=Subquery(latest_terms.values("rate__code")[:1])).values_list(
        "pk", "account", "account__number", "account__customer__name", "premises__address", "rate_code"
    )
    running = [RunningService._make(row) for row in rows]
    return [service for service in running if service.rate_code in rate_codes]


def cached_by_service(
    name: str,
    work_out: Callable[[Utility, list[RunningService]], Mapping[int, T]],
    *,
    utility: Utility,
    services: Sequence[RunningService],
) -> dict[int, T]:
    """Work something out from each service's bills, and again for those whose account has changed since."""
    by_id = {service.id: service for service in services}
    return cached_parts(
        f"yearly:{name}:{utility.pk}:{utility.today()}",
        lambda service_ids: work_out(utility, [by_id[service_id] for service_id in service_ids]),
        versions=_versions(by_id),
        versioned=VERSIONED,
    )


def _versions(service_ids: Collection[int]) -> dict[int, object]:
    """Return, for each service, something that changes with its account's bills, readings, meters and terms."""
    own_meters = MeterLink.objects.filter(service=OuterRef(OuterRef("pk"))).values("meter")
    own_periods = BilledPeriod.objects.filter(service=OuterRef("pk"), bill__status=Bill.Status.ISSUED)
    services = Service.objects.annotate(
        last_period=Subquery(own_periods.order_by("-end").values("pk")[:1]),
        last_bill=_newest(Bill.objects.filter(account=OuterRef("account"), status=Bill.Status.ISSUED)),
        last_terms=_newest(ServiceTerms.history.filter(service=OuterRef("pk"))),
        last_link=_newest(MeterLink.history.filter(service=OuterRef("pk"))),
        last_meter=_newest(Meter.history.filter(id__in=own_meters)),
        corrected_reads=_count(Read.objects.filter(meter__in=own_meters, superseded=True)),
        corrected_days=_count(IntervalDay.objects.filter(meter__in=own_meters, superseded=True)),
    )
    versions: dict[int, object] = {}
    for batch in chunks(service_ids, BATCH_SIZE):
        versions.update((row["id"], tuple(row.values())) for row in services.filter(pk__in=batch).values())
    return versions


def _newest(rows: QuerySet[Any]) -> Subquery:
    return Subquery(rows.order_by("-pk").values("pk")[:1])


def _count(rows: QuerySet[Any]) -> Subquery:
    return Subquery(rows.order_by().values(count=Func("pk", function="COUNT")))
