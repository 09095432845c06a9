"""What the names in a rate's formulas stand for on one bill, and the sentences that show their figures."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from common.documents.schema import LARGEST_NUMBER
from common.money import dollars, number, plain
from common.periods import Month
from tariffs.rating.attributes import Attributes, as_text
from tariffs.rating.errors import FormulaFailed, MissingPrice
from tariffs.rating.formulas import Formula, to_decimal
from tariffs.rating.lines import Ratio
from tariffs.rating.messages import Message, Why, message, month_message, name_message, spoken_choice
from tariffs.rating.options import Options
from tariffs.rating.tables import NamedValue, Table
from tariffs.rating.usage import ALL_HOURS, KWH, Figures

if TYPE_CHECKING:
    from tariffs.rating.rates import Rate

QUANTITY_PLACES = 3
PRICE_PLACES = 8
SHOWN_PLACES = 6  # of a figure in the middle of the working, which is itself never rounded
LONGEST_CHAIN = 30  # of tables and formulas, each of which names the next


class MonthlyFigure(NamedTuple):
    label: str
    value: Decimal


class Worked(NamedTuple):
    """A price or a size on one bill, with the sentences that show where it came from."""

    value: Decimal
    why: Why = ()


class _Exact(NamedTuple):
    """A value in the middle of the working. One that was written as a number keeps its decimal places."""

    value: Decimal | Fraction
    why: Why = ()

    def rounded(self, places: int) -> Decimal:
        return self.value if isinstance(self.value, Decimal) else to_decimal(self.value, places=places)


# The values that depend only on a rate, a service's options and the season. Each is kept under its name or, for a whole
# price or size, under its formula and what it is called.
Settled = dict[str | tuple[str, str], Any]


@dataclass(slots=True)
class Scope:
    """Works out the prices and sizes of one rate, for one service and one period."""

    title: str  # of the rate, for error messages
    rules: "Rate"
    attributes: Attributes
    options: Options  # with the book's defaults
    season: str | None
    month: Month
    days: int
    months: Ratio  # that the period counts as
    figures: Figures
    monthly_figure: Callable[[str], MonthlyFigure | None]  # finds the month's factor, given its code
    volume: Decimal | None = None  # that is billed, once it is known
    settled: Settled = field(default_factory=dict)  # Bills with the same rate, options and season may share this.
    bill_readings: int = 0  # how often a formula has read this bill's own use, dates or factors
    _known: dict[str, _Exact] = field(default_factory=dict)  # the values that did read them
    _chain: tuple[str, ...] = ()  # the names that are being worked out

    def price(self, given: Decimal | Formula) -> Worked:
        """Work out the dollars for each unit."""
        return self._dollars(given, called="price", places=PRICE_PLACES)

    def amount(self, given: Decimal | Formula) -> Worked:
        """Work out the dollars of a whole line."""
        return self._dollars(given, called="amount", places=2)

    def _dollars(self, given: Decimal | Formula, *, called: str, places: int) -> Worked:
        if isinstance(given, Decimal):
            return Worked(given)
        if (given, called) in self.settled:
            return self.settled[given, called]  # type: ignore[no-any-return]
        readings_before = self.bill_readings
        exact = self._work_out(given, called=message(called), is_dollars=True)
        # Adding no cents writes $5 as $5.00, as any other price is written.
        worked = Worked(exact.rounded(places) + Decimal("0.00"), exact.why)
        if self.bill_readings == readings_before:
            self.settled[given, called] = worked
        return worked

    def size(self, given: Decimal | Formula, *, called: str) -> Worked:
        """Work out a quantity or a limit. `called` is the key of the catalog that names it."""
        if isinstance(given, Decimal):
            return Worked(given)
        if (given, called) in self.settled:
            return self.settled[given, called]  # type: ignore[no-any-return]
        readings_before = self.bill_readings
        exact = self._work_out(given, called=message(called), is_dollars=False)
        value = exact.rounded(QUANTITY_PLACES)
        if value < 0:
            raise self._failure(given, f"it comes to {number(value)}, and a size cannot be below zero")
        worked = Worked(value, exact.why)
        if self.bill_readings == readings_before:
            self.settled[given, called] = worked
        return worked

    def need(self, name: str) -> str:
        """Return an attribute's value as a table spells it, or refuse a service that lacks it."""
        value = self.options.value_of(name)
        if value is None:
            raise self.attributes.lacking(name, needed_by=self.title)
        return str(as_text(value))

    def _failure(self, formula: Formula, cause: str) -> FormulaFailed:
        return FormulaFailed(f"{self.title} cannot work out “{formula}” for this service: {cause}.")

    def _work_out(self, formula: Formula, *, called: Message, is_dollars: bool) -> _Exact:
        if formula.is_only_a_name:
            return self._value_of(formula)
        parts = {name: self._value_of(name) for name in formula.names}
        try:
            result = formula.evaluate({name: Fraction(part.value) for name, part in parts.items()})
        except FormulaFailed as failure:
            raise self._failure(formula, str(failure)) from None
        if abs(result) >= LARGEST_NUMBER:
            raise self._failure(formula, "it comes to over a trillion")

        # A figure inside the formula has no thousands separator, since commas there separate the figures.
        arithmetic = formula.with_figures({name: plain(part.rounded(SHOWN_PLACES)) for name, part in parts.items()})
        shown = _written(to_decimal(result, places=SHOWN_PLACES), is_dollars=is_dollars)
        working = message("formula", name=called, arithmetic=arithmetic, value=shown)
        rounds_a_whole_number = arithmetic == f"round({result})"
        working_why = () if rounds_a_whole_number else (working,)
        return _Exact(result, said_once([*(part.why for part in parts.values()), working_why]))

    def _value_of(self, name: str) -> _Exact:
        if name in self.settled:
            return self.settled[name]  # type: ignore[no-any-return]
        if name in self._known:
            self.bill_readings += 1
            return self._known[name]
        if name in self._chain or len(self._chain) > LONGEST_CHAIN:
            raise FormulaFailed(f"{self.title} cannot work out “{name}”, because it depends on itself.")
        earlier_chain = self._chain
        self._chain = (*earlier_chain, name)
        readings_before = self.bill_readings
        exact = self._look_up(name)
        self._chain = earlier_chain
        kept = self.settled if self.bill_readings == readings_before else self._known
        return kept.setdefault(name, exact)

    def _look_up(self, name: str) -> _Exact:
        named = self.rules.named_values.get(name)
        if isinstance(named, Table):
            return self._from_table(named)
        if named:
            return self._from_named(named, named.value, called=name_message(named.label))
        if name in self.attributes:
            return self._from_attribute(name)
        self.bill_readings += 1
        period_figure = self._period_figure(name)
        if period_figure is not None:
            return _Exact(period_figure)
        monthly = self.monthly_figure(name)
        if monthly is None:
            raise FormulaFailed(f"{self.title} uses “{name}”, which is not a table, an attribute or a monthly factor.")
        called = message("for_keys", name=name_message(monthly.label), keys=month_message(self.month))
        return _Exact(monthly.value, (message("fact", name=called, value=number(monthly.value)),))

    def _period_figure(self, name: str) -> Decimal | Fraction | None:
        match name:
            case "usage" if self.rules.meter_kind in ("water", "gas"):
                if not self.figures.has_volume:
                    raise self.figures.missing_volume(self.rules.volume_rules.metered_unit, self.title)
                if self.volume is None:
                    raise FormulaFailed(f"{self.title} uses “usage” in working out the volume that it bills.")
                return self.volume
            case "usage":
                return self.figures.total(KWH, self.title)
            case "kw":
                return self.figures.peak(ALL_HOURS, self.title).kw
            case "days":
                return Decimal(self.days)
            case "months":
                return Fraction(self.months.top) / Fraction(self.months.bottom)
        return None

    def _from_attribute(self, name: str) -> _Exact:
        attribute = self.attributes[name]
        text = self.need(name)
        if not attribute.is_numeric:
            raise FormulaFailed(f"{self.title} uses “{attribute.label}” in a formula, but it is not a number.")
        value = Decimal({"true": "1", "false": "0"}.get(text, text))
        shown = _worded_key(text) if attribute.kind == "yes_no" else number(value)
        return _Exact(value, (message("fact", name=name_message(attribute.label), value=shown),))

    def _from_named(self, named: NamedValue, given: Decimal | Formula, *, called: Message) -> _Exact:
        is_dollars = named.holds == "prices"
        if isinstance(given, Formula) and not given.is_only_a_name:
            return self._work_out(given, called=called, is_dollars=is_dollars)
        exact = _Exact(given) if isinstance(given, Decimal) else self._value_of(given)
        fact = message("fact", name=called, value=_written(exact.rounded(SHOWN_PLACES), is_dollars=is_dollars))
        return _Exact(exact.value, (*exact.why, fact))

    def _from_table(self, table: Table) -> _Exact:
        keys = [self._key(name) for name in table.by]
        worded_keys = self._worded_keys(table, keys)
        row = table.row_for(keys)
        if row is None:
            raise MissingPrice(
                f"{self.title} has no row in its table “{table.label}” for {worded_keys}. "
                "Correct the service's terms, or publish a version that has one."
            )
        called = message("for_keys", name=name_message(table.label), keys=worded_keys)
        return self._from_named(table, row.value, called=called)

    def _key(self, name: str) -> str:
        if name == "revenue_month":
            self.bill_readings += 1
            return str(self.month.number)
        if name == "season" and self.season:
            return self.season
        return self.need(name)

    def _worded_keys(self, table: Table, keys: list[str]) -> Message:
        """Word a row's keys, such as "Meter size: 5/8; Outside the city: no"."""
        first, *others = [
            message("key", name=name_message(self.attributes.label_of(name)), value=_worded_key(key))
            for name, key in zip(table.by, keys, strict=True)
        ]
        for other in others:
            first = message("more_keys", keys=first, key=other)
        return first


def _worded_key(key: str) -> Message:
    return name_message(spoken_choice(key))


def _written(value: Decimal, *, is_dollars: bool) -> str:
    return dollars(value) if is_dollars else number(value)


def said_once(groups: Iterable[Why]) -> Why:
    """Join some sentences. Two formulas that use one attribute share its sentence, so it is kept only once."""
    by_identity = {id(sentence): sentence for sentences in groups for sentence in sentences}
    return tuple(by_identity.values())
