"""Adding up one service's bills, which may differ in their units and in the months that they cover."""

from collections.abc import Sequence

from billing.bills.replay import PastPeriod
from common.money import ZERO
from common.periods import DAY
from tariffs.rating import RateBook, Rated
from tariffs.rating.frequency import STANDARD_MONTH_DAYS, days_counted, months_counted
from tariffs.rating.units import THERMS, Use


def total_use(bills: Sequence[Rated]) -> Use | None:
    """Return a service's use in the unit of its last bill, if it has any. Gas that is billed in therms is in therms."""
    in_therms = [bill.billed_use for bill in bills if bill.billed_use and bill.billed_use.unit == THERMS]
    uses = in_therms if len(in_therms) == len(bills) else [bill.use for bill in bills if bill.use]
    if not uses:
        return None
    unit = uses[-1].unit
    return Use(sum([use.quantity if use.unit == unit else use.in_unit(unit).quantity for use in uses], ZERO), unit)


def days_counted_in(period: PastPeriod, book: RateBook) -> int:
    """Return the months that a bill is spread over, times 30. A monthly account's bill is a month's, however long."""
    if period.billed_every == 1:
        return STANDARD_MONTH_DAYS
    days = (period.end - period.start).days
    rulings = book.rulings_on(period.end - DAY)
    return days_counted(months_counted(days=days, billed_every=period.billed_every, rulings=rulings))


def kind_of(line_kind: str, *, commodity: str) -> str:
    """Return a line's kind. The engine calls any volume of water or sewage "water", and a study keeps them apart."""
    return "sewer" if line_kind == "water" and commodity == "sewer" else line_kind
