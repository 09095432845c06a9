"""What each bill counts as."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import BooleanField, Case, CharField, ExpressionWrapper, F, OuterRef, Q, Subquery, Value, When
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce, NullIf

from accounts.models import ServiceTerms
from billing.bills.totals.tables import (
    BILL_TOTALS,
    BOOKED_TOTALS,
    RATE_TOTALS,
    Share,
    TallyTable,
    month_text,
    plain_rows,
)
from billing.ledger.charge_accounts import REVENUE
from billing.models import Bill, BilledPeriod, BillTally, Entry
from common.periods import Month

DRAFT = Bill.Status.DRAFT.value
ISSUED = Bill.Status.ISSUED.value
POSTED = (ISSUED, Bill.Status.CANCELED.value)


class CountedPeriod(NamedTuple):
    rate: str
    stated_class: str
    commodity: str
    unit: str
    billed_unit: str
    used: int
    billed: int
    total_cents: int
    tax_cents: int


class CountedBill(NamedTuple):
    """A row of `BillTally`."""

    bill: int
    account: int
    month: str
    account_number: str
    cycle: int
    status: str
    attention: int
    total_cents: int
    is_from_run: bool
    is_undelivered: bool
    booked_month: str
    canceled_month: str
    periods: str
    ledger_revenue: str

    @property
    def counted_periods(self) -> list[CountedPeriod]:
        return [CountedPeriod._make(values) for values in json.loads(self.periods)]


def stated_class_of_period() -> Coalesce:
    """Return an expression for a billed period's own class, or else the water class of its last day, or else null."""
    latest_terms = ServiceTerms.objects.filter(service=OuterRef("service"), effective_from__lt=OuterRef("end"))
    stated = NullIf(KT("options__water_class"), Value("null"), output_field=CharField())  # SQLite spells out a null.
    water_class = latest_terms.order_by("-effective_from").values(water_class=stated)[:1]
    return Coalesce(
        F("service__own_class__sales_class"),
        Case(When(~Q(commodity="electric"), then=Subquery(water_class))),
        output_field=CharField(),
    )


@dataclass(slots=True)
class _Booking:
    """What the ledger has of one bill."""

    booked_month: str = ""
    canceled_month: str = ""
    revenue_cents: dict[str, int] = field(default_factory=lambda: defaultdict(int))


def count_bills(account_ids: Collection[int], *, since: Month | None) -> list[CountedBill]:
    """Work out the tallies of some accounts' bills, from a revenue month on."""
    bills = Bill.objects.filter(account__in=account_ids)
    if since:
        bills = bills.filter(month__gte=since)
    attention = Case(
        When(status=Bill.Status.CANCELED, then=BillTally.Attention.NONE.value),
        When(status=Bill.Status.HELD, then=BillTally.Attention.HELD.value),
        When(details__has_any_keys=["unusual", "notices"], then=BillTally.Attention.REMARKS.value),
        default=BillTally.Attention.NONE.value,
    )
    rows = plain_rows(
        bills,
        "pk",
        "account",
        "month",
        "account__number",
        "account__cycle",
        "status",
        attention,
        Coalesce("total_cents", 0),
        ExpressionWrapper(Q(run__isnull=False), BooleanField()),
        ExpressionWrapper(Q(status=ISSUED, delivery=None, enclosure=None), BooleanField()),
    )
    if not rows:
        return []
    periods = _periods_by_bill(bills)
    bookings = _bookings_by_bill(bills)

    counted = []
    for bill_id, *values in rows:
        booking = bookings[bill_id]
        periods_text = json.dumps(sorted(periods[bill_id]))
        revenue_text = json.dumps(dict(sorted(booking.revenue_cents.items())))
        row = (bill_id, *values, booking.booked_month, booking.canceled_month, periods_text, revenue_text)
        counted.append(CountedBill._make(row))
    return counted


def _periods_by_bill(bills: Any) -> dict[int, list[list[Any]]]:
    """Return the values of a `CountedPeriod` for each period."""
    rows = plain_rows(
        BilledPeriod.objects.filter(bill__in=bills).order_by(),
        "bill",
        "rate",
        Coalesce(stated_class_of_period(), Value("")),
        "commodity",
        "unit",
        "billed_unit",
        "used",
        Coalesce("billed", "used"),
        "total_cents",
        "tax_cents",
    )
    periods = defaultdict(list)
    for bill_id, *values in rows:
        periods[bill_id].append(values)
    return periods


@lru_cache(maxsize=1024)
def _commodity_of_revenue(ledger_account: str) -> str:
    """Return the commodity of an account such as "revenue.water.energy". It is blank for any other account."""
    match ledger_account.split(".", 2):
        case [group, commodity, _charge] if group == REVENUE:
            return commodity
    return ""


def _bookings_by_bill(bills: Any) -> dict[int, _Booking]:
    booked_month = month_text(Coalesce("booked_on", "date"))
    entries = Entry.objects.filter(bill__in=bills)
    rows = plain_rows(entries, "bill", "kind", booked_month, "debit", "credit", "amount_cents")
    charged = Entry.Kind.BILL.value
    canceled = Entry.Kind.CANCEL.value
    bookings: dict[int, _Booking] = defaultdict(_Booking)
    for bill_id, kind, month, debit, credit, cents in rows:
        booking = bookings[bill_id]
        if kind == canceled:
            booking.canceled_month = month
        elif kind == charged:
            booking.booked_month = month
            if commodity := _commodity_of_revenue(credit):
                booking.revenue_cents[commodity] += cents
            if commodity := _commodity_of_revenue(debit):
                booking.revenue_cents[commodity] -= cents
    return bookings


def _shares_of(bill: CountedBill) -> Iterator[Share]:
    place = (bill.month, bill.cycle, bill.status)
    undelivered_count = 1 if bill.is_undelivered else 0
    if bill.is_from_run:
        yield BILL_TOTALS, place, (1, bill.total_cents, undelivered_count, 0)
    else:
        yield BILL_TOTALS, place, (1, bill.total_cents, 0, undelivered_count)

    billed_cents: Counter[str] = Counter()
    for period in bill.counted_periods:
        billed_cents[period.commodity] += period.total_cents - period.tax_cents
        if bill.status in (DRAFT, ISSUED):
            key = (*place, period.rate, period.stated_class, period.commodity, period.unit, period.billed_unit)
            yield RATE_TOTALS, key, (1, period.used, period.billed, period.total_cents, period.tax_cents)

    if bill.status in POSTED:
        ledger_cents = json.loads(bill.ledger_revenue)
        for commodity in billed_cents.keys() | ledger_cents.keys():
            booking = (bill.month, bill.status, commodity, bill.booked_month, bill.canceled_month)
            yield BOOKED_TOTALS, booking, (1, billed_cents[commodity], ledger_cents.get(commodity, 0))


BILL_TALLIES = TallyTable(BillTally, CountedBill, _shares_of)
