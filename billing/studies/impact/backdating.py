"""The issued bills that a version dated in the past would change."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from django.db.models import Q, QuerySet

from billing.bills.rebilling.flag_rule import on_rates_of
from billing.bills.replay import histories
from billing.models import Bill, BilledPeriod
from common.money import to_cents
from tariffs.models import Version
from tariffs.queries import for_engine, published_book
from tariffs.rating import Rated


class Backdated(NamedTuple):
    """A bill with its new total or, if it could no longer be rated, with the reason."""

    bill: Bill
    new_cents: int | None
    fault: str


def bills_in_reach(version: Version) -> QuerySet[Bill]:
    """Return the issued bills with days on or after a version's date, on the rates that it can touch."""
    periods = BilledPeriod.objects.filter(on_rates_of(version), end__gt=version.effective_from)
    return Bill.objects.filter(utility=version.utility_id, status=Bill.Status.ISSUED, pk__in=periods.values("bill"))


def changed_bills(version: Version, account_ids: Collection[int]) -> list[Backdated]:
    """Rate some accounts' bills again with a version, and return those that change or cannot be rated."""
    book = published_book(version.utility)
    if version.status != Version.Status.PUBLISHED:
        book = book.with_versions(for_engine(version))

    change_cents_by_bill: dict[int, int] = defaultdict(int)
    fault_by_bill: dict[int, str] = {}
    for history in histories(book, account_ids, Q(end__gt=version.effective_from)):
        for period, rated in zip(history.periods, history.rated(book), strict=True):
            if isinstance(rated, Rated):
                change_cents_by_bill[period.bill_id] += to_cents(rated.total) - period.total_cents
            else:
                fault_by_bill[period.bill_id] = str(rated)

    changed_ids = [bill_id for bill_id, change_cents in change_cents_by_bill.items() if change_cents]
    bills = Bill.objects.filter(pk__in=[*fault_by_bill, *changed_ids])
    results = []
    for bill in bills.order_by("account__number", "month"):
        if bill.pk in fault_by_bill:
            results.append(Backdated(bill=bill, new_cents=None, fault=fault_by_bill[bill.pk]))
        else:
            new_cents = (bill.total_cents or 0) + change_cents_by_bill[bill.pk]
            results.append(Backdated(bill=bill, new_cents=new_cents, fault=""))
    return results
