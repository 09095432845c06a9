"""The ledger as the city's general ledger takes it: one pair of lines a day for each kind of movement."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Sum

from billing.finance.chart import INTERFUND, chosen_by, place_of
from billing.ledger.queries import booked
from billing.models import Close, Entry
from common.errors import Refusal
from common.periods import Month
from common.tables.writing import money
from tariffs.models import Utility

HEADINGS = ("date", "fund", "gl_account", "debit", "credit", "memo")


def journal(utility: Utility, first: date, last: date) -> list[list[Any]]:
    """Where a movement crosses funds, each fund gets a line due to or from the other, and so balances."""
    if last < first:
        raise Refusal(f"The last day, {last}, is before the first, {first}.")
    return list(_lines(utility, first, last))


def _lines(utility: Utility, first: date, last: date) -> Iterator[list[Any]]:
    closes, today = list(Close.objects.filter(utility=utility).order_by("month")), chosen_by(utility)
    keys = "day", "kind", "debit", "credit"
    sums: Any = booked(utility, first, last).order_by(*keys).values_list(*keys)
    for day, kind, *books, cents in sums.annotate(Sum("amount_cents")):
        chosen = next((close.chart for close in closes if close.month >= str(Month.of(day))), today)
        debit, credit = (place_of(book, chosen) for book in books)
        lines, label = [(debit, True), (credit, False)], Entry.Kind(kind).label
        if debit.fund != credit.fund:
            between = place_of(INTERFUND, chosen)
            lines.insert(1, (between._replace(fund=debit.fund, name=f"Due to {credit.fund}"), False))
            lines.insert(2, (between._replace(fund=credit.fund, name=f"Due from {debit.fund}"), True))
        for place, is_debit in lines:
            amounts = money(int(cents) * is_debit), money(int(cents) * (not is_debit))
            yield [day, place.fund, place.gl_account, *amounts, f"{label}: {place.name}"]
