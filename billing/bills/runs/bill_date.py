"""Holding the date that was typed for a run against the periods that the run will bill."""

from datetime import date
from typing import Any

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce

from accounts.metering.usage import cycle_end
from accounts.models import Account, Service
from billing.bills.chain import billed_until
from common.periods import Month
from common.plausibility import check_bill_date


def check_run_bill_date(*, bill_date: date, month: Month, accounts: QuerySet[Account], today: date) -> None:
    # No cycle's period starts before the month before. An account that is far behind must not excuse a slipped year.
    earliest_start = (month - 1).day(1)
    check_bill_date(
        bill_date=bill_date,
        period_start=earliest_start,
        today=today,
        period=f"the earliest period of {month.name}",
    )
    if bill_date >= cycle_end(month, 1):
        return  # every period has started by then, so the usual run needs no query
    later = _periods_to_bill(month=month, accounts=accounts).filter(period_start__gt=bill_date)
    latest = later.order_by("-period_start").values_list("account__number", "period_start").first()
    if latest:
        number, period_start = latest
        check_bill_date(
            bill_date=bill_date,
            period_start=period_start,
            today=today,
            period=f"the period of account {number}",
        )


def _periods_to_bill(*, month: Month, accounts: QuerySet[Account]) -> QuerySet[Any]:
    """Return the services that have days to bill by their cycle's day in a month, each with its `period_start`."""
    services = Service.objects.filter(account__in=accounts)
    services = services.annotate(period_start=Coalesce(billed_until(), "start_date"))
    due = Q(pk__in=[])
    for cycle in accounts.order_by().values_list("cycle", flat=True).distinct():
        due |= Q(account__cycle=cycle, period_start__lt=cycle_end(month, cycle))
    return services.filter(due, Q(end_date=None) | Q(end_date__gt=F("period_start")))
