"""Parsing a formula into parts that can be worked out.

This is its whole grammar:

    sum      = product, then any number of + or - and a product
    product  = operand, then any number of * or / and an operand
    operand  = number | percentage | name | function(sum, ...) | (sum) | -operand | +operand
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from common.documents.schema import LARGEST_NUMBER, MOST_PLACES, exact_number
from tariffs.rating.errors import FormulaFailed

DEEPEST_NESTING = 20
MOST_ROUNDING_PLACES = 8
MOST_BITS = 4096  # in the denominator of a fraction, which repeated multiplying could otherwise grow without end
FUNCTIONS = ("min", "max", "round")

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
TOKEN = re.compile(rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)%?)|(?P<name>{NAME})|(?P<sign>[-+*/(),])|(?P<other>\S)")
THOUSANDS_SEPARATOR = re.compile(r"(?<![\w.])[0-9]{1,3},[0-9]{3}(?![0-9])")

Values = Mapping[str, Fraction]


class BadFormula(ValueError):
    """A formula cannot be read. The message says where it goes wrong."""


def round_half_up(value: Fraction, places: int = 0) -> Fraction:
    """Round a half away from zero, as bills do."""
    # Whole numbers are many times faster than fractions.
    step_top, step_bottom = (1, 10**places) if places >= 0 else (10**-places, 1)
    top = abs(value.numerator) * step_bottom
    bottom = value.denominator * step_top
    steps = (2 * top + bottom) // (2 * bottom)
    return Fraction(steps * step_top if value.numerator >= 0 else -steps * step_top, step_bottom)


@dataclass(frozen=True)
class _Number:
    value: Fraction

    def evaluate(self, values: Values) -> Fraction:
        return self.value


@dataclass(frozen=True)
class _Name:
    name: str

    def evaluate(self, values: Values) -> Fraction:
        return values[self.name]


@dataclass(frozen=True)
class _Arithmetic:
    """A sum or a product, which is worked from left to right."""

    first: "_Part"
    rest: tuple[tuple[str, "_Part"], ...]  # each with the sign before it

    def evaluate(self, values: Values) -> Fraction:
        result = self.first.evaluate(values)
        for sign, part in self.rest:
            operand = part.evaluate(values)
            match sign:
                case "+":
                    result += operand
                case "-":
                    result -= operand
                case "*":
                    result *= operand
                case "/":
                    result /= operand
            if abs(result) >= int(LARGEST_NUMBER) ** 2 or result.denominator.bit_length() > MOST_BITS:
                raise FormulaFailed("its figures grow too long")
        return result


@dataclass(frozen=True)
class _Call:
    function: str
    arguments: tuple["_Part", ...]

    def evaluate(self, values: Values) -> Fraction:
        arguments = [argument.evaluate(values) for argument in self.arguments]
        if self.function == "min":
            return min(arguments)
        if self.function == "max":
            return max(arguments)
        places = arguments[1] if len(arguments) > 1 else Fraction(0)
        if places.denominator != 1 or abs(places) > MOST_ROUNDING_PLACES:
            raise FormulaFailed(f"round needs a whole number of places, up to {MOST_ROUNDING_PLACES}")
        return round_half_up(arguments[0], int(places))


_Part = _Number | _Name | _Arithmetic | _Call


class _Token(NamedTuple):
    kind: str  # the name of a group of TOKEN
    text: str


class _Parsed(NamedTuple):
    tokens: tuple[_Token, ...]
    tree: _Part
    names: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse(text: str) -> _Parsed:
    tokens = _split_into_tokens(text)
    tree = _Parser(tokens).whole_formula()
    names = (token.text for token in tokens if token.kind == "name" and token.text not in FUNCTIONS)
    return _Parsed(tokens=tokens, tree=tree, names=tuple(dict.fromkeys(names)))


def _split_into_tokens(text: str) -> tuple[_Token, ...]:
    # In max(1, area / 2,800), the comma would make three figures of two.
    separated = THOUSANDS_SEPARATOR.search(text)
    if separated:
        raise BadFormula(
            f"Write {separated[0]} without its comma or, if it is two figures, put a space after the comma."
        )
    tokens = tuple(_Token(kind=match.lastgroup or "", text=match[0]) for match in TOKEN.finditer(text))
    for token in tokens:
        if token.kind == "other":
            shown = f"“{token.text}”" if token.text.isprintable() else "an invisible character"
            raise BadFormula(
                f"A formula cannot have {shown}. It may have numbers, names, + - * / ( ), min, max and round."
            )
    return tokens


class _Parser:
    """Reads tokens from left to right, with a method for each line of the grammar."""

    def __init__(self, tokens: tuple[_Token, ...]) -> None:
        self.tokens = tokens
        self.position = 0
        self.depth = 0

    def whole_formula(self) -> _Part:
        if not self.tokens:
            raise BadFormula("The formula is empty.")
        tree = self._sum()
        if self._peek() == ")":
            raise BadFormula("The formula has a “)” with no “(” before it.")
        if self._peek():
            raise self._missing_sign()
        return tree

    def _peek(self) -> str:
        """Return the text of the next token, or nothing at the end."""
        return self.tokens[self.position].text if self.position < len(self.tokens) else ""

    def _take(self) -> _Token:
        if not self._peek():
            raise BadFormula(f"The formula ends after “{self.tokens[-1].text}”, where a number or a name must follow.")
        self.position += 1
        return self.tokens[self.position - 1]

    def _missing_sign(self) -> BadFormula:
        if self._peek() == ",":
            return BadFormula("A comma belongs only between the figures of min, max or round.")
        before = self.tokens[self.position - 1]
        after = self.tokens[self.position]
        problem = f"The formula needs +, -, * or / between “{before.text}” and “{after.text}”."
        return BadFormula(f"{problem} {_likely_slip(before, after)}".strip())

    def _sum(self) -> _Part:
        return self._series(self._product, signs=("+", "-"))

    def _product(self) -> _Part:
        return self._series(self._operand, signs=("*", "/"))

    def _series(self, read_part: Callable[[], _Part], *, signs: tuple[str, ...]) -> _Part:
        first = read_part()
        rest = []
        while self._peek() in signs:
            sign = self._take().text
            rest.append((sign, read_part()))
        return _Arithmetic(first=first, rest=tuple(rest)) if rest else first

    def _operand(self) -> _Part:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise BadFormula(f"The formula is nested more than {DEEPEST_NESTING} deep. Give a part of it a name.")
        operand = self._operand_starting_with(self._take())
        self.depth -= 1
        return operand

    def _operand_starting_with(self, token: _Token) -> _Part:
        if token.kind == "number":
            return _Number(_value_of_number(token.text))
        if token.text in FUNCTIONS:
            return self._call(token.text)
        if token.kind == "name":
            if self._peek() == "(":
                raise BadFormula(f"There is no function “{token.text}”. There are min, max and round.")
            return _Name(token.text)
        if token.text in ("+", "-"):
            return _Arithmetic(first=_Number(Fraction(0)), rest=((token.text, self._operand()),))
        if token.text == "(":
            inside = self._sum()
            self._close_parenthesis()
            return inside
        raise BadFormula(f"The formula has “{token.text}” where a number or a name must be.")

    def _call(self, function: str) -> _Call:
        if self._peek() != "(":
            raise BadFormula(f"Put the figures of {function} in parentheses, as in {function}(usage, 2).")
        self._take()
        arguments = [self._sum()]
        while self._peek() == ",":
            self._take()
            arguments.append(self._sum())
        self._close_parenthesis()
        if function == "round" and len(arguments) > 2:
            raise BadFormula("Give round one figure, and perhaps a number of decimal places, as in round(usage, 1).")
        if function != "round" and len(arguments) < 2:
            raise BadFormula(f"Give {function} at least two figures, with commas between them.")
        return _Call(function=function, arguments=tuple(arguments))

    def _close_parenthesis(self) -> None:
        if not self._peek():
            raise BadFormula("The formula has a “(” that is never closed.")
        if self._peek() != ")":
            raise self._missing_sign()
        self._take()


def _likely_slip(before: _Token, after: _Token) -> str:
    """Say what was probably meant by two tokens with no sign between them."""
    if after.text.lower() == "x":
        return "To multiply, write * in place of x."
    if after.kind != "name":
        return ""
    if before.kind == "name":
        return "A name has underscores in place of spaces, as in meter_charge."
    return "If that is a unit, leave it out."


def _value_of_number(text: str) -> Fraction:
    digits = text.removesuffix("%")
    try:
        value = Fraction(exact_number(digits))
    except ValueError:
        raise BadFormula(f"{text[:40]} must be below a trillion, with up to {MOST_PLACES} decimal places.") from None
    return value / 100 if text.endswith("%") else value
