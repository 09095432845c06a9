"""The rule that says whether an issued bill was rated on something which has since been corrected.

Whatever it reads must have a trigger in `billing/models/flags.py`, or a change to that will flag no bill.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce

from accounts.models import IntervalDay, Read, ServiceTerms
from billing.bills.chain import INPUTS, issued_periods
from billing.bills.rebilling import book_changes, rule_changes, service_changes
from billing.bills.rebilling.service_changes import Flag
from common.db.queries import chunks
from tariffs.models import Version
from tariffs.queries import displaced_by

BATCH_SIZE = 2000
# These parts of a version say who may take a rate or apply for a rider.
NOT_BILLED = (
    "summary",
    "closed",
    "availability",
    "least_kw",
    "least_kw_excluded",
    "most_kw",
    "most_kw_excluded",
    "leaving_notice_days",
    "applying",
    "yearly_clause",
)


def reasons_to_rebill(utility_id: int, bill_ids: Collection[int]) -> dict[int, str]:
    """Return those of some bills that need rebilling, each with what was corrected."""
    reasons: dict[int, str] = {}
    for batch in chunks(sorted(bill_ids), BATCH_SIZE):
        reasons.update(_flags(utility_id, batch))
    return reasons


def _flags(utility_id: int, bill_ids: Collection[int]) -> Iterator[Flag]:
    """Of a bill's several reasons, the last one here is given."""
    periods = with_rated_at(issued_periods().filter(bill__in=bill_ids))
    yield from rule_changes.corrected_rules(periods, utility_id, bill_ids)
    yield from book_flags(periods, utility_id)
    yield from service_changes.added_peaks(periods, utility_id)
    yield from _corrected_readings(periods)
    yield from service_changes.changed_meters_and_terms(periods)
    yield from service_changes.changed_past_usage(periods)
    yield from service_changes.changed_ends(periods)


def with_rated_at(periods: QuerySet[Any]) -> QuerySet[Any]:
    """Give each period the time at which it was last rated."""
    annotated: QuerySet[Any] = periods.annotate(rated_at=Coalesce("restated__at", "bill__issued_at"))
    return annotated


def book_flags(periods: QuerySet[Any], utility_id: int) -> Iterator[Flag]:
    """Flag the periods that something reaches which was put in the rate book after they were rated."""
    first_rated_at = periods.aggregate(first=Min("rated_at"))["first"]
    if first_rated_at is None:
        return
    yield from _later_versions(periods, utility_id, first_rated_at)
    yield from book_changes.backdated_rulings(periods, utility_id, first_rated_at)
    yield from book_changes.backdated_factors(periods, utility_id, first_rated_at)


def _corrected_readings(periods: QuerySet[Any]) -> Iterator[Flag]:
    """Flag the periods that were rated on a read or a day of intervals that has since been superseded."""
    for model in (Read, IntervalDay):
        superseded = model.objects.filter(superseded=True)
        # The database narrows the periods by account and date. Their stored inputs then say what they really used.
        within_period = superseded.filter(
            meter__links__service__account=OuterRef("bill__account"),
            date__gte=OuterRef("start"),
            date__lte=OuterRef("end"),
        )
        bills_by_reading: dict[int, list[int]] = defaultdict(list)
        for bill_id, inputs in periods.filter(Exists(within_period)).values_list("bill", INPUTS):
            for reading_id in inputs.read_ids if model is Read else inputs.interval_day_ids:
                bills_by_reading[reading_id].append(bill_id)
        for used_ids in chunks(bills_by_reading, BATCH_SIZE):
            for reading_id in superseded.filter(pk__in=used_ids).values_list("pk", flat=True):
                for bill_id in bills_by_reading[reading_id]:
                    yield bill_id, "A reading was corrected."


def _later_versions(periods: QuerySet[Any], utility_id: int, since: datetime) -> Iterator[tuple[int, str]]:
    versions = Version.objects.filter(utility=utility_id, published_at__gt=since)
    for version in versions.select_related("schedule"):
        if not _can_change_bills(version):
            continue
        reached = periods.filter(
            on_rates_of(version),
            end__gt=version.effective_from,
            rated_at__lt=version.published_at,
        )
        for bill_id in reached.values_list("bill", flat=True):
            yield bill_id, f"{version} was published afterward."


def _can_change_bills(version: Version) -> bool:
    """Say whether a version can change a bill. One that only corrects a size limit, for example, cannot."""
    if version.rules.get("type") in ("load_response", "leak_rule"):
        return False
    replaced = displaced_by(version) if version.revision > 1 else None
    return replaced is None or _billed_rules(replaced) != _billed_rules(version)


def _billed_rules(version: Version) -> dict[str, Any]:
    return {key: value for key, value in version.rules.items() if key not in NOT_BILLED}


def on_rates_of(version: Version) -> Q:
    """Return a condition for the periods of the services that a version can touch."""
    if version.schedule.kind != version.schedule.Kind.RATE:
        return Q()
    borrowers = Version.objects.filter(utility=version.utility_id, rules__billed_as=version.schedule.code)
    borrowers = borrowers.filter(status=Version.Status.PUBLISHED)
    on_it = ServiceTerms.objects.filter(Q(rate=version.schedule) | Q(rate__in=borrowers.values("schedule")))
    return Q(Exists(on_it.filter(service=OuterRef("service"))))
