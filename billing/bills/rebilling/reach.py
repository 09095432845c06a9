"""The issued bills that some corrections reach, whose stored flags may therefore be out of date."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from operator import attrgetter

from django.db.models import QuerySet

from accounts.models import Service
from billing.bills.chain import issued_periods
from billing.bills.rebilling.flag_rule import book_flags, with_rated_at
from billing.models import BilledPeriod, Correction
from common.db.queries import chunks

BATCH_SIZE = 2000


def bills_reached(corrections: Collection[Correction], *, only_account_ids: Collection[int] = ()) -> set[int]:
    bill_ids: set[int] = set()
    for correction in _furthest_of_the_book(corrections):
        bill_ids |= _reached_through_the_book(correction, only_account_ids)

    first_days: dict[int, date] = {}
    for correction in corrections:
        if correction.account_id:
            earliest = first_days.get(correction.account_id, date.max)
            first_days[correction.account_id] = min(earliest, correction.since or date.min)

    accounts_by_day = defaultdict(list)
    for account_id, first_day in first_days.items():
        accounts_by_day[first_day].append(account_id)
    for first_day, account_ids in accounts_by_day.items():
        for batch in chunks(account_ids, BATCH_SIZE):
            periods = _periods_of(Service._base_manager.filter(account__in=batch), since=first_day)
            bill_ids.update(periods.values_list("bill", flat=True))
    return bill_ids


def _furthest_of_the_book(corrections: Collection[Correction]) -> list[Correction]:
    """Return the rate book's corrections with the earliest month and the earliest day, which cover all its others."""
    of_the_book = [correction for correction in corrections if correction.account_id is None]
    by_month = sorted((each for each in of_the_book if each.month), key=attrgetter("month"))
    by_day = sorted((each for each in of_the_book if not each.month), key=lambda each: each.since or date.min)
    return by_month[:1] + by_day[:1]


def _periods_of(services: QuerySet[Service], *, since: date) -> QuerySet[BilledPeriod]:
    return issued_periods().filter(service__in=services, end__gte=since).order_by()


def _reached_through_the_book(correction: Correction, account_ids: Collection[int]) -> set[int]:
    """Return the bills that the rate book now flags, and the flagged ones that the change may have cleared."""
    if correction.month and account_ids:
        periods = issued_periods().filter(bill__account__in=account_ids, bill__month__gte=correction.month)
    elif correction.month:
        periods = issued_periods().filter(bill__utility=correction.utility_id, bill__month__gte=correction.month)
    else:
        services = Service._base_manager.filter(utility=correction.utility_id)
        if account_ids:
            services = services.filter(account__in=account_ids)
        periods = _periods_of(services, since=correction.since or date.min)
    flagged_ids = {bill_id for bill_id, _reason in book_flags(with_rated_at(periods), correction.utility_id)}
    return flagged_ids.union(periods.filter(bill__flag__isnull=False).values_list("bill", flat=True))
