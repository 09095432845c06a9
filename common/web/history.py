"""Audit history as words: who changed which field, from what to what, when and why."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Field, Model, OuterRef, Subquery
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.text import capfirst

from common.db.audit import OPERATOR_PREFIX
from common.db.fields import exact_text
from common.documents.fields import name_in_words
from common.web.filters import cents

ACTIONS = {"+": "Added", "~": "Changed", "-": "Removed"}
HIDDEN_FIELDS = ("id", "utility", "key", "revision", "published_at")


class FieldChange(NamedTuple):
    name: str
    old: str
    new: str


@dataclass(frozen=True)
class Change:
    when: datetime
    who: str
    action: str
    subject: str
    why: str
    fields: list[FieldChange]
    utility: str = ""

    @property
    def old_and_new(self) -> list[FieldChange]:
        return [field for field in self.fields if field.old and field.new]

    @property
    def added_or_removed(self) -> list[FieldChange]:
        return [field for field in self.fields if not (field.old and field.new)]

    @property
    def what(self) -> str:
        return f"{self.action} {self.subject}"


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[FieldChange]:
    """Compare two rows after they are put into words.

    django-simple-history's `diff_against` compares whole columns, so it would show all of a rate's rules as one change.
    It also needs two history records, and the first record of a row has none before it.
    """
    names = {**new, **old}
    fields = [FieldChange(name=name, old=old.get(name, ""), new=new.get(name, "")) for name in names]
    return [field for field in fields if field.old != field.new]


class Describer:
    """Puts rows, and the history records of rows, into words."""

    def __init__(self, known_rows: Iterable[Model] = ()) -> None:
        """`known_rows` are rows that the caller has just read, which are not read again."""
        # These are the rows that foreign keys point to, by model and primary key. `changes` loads them in bulk.
        self._related: dict[tuple[type[Model], object], Model] = {(type(row), row.pk): row for row in known_rows}

    def values(self, row: Model, fields: Iterable["Field[Any, Any]"]) -> dict[str, str]:
        """Return each field's name and value. A model may put a JSON field into words with `describe_<field>`."""
        texts: dict[str, str] = {}
        for field in fields:
            if describe := getattr(row, f"describe_{field.name}", None):
                texts |= describe()
            elif field.name.endswith("cents"):
                label = str(field.verbose_name).replace("cents", "amount")
                texts[capfirst(label)] = cents(getattr(row, field.attname))
            elif field.name not in HIDDEN_FIELDS:
                label = name_in_words(str(field.verbose_name))
                texts[capfirst(label)] = self._value_text(field, getattr(row, field.attname))
        return texts

    def _value_text(self, field: "Field[Any, Any]", value: Any) -> str:
        if value is None:
            return ""
        related_model = field.related_model
        if isinstance(related_model, type):
            related_row = self._related.get((related_model, value))
            return str(related_row or f"number {value}")
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, Decimal):
            return exact_text(value)
        if isinstance(value, datetime):
            return date_format(timezone.localtime(value), "DATETIME_FORMAT")
        if isinstance(value, dict):
            return "; ".join(f"{name_in_words(str(key))}: {item}" for key, item in value.items())
        if isinstance(value, list):
            return ", ".join(str(item) for item in value)
        if field.choices:
            return str(dict(field.flatchoices).get(value, value))
        return str(value)

    def change(self, record: Any, before: Any) -> Change:
        """Describe one history record, given the one before it."""
        row = self._row_at(record)
        fields: list[Any] = [row._meta.get_field(field.name) for field in record.tracked_fields]
        old = self.values(self._row_at(before), fields) if before else {}
        new = self.values(row, fields)
        if record.history_type == "-":
            # The record of a deletion holds the values that were removed.
            old = new
            new = {}
        elif hasattr(row, "describe_replaced_at") and _takes_anothers_place(record, before):
            old = _with_rules_replaced(old, row=row, moment=record.history_date)
        who, why = signature(record.history_user, record.history_change_reason)
        return Change(
            when=record.history_date,
            who=who,
            action=ACTIONS[record.history_type],
            subject=f"{row._meta.verbose_name} {_name_of(row)}".strip(),
            why=why,
            fields=differences(old, new),
            utility=self._utility_name(row),
        )

    def _utility_name(self, row: Model) -> str:
        if row._meta.model_name == "utility":
            return str(row)
        utility = row._state.fields_cache.get("utility")
        return str(utility) if utility else ""

    def _row_at(self, record: Any) -> Model:
        """Rebuild a row as it was at a history record. Its related rows are attached, so naming it needs no query."""
        values = {field.attname: getattr(record, field.attname) for field in record.tracked_fields}
        row: Model = record.instance_type(**values)
        for field in row._meta.concrete_fields:
            related_model = field.related_model
            if not isinstance(related_model, type):
                continue
            related_row = self._related.get((related_model, values.get(field.attname)))
            if related_row:
                setattr(row, field.name, related_row)
        return row

    def changes(self, history: Any, ids: Iterable[int]) -> dict[int, Change]:
        """Describe some records of one model's history, by their ids, in a fixed number of queries."""
        records = list(history.filter(history_id__in=ids).select_related("history_user").order_by("-history_id"))
        previous_by_id = _previous_records(history, records)
        self._load_related(history.model.instance_type, [*records, *previous_by_id.values()])
        return {record.history_id: self.change(record, previous_by_id.get(record.history_id)) for record in records}

    def _load_related(self, model: Any, records: list[Any]) -> None:
        """Fetch the rows that the records point to, with one query for each foreign key."""
        for field in model._meta.concrete_fields:
            related_model = field.related_model
            if not related_model:
                continue
            related_ids = {getattr(record, field.attname, None) for record in records} - {None}
            missing_ids = [pk for pk in related_ids if (related_model, pk) not in self._related]
            if not missing_ids:
                continue
            related_rows = related_model._default_manager.select_related().in_bulk(missing_ids)
            for pk, row in related_rows.items():
                self._related[related_model, pk] = row


def _previous_records(history: Any, records: list[Any]) -> dict[int, Any]:
    """Return, by a record's id, the record before it of the same row. The record of a row's adding has none."""
    later_ids = [record.history_id for record in records if record.history_type != "+"]
    if not later_ids:
        return {}
    earlier = history.filter(id=OuterRef("id"), history_id__lt=OuterRef("history_id")).order_by("-history_id")
    previous_id = Subquery(earlier.values("history_id")[:1])
    previous_ids = dict(history.filter(history_id__in=later_ids).values_list("history_id", previous_id))
    previous = history.in_bulk(previous_ids.values())
    return {history_id: previous[before] for history_id, before in previous_ids.items() if before}


def _takes_anothers_place(record: Any, before: Any) -> bool:
    """Say whether a record is of a row's drafting or publishing, when it is read beside the row that it replaces."""
    if before is None:
        return True
    return getattr(record, "status", "") == "published" and before.status != "published"


def _with_rules_replaced(old: dict[str, str], *, row: Any, moment: datetime) -> dict[str, str]:
    replaced: dict[str, str] | None = row.describe_replaced_at(moment)
    if replaced is None:
        return old
    own_rules = row.describe_rules()
    return {name: text for name, text in old.items() if name not in own_rules} | replaced


def signature(user: object, reason: str | None) -> tuple[str, str]:
    """Return who made a change, and why."""
    reason = reason or ""
    if user:
        return str(user), reason
    if reason and not reason.startswith(OPERATOR_PREFIX):
        return "A visitor", reason
    return "The operator, by a command", reason.removeprefix(OPERATOR_PREFIX)


def _name_of(row: Model) -> str:
    try:
        return str(row)
    except ObjectDoesNotExist:  # it named a row that has since been removed
        return ""
