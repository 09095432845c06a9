"""Finding the issued bills that were rated on something which has since been corrected."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Exists, F, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce

from accounts.models import IntervalDay, Meter, PastMonth, Read, Service, ServiceTerms
from accounts.services import services_of
from billing.chain import INPUTS, issued_periods
from billing.models import Bill, BilledPeriod
from billing.programmes import FLAGGERS
from billing.runs.drafting import terms_used
from common.db import chunks
from tariffs.models import Version

IN_FLIGHT = timedelta(hours=1)  # an edit that was not yet committed when a bill was rated may be this much older


def flagged_bills(utility_id: int, account_id: int | None = None) -> dict[int, str]:
    """Return the id of each such bill, and what was corrected."""
    # Each check names the few services that it can touch. Adding to the id keeps the database from reading all
    # of the utility's bills through their index instead.
    own = {"bill__account": account_id} if account_id else {"owner": utility_id}
    periods = issued_periods().alias(owner=F("bill__utility") + 0).filter(**own)
    periods = periods.annotate(rated_at=Coalesce("restated__at", "bill__issued_at"))
    found = dict(_readings(periods, utility_id, account_id)) | dict(_records(periods, utility_id, account_id))
    found |= {bill: why for flagger in FLAGGERS for bill, why in flagger(utility_id, account_id)}
    closed = Service.objects.filter(end_date__isnull=False, **{"account": account_id} if account_id else {})
    ended = periods.filter(service__in=closed, service__end_date__lt=F("end")).values_list("bill", flat=True)
    past = PastMonth.history.filter(service=OuterRef("service"), history_date__gt=OuterRef("rated_at"))
    opened = periods.filter(
        Exists(past), start=F("service__start_date"), service__in=PastMonth.objects.values("service")
    )
    found |= dict.fromkeys(opened.values_list("bill", flat=True), "The service's past usage was imported or corrected.")
    return (
        dict(_versions(periods, utility_id, account_id))
        | found
        | dict.fromkeys(ended, "The service ended earlier than it was billed to.")
    )


def _readings(periods: QuerySet[BilledPeriod], utility_id: int, account_id: int | None) -> Iterator[tuple[int, str]]:
    for model, key in ((Read, "reads"), (IntervalDay, "days")):
        meters = Meter.objects.filter(premises__services__account=account_id)
        corrected = model.objects.filter(Q(meter__in=meters) if account_id else Q(utility=utility_id), superseded=True)
        by_account: dict[int, set[int]] = defaultdict(set)
        for account, pk in corrected.values_list("meter__links__service__account", "pk"):
            by_account[account].add(pk)
        touched = corrected.filter(
            meter__links__service__account=OuterRef("bill__account"),
            date__gte=OuterRef("start"),
            date__lte=OuterRef("end"),
        )
        near = periods.filter(Exists(touched), bill__account__in=corrected.values("meter__links__service__account"))
        for bill, account, inputs in near.values_list("bill", "bill__account", INPUTS):
            if by_account[account].intersection(inputs.get(key, ())):
                yield bill, "A reading was corrected."


def _records(periods: QuerySet[BilledPeriod], utility_id: int, account_id: int | None) -> Iterator[tuple[int, str]]:
    """Compare what was billed with today's multipliers and terms, wherever those have been edited since."""
    meters = Meter.history.filter(history_type="~")
    terms = ServiceTerms.history.filter(Q(history_type="~") | Q(effective_from__gt=F("service__start_date")))
    if account_id:
        meters = meters.filter(premises__in=Service.objects.filter(account=account_id).values("premises"))
        terms = terms.filter(service__account=account_id)
    else:
        meters, terms = meters.filter(utility=utility_id), terms.filter(utility=utility_id)
    since = {"history_date__gt": OuterRef("rated_at") - IN_FLIGHT}
    edited = Q(
        Exists(meters.filter(premises=OuterRef("service__premises"), **since)),
        service__in=Service.objects.filter(premises__in=meters.values("premises")),
    )
    changed = Q(
        Exists(terms.filter(service=OuterRef("service"), effective_from__lt=OuterRef("end"), **since)),
        service__in=terms.values("service"),
    )
    for condition in (edited, changed):
        rows: list[Any] = list(
            periods.filter(condition).values_list("bill", "bill__account", "service", "start", "end", INPUTS)
        )
        for some in chunks(rows, 400):
            accounts = services_of({row[1] for row in some})
            for bill, account, service_id, start, end, inputs in some:
                now = {meter.number: Decimal(meter.multiplier) for each in accounts[account] for meter in each.meters}
                if any(
                    "multiplier" in m and now.get(m["meter"]) not in (None, Decimal(m["multiplier"]))
                    for m in inputs.get("meters", ())
                ):
                    yield bill, "A meter's multiplier was corrected."
                if terms_used(next(s for s in accounts[account] if s.id == service_id), start, end) != inputs["terms"]:
                    yield bill, "The service's rate or options were changed."


def _versions(periods: QuerySet[Any], utility_id: int, account_id: int | None) -> Iterator[tuple[int, str]]:
    bills = Bill.objects.filter(account=account_id) if account_id else Bill.objects.filter(utility=utility_id, number=1)
    first = bills.aggregate(first=Min("issued_at"))["first"]
    for version in (
        Version.objects.filter(utility=utility_id, published_at__gt=first).select_related("schedule") if first else ()
    ):
        if version.rules.get("type") == "load_response":  # which no bill is rated on
            continue
        reached = periods.filter(
            on_rates_of(version), end__gt=version.effective_from, rated_at__lt=version.published_at
        )
        yield from ((bill, f"{version} was published afterwards.") for bill in reached.values_list("bill", flat=True))


def on_rates_of(version: Version) -> Q:
    """Return a condition for the periods of the services that a version can touch."""
    if version.schedule.kind != version.schedule.Kind.RATE:
        return Q()
    borrowers = Version.objects.filter(utility=version.utility_id, rules__billed_as=version.schedule.code)
    on_it = ServiceTerms.objects.filter(Q(rate=version.schedule) | Q(rate__in=borrowers.values("schedule")))
    return Q(service__in=on_it.values("service"))
