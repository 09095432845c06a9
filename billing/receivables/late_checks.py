"""The days on which each bill may still bring a late charge. This is the daily job's list of work."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from django.db.models import Q, QuerySet

from billing.models import Bill, LateCheck
from common.db.queries import insert_rows
from common.periods import DAY
from tariffs.models import Utility
from tariffs.rating import RateBook
from tariffs.rating.payment_terms import LATEST_STAGE_DAYS


class Unchecked(NamedTuple):
    """A bill, and those of its late days that no daily run has looked at."""

    bill_id: int
    account_id: int
    days: list[date]


def late_days(rate_book: RateBook, due_date: date) -> list[date]:
    """Return, in order, the days on which a due date may bring a late charge or a penalty."""
    return [due_date + timedelta(days=days) for days in sorted({1, *rate_book.penalty_stages})]


def start_late_checks(bill_ids: Mapping[int, int], *, due_date: date) -> None:
    """Put bills that were just issued on the list. Their ids are by account."""
    first_late_day = (due_date + DAY).isoformat()
    rows = [(bill_id, account_id, first_late_day) for account_id, bill_id in bill_ids.items()]
    insert_rows(LateCheck, ("bill", "account", "next_on"), rows)


def checks_due(today: date) -> QuerySet[LateCheck]:
    """Return the checks with a day, up to today, that no daily run has looked at.

    A canceled bill's is among them, because its replacement keeps its due date.
    """
    return LateCheck.objects.filter(next_on__lte=today, bill__due_date__lt=today)


def accounts_to_check(utility: Utility, today: date) -> list[int]:
    # The utility is not a condition of the query, since the database would then start from all of its bills.
    rows = LateCheck.objects.filter(next_on__lte=today).values_list("account", "account__utility")
    return sorted({account_id for account_id, utility_id in rows if utility_id == utility.pk})


def unchecked_days(rate_book: RateBook, checks: QuerySet[LateCheck]) -> list[Unchecked]:
    @cache  # Thousands of bills share a due date.
    def days_left(due_date: date, next_on: date) -> list[date]:
        return [day for day in late_days(rate_book, due_date) if day >= next_on]

    rows = checks.filter(next_on__isnull=False).values_list("bill", "account", "bill__due_date", "next_on")
    return [
        Unchecked(bill_id=bill_id, account_id=account_id, days=days_left(due_date, next_on))
        for bill_id, account_id, due_date, next_on in rows
    ]


def mark_checked(bills: Iterable[Unchecked], *, through: date) -> None:
    bill_ids_by_next_day: dict[date | None, list[int]] = {}
    for bill in bills:
        next_on = next((day for day in bill.days if day > through), None)
        bill_ids_by_next_day.setdefault(next_on, []).append(bill.bill_id)
    for next_on, bill_ids in bill_ids_by_next_day.items():
        LateCheck.objects.filter(bill__in=bill_ids).update(next_on=next_on)


def check_again(account_ids: Collection[int], *, due_since: date) -> None:
    """Have the next daily run look again at the due dates from a day on, and at earlier ones' stages after it."""
    bills = Bill.objects.filter(account__in=account_ids, due_date__gt=due_since - timedelta(days=LATEST_STAGE_DAYS))
    checks = LateCheck.objects.filter(Q(next_on=None) | Q(next_on__gt=due_since), bill__in=bills)
    checks.update(next_on=due_since + DAY)


def restore_late_checks(account_id: int) -> None:
    """Put back on the list any of an account's bills that is missing from it."""
    bills = Bill.objects.filter(account=account_id).exclude(due_date=None)
    checks = [
        LateCheck(bill_id=bill_id, account_id=account_id, next_on=due_date + DAY)
        for bill_id, due_date in bills.values_list("pk", "due_date")
        if due_date
    ]
    LateCheck.objects.bulk_create(checks, update_conflicts=True, unique_fields=["bill"], update_fields=["account"])
