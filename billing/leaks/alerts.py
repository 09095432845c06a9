"""Raising one alert when a water meter never rests, and ending it when the meter does. It is safe to repeat."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.customers.locks import lock_accounts
from accounts.customers.operations import add_note
from accounts.customers.owner_notices import copy_to_owners
from accounts.mail.outbox import post_mail
from accounts.models import Account, IntervalDay, LeakAlert, Meter, MeterLink, OwnerNotice, User
from accounts.models.packed_intervals import DELIVERED
from accounts.queries import stored_days
from accounts.users.operations import require_holder
from billing.leaks.flow import Hours, UnbrokenFlow
from billing.leaks.notices import LeakNotice, leak_letter
from common.access import Actor, can, require
from common.db import audit
from common.db.queries import chunks
from common.money import ZERO
from common.permissions import Permission
from tariffs.models import Utility

FRESH_FOR = timedelta(days=7)  # Flow that was last measured longer ago than this is history, and alerts nobody.
LOOK_BACK = timedelta(days=92)  # for when a leak began, and for the rest that ended it
METERS_PER_CHUNK = 500


class _Watched(NamedTuple):
    """A water meter and the account that is billed for it today."""

    meter_id: int
    account_id: int
    since: date  # Earlier readings are of someone else's water.
    wants_alerts: bool


def open_alerts() -> QuerySet[LeakAlert]:
    alerts = LeakAlert.objects.filter(ended_on=None, account__gets_leak_alerts=True)
    return alerts.select_related("utility", "account__customer", "meter__premises")


def notices_for(account: Account) -> list[LeakNotice]:
    # Few accounts have an alert, so its related rows are fetched only when there is one.
    alerts = open_alerts().select_related(None).prefetch_related("utility", "account__customer", "meter__premises")
    return [LeakNotice(alert) for alert in alerts.filter(account=account).order_by("pk")]


def has_hourly_water(account: Account) -> bool:
    """Say whether an account has a meter whose readings could show a leak, at a utility that looks for them."""
    if not account.utility.leak_alert_hours:
        return False
    hourly_days = IntervalDay.objects.filter(meter=OuterRef("meter"), minutes__lte=60, superseded=False)
    links = _water_links(account.utility, account.utility.today())
    return links.filter(Exists(hourly_days), service__account=account).exists()


def check_for_leaks(utility: Utility, today: date) -> int:
    """Raise and end a utility's alerts by its readings through a day, and return how many were raised."""
    unended = LeakAlert.objects.filter(utility=utility, ended_on=None)
    if not utility.leak_alert_hours:
        unended.update(ended_on=today)
        return 0
    watch = _Watch(utility=utility, today=today, least_hours=utility.leak_alert_hours)
    alerts = {alert.meter_id: alert for alert in unended}
    watched = watch.meters(also=alerts)
    for meter_id, alert in alerts.items():
        if meter_id not in watched or watched[meter_id].account_id != alert.account_id:
            _end(alert, today)  # The customer has moved, or the meter was taken out.

    raised_count = 0
    for batch in chunks(watched.values(), METERS_PER_CHUNK):
        # Nearly every meter rested in the last few days, so only the others have their longer past loaded.
        recent = watch.hours_of(batch, first_day=watch.first_recent_day)
        suspects = [meter for meter in batch if meter.meter_id in alerts or watch.flow_in(recent[meter.meter_id])]
        hours_by_meter = watch.hours_of(suspects, first_day=today - LOOK_BACK)
        for meter in suspects:
            if watch.bring_up_to_date(meter, hours_by_meter[meter.meter_id]):
                raised_count += 1
    return raised_count


def _water_links(utility: Utility, today: date) -> QuerySet[MeterLink]:
    """Leave out deduct meters. Their water has passed the main meter, which shows the same leak."""
    return MeterLink.objects.filter(
        Q(end_date=None) | Q(end_date__gt=today),
        Q(service__end_date=None) | Q(service__end_date__gt=today),
        meter__utility=utility,
        meter__kind=Meter.Kind.WATER,
        deduct=False,
        start_date__lte=today,
    )


def _end(alert: LeakAlert, today: date) -> None:
    LeakAlert.objects.filter(pk=alert.pk, ended_on=None).update(ended_on=today)


class _Watch(NamedTuple):
    """One day's look at a utility's water meters."""

    utility: Utility
    today: date
    least_hours: int

    @property
    def rest_gallons(self) -> Decimal:
        return self.utility.leak_alert_gallons or ZERO

    @property
    def first_recent_day(self) -> date:
        return self.today - FRESH_FOR - timedelta(days=self.least_hours // 24 + 1)

    def meters(self, *, also: Collection[int]) -> dict[int, _Watched]:
        """Return the meters that have fresh intervals, and some others, by their ids."""
        fresh_days = IntervalDay.objects.filter(
            meter=OuterRef("meter"), date__range=(self.today - FRESH_FOR, self.today), superseded=False
        )
        links = _water_links(self.utility, self.today).filter(Exists(fresh_days) | Q(meter__in=also)).order_by("-pk")
        rows = links.values_list(
            "meter", "service__account", "start_date", "service__start_date", "service__account__gets_leak_alerts"
        )
        return {
            meter_id: _Watched(
                meter_id=meter_id, account_id=account_id, since=max(linked_on, started_on), wants_alerts=wants_alerts
            )
            for meter_id, account_id, linked_on, started_on, wants_alerts in rows
        }

    def hours_of(self, meters: Sequence[_Watched], *, first_day: date) -> dict[int, Hours]:
        days_by_meter = stored_days([meter.meter_id for meter in meters], first=first_day, last=self.today)
        hours_by_meter = {}
        for meter in meters:
            days = days_by_meter[meter.meter_id].get(DELIVERED, [])
            hours_by_meter[meter.meter_id] = Hours.of([day for day in days if day.date >= meter.since])
        return hours_by_meter

    def flow_in(self, hours: Hours) -> UnbrokenFlow | None:
        """Return the flow since a meter last rested, if it has gone on for long enough."""
        since_rest = hours.after(hours.last_rest(rest_gallons=self.rest_gallons))
        return since_rest.unbroken_flow(least_hours=self.least_hours)

    @transaction.atomic
    def bring_up_to_date(self, meter: _Watched, hours: Hours) -> bool:
        """End, extend or raise a meter's alert, and say whether one was raised."""
        lock_accounts([meter.account_id])
        flow = self.flow_in(hours)
        rested_at = hours.last_rest(rest_gallons=self.rest_gallons)
        alert = LeakAlert.objects.filter(meter=meter.meter_id, ended_on=None).first()
        if alert and rested_at and rested_at >= alert.since:
            _end(alert, self.today)
        elif alert:
            if flow and flow.until > alert.seen_until:
                alert.seen_until = flow.until
                alert.least_gallons = flow.least_gallons
                alert.save(update_fields=["seen_until", "least_gallons"])
            return False
        if not flow or not meter.wants_alerts or not self._is_news(meter, flow):
            return False
        self._raise(meter, flow)
        return True

    def _is_news(self, meter: _Watched, flow: UnbrokenFlow) -> bool:
        if flow.until.astimezone(self.utility.zone).date() < self.today - FRESH_FOR:
            return False
        earlier = LeakAlert.objects.filter(meter=meter.meter_id, account=meter.account_id)
        return not earlier.filter(seen_until__gt=flow.since, ended_on__gte=self.today).exists()

    def _raise(self, meter: _Watched, flow: UnbrokenFlow) -> None:
        alert = LeakAlert.objects.create(
            utility=self.utility,
            account_id=meter.account_id,
            meter_id=meter.meter_id,
            since=flow.since,
            seen_until=flow.until,
            least_gallons=flow.least_gallons,
            found_on=self.today,
        )
        post_mail(*leak_letter(alert).mail_to_holders(alert.account, key=f"leak-alert:{alert.pk}"))
        copy_to_owners(
            tenant=alert.account,
            kind=OwnerNotice.Kind.LEAK,
            cause=f"leak-alert:{alert.pk}",
            today=self.today,
            only_at=alert.meter.premises_id,
        )


@transaction.atomic
def follow_up(*, alert: LeakAlert, note: str, actor: Actor) -> None:
    """Take an alert out of the inbox. The account and the portal show it until the meter rests."""
    require(actor, Permission.EDIT_CUSTOMERS, alert.utility_id)
    lock_accounts([alert.account_id])
    LeakAlert.objects.filter(pk=alert.pk, followed_up_on=None).update(followed_up_on=alert.utility.today())
    add_note(account=alert.account, text=f"{alert}: {note}", actor=actor)


@transaction.atomic
def set_leak_alerts(*, account: Account, is_on: bool, actor: Actor) -> None:
    """Turn an account's alerts on or off, for staff or for its holder."""
    is_staff = can(actor, Permission.EDIT_CUSTOMERS, account.utility_id)
    if isinstance(actor, User) and not is_staff:
        require_holder(actor, account)
    else:
        require(actor, Permission.EDIT_CUSTOMERS, account.utility_id)
    lock_accounts([account.pk])
    account.refresh_from_db()
    if account.gets_leak_alerts != is_on:
        account.gets_leak_alerts = is_on
        audit.save(account, actor, f"Leak alerts turned {'on' if is_on else 'off'}")
