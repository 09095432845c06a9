"""How many months a period counts as."""

from typing import Annotated

from pydantic import Field

from tariffs.rating.lines import WHOLE, Ratio
from tariffs.rating.rulings import Rulings

STANDARD_MONTH_DAYS = 30
MonthCount = Annotated[int, Field(ge=1, le=3)]  # Bills come every month, every two months or every quarter.


def is_usual_length(*, days: int, months: int, rulings: Rulings) -> bool:
    """Say whether a period is about as long as some whole months."""
    return rulings.shortest_month_days * months <= days <= rulings.longest_month_days * months


def months_counted(*, days: int, billed_every: int, rulings: Rulings) -> Ratio:
    """Return an account's usual number of months for a period of about that length, and otherwise its days over 30."""
    if is_usual_length(days=days, months=billed_every, rulings=rulings):
        return WHOLE if billed_every == 1 else Ratio(billed_every, 1)
    return Ratio(days, STANDARD_MONTH_DAYS)


def scale_of(months: Ratio, *, priced_months: int) -> Ratio:
    """Return what a rate's fixed charges and block sizes are multiplied by."""
    if priced_months == 1:
        return months
    bottom = months.bottom * priced_months
    return WHOLE if months.top == bottom else Ratio(months.top, bottom)


def days_counted(months: Ratio) -> int:
    """Return the months that a period counts as, times 30, which is always a whole number."""
    return int(months.top * STANDARD_MONTH_DAYS // months.bottom)
