"""The admin's lists of bills and ledger entries. Each choice of filters is steered to an index that suits it."""

from collections.abc import Iterator
from typing import Any

from django.contrib.admin.views.main import SEARCH_VAR
from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpRequest
from django.utils.text import smart_split, unescape_string_literal

from accounts.models import Account
from billing.models import Bill, BillTotal, Entry, EntryTotal
from billing.models.bill_totals import ALL_CYCLES
from common.access import actor_of
from common.db.queries import scoped
from common.permissions import Permission
from common.web.views import as_id
from tariffs.models import Utility

RARE_STATUSES = (Bill.Status.HELD, Bill.Status.CANCELED)
COMMON_KINDS = (Entry.Kind.BILL, Entry.Kind.PAYMENT, Entry.Kind.LATE, Entry.Kind.BUDGET)


def _utility_ids(request: HttpRequest) -> list[int]:
    utilities = scoped(Utility.objects.all(), actor_of(request), Permission.VIEW_BILLS, path="pk")
    return list(utilities.values_list("pk", flat=True))


def _without_utility_index(rows: QuerySet[Any], utility_ids: list[int]) -> QuerySet[Any]:
    """Adding to the id keeps the database from reading all of a utility's rows through an index, and sorting them."""
    with_owners: QuerySet[Any] = rows.alias(owner=F("utility") + 0)
    return with_owners.filter(owner__in=utility_ids)


def bill_totals(request: HttpRequest) -> QuerySet[BillTotal]:
    return BillTotal.objects.filter(utility__in=_utility_ids(request), cycle=ALL_CYCLES)


def listed_bills(request: HttpRequest) -> QuerySet[Bill]:
    """Return the bills that the user may see, newest month first and then by account."""
    utility_ids = _utility_ids(request)
    status = request.GET.get("status__exact")
    few_bills = Bill.objects.order_by("-month", "account__number")
    if request.GET.get(SEARCH_VAR):
        return _without_utility_index(few_bills, utility_ids)

    totals = bill_totals(request)
    if request.GET.get("month"):
        totals = totals.filter(month=request.GET["month"])
    if status in RARE_STATUSES:
        return few_bills.filter(utility__in=utility_ids, month__in=totals.filter(status=status).values("month"))

    bills = Bill.objects.filter(tally__utility__in=utility_ids)
    if status in Bill.Status.values:
        bills = bills.filter(tally__month__in=totals.filter(status=status).values("month"))
    elif request.GET.get("month"):
        bills = bills.filter(tally__month=request.GET["month"])
    return bills.order_by("-tally__month", "tally__account_number")


def _search_words(text: str) -> Iterator[str]:
    for word in smart_split(text):
        is_quoted = word.startswith(('"', "'")) and word[0] == word[-1]
        yield unescape_string_literal(word) if is_quoted else word


def search_bills(request: HttpRequest, bills: QuerySet[Bill], text: str) -> QuerySet[Bill]:
    """Keep the bills for which each word is their number, or is in their account's number or name."""
    for word in _search_words(text):
        accounts = Account.objects.filter(Q(number__icontains=word) | Q(customer__name__icontains=word))
        matches = Q(account__in=accounts)
        if as_id(word):
            matches |= Q(pk__in=Bill.objects.filter(utility__in=_utility_ids(request), number=as_id(word)))
        bills = bills.filter(matches)
    return bills


def listed_entries(request: HttpRequest) -> QuerySet[Entry]:
    """Return the ledger entries that the user may see. Those of a rare kind are found by the days that have any."""
    utility_ids = _utility_ids(request)
    kind = request.GET.get("kind__exact")
    if kind not in Entry.Kind.values or kind in COMMON_KINDS:
        return _without_utility_index(Entry.objects.all(), utility_ids)
    totals = EntryTotal.objects.filter(utility__in=utility_ids, kind=kind)
    days = set(totals.values_list("day", flat=True))  # SQLite would not look up a subquery's days in the index.
    return Entry.objects.alias(day=Coalesce("booked_on", "date")).filter(utility__in=utility_ids, day__in=days)
