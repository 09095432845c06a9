"""The table that ties a report to the ledger, and the tie of anything that is added up from bills."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import F, Q, QuerySet, Sum

from billing.ledger.charge_accounts import REVENUE, ChargeAccount
from billing.ledger.queries import booked
from billing.ledger.totals.by_day import on_days
from billing.models import Bill, BookedTotal, Entry, EntryTotal
from common.files.table_writer import Sheet, money
from common.money import dollars, from_cents
from common.periods import Month
from tariffs.models import Utility

BEFORE_TAX = F("total_cents") - F("tax_cents")  # This is a billed period's revenue, in cents.
CentsByColumn = Mapping[str, int]


@dataclass
class TieSheet(Sheet):
    is_out: bool = False


def tie_sheet(
    *, reported: CentsByColumn, items: Mapping[str, CentsByColumn], ledger: CentsByColumn, ledger_words: str
) -> TieSheet:
    """Lead from a report's total to the ledger's, through the reconciling `items`. One that is all zero is left out."""
    columns = sorted({column for cents in (reported, *items.values(), ledger) for column in cents}) or ["Amount"]
    expected = Counter(reported)
    for cents in items.values():
        expected.update(cents)
    differences = {column: ledger.get(column, 0) - expected[column] for column in columns}

    rows = [_tie_row("This report", reported, columns)]
    rows += [_tie_row(label, cents, columns) for label, cents in items.items() if any(cents.values())]
    rows.append(_tie_row("What the ledger should show", expected, columns))
    rows.append(_tie_row(ledger_words, ledger, columns))
    return TieSheet(
        title="Tie to the ledger",
        headings=["Item", *columns, "Total"] if len(columns) > 1 else ["Item", *columns],
        rows=rows,
        total=_tie_row("Difference", differences, columns),
        note=verdict_on(differences.values()),
        is_out=any(differences.values()),
    )


def _tie_row(label: str, cents: CentsByColumn, columns: Sequence[str]) -> list[Any]:
    row = [label, *(money(cents.get(column, 0)) for column in columns)]
    if len(columns) > 1:
        row.append(money(sum(cents.values())))
    return row


def verdict_on(differences_cents: Iterable[int]) -> str:
    out_cents = sum(abs(cents) for cents in differences_cents)
    if not out_cents:
        return "The report agrees with the ledger."
    return (
        f"The report and the ledger differ by {dollars(from_cents(out_cents))}. "
        "Ask whoever runs the server to check the books."
    )


def differences_in(sheets: Iterable[Sheet]) -> list[str]:
    """Return a warning for each of a report's ties that is out."""
    return [sheet.note for sheet in sheets if isinstance(sheet, TieSheet) and sheet.is_out]


def negated(cents: CentsByColumn) -> dict[str, int]:
    return {column: -amount for column, amount in cents.items()}


def revenue_tie(
    *,
    utility: Utility,
    first: Month,
    last: Month,
    commodities: Collection[str],
    reported: CentsByColumn,
    left_out: Mapping[str, CentsByColumn] | None = None,
) -> TieSheet:
    """Tie the revenue of some revenue months, by commodity, to what was booked in the same calendar months.

    The report's own bills are taken out as the ledger has them, and other bills are put in as they were issued. So a
    bill whose entries are wrong shows as a difference, both in its revenue month and in the month that it was booked.
    `left_out` has any items for the parts of those bills that the report does not list.
    """
    months = (first, last)
    entries = on_days(EntryTotal.objects.filter(utility=utility), first.day(1), last.day(31))
    other_entries = entries.exclude(kind__in=[Entry.Kind.BILL, Entry.Kind.CANCEL])
    bills = BookedTotal.objects.filter(utility=utility, commodity__in=commodities)
    in_report = Q(status=Bill.Status.ISSUED, month__range=months)
    booked_outside_cents = _booked_outside_cents(utility, first=first, last=last, commodities=commodities)
    booked_inside = bills.filter(booked_month__range=months).exclude(in_report)
    canceled = bills.filter(canceled_month__range=months)
    items = {
        **(left_out or {}),
        "Less its bills that were booked in other months": negated(booked_outside_cents),
        "Plus other bills that were booked in these months": _bills_cents(booked_inside, "billed_cents"),
        "Less bills that were canceled in these months": negated(_bills_cents(canceled, "billed_cents")),
        "Plus revenue that is on no bill": _revenue_cents(other_entries, commodities),
    }
    return tie_sheet(
        reported=_titled(reported),
        items={label: _titled(cents) for label, cents in items.items()},
        ledger=_titled(_revenue_cents(entries, commodities)),
        ledger_words="The ledger's revenue in these calendar months",
    )


def _booked_outside_cents(
    utility: Utility, *, first: Month, last: Month, commodities: Collection[str]
) -> Mapping[str, int]:
    """Return the ledger's revenue from the issued bills of some revenue months that it has in other calendar months."""
    totals = BookedTotal.objects.filter(utility=utility, commodity__in=commodities)
    outside = totals.filter(status=Bill.Status.ISSUED, month__range=(first, last))
    outside = outside.exclude(booked_month__range=(first, last))
    charges = EntryTotal.objects.filter(kind=Entry.Kind.BILL)
    months = {month for month in outside.values_list("booked_month", flat=True).distinct() if month}
    in_months = Q(pk__in=[])
    for month in months:
        in_months |= Q(utility=utility, day__range=(month.day(1), month.day(31)))
    counted_cents = Counter(_bills_cents(totals.filter(booked_month__in=months), "ledger_cents"))
    if counted_cents == _revenue_cents(charges.filter(in_months), commodities):
        return _bills_cents(outside, "ledger_cents")

    # The ledger has charges in those months that no bill was issued with, so find out whose they are.
    bills = Bill.objects.filter(utility=utility, status=Bill.Status.ISSUED, month__range=(first, last))
    booked_inside = booked(utility, first.day(1), last.day(31)).filter(kind=Entry.Kind.BILL, bill__isnull=False)
    entries = Entry.objects.filter(bill__in=bills, kind=Entry.Kind.BILL).exclude(bill__in=booked_inside.values("bill"))
    return _revenue_cents(entries, commodities)


def _titled(cents_by_commodity: CentsByColumn) -> dict[str, int]:
    return {commodity.capitalize(): cents for commodity, cents in cents_by_commodity.items()}


def _bills_cents(bills: QuerySet[BookedTotal], field: str) -> dict[str, int]:
    sums = bills.values_list("commodity").annotate(Sum(field), Sum("bill_count"))
    return {commodity: int(cents) for commodity, cents, bill_count in sums if bill_count}


def _revenue_cents(entries: QuerySet[Any], commodities: Collection[str]) -> Counter[str]:
    """Return the credits less the debits in each commodity's revenue accounts."""
    prefixes = tuple(f"{REVENUE}.{commodity}." for commodity in commodities)
    revenue_cents: Counter[str] = Counter()
    of_revenue = entries.filter(Q(credit__startswith=REVENUE) | Q(debit__startswith=REVENUE))
    for debit, credit, cents in of_revenue.values_list("debit", "credit").annotate(cents=Sum("amount_cents")):
        if credit.startswith(prefixes):
            revenue_cents[ChargeAccount.from_name(credit).commodity] += int(cents)
        if debit.startswith(prefixes):
            revenue_cents[ChargeAccount.from_name(debit).commodity] -= int(cents)
    return revenue_cents
