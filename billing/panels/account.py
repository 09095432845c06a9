"""The parts of an account's page: its services and its service orders."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Prefetch

from accounts.customers.rate_needs import attributes_needed
from accounts.customers.service_names import commodity_of
from accounts.metering.past_moves import move_in_times
from accounts.models import (
    Account,
    IntervalDay,
    Meter,
    MeterLink,
    Read,
    Service,
    ServiceTerms,
)
from billing.bills.chain import Previous
from billing.models import ServiceOrder
from billing.statements.content import usage_chart
from common.web.charts import BarChart
from tariffs.queries import RateOnOffer, published_book, rates_on_offer
from tariffs.rating import RateBook
from tariffs.rating.measures import KWH, unit_of
from tariffs.rating.riders.discounts import ContractDiscount, LoadManagement

ORDERS_SHOWN = 12


class ServicePanel(NamedTuple):
    service: Service
    chart: BarChart | None
    began_with_move_in: bool
    exchanged_links: list[MeterLink]  # those that took another's place
    read_meter_ids: set[int]
    interval_meter_ids: set[int]
    has_ended: bool
    commodity: str | None
    may_have_programs: bool  # Discount contracts or load management could apply to it.
    has_attributes: bool  # Its rate depends on some of the rate book's own.


def recent_orders(account: Account) -> list[ServiceOrder]:
    """Return an account's open orders, and then the latest that have ended."""
    orders = account.orders.select_related("premises")
    return list(orders.order_by(F("ended_on").desc(nulls_first=True), "-pk")[:ORDERS_SHOWN])


def _service_chart(service: Service, *, last_billed: Previous | None, color: str) -> BarChart | None:
    if not last_billed or not last_billed.carried.usage:
        return None
    past_usage = last_billed.carried.usage
    meter_kinds = [link.meter.kind for link in service.links.all() if not link.deduct]
    if last_billed.carried.water and not meter_kinds:
        return None  # It is sewer service, on the water that another service's chart shows.
    # Of the rest, only electric service can be unmetered.
    unit = last_billed.carried.usage_unit or (unit_of(meter_kinds[0]) if meter_kinds else KWH)
    return usage_chart(past_usage, last=past_usage[-1].month, unit=unit, color=color)


def _meter_ids_with(model: type[Read | IntervalDay], meter_ids: Collection[int]) -> set[int]:
    has_rows = Exists(model.objects.filter(meter=OuterRef("pk")))
    return set(Meter.objects.filter(has_rows, pk__in=meter_ids).values_list("pk", flat=True))


def _services_in_full(account: Account) -> list[Service]:
    services = account.services.select_related("premises").prefetch_related(
        "premises__owner__customer",
        Prefetch("terms", ServiceTerms.objects.select_related("rate")),
        Prefetch("links", MeterLink.objects.select_related("meter")),
    )
    return list(services.order_by("pk"))


def _has_attributes(service: Service, *, book: RateBook, offers: Mapping[str, RateOnOffer]) -> bool:
    terms = list(service.terms.all())
    offer = offers.get(terms[-1].rate.code) if terms else None
    needed = attributes_needed(book, offer) if offer else []
    return any(attribute.name in book.attributes.declared for attribute in needed)


def service_panels(
    account: Account,
    last_billed: Mapping[int, Previous],
    *,
    book: RateBook | None = None,
    offers: Mapping[str, RateOnOffer] | None = None,
) -> list[ServicePanel]:
    """Return a panel for each service. A caller that has loaded the utility's `book` and `offers` may pass them."""
    book = book or published_book(account.utility)
    offers = rates_on_offer(account.utility) if offers is None else offers
    services = _services_in_full(account)
    meter_ids = {link.meter_id for service in services for link in service.links.all()}
    read_meter_ids = _meter_ids_with(Read, meter_ids)
    interval_meter_ids = _meter_ids_with(IntervalDay, meter_ids)
    moved_in = move_in_times(services)
    today = account.utility.today()
    programs = [rider for _, rider in book.riders_on(date.max) if isinstance(rider, ContractDiscount | LoadManagement)]
    commodities_with_programs = {"electric", *(rider.commodity for rider in programs)}
    panels = []
    for service in services:
        chart = _service_chart(service, last_billed=last_billed.get(service.pk), color=account.utility.color)
        links = list(service.links.all())
        ends = {link.end_date for link in links}
        commodity = commodity_of(service, offers)
        panel = ServicePanel(
            service=service,
            chart=chart,
            began_with_move_in=service.pk in moved_in,
            exchanged_links=[link for link in links if link.start_date in ends],
            read_meter_ids=read_meter_ids,
            interval_meter_ids=interval_meter_ids,
            has_ended=service.end_date is not None and service.end_date <= today,
            commodity=commodity,
            may_have_programs=commodity in commodities_with_programs,
            has_attributes=_has_attributes(service, book=book, offers=offers),
        )
        panels.append(panel)
    return panels


def has_unbilled_days(ended_services: Sequence[Service], last_billed: Mapping[int, Previous]) -> bool:
    for service in ended_services:
        if service.pk not in last_billed:
            return True
        if last_billed[service.pk].end < (service.end_date or service.start_date):
            return True
    return False
