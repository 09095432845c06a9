"""How old a debt is, by the days since billing. Payments settle the oldest charges, so what is left is the newest.

A `Balance` keeps its account's charges of the last half year, by day, and its debt is laid over them from the newest
back. `AgeTotal` adds that up for all accounts. Two sorts of account cannot be aged from those totals, and
`Balance.ages_hold_from` finds them: one with a bill below zero among its unpaid ones, and one that was charged long
after the day in question.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from billing.ledger.totals.tally import Tally

AGE_LIMITS_DAYS = (30, 60, 90)  # These are the most days in each age but the last.
DAYS_KEPT = 180


class AgeKey(NamedTuple):
    day: date


def new_tally() -> Tally:
    return Tally("AgeTotal", AgeKey)


def first_day_covered(last_charged_on: date) -> date:
    """Return the first day on which the charges that a balance keeps are enough to age it."""
    return last_charged_on - timedelta(DAYS_KEPT - max(AGE_LIMITS_DAYS))


def debt_by_day(*, owed_cents: int, charges: Mapping[date, int]) -> dict[date, int]:
    """Return how much of a debt each day's charges account for. Whatever is left of it is older than all of them."""
    debt_cents = {}
    charged_cents = 0
    placed_cents = 0
    for day in sorted(charges, reverse=True):
        charged_cents += charges[day]
        share_cents = max(0, min(charged_cents, owed_cents)) - placed_cents
        if share_cents:
            debt_cents[day] = share_cents
            placed_cents += share_cents
    return debt_cents


def first_days(today: date) -> list[date]:
    """Return the earliest day of each age but the last."""
    return [today - timedelta(days) for days in AGE_LIMITS_DAYS]


def sums_within(cents_by_day: Mapping[date, int], today: date) -> list[int]:
    """Add up the last 30, 60 and 90 days."""
    return [sum(cents for day, cents in cents_by_day.items() if day >= first_day) for first_day in first_days(today)]


def split_by_age(*, owed_cents: int, charged_within_cents: Sequence[int]) -> list[int]:
    """Share a balance among the ages, newest first, given all that was charged within each age's days."""
    shares_cents = []
    placed_cents = 0
    for charged_cents in charged_within_cents:
        share_cents = max(0, min(charged_cents, owed_cents) - placed_cents)
        shares_cents.append(share_cents)
        placed_cents += share_cents
    return [*shares_cents, owed_cents - placed_cents]
