"""Importing what a service used before its billing starts here, for its first ratchet, winter average and chart."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from accounts.imports.history_rows import CCF_TAKEN_AS_GAS, HISTORY, AccountServices
from accounts.imports.mappings import with_mappings
from accounts.imports.unsupported import naming_foreign_units
from accounts.metering.service_facts import services_of
from accounts.models import Account, PastMonth
from common.access import Actor, require
from common.db import audit
from common.db.queries import chunks
from common.errors import BadValue
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, prepared_on_a_copy
from common.files.parsing import shown
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.periods import DAY, Month
from common.permissions import Permission
from common.progress import Progress, quietly
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book
from tariffs.option_text import whole_number
from tariffs.queries import rates_on_offer
from tariffs.rating.measures import MEASURES, PAST_USAGE_FIGURES, USE_FIGURES

ROWS_PER_BATCH = 2000
UNITS_BY_FIGURE = {measure.name: measure.unit for measure in MEASURES}
UNITS_ADVICE = "Give past usage in kWh, gallons, thousands of gallons, CCF, cubic feet or MCF."


class _MonthRow(NamedTuple):
    number: int
    service_id: int
    month: Month
    values: dict[str, object]


@prepared_on_a_copy
def import_history(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    require(actor, Permission.EDIT_READS, utility.pk)
    with naming_foreign_units(advice=UNITS_ADVICE):
        table = parse_table(with_mappings(source, utility, "history"), HISTORY)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        return _store_history(utility=utility, table=table, actor=actor, file_name=source.name, progress=progress)


def _store_history(
    *, utility: Utility, table: ParsedTable, actor: Actor, file_name: str, progress: Progress
) -> Imported:
    lock_book(utility)
    writer = _HistoryWriter(utility=utility, table=table, actor=actor, reason=f"Imported from {file_name}")
    for batches_done, rows in enumerate(chunks(table.rows, ROWS_PER_BATCH), start=1):
        writer.store_batch(rows)
        may_be_more = len(rows) == ROWS_PER_BATCH
        progress("Storing", batches_done, batches_done + 1 if may_be_more else batches_done)
    table.problems.refuse()
    table.done.skipped(table.problems)
    return table.done


class _HistoryWriter:
    def __init__(self, *, utility: Utility, table: ParsedTable, actor: Actor, reason: str) -> None:
        self.utility = utility
        self.problems = table.problems
        self.done = table.done
        self.actor = actor
        self.reason = reason
        # The number and values of the file's first row for each service and month.
        self.first_rows: dict[tuple[int, Month], tuple[int, dict[str, object]]] = {}
        self.rates = rates_on_offer(utility)
        self.months_by_account = _months_by_account(table.rows)

    def store_batch(self, rows: list[Row]) -> None:
        account_numbers = {row.text("account") for row in rows}
        accounts = Account.objects.filter(utility=self.utility, number__in=account_numbers)
        ids_by_number = dict(accounts.values_list("number", "pk"))
        services_by_id = services_of(ids_by_number.values())
        services_by_number = {
            number: AccountServices(number=number, services=services_by_id.get(pk, []), rates=self.rates)
            for number, pk in ids_by_number.items()
        }
        stored_months = PastMonth.objects.filter(service__account__in=ids_by_number.values())
        stored = {(past.service_id, past.month): past for past in stored_months}
        new_months = []
        for row in rows:
            with self.problems.of_row(row.number):
                new_months += self._store_row(self._parse_row(row, services_by_number), stored)
        audit.create_all(new_months, self.actor, self.reason)
        self.done.add("months added", len(new_months))
        took_ccf_as_gas = any(services.took_ccf_as_gas for services in services_by_number.values())
        if took_ccf_as_gas and CCF_TAKEN_AS_GAS not in self.done.notes:
            self.done.notes.append(CCF_TAKEN_AS_GAS)

    def _parse_row(self, row: Row, services_by_number: dict[str, AccountServices]) -> list[_MonthRow]:
        """Return a month for each service that the row has figures for."""
        number = row.need("account", str)
        if number not in services_by_number:
            raise BadCell("account", f"there is no account {shown(number)}.")
        placed = services_by_number[number].place(row)
        month = row.need("month", row.spelling.month)
        days = row.maybe("days", partial(whole_number, row.spelling))
        if days is not None and not 1 <= days <= 366:
            raise BadCell("days", f"{days} is not from 1 to 366.")

        parsed = []
        for service, part in placed:
            if month > Month.of(service.start - DAY):
                raise BadCell("month", f"{month} is not before billing starts here, on {service.start}.")
            values: dict[str, object] = {**dict.fromkeys(PAST_USAGE_FIGURES), **part.figures}
            values["days"] = days or _usual_days(
                month, billed_every=service.billed_every, months_in_file=self.months_by_account[number]
            )
            parsed.append(_MonthRow(number=row.number, service_id=service.id, month=month, values=values))
        return parsed

    def _store_row(self, parsed: list[_MonthRow], stored: dict[tuple[int, Month], PastMonth]) -> list[PastMonth]:
        """Correct the stored months that a row differs from, and return those that it adds."""
        first_row_numbers = [self._check_against_first_row(each) for each in parsed]
        new_months = []
        for each, first_row_number in zip(parsed, first_row_numbers, strict=True):
            if first_row_number == each.number:
                self._add_to_totals(each)
            past = stored.get((each.service_id, each.month))
            if past:
                self._correct(past, each.values)
            elif first_row_number == each.number:
                new_month = PastMonth(utility=self.utility, service_id=each.service_id, month=each.month, **each.values)
                new_months.append(new_month)
        return new_months

    def _add_to_totals(self, row: _MonthRow) -> None:
        self.done.add_total("Months of past usage", 1)
        for name in USE_FIGURES:
            figure = row.values[name]
            if isinstance(figure, Decimal):
                self.done.add_total(f"Past usage, in {UNITS_BY_FIGURE[name]}", figure)

    def _check_against_first_row(self, row: _MonthRow) -> int:
        """Refuse a row that contradicts the first one for its service and month. Return that first row's number."""
        key = (row.service_id, row.month)
        first_number, first_values = self.first_rows.setdefault(key, (row.number, row.values))
        if first_values != row.values:
            raise BadCell("month", f"row {first_number} gives this service other figures for {row.month}.")
        return first_number

    def _correct(self, past: PastMonth, values: dict[str, object]) -> None:
        if all(getattr(past, name) == value for name, value in values.items()):
            self.done.add("unchanged")
            return
        for name, value in values.items():
            setattr(past, name, value)
        audit.save(past, self.actor, self.reason)
        self.done.add("months corrected")


def _months_by_account(rows: list[Row]) -> dict[str, set[Month]]:
    months: dict[str, set[Month]] = defaultdict(set)
    parsed: dict[str, Month] = {}
    for row in rows:
        text = row.text("month")
        with suppress(BadValue):  # The row is reported when it is stored.
            if text not in parsed:
                parsed[text] = row.spelling.month(text)
            months[row.text("account")].add(parsed[text])
    return months


def _usual_days(month: Month, *, billed_every: int, months_in_file: set[Month]) -> int:
    """Return the days of a period that ends in a month. It is shorter if the account's rows lie closer together."""
    months_covered = billed_every
    for months_apart in reversed(range(1, billed_every)):
        if not months_in_file.isdisjoint((month - months_apart, month + months_apart)):
            months_covered = months_apart
    return ((month + 1).day(1) - (month + 1 - months_covered).day(1)).days
