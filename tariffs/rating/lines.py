"""The lines of a bill, each with its arithmetic.

A charge or rider yields an `Item`, which is exact and has no amount yet. A `RoundedItem` multiplies it out and rounds
it once. When someone reads it, it is put into words as a `Line`, which is what a bill stores and prints.
"""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from common.money import CENT, dollars, number, plain, round_quantity, round_to
from tariffs.rating.messages import Message, Sentences, Why, message, name_message, with_unit, worded

# A kind of line says what the money is for. Riders and taxes choose lines by it, and revenue is posted by it.
# It is not a charge's `type`: the types "fixed", "units" and "by_option" all yield lines of the kind "fixed".
Kind = Literal[
    "fixed",
    "energy",
    "demand",
    "water",
    "gas",
    "power_factor",
    "discount",
    "adjustment",
    "credit",
    "minimum",
    "surcharge",
    "generation",
    "tax",
]
BASE_KINDS = ("fixed", "energy", "demand", "water", "gas")  # the kinds that a rate's own charges yield
DOLLARS = "$"  # the unit of a line that is a percentage of other lines


class Ratio(NamedTuple):
    """A fraction that is kept as two numbers, so that it is never rounded."""

    top: Decimal | int
    bottom: Decimal | int

    def of(self, quantity: Decimal) -> Decimal:
        """Scale a quantity, such as kWh or gallons."""
        if self.top == self.bottom:
            return quantity
        return round_quantity(quantity * self.top / self.bottom)

    def __str__(self) -> str:
        return f"{number(Decimal(self.top))}/{number(Decimal(self.bottom))}"


WHOLE = Ratio(1, 1)


BlockKey = Literal["first_block", "next_block", "last_block"]


# A label is never changed, but it is not declared frozen, since that would make rating measurably slower.
@dataclass(slots=True, unsafe_hash=True)
class Label:
    """The parts of a line's description, such as "Summer energy, first 600 kWh (Jun 1 to Jun 7)"."""

    name: str  # of the charge or rider
    block: BlockKey | None = None  # only where the charge has several blocks
    block_size: str = ""  # with its unit; for the last block, where it starts
    first_day: str = ""  # only where the line is for part of the period
    last_day: str = ""

    def without_block(self) -> "Label":
        """Return the label that all the blocks of one charge share."""
        return replace(self, block=None, block_size="")

    def as_message(self) -> Message:
        described = name_message(self.name)
        if self.block:
            figure, _space, unit = self.block_size.partition(" ")
            described = message(self.block, charge=described, size=with_unit(figure, unit))
        if self.first_day:
            described = message("charge_with_dates", charge=described, first_day=self.first_day, last_day=self.last_day)
        return described

    def __str__(self) -> str:
        is_only_a_name = not self.block and not self.first_day
        return self.name if is_only_a_name else str(self.as_message())


class _PublicFields(NamedTuple):
    """The tuple that a `Line` is. Programs may unpack it, so it must not gain or lose a field."""

    kind: Kind
    description: str
    quantity: Decimal
    unit: str
    price: Decimal
    amount: Decimal
    clause: str
    explanation: str
    source: str  # the code of the rate or rider
    share: str = ""  # fractions that the amount was multiplied by, such as 12/30
    origin: dict[str, str] | None = None


class Line(_PublicFields):
    """One line of a bill, rounded to the cent.

    Its words are kept twice: as data, which can be put into any language, and as English. `description` is `label` in
    English. `explanation` is `why` in English, followed by the arithmetic.

    `origin` says where a billing demand's kW came from. Its "set_by" is "measured", "ratchet" or "floor". A measured
    peak also has "at", an ISO time, if it came from intervals. A ratchet also has "month", that of the earlier peak.
    A demand in kVA or coincident kW also has "measure".
    """

    label: Label = Label("")
    why: Sentences | None = None  # the sentences in front of the arithmetic; None if the line has only its English

    def set_words(self, *, label: Label, why: Sentences | None) -> None:
        self.label = label
        self.why = why

    def data(self) -> dict[str, Any]:
        """Return the line as quotes, exports and the API print it."""
        data: dict[str, Any] = {
            "kind": self.kind,
            "description": self.description,
            "quantity": plain(self.quantity),
            "unit": self.unit,
            "price": format(self.price, "f"),
            "amount": format(self.amount, "f"),
            "clause": self.clause,
            "explanation": self.explanation,
            "source": self.source,
        }
        if self.share:
            data["share"] = self.share
        if self.origin:
            data["origin"] = self.origin
        return data


class Item(NamedTuple):
    """A line before it is rounded. Its amount will be the quantity times the price times each of the ratios."""

    kind: Kind
    label: Label
    quantity: Decimal
    unit: str
    price: Decimal
    clause: str
    why: Why = ()  # sentences that go in front of the arithmetic in the line's explanation
    ratios: tuple[Ratio, ...] = ()  # fractions that the amount is multiplied by
    period: str = ""  # the time of day that an energy charge prices, such as on-peak; not the billing period
    origin: dict[str, str] | None = None  # see `Line`
    cited_by: str = ""  # the title that goes in front of its clause, where a rider adds it to a rate's own items

    def line(self, source: str) -> Line:
        """Work out the amount, round it once, and explain the arithmetic."""
        return RoundedItem(self, source).line()


class RoundedItem:
    """An item with its amount, to the cent. It is all that riders and studies need, so it has no words yet."""

    __slots__ = ("_line", "amount", "item", "kind", "source", "title")

    def __init__(self, item: Item, source: str, title: str = "") -> None:
        """`source` is the code of the rate or rider, and `title` is how a clause of it is cited."""
        self.item = item
        self.kind = item.kind
        self.source = source
        self.title = title
        self._line: Line | None = None
        exact = item.quantity * item.price
        if item.ratios:
            exact = _multiply_by_ratios(exact, item.ratios)
        self.amount = round_to(exact, CENT)

    @property
    def label(self) -> Label:
        return self.item.label

    def line(self) -> Line:
        """Put it into words. A monthly charge is shared by many bills, and is worded once for them all."""
        if self._line is None:
            self._line = self._word()
        return self._line

    def _word(self) -> Line:
        kind, label, quantity, unit, price, clause, unworded, ratios, _period, origin, cited_by = self.item
        why = worded(unworded) if unworded else ()
        share = " × ".join([str(ratio) for ratio in ratios if ratio.top != ratio.bottom]) if ratios else ""
        amount = self.amount
        explanation = write_arithmetic(quantity=quantity, unit=unit, price=price, share=share, amount=amount, why=why)
        if why:
            explanation = " ".join([*map(str, why), explanation])
        title = cited_by or self.title
        if title:
            clause = f"{title}, {clause}" if clause else title
        line = Line(kind, str(label), quantity, unit, price, amount, clause, explanation, self.source, share, origin)
        line.label = label
        line.why = why
        return line


def write_arithmetic(
    *, quantity: Decimal, unit: str, price: Decimal, share: str, amount: Decimal, why: Sentences | None = None
) -> str:
    """Write the sum that ends every explanation, such as "600 kWh × $0.0975 = $58.50." Its only word is the unit."""
    if unit == DOLLARS:
        product = f"{dollars(quantity)} × {number(price * 100)}%"
    else:
        product = f"{number(quantity)} {unit} × {dollars(price)}"
    if share and any(sentence.key == "months_counted" for sentence in why or ()):
        share = " × ".join(each.removesuffix("/1") for each in share.split(" × "))
    if share:
        product += f" × {share}"
    return f"{product} = {dollars(amount)}."


def _multiply_by_ratios(amount: Decimal, ratios: tuple[Ratio, ...]) -> Decimal:
    """Multiply by several fractions. There is one division, at the end, so that no precision is lost on the way."""
    divisor: Decimal | int = 1
    for top, bottom in ratios:
        if top != bottom:
            amount *= top
            divisor *= bottom
    return amount if divisor == 1 else amount / divisor
