"""Finding, without rating them, the accounts that a month's run passes over because they are not billed monthly."""

from collections.abc import Collection, Iterator

from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from accounts.metering.service_facts import services_of
from accounts.metering.usage import cycle_end
from accounts.models import Account, Service
from billing.bills.chain import billed_until
from billing.bills.rater import Rater
from billing.bills.service_meters import readings_for
from common.db.queries import chunks
from common.periods import Month
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook

ACCOUNTS_AT_ONCE = 400


def between_bills(utility: Utility, month: Month, accounts: QuerySet[Account]) -> set[int]:
    """Return those of some accounts that are billed every two or three months, and are not due a bill for a month."""
    cycles = dict(accounts.filter(billed_every__gt=1).values_list("pk", "cycle"))
    if not cycles:
        return set()
    book = published_book(utility)
    waiting_ids: set[int] = set()
    for account_ids in chunks(cycles, ACCOUNTS_AT_ONCE):
        waiting_ids.update(_not_due(book, month, account_ids, cycles=cycles))
    return waiting_ids


def _not_due(book: RateBook, month: Month, account_ids: Collection[int], *, cycles: dict[int, int]) -> Iterator[int]:
    services_by_account = services_of(account_ids)
    stored_services = Service.objects.filter(account__in=account_ids)
    starts = dict(stored_services.values_list("pk", Coalesce(billed_until(), "start_date")))
    readings = readings_for(services_by_account.values(), starts, until=cycle_end(month, 1), intervals=False)
    for account_id, services in services_by_account.items():
        rater = Rater(book=book, readings=readings, services=services, cycle=cycles[account_id])
        if not rater.is_due(month, starts=starts):
            yield account_id
