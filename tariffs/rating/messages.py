"""What the engine says to a customer: a key of the catalog and its figures, which can be worded in any language."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache

from common.money import number
from common.periods import MONTH_NAMES, Month
from tariffs.rating.catalog import CATALOG

# How exactly one of a unit is written.
ONE_OF = {
    "gallons": ("1", "gallon"),
    "thousand gallons": ("1,000", "gallons"),
    "cubic feet": ("1", "cubic foot"),
    "therms": ("1", "therm"),
}


@dataclass(slots=True)
class Message:
    """A wording of the catalog, and a figure for each of its placeholders. `str` gives it in English.

    A figure that reads the same in every language, such as "1,250.5" or "$8.00", is text. Any other is a message.
    Messages are shared between bills, so never change one.
    """

    key: str
    figures: "dict[str, str | Message]"

    def __str__(self) -> str:
        return CATALOG[self.key] % self.figures


Sentences = tuple[Message, ...]
# Writing figures out costs more than the arithmetic, and most ratings are only added up. So until a line is read, any
# of its sentences may be a function that makes it.
Why = tuple[Message | Callable[[], Message], ...]


def worded(why: Why) -> Sentences:
    return tuple([sentence if isinstance(sentence, Message) else sentence() for sentence in why])


def message(key: str, /, **figures: str | Message) -> Message:
    return Message(key, figures)


@lru_cache(maxsize=1024)
def name_message(name: str) -> Message:
    """Return a name from the rate book as a figure. `tariffs.spanish` finds its Spanish."""
    return message("name", name=name)


def spoken_choice(value: str) -> str:
    """Return an attribute's value as a customer reads it. An imported file may spell one as inside_city."""
    return {"true": "yes", "false": "no"}.get(value) or value.replace("_", " ")


@lru_cache(maxsize=1024)
def date_message(day: date) -> Message:
    return message("date", month_name=MONTH_NAMES[day.month - 1], day=str(day.day), year=str(day.year))


@lru_cache(maxsize=1024)
def month_message(month: Month) -> Message:
    return message("month", month_name=MONTH_NAMES[month.number - 1], year=str(month.year))


def with_unit(figure: str, unit: str) -> str | Message:
    """Return a figure and its unit. A symbol such as kWh reads the same in every language, but "gallons" does not."""
    if figure == "1":
        figure, unit = ONE_OF.get(unit, (figure, unit))
    if unit.islower():
        return message("quantity", figure=figure, unit=name_message(unit))
    return f"{figure} {unit}"


def quantity_message(quantity: Decimal, unit: str) -> str | Message:
    return with_unit(number(quantity), unit)


def list_message(members: Sequence[Message]) -> Message:
    """Join some messages as a sentence does: "A, B and C"."""
    *earlier, last = members
    if not earlier:
        return last
    listed, *others = earlier
    for other in others:
        listed = message("list", earlier=listed, next=other)
    return message("list_end", earlier=listed, last=last)
