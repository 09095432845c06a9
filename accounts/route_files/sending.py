"""Sending a route out to a reader, and seeing how much of it has come back."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from accounts.metering.routes import reading_list
from accounts.models import Read, RouteStop, SentRoute, SkippedRead
from accounts.route_files.stops import LOOKS_BACK, stops_at
from accounts.route_files.stored_layouts import layout_named
from accounts.route_files.writing import RouteFile, write_route
from common.access import Actor, require
from common.db import audit
from common.errors import Refusal
from common.permissions import Permission
from tariffs.models import Utility

STOPS_PER_INSERT = 1000
IS_WAITING = Q(is_read=False, is_skipped=False)


class RouteExport(NamedTuple):
    route: SentRoute
    file: RouteFile
    meter_count: int


@transaction.atomic
def send_route(
    *,
    utility: Utility,
    actor: Actor,
    layout_name: str = "",
    route: str = "",
    cycle: int | None = None,
    due_on: date | None = None,
) -> RouteExport:
    """Make the file of a route's meters, and record that they are out. This closes any earlier file of that route."""
    require(actor, Permission.EDIT_READS, utility.pk)
    name, layout = layout_named(utility, layout_name)
    stops = list(stops_at(reading_list(utility, route, cycle, due_on), today=utility.today()))
    if not stops:
        raise Refusal("No meter is on that route and cycle, so there is nothing to send.")
    file = write_route(stops, layout)
    file.refuse_problems()

    for earlier in SentRoute.objects.filter(utility=utility, route=route, cycle=cycle, is_closed=False):
        close_route(sent=earlier, reason="It went out again", actor=actor)
    sent = SentRoute(utility=utility, layout_name=name, route=route, cycle=cycle, sent_by_id=actor.pk)
    audit.save(sent, actor, "Sent to a reader")
    rows = [RouteStop(sent_route=sent, meter=stop.meter, last_read_on=stop.really_read_on) for stop in stops]
    RouteStop.objects.bulk_create(rows, batch_size=STOPS_PER_INSERT)
    return RouteExport(route=sent, file=file, meter_count=len(stops))


def file_of(sent: SentRoute) -> RouteFile:
    """Write the file of a route that was sent, from its meters as they are today."""
    meters = [stop.meter for stop in sent.stops.select_related("meter__premises").order_by("pk")]
    layout = layout_named(sent.utility, sent.layout_name).layout
    return write_route(stops_at(meters, today=sent.utility.today()), layout)


@transaction.atomic
def close_route(*, sent: SentRoute, reason: str, actor: Actor) -> None:
    """Stop waiting for a route's meters. Their reads can still be imported."""
    require(actor, Permission.EDIT_READS, sent.utility_id)
    sent.is_closed = True
    audit.save(sent, actor, reason)


def stops_of(sent: SentRoute) -> QuerySet[RouteStop]:
    """Return a route's stops in walking order, each with `is_read`, `is_skipped` and `skip_code` since it went out."""
    since = {"meter": OuterRef("meter"), "date__gt": OuterRef("unread_since")}
    looked_back_to = sent.sent_at.date() - LOOKS_BACK  # A stop with no last read may still have an older one.
    stops = sent.stops.annotate(unread_since=Coalesce("last_read_on", Value(looked_back_to)))
    skips = SkippedRead.objects.filter(entered_at__gte=sent.sent_at, **since)
    return stops.annotate(
        is_read=Exists(Read.objects.filter(superseded=False, estimate="", **since)),
        is_skipped=Exists(skips),
        skip_code=Subquery(skips.order_by("-date").values("code")[:1]),
    ).order_by("pk")


def close_finished_routes(*, utility: Utility, actor: Actor) -> None:
    for sent in SentRoute.objects.filter(utility=utility, is_closed=False):
        if not stops_of(sent).filter(IS_WAITING).exists():
            close_route(sent=sent, reason="Every meter has come back", actor=actor)


def notes_on_open_routes(utility: Utility, *, coming_back_on: Mapping[int, date]) -> list[str]:
    """Return a sentence about each route that is not all back.

    `coming_back_on` has the day of each meter's read or skip in a file that is only being previewed.
    """
    notes = []
    for sent in SentRoute.objects.filter(utility=utility, is_closed=False):
        stops = stops_of(sent).filter(IS_WAITING).values_list("meter", "unread_since")  # type: ignore[misc]
        waiting = [meter_id for meter_id, since in stops if coming_back_on.get(meter_id, date.min) <= since]
        if waiting:
            notes.append(f"{sent}: meters that have not come back: {len(waiting):,}.")
    return notes
