"""The lines of a bill, each with its arithmetic."""

from decimal import Decimal
from typing import Any, Literal, NamedTuple

from common.money import dollars, number, plain, round_money, round_quantity

Kind = Literal[
    "fixed", "energy", "demand", "water", "power_factor", "discount",
    "adjustment", "credit", "minimum", "surcharge", "generation", "tax",
]  # fmt: skip
BASE_KINDS = ("fixed", "energy", "demand", "water")
DOLLARS = "$"  # the unit of a line that is a percentage of other lines


class Ratio(NamedTuple):
    """A fraction that is kept as two numbers, so that it is never rounded."""

    top: Decimal | int
    bottom: Decimal | int

    def of(self, quantity: Decimal) -> Decimal:
        """Scale a kWh, kW or CCF figure."""
        return quantity if self.top == self.bottom else round_quantity(quantity * self.top / self.bottom)

    def __str__(self) -> str:
        return f"{number(Decimal(self.top))}/{number(Decimal(self.bottom))}"


WHOLE = Ratio(1, 1)


class Line(NamedTuple):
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
    origin: dict[str, str] | None = None  # where a demand line's kW came from

    def data(self) -> dict[str, Any]:
        found: dict[str, Any] = {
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
            found["share"] = self.share
        if self.origin:
            found["origin"] = self.origin
        return found


class Item(NamedTuple):
    """A line before it is rounded."""

    kind: Kind
    description: str
    quantity: Decimal
    unit: str
    price: Decimal
    clause: str
    why: str = ""
    ratios: tuple[Ratio, ...] = ()
    period: str = ""
    origin: dict[str, str] | None = None

    def line(self, source: str) -> Line:
        exact, divisor = self.quantity * self.price, Decimal(1)
        ratios = [ratio for ratio in self.ratios if ratio.top != ratio.bottom]
        for ratio in ratios:
            exact, divisor = exact * ratio.top, divisor * ratio.bottom
        amount = round_money(exact / divisor if ratios else exact)
        share = " × ".join(map(str, ratios))
        if self.unit == DOLLARS:
            product = f"{dollars(self.quantity)} × {number(self.price * 100)}%"
        else:
            product = f"{number(self.quantity)} {self.unit} × {dollars(self.price)}"
        working = f"{product}{' × ' if share else ''}{share} = {dollars(amount)}."
        explanation = f"{self.why} {working}".lstrip()
        return Line(
            self.kind, self.description, self.quantity, self.unit, self.price,
            amount, self.clause, explanation, source, share, self.origin,
        )  # fmt: skip
