"""Putting versions and factors into force."""

from decimal import Decimal

from django.db import connection
from django.db.models import Max
from django.utils import timezone

from common.access import Actor
from common.db import audit
from common.errors import Refusal
from common.periods import Month
from tariffs.models import Factor, Ordinance, Schedule, Utility, Version

LARGEST_FACTOR = Decimal(1)
BOOK_LOCK = 20  # With a utility's id, this identifies a PostgreSQL advisory lock.


class FactorLocked(Refusal):
    """Bills were issued on the factor that another would replace."""


class PartOfOrdinance(Refusal):
    """A version is one step of an ordinance, and cannot be changed or approved without the others."""


def check_stands_alone(row: Version | Factor | Ordinance) -> None:
    if isinstance(row, Version) and row.step_of and row.step_of.status != Ordinance.Status.PUBLISHED:
        raise PartOfOrdinance(
            f"{row} is one step of the ordinance “{row.step_of}”, whose steps are changed and approved together. "
            "Open it under Ordinances."
        )


def lock_book(utility: Utility) -> None:
    """Wait for any other change to a utility's rate book and for any bills being issued, and keep the next waiting."""
    Utility.objects.select_for_update(no_key=True).get(pk=utility.pk)
    _take_advisory_lock("pg_advisory_xact_lock", utility)


def share_book(utility: Utility) -> None:
    """Keep a utility's rate book as it is until the transaction ends, beside others who only read it.

    A shared lock on the utility's row would not do, since workers who overlap would keep `lock_book` waiting forever.
    """
    _take_advisory_lock("pg_advisory_xact_lock_shared", utility)


def _take_advisory_lock(function: str, utility: Utility) -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s::int, %s::int)", [BOOK_LOCK, utility.pk])


def put_in_force(row: Version | Factor | Ordinance, actor: Actor, reason: str) -> None:
    """Publish a row as the next revision for its date. The caller has checked it and holds the book's lock."""
    check_stands_alone(row)
    row.revision = _last_revision(row) + 1
    row.status = row.Status.PUBLISHED
    row.published_at = timezone.now()
    row.approved_by_id = actor.pk
    audit.save(row, actor, reason)


def _last_revision(row: Version | Factor | Ordinance) -> int:
    if isinstance(row, Ordinance):
        return 0
    if isinstance(row, Version):
        rivals = row.schedule.versions.filter(effective_from=row.effective_from).aggregate(last=Max("revision"))
    else:
        rivals = row.schedule.factors.filter(month=row.month).aggregate(last=Max("revision"))
    return rivals["last"] or 0


def check_factor(rider: Schedule, month: Month, value: Decimal) -> bool:
    """Say whether a factor differs from the one in force. Refuse one that cannot take its place."""
    if abs(value) >= LARGEST_FACTOR and rider.factor_unit == "$ a kWh":
        raise Refusal(f"{value} is a dollar or more a kWh. Give the factor in dollars, such as 0.0042.")
    if value <= 0 and is_heat_factor(rider):
        raise Refusal(f"{rider.title} turns CCF into therms, so it must be above zero, such as 1.033.")
    published = rider.factors.filter(month=month, status=Factor.Status.PUBLISHED)
    current = published.select_for_update().last()
    if current and current.value == value:
        return False
    if current and current.locked:
        raise FactorLocked(f"{rider.title} was billed at {current.value:f} for {month}, so that factor is locked.")
    return True


def is_heat_factor(figure: Schedule) -> bool:
    return Version.objects.filter(utility=figure.utility_id, rules__volume__heat_factor=figure.code).exists()


def lock_factors(utility: Utility, used: set[tuple[str, Month]]) -> None:
    """Record that bills were issued on some factors, given by rider code and month."""
    for code, month in used:
        Factor.objects.filter(
            utility=utility, schedule__code=code, month=month, status=Factor.Status.PUBLISHED, locked=False
        ).update(locked=True)
