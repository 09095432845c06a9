"""Exact amounts, and how they are rounded and written."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

ZERO = Decimal(0)
CENT = Decimal("0.01")
THOUSANDTH = Decimal("0.001")
# Wide enough that no product of accepted inputs is rounded before we round it ourselves.
EXACT = Context(prec=120, rounding=ROUND_HALF_UP)


def round_to(value: Decimal, step: Decimal) -> Decimal:
    """Round half away from zero. A zero never keeps a minus sign."""
    rounded = EXACT.quantize(value, step)
    return rounded if rounded else abs(rounded)


def round_money(dollars: Decimal) -> Decimal:
    return round_to(dollars, CENT)


def round_quantity(quantity: Decimal) -> Decimal:
    return round_to(quantity, THOUSANDTH)


def to_cents(dollars: Decimal) -> int:
    return int(round_money(dollars).scaleb(2, context=EXACT))


def from_cents(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def share_out(cents: int, *, weights: Sequence[int]) -> list[int]:
    """Divide cents in proportion to some weights. The odd cents go to the shares that rounding down cut the most."""
    total_weight = sum(weights)
    shares = [cents * weight // total_weight for weight in weights]
    most_cut = sorted(range(len(weights)), key=lambda place: cents * weights[place] % total_weight, reverse=True)
    for place in most_cut[: cents - sum(shares)]:
        shares[place] += 1
    return shares


def trimmed(value: Decimal) -> Decimal:
    """Return the same number without zeros at the end of its decimals."""
    return Decimal(plain(value))


def plain(value: Decimal) -> str:
    """Write a number for a program: no exponent, no separators, no trailing zeros."""
    return format(value.normalize(EXACT), "f")


def number(value: Decimal) -> str:
    """Write a number for a person, such as 1,250.5."""
    return format(value.normalize(EXACT), ",f")


def dollars(value: Decimal) -> str:
    """Write an amount or a price with all the places that it has, and at least two."""
    text = format(value, ",f")
    if text[0] != "-" and "." in text[:-2]:
        return "$" + text  # Nearly every amount is written just so.
    whole, _, places = text.removeprefix("-").partition(".")
    sign = "-" if value < 0 else ""
    return f"{sign}${whole}.{places:0<2}"
