"""An account's past as one figure: the amount due on an earlier statement.

An issued bill never changes, and `check_books` proves that its amount due was then the account's balance. So it can
stand for every bill and entry before it, and nothing more need be stored. `open_items` decides when it may.
"""

import threading
from collections.abc import Collection, Mapping
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery, Sum

from accounts.models import Account, Service
from billing.models import Bill, BilledPeriod, Entry, LedgerAccount
from billing.models.cancellations import canceled_with_run
from billing.models.ledger import ACTIVITY


class BroughtForward(NamedTuple):
    """A statement, and the bounds of all that came before it."""

    bill_id: int
    number: int
    bill_date: date
    due_date: date
    has_postdated_bills: bool  # An earlier bill is dated, or due, later than this one. The bounds below leave it out.
    last_entry_id: int
    cents: int
    last_day: date  # No charge or credit in it is dated later than this.
    last_due_date: date  # No charge in it falls due later than this.
    unpaid_cents: int  # At least this much of it is unpaid, unless a later bill was a credit.
    new_charges_cents: int
    months_before: int  # The account's first bill was for so many months earlier.


def regular_statements() -> QuerySet[Bill]:
    """Return the bills that stand and replace none, latest first, of the account in an outer query."""
    # SQLite would take `replaces IS NULL` for a unique key, and read every bill through its index.
    return Bill.objects.filter(~Q(replaces__gt=0), account=OuterRef("pk"), status=Bill.Status.ISSUED).order_by(
        "-number"
    )


def statements_before_last(account_ids: Collection[int], *, bill_count: int) -> dict[int, BroughtForward]:
    """Return, by account, the statement before its last few regular ones. An account with no such one is left out."""
    statement = regular_statements().values("pk")[bill_count : bill_count + 1]
    return brought_forward_on(Account.objects.filter(pk__in=account_ids).values(bill=Subquery(statement)))


def brought_forward_on(bill_ids: QuerySet[Any, Any]) -> dict[int, BroughtForward]:
    """Return some statements by account."""
    rows = _statement_rows(thread_id=threading.get_ident()).filter(pk__in=bill_ids)
    return {row.account: _brought_forward(row) for row in rows}


def postdated_bill_ids(statements: Mapping[int, BroughtForward]) -> set[int]:
    """Return the bills that come before some statements but bear a later date, and the bills that those replaced."""
    statement_ids = [statement.bill_id for statement in statements.values() if statement.has_postdated_bills]
    if not statement_ids:
        return set()
    bills = Bill.objects.filter(account__bills__in=statement_ids, due_date__gte=F("account__bills__bill_date"))
    bill_ids = set()
    rows: Any = bills.values_list("pk", "account", "number", "bill_date", "due_date", "replaces", named=True)
    for bill in rows:
        statement = statements[bill.account]
        is_dated_later = bill.bill_date > statement.bill_date or bill.due_date > statement.due_date
        if is_dated_later and bill.number < statement.number:
            bill_ids.add(bill.pk)
            bill_ids.add(bill.replaces or bill.pk)
    return bill_ids


@lru_cache
def _statement_rows(*, thread_id: int) -> QuerySet[Any, Any]:
    """Return a query that takes longer to build than to run. Only filtered copies of it are read, so it holds no rows.

    Each thread builds its own, because the copies share their subqueries, which Django changes while it compiles them.
    """
    first_bills = Bill.objects.filter(account=OuterRef("account"), number__gt=0).order_by("number")
    return Bill.objects.annotate(
        has_postdated_bills=Exists(_earlier_bills_dated_later()),
        last_entry_day=Subquery(_earlier_entries_dated_later().order_by("-date").values("date")[:1]),
        last_entry_due=Subquery(_earlier_entries_due_later().order_by("-due_date").values("due_date")[:1]),
        has_deferred=Exists(_periods_deferred_further()),
        credited_cents=Subquery(_later_credits().values("account").annotate(sum=Sum("amount_cents")).values("sum")),
        first_month=Subquery(first_bills.values("month")[:1]),
    ).values_list(
        "account",
        "pk",
        "number",
        "bill_date",
        "due_date",
        "has_postdated_bills",
        "ledger_mark",
        "amount_due_cents",
        "last_entry_day",
        "last_entry_due",
        "has_deferred",
        "credited_cents",
        "total_cents",
        "month",
        "first_month",
        named=True,
    )


def _brought_forward(row: Any) -> BroughtForward:
    last_day = row.last_entry_day or row.bill_date
    return BroughtForward(
        bill_id=row.pk,
        number=row.number,
        bill_date=row.bill_date,
        due_date=row.due_date,
        has_postdated_bills=row.has_postdated_bills,
        last_entry_id=row.ledger_mark,
        cents=row.amount_due_cents,
        last_day=last_day,
        last_due_date=date.max if row.has_deferred else max(last_day, row.last_entry_due or row.due_date),
        unpaid_cents=max(0, row.amount_due_cents - int(row.credited_cents or 0)),
        new_charges_cents=row.total_cents,
        months_before=row.month.since(row.first_month),
    )


def _later_credits() -> QuerySet[Entry]:
    later = Entry.objects.filter(ACTIVITY, account=OuterRef("account"), pk__gt=OuterRef("ledger_mark"))
    return later.filter(credit=LedgerAccount.RECEIVABLE)


# Each query below looks for something that comes before a statement but bears a later date, which is rare. Adding zero
# to a number or an id keeps the database from using its index, which would lead through the account's whole past.


def _earlier_bills_dated_later() -> QuerySet[Bill]:
    bills = Bill.objects.filter(account=OuterRef("account"), due_date__gte=OuterRef("bill_date"))
    return bills.alias(position=F("number") + 0).filter(
        Q(bill_date__gt=OuterRef("bill_date")) | Q(due_date__gt=OuterRef("due_date")),
        ~canceled_with_run(),
        position__lt=OuterRef("number"),
    )


def _earlier_entries() -> QuerySet[Entry]:
    entries = Entry.objects.alias(position=F("pk") + 0)
    return entries.filter(account=OuterRef("account"), position__lte=OuterRef("ledger_mark"))


def _earlier_entries_dated_later() -> QuerySet[Entry]:
    """A credit, or an opening balance with no due date, counts from the day that it is aged from."""
    is_charge = Q(debit=LedgerAccount.RECEIVABLE)
    is_credit = Q(credit=LedgerAccount.RECEIVABLE)
    counts_from_its_date = is_charge & ~Q(kind=Entry.Kind.OPENING, due_date=None)
    is_aged_later = (is_charge | is_credit) & Q(aged_from__gt=OuterRef("bill_date"))
    return _earlier_entries().filter(
        ACTIVITY, ~Q(reverses__gt=0), counts_from_its_date | is_aged_later, date__gt=OuterRef("bill_date")
    )


def _earlier_entries_due_later() -> QuerySet[Entry]:
    return _earlier_entries().filter(due_date__gt=OuterRef("due_date"))


def _periods_deferred_further() -> QuerySet[BilledPeriod]:
    services = Service.objects.filter(account=OuterRef(OuterRef("account")))
    deferred = BilledPeriod.objects.filter(service__in=services, deferred_to__gt="")
    return deferred.filter(deferred_to__gt=OuterRef("month"))
