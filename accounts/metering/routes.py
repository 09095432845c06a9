"""Reading lists, and use where nobody has service."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Least

from accounts.metering.estimates import advance
from accounts.metering.meter_states import links_in_place
from accounts.metering.service_facts import Readings, readings_of
from accounts.metering.usage import Finding
from accounts.metering.volume_intervals import use_in_own_unit
from accounts.models import Account, Meter, MeterLink, Read, Service
from accounts.models.packed_intervals import DELIVERED
from common.db.queries import chunks
from common.money import number
from common.periods import DAY
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating.measures import MAIN_REGISTER

METERS_PER_BATCH = 400


class Span(NamedTuple):
    start: date
    end: date


def reading_list(utility: Utility, route: str, cycle: int | None, due_on: date | None = None) -> QuerySet[Meter]:
    """Return a route's meters in walking order. Vacant premises are read too.

    Each meter's `last_read` is the id of its latest read. With `due_on`, a meter whose account is billed every two or
    three months is left out unless a read on that day would end one of its periods.
    """
    links = links_in_place().filter(meter=OuterRef("pk"))
    if cycle:
        links = links.filter(service__account__cycle=cycle)
    if due_on:
        links = links.exclude(service__account__in=_accounts_between_reads(utility, due_on))
    latest_reads = Read.objects.filter(meter=OuterRef("pk"), superseded=False).order_by("-date")

    meters = Meter.objects.filter(utility=utility).filter(Exists(links))
    meters = meters.annotate(last_read=Subquery(latest_reads.values("pk")[:1])).select_related("premises")
    if route:
        meters = meters.filter(route=route)
    return meters.order_by("route", F("sequence").asc(nulls_last=True), "number")


def _accounts_between_reads(utility: Utility, day: date) -> QuerySet[Account]:
    """Return the accounts that are not monthly, and whose running services are all too lately billed or started."""
    shortest_month = timedelta(days=published_book(utility).rulings_on(day).shortest_month_days)
    billed_to = Max("periods__end", filter=Q(periods__bill__status="issued"))
    services = Service.objects.filter(account=OuterRef("pk")).annotate(unbilled_from=Coalesce(billed_to, "start_date"))
    unbilled = services.filter(Q(end_date=None) | Q(end_date__gt=F("unbilled_from")))
    is_too_soon = Q(pk__in=[])
    for months in (2, 3):
        long_enough = unbilled.filter(unbilled_from__lte=day - shortest_month * months)
        is_too_soon |= Q(~Exists(long_enough), billed_every=months)
    is_running = Exists(Service.objects.filter(account=OuterRef("pk"), end_date=None))
    return Account.objects.filter(is_too_soon, is_running, utility=utility)


def vacant_use(utility: Utility, since: date, until: date) -> Iterator[Finding]:
    """Yield each stretch since a date in which a meter turned while it measured no service."""
    links = MeterLink.objects.filter(utility=utility, service__end_date__lte=until, meter__premises__isnull=False)
    moved_out = links.filter(Exists(_links_before_a_gap(since).filter(meter=OuterRef("meter"))))
    moved_out_ids = moved_out.values_list("meter", flat=True)
    for meter_ids in chunks(set(moved_out_ids), METERS_PER_BATCH):
        yield from _vacant_use_of(meter_ids, since=since, until=until)


def _links_before_a_gap(since: date) -> QuerySet[MeterLink]:
    """Return the links that have ended, unless the meter was back in service at once or before a date."""
    ends = Least(Coalesce("end_date", "service__end_date"), Coalesce("service__end_date", "end_date"))
    following = MeterLink.objects.filter(
        Q(start_date__lte=OuterRef("ends")) | Q(start_date__lte=since),
        meter=OuterRef("meter"),
        start_date__gt=OuterRef("start_date"),
    )
    return MeterLink.objects.annotate(ends=ends).filter(~Exists(following), ends__isnull=False)


def _vacant_use_of(meter_ids: list[int], *, since: date, until: date) -> Iterator[Finding]:
    vacancies_by_meter = {}
    for meter, occupancies in _occupancies(meter_ids).items():
        vacancies = _vacancies(occupancies, since=since, until=until)
        if vacancies:
            vacancies_by_meter[meter] = vacancies

    first_days = {meter.pk: vacancies[0].start for meter, vacancies in vacancies_by_meter.items()}
    readings = readings_of(since=first_days, until=until)
    for meter, vacancies in vacancies_by_meter.items():
        for vacancy in vacancies:
            finding = _use_while_vacant(meter, vacancy, readings)
            if finding:
                yield finding


def _occupancies(meter_ids: list[int]) -> dict[Meter, list[Span]]:
    """Return the spans in which each meter measured a service, in date order."""
    links = MeterLink.objects.filter(meter__in=meter_ids).select_related("meter__premises", "service")
    by_meter: dict[Meter, list[Span]] = {}
    for link in links.order_by("start_date"):
        end = min(link.end_date or date.max, link.service.end_date or date.max)
        by_meter.setdefault(link.meter, []).append(Span(start=link.start_date, end=end))
    return by_meter


def _vacancies(occupancies: list[Span], *, since: date, until: date) -> list[Span]:
    """Return the gap after each occupancy, which lasts until the next one or until the last day."""
    last_day = Span(start=until, end=until)
    vacancies = []
    for occupancy, following in pairwise([*occupancies, last_day]):
        start = max(occupancy.end, since)
        if start < following.start:
            vacancies.append(Span(start=start, end=following.start))
    return vacancies


def _use_while_vacant(meter: Meter, vacancy: Span, readings: Readings) -> Finding | None:
    """Describe a meter's use in a vacancy, going by its register or, if that shows none, by its intervals."""
    reads = [read for read in readings.reads.get(meter.pk, ()) if vacancy.start <= read.date <= vacancy.end]
    delivered_days = readings.days.get(meter.pk, {}).get(DELIVERED, ())
    days = [day for day in delivered_days if vacancy.start <= day.date < vacancy.end]

    turned = Decimal(0)
    for earlier, later in pairwise(reads):
        turned += advance(earlier, later, register=MAIN_REGISTER, dials=meter.dials) or Decimal(0)
    used = turned * meter.multiplier
    if not used:
        used = use_in_own_unit(meter, days)
    if not used:
        return None

    end = reads[-1].date if len(reads) > 1 else days[-1].date + DAY
    quantity = f"{number(used)} {meter.unit}"
    text = f"Meter {meter} used {quantity} by {end}, while nobody had service at {meter.address}."
    return Finding(kind="vacant", text=text, meter_id=meter.pk, start=vacancy.start, end=end)
