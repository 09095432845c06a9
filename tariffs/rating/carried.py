"""What one bill hands on to the next: past demand and unused generation credit."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from common.money import plain
from common.periods import Month

MONTHS_REMEMBERED = 36


class PastPeak(NamedTuple):
    month: Month
    start: date
    period: str
    kw: Decimal  # after any power factor adjustment, and before any floor or ratchet
    firm_kw: Decimal | None = None  # the firm part, on interruptible service
    firm_level_kw: Decimal | None = None  # the firm nomination then in force


class Credit(NamedTuple):
    """Generation credit that one month earned and no bill has used yet."""

    amount: Decimal
    unit: Literal["kWh", "$"]
    lapses_after: Month
    method: Literal["rolling", "annual", "legacy"]


@dataclass(frozen=True, slots=True)
class Carried:
    peaks: tuple[PastPeak, ...] = ()
    credits: tuple[Credit, ...] = ()

    def data(self) -> dict[str, Any]:
        peaks = [
            [str(month), start.isoformat(), period, *(None if kw is None else plain(kw) for kw in kws)]
            for month, start, period, *kws in self.peaks
        ]
        credits = [[plain(c.amount), c.unit, str(c.lapses_after), c.method] for c in self.credits]
        return {key: rows for key, rows in (("peaks", peaks), ("credits", credits)) if rows}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Carried":
        peaks = (
            PastPeak(Month.parse(month), date.fromisoformat(start), period, Decimal(kw), _maybe(firm), _maybe(level))
            for month, start, period, kw, firm, level in data.get("peaks", ())
        )
        credits = (
            Credit(Decimal(amount), unit, Month.parse(month), method)
            for amount, unit, month, method in data.get("credits", ())
        )
        return cls(tuple(peaks), tuple(credits))


def _maybe(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)
