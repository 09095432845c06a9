"""A document as labelled words, for people to read and compare."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from common.fields import Shape, label_of, shape_of
from common.periods import MONTH_NAMES
from common.schema import MONTHS, Document


def choice_label(value: object) -> str:
    return str(value).replace("_", " ")


def in_words(document: Document, prefix: str = "") -> dict[str, str]:
    """Return each value that is set, under a label that says where in the document it is."""
    return dict(_words(document, prefix))


def _words(document: Document, prefix: str) -> Iterator[tuple[str, str]]:
    for name, field in type(document).model_fields.items():
        value, label, shape = getattr(document, name), label_of(name, field), shape_of(field)
        if isinstance(value, Document):
            yield from _words(value, f"{prefix}{label} › ")
        elif shape.many and value and isinstance(value[0], Document):
            names = [getattr(item, "name", None) for item in value]
            for place, (item, item_name) in enumerate(zip(value, names, strict=True), 1):
                # A name keeps a row's label when rows above it come and go.
                own = item_name if item_name and names.count(item_name) == 1 else f"{item_name or label} {place}"
                if len(value) == 1 and not item_name:
                    yield from _words(item, f"{prefix}{label} › " if len(type(item).model_fields) > 2 else prefix)
                else:
                    yield from _words(item, f"{prefix}{own} › ")
        elif name != "type" and not (name == "name" and prefix) and (value != field.default or field.is_required()):
            text = ", ".join(_value(item, shape) for item in value) if shape.many else _value(value, shape)
            yield f"{prefix}{label}", text


def _value(value: Any, shape: Shape) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {count}" for key, count in value.items())
    if MONTHS in shape.marks:
        return MONTH_NAMES[int(value) - 1]
    return format(value, "f") if isinstance(value, Decimal) else choice_label(value) if shape.choices else str(value)
