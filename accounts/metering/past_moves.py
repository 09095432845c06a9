"""Finding the move-outs, move-ins and meter exchanges that were entered. Nothing here writes.

A move has no row of its own. It is found from the rows that it changed and their history, as every release kept them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Max, Min, QuerySet
from django.utils import timezone

from accounts.customers.operations import MOVED_IN, SIGNED_UP
from accounts.metering.service_changes import identifying_keys
from accounts.models import Account, Meter, MeterLink, Premises, Service
from common.db.audit import has_reason
from common.errors import Refusal


class NothingToUndo(Refusal):
    """There was no such move, or it has already been undone."""


@dataclass(frozen=True, kw_only=True)
class Move:
    """The services of one account at one address that started, ended or had a meter exchanged on one day."""

    services: list[Service]
    day: date
    entered_at: datetime

    @property
    def account(self) -> Account:
        return self.services[0].account

    @property
    def premises(self) -> Premises:
        return self.services[0].premises


@dataclass(frozen=True, kw_only=True)
class Exchange(Move):
    old_links: list[MeterLink]
    new_links: list[MeterLink]

    @property
    def old_meter(self) -> Meter:
        return self.old_links[0].meter

    @property
    def new_meter(self) -> Meter:
        return self.new_links[0].meter


def move_out_of(service: Service) -> Move:
    """Return the move-out that ended a service."""
    service.refresh_from_db()
    if service.undone or service.end_date is None:
        raise NothingToUndo("This service has no move-out to undo. It may have been undone already.")
    if service.reverted_from_id:
        raise NothingToUndo("The owner had this service between tenants. Undo the move-in or the sale that ended it.")
    services = list(_neighbors(service).filter(end_date=service.end_date))
    return Move(services=services, day=service.end_date, entered_at=min(_ended_at(each) for each in services))


def _neighbors(service: Service) -> QuerySet[Service]:
    at_address = Service.objects.filter(account=service.account_id, premises=service.premises_id)
    return at_address.filter(reverted_from=None).order_by("pk")


def _ended_at(service: Service) -> datetime:
    """Return when a running service was last given an end."""
    last_running_id = service.history.filter(end_date=None).aggregate(last=Max("history_id", default=0))["last"]
    ending = service.history.filter(history_id__gt=last_running_id).order_by("history_id").first()
    return ending.history_date if ending else timezone.now()


def moved_in_at(service: Service) -> datetime | None:
    """Return when a move-in or a sign-up started a service. One that was imported counts only if it follows another."""
    return move_in_times([service]).get(service.pk)


def move_in_times(services: Iterable[Service]) -> dict[int, datetime]:
    """Return `moved_in_at` for each of some services that has one, by its id."""
    own_services = {service.pk: service for service in services if not service.reverted_from_id}
    creations = Service.history.filter(id__in=own_services, history_type="+").order_by("history_date", "history_id")
    records = creations.values_list("id", "history_date", "history_change_reason", named=True)
    creation_by_id = {record.id: record for record in records}
    premises_ids = {service.premises_id for service in own_services.values()}
    ended = Service.objects.filter(premises__in=premises_ids, end_date__isnull=False).order_by("-end_date")
    first_end_by_premises = dict(ended.values_list("premises", "end_date"))

    times = {}
    for service_id, creation in creation_by_id.items():
        service = own_services[service_id]
        first_end = first_end_by_premises.get(service.premises_id)
        follows_another = first_end is not None and first_end <= service.start_date
        if follows_another or has_reason(creation, (MOVED_IN, SIGNED_UP)):
            times[service_id] = creation.history_date
    return times


def move_in_of(service: Service) -> Move:
    """Return the move-in or sign-up that started a service."""
    service.refresh_from_db()
    if service.undone:
        raise NothingToUndo("This move-in has been undone already.")
    neighbors = _neighbors(service).filter(start_date=service.start_date)
    moments = {neighbor: moved_in_at(neighbor) for neighbor in neighbors}
    entered = {neighbor: entered_at for neighbor, entered_at in moments.items() if entered_at}
    if service not in entered:
        raise NothingToUndo("This service did not begin with a move-in. To end it, move the customer out.")
    return Move(services=list(entered), day=service.start_date, entered_at=min(entered.values()))


def replaced_link(link: MeterLink) -> MeterLink | None:
    """Return the link whose place a link took in an exchange, if it took one's."""
    ended_that_day = MeterLink.objects.filter(service=link.service_id, end_date=link.start_date)
    candidates = list(ended_that_day.exclude(meter=link.meter_id).order_by("pk"))
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    # Several meters were exchanged that day. Each exchange ends its old link just after it adds the new one.
    added_id = link.history.aggregate(first=Min("history_id", default=0))["first"]
    endings = MeterLink.history.filter(id__in=[each.pk for each in candidates], history_id__gt=added_id)
    ended_id = endings.order_by("history_id").values_list("id", flat=True).first()
    return next((each for each in candidates if each.pk == ended_id), None)


def exchange_of(link: MeterLink) -> Exchange:
    """Return the exchange that put a meter on a service."""
    stored_links = MeterLink.objects.filter(meter=link.meter_id, start_date=link.start_date).order_by("pk")
    replaced_links = {new: replaced_link(new) for new in stored_links}
    old_by_new = {new: old for new, old in replaced_links.items() if old}
    if link not in old_by_new:
        raise NothingToUndo("This meter has no exchange to undo. It may have been undone already.")
    first_record = link.history.order_by("history_id").first()
    return Exchange(
        services=[new.service for new in old_by_new],
        day=link.start_date,
        entered_at=first_record.history_date if first_record else timezone.now(),
        old_links=list(old_by_new.values()),
        new_links=list(old_by_new),
    )


def links_ended_by(move_out: Move) -> list[MeterLink]:
    return list(MeterLink.objects.filter(service__in=move_out.services, end_date=move_out.day).order_by("pk"))


def successors(move_out: Move) -> list[Service]:
    """Return the services that have since taken up those that ended, the latest first."""
    keys = {key for service in move_out.services for key in identifying_keys(service)}
    # An unmetered service is known by its rate, and the next occupant may have chosen another.
    has_unmetered = any(not service.links.exists() for service in move_out.services)
    later = move_out.premises.services.filter(start_date__gte=move_out.day, reverted_from=None).order_by(
        "-start_date", "pk"
    )
    return [
        service
        for service in later
        if not keys.isdisjoint(identifying_keys(service)) or (has_unmetered and not service.links.exists())
    ]


def later_uses(links: Iterable[MeterLink]) -> list[MeterLink]:
    """Return the links that put the meters of some ended links in service again, the latest first."""
    later = [use for link in links for use in link.meter.links.filter(start_date__gte=link.end_date or date.max)]
    return sorted(later, key=lambda use: (use.start_date, use.pk), reverse=True)
