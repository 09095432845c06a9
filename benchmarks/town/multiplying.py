"""Making a large town out of one neighborhood, which takes seconds where billing it would take hours.

Each row that belongs to a customer is copied once for each neighborhood. The copies of a row get neighboring ids, so
the tables are in the order of time, and one account's rows lie far apart, as they do in a real town.
"""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import cache
from itertools import repeat
from typing import Any

from django.apps import apps
from django.db.models import Field, Model

from benchmarks.town.loading import filling_tables, load_rows
from benchmarks.town.lots import neighborhood_code
from billing.bills.totals.tables import TOTAL_TABLES
from billing.models.totals import Total

# A table belongs to customers if it is one of these, or refers to a table that belongs to customers.
CUSTOMERS_TABLES = ("accounts.Customer", "accounts.Premises", "accounts.Mail")
MADE_BY_MIGRATE = ("auth", "contenttypes")

# These columns hold an id or a bill's number, though they are no foreign keys.
NUMBERED_COLUMNS = (
    "billing.Allocation.bill_number",
    "billing.Bill.number",
    "billing.Entry.original_bill_number",
    "billing.OpenItem.bill_number",
)
# These hold the last id that there was at some time.
MARK_COLUMNS = ("billing.Bill.ledger_mark",)
# These must differ between the copies.
UNIQUE_COLUMNS = ("accounts.Mail.key", "billing.Entry.key")
# These add up every neighborhood, in a row that the town has only once.
TOTAL_COLUMNS = (
    "billing.AchFile.cents",
    "billing.AchFile.count",
    "billing.Close.figures",
    *(f"{model._meta.label}.{figure}" for model in Total.__subclasses__() for figure in ("amount_cents", "count")),
    *(f"{table.model._meta.label}.{figure}" for table in TOTAL_TABLES for figure in table.figures),
)
# These patterns find the ids and bills' numbers inside text.
NUMBERS_IN_TEXT = {
    "billing.Bill.details": r'(?:(?<="number":)|(?<="first_number":))\d+',
    "billing.BilledPeriod.carried": r'(?<=")\d+(?=":\{"readings")',
    "billing.BilledPeriod.inputs": r'(?<="read_ids":\[)[\d,]+',
    "billing.Debit.trace": r"\d{7}$",
}
FIRST_NEIGHBORHOOD = re.compile(rf"\b({neighborhood_code(0)})(?=\d\d)", re.IGNORECASE)


@cache
def _belongs_to_customers(model: type[Model]) -> bool:
    model = getattr(model, "instance_type", model)  # An audit history goes with the table that it is of.
    if model._meta.label in CUSTOMERS_TABLES:
        return True
    if model._meta.label in ("accounts.Account", "accounts.Meter"):  # They and premises refer to one another.
        return True
    parents = {field.related_model for field in model._meta.concrete_fields if field.related_model} - {model}
    return any(_belongs_to_customers(parent) for parent in parents if isinstance(parent, type))


class Multiplier:
    def __init__(self, neighborhood_count: int) -> None:
        self.count = neighborhood_count
        self.codes = [neighborhood_code(neighborhood) for neighborhood in range(neighborhood_count)]

    def rows(self, model: type[Model], seed_rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
        fields = {f"{model._meta.label}.{field.name}": field for field in model._meta.concrete_fields}
        for seed_row in seed_rows:
            values = dict(zip(fields, seed_row, strict=True))
            if _belongs_to_customers(model):
                columns = [self._copies(value, field=fields[name], name=name) for name, value in values.items()]
                yield from zip(*columns, strict=True)
            else:
                yield tuple(self._total(value) if name in TOTAL_COLUMNS else value for name, value in values.items())

    def _total(self, value: Any) -> Any:
        """Multiply a number, or each number in a JSON object."""
        if isinstance(value, int):
            return value * self.count
        return json.dumps(json.loads(value, parse_int=lambda digits: int(digits) * self.count))

    def _copies(self, value: Any, *, field: "Field[Any, Any]", name: str) -> Iterable[Any]:
        if not value:
            return repeat(value, self.count)
        if name in MARK_COLUMNS:
            return repeat(value * self.count, self.count)
        if name in NUMBERED_COLUMNS or _holds_a_copied_id(field):
            return self._ids(value)
        if name in UNIQUE_COLUMNS:
            return [f"{value}/{code}" for code in self.codes]
        if isinstance(value, str):
            return self._texts(value, numbers_pattern=NUMBERS_IN_TEXT.get(name))
        return repeat(value, self.count)

    def _ids(self, seed_id: int) -> range:
        first_id = (seed_id - 1) * self.count + 1
        return range(first_id, first_id + self.count)

    def _texts(self, text: str, *, numbers_pattern: str | None) -> Iterable[str]:
        """Return the copies of a text, each with its own neighborhood's code and its own ids."""
        pieces: list[Iterable[str]] = []
        position = 0
        matches = [*FIRST_NEIGHBORHOOD.finditer(text)]
        if numbers_pattern:
            matches += re.finditer(numbers_pattern, text)
        if not matches:
            return repeat(text, self.count)
        for match in sorted(matches, key=lambda match: match.start()):
            pieces.append(repeat(text[position : match.start()], self.count))
            pieces.append(self._replacements(match[0]))
            position = match.end()
        pieces.append(repeat(text[position:], self.count))
        return map("".join, zip(*pieces, strict=True))

    def _replacements(self, found: str) -> Iterable[str]:
        if found[0].isalpha():
            return self.codes if found.isupper() else map(str.lower, self.codes)
        columns = [[str(number).zfill(len(digits)) for number in self._ids(int(digits))] for digits in found.split(",")]
        return map(",".join, zip(*columns, strict=True))


def _holds_a_copied_id(field: "Field[Any, Any]") -> bool:
    if isinstance(field.related_model, type):
        return _belongs_to_customers(field.related_model)
    return field.primary_key or field.name == "id"


def multiply(*, seed_path: str, neighborhood_count: int) -> None:
    """Fill this installation's empty tables from the SQLite file of a town that has one neighborhood."""
    multiplier = Multiplier(neighborhood_count)
    all_models = apps.get_models(include_auto_created=True)
    models = [model for model in all_models if model._meta.app_label not in MADE_BY_MIGRATE and not model._meta.proxy]
    with closing(sqlite3.connect(seed_path)) as seed, filling_tables(models):
        for model in models:
            columns = ", ".join(f'"{field.column}"' for field in model._meta.concrete_fields)
            seed_rows = seed.execute(f"SELECT {columns} FROM {model._meta.db_table} ORDER BY rowid")
            load_rows(table=model._meta.db_table, columns=columns, rows=multiplier.rows(model, seed_rows))
