"""Writing tallies and totals. Rows are plain tuples in the database's own form, so a month is text."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import add, sub
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import CharField, QuerySet
from django.db.models.functions import Cast, Left

from billing.models.bill_totals import (
    ALL_CYCLES,
    BillTotal,
    BookedTotal,
    CustomerTotal,
    RateTotal,
    ServiceTotal,
    Tally,
    Total,
    UnbilledTotal,
)
from common.db.queries import chunks, insert_rows
from common.db.working_copy import last_fixed_id

IDS_AT_ONCE = 5000
Key = tuple[Any, ...]
Figures = tuple[int, ...]


def plain_rows(rows: QuerySet[Any], *fields: Any) -> list[tuple[Any, ...]]:
    """Return values as the database gives them, which is much quicker than converting each."""
    try:
        sql, parameters = rows.values_list(*fields).query.sql_with_params()
    except EmptyResultSet:
        return []
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return list(cursor.fetchall())


def month_text(day: Any) -> Left:
    """Return an expression for the month of a date, as a `MonthField` stores it."""
    return Left(Cast(day, CharField()), len("2026-07"))


@dataclass(frozen=True, eq=False)
class TotalTable:
    """A table of totals. Every key starts with the month and then, if the table has one, the cycle."""

    model: type[Total]
    key: tuple[str, ...]
    figures: tuple[str, ...]

    @property
    def has_cycles(self) -> bool:
        return "cycle" in self.key

    def rows_of(self, utility_id: int) -> QuerySet[Any]:
        return self.model._default_manager.filter(utility=utility_id)


BILL_TOTALS = TotalTable(
    BillTotal,
    key=("month", "cycle", "status"),
    figures=("bill_count", "total_cents", "undelivered_count", "undelivered_outside_runs"),
)
RATE_TOTALS = TotalTable(
    RateTotal,
    key=("month", "cycle", "status", "rate", "stated_class", "commodity", "unit", "billed_unit"),
    figures=("period_count", "used", "billed", "total_cents", "tax_cents"),
)
BOOKED_TOTALS = TotalTable(
    BookedTotal,
    key=("month", "status", "commodity", "booked_month", "canceled_month"),
    figures=("bill_count", "billed_cents", "ledger_cents"),
)
CUSTOMER_TOTALS = TotalTable(
    CustomerTotal, key=("month", "commodity", "groups", "earlier_groups"), figures=("account_count",)
)
UNBILLED_TOTALS = TotalTable(UnbilledTotal, key=("month",), figures=("service_count",))
SERVICE_TOTALS = TotalTable(ServiceTotal, key=("month", "services"), figures=("account_count",))
TOTAL_TABLES = (BILL_TOTALS, RATE_TOTALS, BOOKED_TOTALS, CUSTOMER_TOTALS, UNBILLED_TOTALS, SERVICE_TOTALS)

Share = tuple[TotalTable, Key, Figures]  # This is what a tally adds to one total.


class Sums:
    """Figures by table and key, in memory."""

    def __init__(self) -> None:
        self._tables: dict[TotalTable, dict[Key, Figures]] = {table: {} for table in TOTAL_TABLES}

    def add(self, shares: Iterable[Share]) -> None:
        self._apply(shares, add)

    def subtract(self, shares: Iterable[Share]) -> None:
        self._apply(shares, sub)

    def _apply(self, shares: Iterable[Share], operation: Callable[[int, int], int]) -> None:
        for table, key, figures in shares:
            sums = self._tables[table]
            so_far = sums.get(key) or (0,) * len(figures)
            sums[key] = tuple(map(operation, so_far, figures))

    def of(self, table: TotalTable) -> dict[Key, Figures]:
        """Return a table's figures, leaving out any that are all zero."""
        return {key: figures for key, figures in self._tables[table].items() if any(figures)}

    def count_all_cycles(self) -> None:
        """Count each cycle's figures again under ALL_CYCLES. Call it once, after the last tally."""
        for table in TOTAL_TABLES:
            if table.has_cycles:
                by_cycle = self.of(table).items()
                self.add((table, (month, ALL_CYCLES, *rest), figures) for (month, _cycle, *rest), figures in by_cycle)


def stored_shares(table: TotalTable, rows: QuerySet[Any]) -> dict[int, Share]:
    """Return some rows of a table of totals, by id."""
    key_length = len(table.key)
    stored = plain_rows(rows, "pk", *table.key, *table.figures)
    return {pk: (table, tuple(values[:key_length]), tuple(values[key_length:])) for pk, *values in stored}


def add_to_totals(utility_id: int, changes: Sums) -> None:
    """Store some changes, merged with the rows that have the same keys.

    A row that another transaction holds is passed over, and the change gets a row of its own. So nobody ever waits for
    a total, and the next writer merges the two.
    """
    changes.count_all_cycles()
    for table in TOTAL_TABLES:
        changed = changes.of(table)
        if not changed:
            continue
        free_rows = _rows_near(table, utility_id, changed).select_for_update(skip_locked=True)
        merged = {pk: share for pk, share in stored_shares(table, free_rows).items() if share[1] in changed}
        changes.add(merged.values())
        delete_by_id(table.model, merged)
        rows = [(utility_id, *key, *figures) for key, figures in changes.of(table).items()]
        insert_rows(table.model, ("utility", *table.key, *table.figures), rows)


def _rows_near(table: TotalTable, utility_id: int, keys: Collection[Key]) -> QuerySet[Any]:
    rows = table.rows_of(utility_id).filter(month__in={month for month, *_rest in keys})
    if fixed_id := last_fixed_id(table.model._meta.db_table):
        rows = rows.filter(pk__gt=fixed_id)
    return rows.filter(cycle__in={cycle for _month, cycle, *_rest in keys}) if table.has_cycles else rows


def delete_by_id(model: type[Tally] | type[Total], ids: Iterable[int]) -> None:
    for batch in chunks(ids, IDS_AT_ONCE):
        model._default_manager.filter(pk__in=batch).delete()


def _no_shares(_row: Any) -> Iterator[Share]:
    return iter(())


@dataclass(frozen=True, eq=False)
class TallyTable:
    """A table of tallies. `row_class` is a named tuple of its fields, and `shares_of` says what one adds to totals."""

    model: type[Tally]
    row_class: Any
    shares_of: Callable[[Any], Iterable[Share]] = _no_shares

    def stored(self, account_ids: Collection[int], **where: Any) -> dict[int, Any]:
        """Return some accounts' rows, by id."""
        rows = self.model._default_manager.filter(account__in=account_ids, **where)
        fields = self.row_class._fields
        return {pk: self.row_class._make(values) for pk, *values in plain_rows(rows, "pk", *fields)}

    def replace(self, utility_id: int, *, stored: dict[int, Any], wanted: Sequence[Any], changes: Sums) -> list[Any]:
        """Turn the stored rows into the wanted ones, and note what that changes. Return the rows that went or came."""
        unchanged = set(wanted).intersection(stored.values())
        old = {pk: row for pk, row in stored.items() if row not in unchanged}
        new = [row for row in wanted if row not in unchanged]
        delete_by_id(self.model, old)
        insert_rows(self.model, ("utility", *self.row_class._fields), [(utility_id, *row) for row in new])
        for row in old.values():
            changes.subtract(self.shares_of(row))
        for row in new:
            changes.add(self.shares_of(row))
        return [*old.values(), *new]
