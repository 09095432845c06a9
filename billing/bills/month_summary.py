"""What a month's review shows. It is read from the stored totals, so it costs the same however many bills there are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet, Sum

from billing.bills.totals.updating import BillsToRecount
from billing.bills.use_totals import PeriodSums, UseColumns, by_group, sum_totals
from billing.models import Bill, BillTally, BillTotal, RateTotal
from billing.models.bill_totals import ALL_CYCLES
from common.files.long_rows import LongRows
from common.files.table_writer import Sheet, money
from common.money import round_to
from common.periods import Month

EXCEPTIONS_SHOWN = 50


@dataclass
class Review:
    bill_ids: Sequence[int]  # They are in the order of their accounts' numbers, and are read only when asked for.
    states: dict[str, int]  # How many bills have each status.
    exception_ids: list[int]  # The first of the bills that need a look, with held bills leading.
    undelivered: int  # How many of the bills that runs issued have yet to go out.
    totals: Sheet


class StatusTotals(NamedTuple):
    bill_count: int
    total_cents: int
    undelivered_count: int  # of those that runs issued


def touch(utility_id: int, months: Iterable[Month]) -> None:
    """Count all of some months' bills again. That is slow, so use `recount_bills` where the accounts are known."""
    BillsToRecount(Bill.objects.filter(utility=utility_id, month__in=set(months))).recount()


def totals_by_status(utility_id: int, month: Month, cycle: int | None = None) -> dict[str, StatusTotals]:
    """Add up a month's bills. A status that no bill has is left out, and so are canceled bills."""
    totals = BillTotal.objects.filter(utility=utility_id, cycle=cycle or ALL_CYCLES, month=month)
    by_status = totals.exclude(status=Bill.Status.CANCELED).values_list("status")
    sums = by_status.annotate(Sum("bill_count"), Sum("total_cents"), Sum("undelivered_count"))
    return {status: StatusTotals._make(map(int, figures)) for status, *figures in sums if any(figures)}


def undelivered_by_month(utility_id: int, *, since: Month) -> dict[Month, int]:
    """Count the bills that runs issued and that have yet to go out. A month that has none is left out."""
    totals = BillTotal.objects.filter(utility=utility_id, cycle=ALL_CYCLES, month__gte=since)
    counts = totals.values_list("month").annotate(Sum("undelivered_count"))
    return {month: int(count) for month, count in counts if count}


def undelivered_outside_runs(utility_id: int) -> int:
    """Count the final bills and rebills, of any month, that have yet to go out."""
    totals = BillTotal.objects.filter(utility=utility_id, cycle=ALL_CYCLES).exclude(undelivered_outside_runs=0)
    return int(totals.aggregate(count=Sum("undelivered_outside_runs", default=0))["count"])


def review(utility_id: int, month: Month, cycle: int | None) -> Review:
    """Return a month's bills and their totals, beside the totals of last month and of last year."""
    by_status = totals_by_status(utility_id, month, cycle)
    states = {status: totals.bill_count for status, totals in by_status.items()}
    tallies = BillTally.objects.filter(utility=utility_id, month=month).exclude(status=Bill.Status.CANCELED)
    if cycle:
        tallies = tallies.filter(cycle=cycle)
    register = tallies.order_by("account_number", "pk").values_list("pk", flat=True)
    rate_totals = RateTotal.objects.filter(utility=utility_id, cycle=cycle or ALL_CYCLES)
    compared_months = [month, month - 1, month - 12]
    return Review(
        bill_ids=LongRows(register, list, count=sum(states.values())),
        states=states,
        exception_ids=_first_exceptions(tallies),
        undelivered=sum(totals.undelivered_count for totals in by_status.values()),
        totals=_totals_sheet([sum_totals(rate_totals.filter(month=each), "rate") for each in compared_months]),
    )


def _first_exceptions(tallies: QuerySet[BillTally]) -> list[int]:
    exceptions = tallies.filter(attention__gt=0).order_by("attention", "account_number", "pk")
    return list(exceptions.values_list("pk", flat=True)[:EXCEPTIONS_SHOWN])


def _totals_sheet(sums_by_month: list[list[PeriodSums]]) -> Sheet:
    """Set a month's drafted and issued bills beside those of last month and last year."""
    uses = UseColumns(sums_by_month[0])
    current, *earlier_months = [by_group(sums) for sums in sums_by_month]
    rows = []
    for group in sorted({group for month in (current, *earlier_months) for group in month}):
        rate_sums = current.get(group, [])
        cents = sum(sums.cents for sums in rate_sums)
        row: list[Any] = [*group, sum(sums.period_count for sums in rate_sums), *uses.cells(rate_sums), money(cents)]
        for earlier in earlier_months:
            earlier_cents = sum(sums.cents for sums in earlier.get(group, []))
            row += [money(earlier_cents), _percent_change(old_cents=earlier_cents, new_cents=cents)]
        rows.append(row)
    headings = ["Rate", "Services", *uses.headings, "Charges", "Last month", "Change, %", "Last year", "Change, %"]
    summed_columns = [index for index, heading in enumerate(headings) if heading not in ("Rate", "Change, %")]
    return Sheet("Totals by rate", headings, rows, note=uses.note).summed(*summed_columns)


def _percent_change(*, old_cents: int, new_cents: int) -> Decimal | None:
    if not old_cents:
        return None
    percent = Decimal(new_cents - old_cents) * 100 / abs(old_cents)
    return round_to(percent, Decimal("0.1"))
