"""The first month for which each service has yet to be billed."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from accounts.models import Service
from billing.bills.chain import issued_periods
from billing.bills.totals.tables import UNBILLED_TOTALS, Share, TallyTable, plain_rows
from billing.models import BilledPeriod, UnbilledTally
from common.periods import Month


class CountedUnbilled(NamedTuple):
    """A row of `UnbilledTally`."""

    account: int
    account_number: str
    month: str
    service_months: str


class UnbilledService(NamedTuple):
    service_id: int
    account_id: int
    account_number: str
    month: Month  # the first that is not billed


def last_periods(services: QuerySet[Service]) -> QuerySet[BilledPeriod]:
    """Return the last issued period of each of some services."""
    newest_first = issued_periods().filter(service=OuterRef("pk")).order_by("-end")
    return BilledPeriod.objects.filter(pk__in=services.values(period=Subquery(newest_first.values("pk")[:1])))


def unbilled_services(account_ids: Collection[int]) -> Iterator[UnbilledService]:
    """Yield some accounts' services, other than those that are billed to their end."""
    services = Service.objects.filter(account__in=account_ids)
    last_billed = plain_rows(last_periods(services).order_by(), "service", "end", "bill__month")
    ends: dict[int, date] = {service_id: end for service_id, end, _month in last_billed}
    months = {service_id: month for service_id, _end, month in last_billed}
    rows = plain_rows(services, "pk", "account", "account__number", "start_date", "end_date")
    for service_id, account_id, account_number, start_date, end_date in rows:
        month = Month.of(start_date)
        if service_id in ends:
            if end_date and ends[service_id] >= end_date:
                continue
            month = max(month, Month.parse(months[service_id]) + 1)
        yield UnbilledService(service_id, account_id, account_number, month)


def count_unbilled(account_ids: Collection[int]) -> list[CountedUnbilled]:
    months_by_account = defaultdict(list)
    for service in unbilled_services(account_ids):
        months_by_account[service.account_id, service.account_number].append(str(service.month))
    return [
        CountedUnbilled(
            account=account_id, account_number=number, month=min(months), service_months=json.dumps(sorted(months))
        )
        for (account_id, number), months in months_by_account.items()
    ]


def _shares_of(unbilled: CountedUnbilled) -> Iterator[Share]:
    months = json.loads(unbilled.service_months)
    for month in set(months):
        yield UNBILLED_TOTALS, (month,), (months.count(month),)


UNBILLED_TALLIES = TallyTable(UnbilledTally, CountedUnbilled, _shares_of)
