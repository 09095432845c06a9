"""Adding up entries and allocations into a utility's totals.

Posting passes the rows that it has just written. Rebuilding and `check_books` pass the whole ledger. So does the
upgrade that brought in these totals, with the tables of its day, so only columns that existed then may be read.
"""

from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Sum
from django.db.models.functions import Coalesce

from billing.ledger.totals.tally import Tally
from billing.models import Entry
from billing.models.totals import ALL_DAYS, NO_DAY

BILL_KINDS = (Entry.Kind.BILL, Entry.Kind.CANCEL)
KINDS_WITHOUT_CLERK = (*BILL_KINDS, Entry.Kind.PAYMENT)  # No report asks who posted these.


class EntryKey(NamedTuple):
    day: date
    kind: str
    first_kind: str
    debit: str
    credit: str
    service: str
    source: str
    waives_late_charge: bool
    first_fee_type: str
    first_code: int
    clerk: int


class BookedBillKey(NamedTuple):
    day: date
    kind: str


class AllocationKey(NamedTuple):
    day: date
    service: str
    booked_on: date
    from_upgrade: bool
    kind: str
    first_kind: str
    debit: str
    credit: str
    entry_service: str
    entry_booked_on: date


class DueKey(NamedTuple):
    day: date
    due_date: date
    service: str


def with_causes(entries: Any) -> Any:
    """Say what each entry is for, and who made it. A reversal takes its kind and its code from what it reverses."""
    return entries.annotate(
        first_kind=Coalesce("reverses__kind", "kind"),
        first_fee_type=Coalesce("reverses__fee_type", "fee_type"),
        first_code=Coalesce("reverses__code", "code"),
        # An adjustment that waited for approval is posted by its approver, so its clerk is whoever asked.
        clerk=Coalesce("adjustment__asked_by", "posted_by"),
    )


def entry_tallies(entries: Any) -> list[Tally]:
    entries = entries.annotate(day=Coalesce("booked_on", "date"))
    by_sort = Tally("EntryTotal", EntryKey)
    groups = with_causes(entries).values_list(*EntryKey._fields).annotate(Sum("amount_cents"), Count("pk"))
    for *values, cents, count in groups.iterator():
        key = EntryKey(*values)
        clerk = 0 if key.kind in KINDS_WITHOUT_CLERK else key.clerk
        key = key._replace(first_code=key.first_code or 0, clerk=clerk or 0)
        by_sort.add(key, int(cents), count)
        by_sort.add(key._replace(day=ALL_DAYS), int(cents), count)

    bills = Tally("BookedBillTotal", BookedBillKey)
    if any(key.kind in BILL_KINDS for key in by_sort.cents):
        rows = entries.filter(kind__in=BILL_KINDS).values_list("day", "kind", "bill", "bill__total_cents")
        for day, kind, _bill_id, total_cents in rows.distinct().iterator():
            bills.add(BookedBillKey(day=day, kind=kind), total_cents or 0)
    return [by_sort, bills]


def allocation_tallies(allocations: Any) -> list[Tally]:
    by_sort = Tally("AllocationTotal", AllocationKey)
    by_due_date = Tally("DueTotal", DueKey)
    groups = allocations.values_list(
        "date",
        "service",
        "booked_on",
        "from_upgrade",
        "entry__kind",
        Coalesce("entry__reverses__kind", "entry__kind"),
        "entry__debit",
        "entry__credit",
        "entry__service",
        Coalesce("entry__booked_on", "entry__date"),
        "due_date",
    )
    for *values, due_date, cents in groups.annotate(Sum("cents")).iterator():
        key = AllocationKey(*values)
        if key.entry_booked_on < key.day:
            key = key._replace(entry_booked_on=NO_DAY)
        by_sort.add(key, int(cents))
        by_sort.add(_for_all_days(key), int(cents))
        if due_date:
            by_due_date.add(DueKey(day=key.day, due_date=due_date, service=key.service), int(cents))
            by_due_date.add(DueKey(day=ALL_DAYS, due_date=due_date, service=key.service), int(cents))
    return [by_sort, by_due_date]


def _for_all_days(key: AllocationKey) -> AllocationKey:
    """The rows of the upgrade that brought in funds span years, but are booked at once. Their sum keeps that day."""
    booked_on = key.booked_on if key.from_upgrade else NO_DAY
    return key._replace(day=ALL_DAYS, booked_on=booked_on, entry_booked_on=NO_DAY)
