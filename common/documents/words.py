"""A document as labeled words, for people to read and compare."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from common.documents.fields import Shape, label_of, name_in_words, shape_of, tag_of
from common.documents.schema import MONTHS, Document
from common.periods import MONTH_NAMES

Path = tuple[str | int, ...]
DAY_NAMES = {
    "mon": "Monday",
    "tue": "Tuesday",
    "wed": "Wednesday",
    "thu": "Thursday",
    "fri": "Friday",
    "sat": "Saturday",
    "sun": "Sunday",
}


class Fact(NamedTuple):
    label: str  # says where in the document it is
    path: Path
    value: Any
    text: str


def choice_label(value: object) -> str:
    return DAY_NAMES.get(str(value)) or name_in_words(str(value))


def kind_label(kind: type[Document]) -> str:
    """Return what a kind of document is called: its configured title, or else its tag."""
    return kind.model_config.get("title") or name_in_words(str(tag_of(kind)).capitalize())


def in_words(document: Document) -> dict[str, str]:
    return {fact.label: fact.text for fact in facts_of(document)}


@cache
def _label_and_shape(document_class: type[Document], name: str) -> tuple[str, Shape]:
    field = document_class.model_fields[name]
    return label_of(name, field), shape_of(field)


def facts_of(document: Document, prefix: str = "", path: Path = ()) -> Iterator[Fact]:
    """Yield each value that is set. For a nested document, `prefix` and `path` say where it is in the outer one."""
    fields = type(document).model_fields
    for name, field in fields.items():
        value = getattr(document, name)
        label, shape = _label_and_shape(type(document), name)
        field_path = (*path, name)
        if isinstance(value, Document):
            yield from facts_of(value, prefix=f"{prefix}{label} › ", path=field_path)
        elif shape.many and value and isinstance(value[0], Document):
            row_labels = _row_labels(value, field_name=name, field_label=label)
            for index, row_label in enumerate(row_labels):
                row_prefix = f"{prefix}{row_label} › " if row_label else prefix
                yield from facts_of(value[index], prefix=row_prefix, path=(*field_path, index))
        elif name == "name" and prefix:
            # A row's name is already in its label, so it is a fact only if the row holds nothing else.
            if len(fields) == 1:
                yield Fact(label=prefix.removesuffix(" › "), path=field_path, value=value, text="listed")
        elif name != "type" and (value != field.default or value is True):
            yield Fact(label=f"{prefix}{label}", path=field_path, value=value, text=_field_text(value, shape))


def _row_labels(rows: Sequence[Document], *, field_name: str, field_label: str) -> list[str]:
    """Label each row by its name where possible, since a name stays the same when rows above it come and go."""
    names = [getattr(row, "name", None) for row in rows]
    if len(rows) == 1 and not names[0]:
        # A lone row needs no number. A small one needs no label either, unless it is a condition.
        needs_label = len(type(rows[0]).model_fields) > 2 or field_name == "when"
        return [field_label if needs_label else ""]
    labels = []
    for number, name in enumerate(names, start=1):
        if name and names.count(name) == 1:
            labels.append(name)
        else:
            labels.append(f"{name or field_label} {number}")
    return labels


def _field_text(value: Any, shape: Shape) -> str:
    if shape.many:
        return ", ".join(_value_text(item, shape) for item in value)
    return _value_text(value, shape)


def _value_text(value: Any, shape: Shape) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {count}" for key, count in value.items())
    if MONTHS in shape.marks:
        return MONTH_NAMES[int(value) - 1]
    if isinstance(value, Decimal):
        return format(value, "f")
    if shape.choices:
        return choice_label(value)
    return str(value)
