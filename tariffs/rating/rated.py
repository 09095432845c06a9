"""The result of rating one period."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Any

from common.money import EXACT
from common.periods import Month
from tariffs.rating.book import Version
from tariffs.rating.carried import Carried
from tariffs.rating.lines import Line, RoundedItem
from tariffs.rating.messages import Message
from tariffs.rating.units import Use
from tariffs.rating.usage import Figures
from tariffs.rating.working_bill import Heading

NO_DOLLARS = Decimal("0.00")


class _Amounts:
    """Holds a period's lines, which have no words until someone reads them."""

    amounts: Sequence[Line | RoundedItem]

    def _read_lines(self) -> Sequence[Line | RoundedItem]:
        if self.amounts and isinstance(self.amounts[0], RoundedItem):
            with localcontext(EXACT):
                self.amounts = [each.line() if isinstance(each, RoundedItem) else each for each in self.amounts]
        return self.amounts

    def _keep_lines(self, lines: Sequence[Line | RoundedItem]) -> None:
        self.amounts = lines


# It is never changed, but it is not declared frozen, since that would make rating measurably slower.
@dataclass
class Rated(_Amounts):
    """A period's lines, what they were based on, and the state for the next period.

    Code that only adds up should read `amounts`, which has each line's `kind`, `source` and `amount`. Reading `lines`
    writes every description and explanation.
    """

    heading: Heading  # of the rate on the last day of service
    commodity: str
    lines: list[Line]
    carried: Carried
    metered: Figures
    versions: list[Version]
    factors: dict[str, tuple[Month, Decimal]]  # by rider: the month for which it was published, and the factor
    notes: list[str]  # for the customer: what shaped the bill without being a line
    bank: dict[str, Any]  # by unit of generation credit: opening, earned, used, expired and closing
    deferred_to: Month | None  # the revenue month with whose bill this one falls due, where that is not its own
    note_messages: Sequence[Message] = ()  # the notes as data, for any language
    use: Use | None = None  # as metered, in the rate's unit; gas that is billed in therms is in CCF here
    billed_use: Use | None = None  # after netting, averages, caps and rounding

    @property
    def total(self) -> Decimal:
        total = NO_DOLLARS
        for line in self.amounts:
            total += line.amount
        return total


# This comes after the class so that `lines` is still one of its fields, for `dataclasses.replace` and the like.
Rated.lines = property(Rated._read_lines, Rated._keep_lines)  # type: ignore[assignment]
