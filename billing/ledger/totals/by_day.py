"""Reading the totals that are kept by day.

What had been booked by some day is the sum of all days, less the days after it. So a recent day reads few rows, however
long the history is.
"""

from datetime import date
from typing import Any

from django.db.models import BigIntegerField, Case, F, Q, QuerySet, When

from billing.models.totals import ALL_DAYS
from common.periods import DAY

LAST_DAY = ALL_DAYS - DAY


def on_days(totals: QuerySet[Any], first: date, last: date) -> Any:
    return totals.filter(day__range=(first, min(last, LAST_DAY)))


def through_day(totals: QuerySet[Any], day: date) -> Any:
    """Return rows whose `cents` add up to the totals of every day through one."""
    return totals.filter(day__gt=min(day, LAST_DAY)).annotate(cents=added_if(Q(day=ALL_DAYS)))


def added_if(condition: Q) -> Case:
    """Return an expression for a total's cents, which are negative unless it meets a condition."""
    return Case(When(condition, then=F("amount_cents")), default=-F("amount_cents"), output_field=BigIntegerField())
