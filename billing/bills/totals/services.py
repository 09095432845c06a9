"""The services that each account has at the close of each month, which is how Form EIA-861 counts customers."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Sum

from accounts.models import Account, MeterLink, Service, ServiceTerms
from billing.bills.totals.tables import SERVICE_TOTALS, Share, TallyTable, month_text, plain_rows
from billing.models import AccountTally, ServiceTotal
from common.periods import Month


class CountedAccount(NamedTuple):
    """A row of `AccountTally`."""

    account: int
    account_number: str
    cycle: int
    services_by_month: str


class RunningService(NamedTuple):
    rate_id: int
    own_class: str
    meter_count: int


class _Months(NamedTuple):
    """The months at whose close something holds. The end is not among them."""

    start: str
    end: str | None

    def include(self, month: str) -> bool:
        return self.start <= month and (self.end is None or month < self.end)


@dataclass(kw_only=True)
class _ServiceHistory:
    months: _Months
    own_class: str
    rate_ids: dict[str, int] = field(default_factory=dict)  # by the month from which each applies
    meters: list[tuple[int, _Months]] = field(default_factory=list)

    def months_of_change(self) -> set[str]:
        spans = [self.months, *(months for _meter_id, months in self.meters)]
        return {month for span in spans for month in span if month} | self.rate_ids.keys()

    def at_close_of(self, month: str) -> RunningService | None:
        terms_month = max((since for since in self.rate_ids if since <= month), default=None)
        if terms_month is None or not self.months.include(month):
            return None
        meter_ids = {meter_id for meter_id, months in self.meters if months.include(month)}
        return RunningService(rate_id=self.rate_ids[terms_month], own_class=self.own_class, meter_count=len(meter_ids))


def _histories_by_account(account_ids: Collection[int]) -> dict[int, list[_ServiceHistory]]:
    services = Service.objects.filter(account__in=account_ids)
    span = (month_text("start_date"), month_text("end_date"))
    by_service = {}
    by_account = defaultdict(list)
    for pk, account_id, own_class, start, end in plain_rows(services, "pk", "account", "own_class__sales_class", *span):
        by_service[pk] = _ServiceHistory(months=_Months(start, end), own_class=own_class or "")
        by_account[account_id].append(by_service[pk])
    terms = ServiceTerms.objects.filter(service__in=by_service).order_by("effective_from")
    for service_id, month, rate_id in plain_rows(terms, "service", month_text("effective_from"), "rate"):
        by_service[service_id].rate_ids[month] = rate_id
    links = MeterLink.objects.filter(service__in=by_service)
    for service_id, meter_id, start, end in plain_rows(links, "service", "meter", *span):
        by_service[service_id].meters.append((meter_id, _Months(start, end)))
    return by_account


def _services_by_month(histories: Sequence[_ServiceHistory]) -> dict[str, list[RunningService]]:
    by_month = {}
    before: list[RunningService] = []
    for month in sorted({month for history in histories for month in history.months_of_change()}):
        running = sorted(filter(None, (history.at_close_of(month) for history in histories)))
        if running != before:
            by_month[month] = running
        before = running
    return by_month


def count_accounts(account_ids: Collection[int]) -> list[CountedAccount]:
    histories = _histories_by_account(account_ids)
    return [
        CountedAccount(
            account=pk,
            account_number=number,
            cycle=cycle,
            services_by_month=json.dumps(_services_by_month(histories[pk])),
        )
        for pk, number, cycle in plain_rows(Account.objects.filter(pk__in=account_ids), "pk", "number", "cycle")
    ]


def _shares_of(account: CountedAccount) -> Iterator[Share]:
    before: list[RunningService] = []
    for month, running in json.loads(account.services_by_month).items():
        if before:
            yield SERVICE_TOTALS, (month, json.dumps(before)), (-1,)
        if running:
            yield SERVICE_TOTALS, (month, json.dumps(running)), (1,)
        before = running


ACCOUNT_TALLIES = TallyTable(AccountTally, CountedAccount, _shares_of)


def accounts_by_services(utility_id: int, months: Sequence[Month]) -> dict[Month, Counter[tuple[RunningService, ...]]]:
    """Count the accounts that have each set of services, at the close of each of some months."""
    totals = ServiceTotal.objects.filter(utility=utility_id)
    counts: Counter[tuple[RunningService, ...]] = Counter()
    by_month = {}
    for month in sorted(months):
        changes = totals.filter(month__lte=month).values_list("services").annotate(Sum("account_count"))
        for services, account_count in changes:
            counts[tuple(RunningService._make(values) for values in json.loads(services))] += int(account_count)
        by_month[month] = +counts
        totals = ServiceTotal.objects.filter(utility=utility_id, month__gt=month)
    return by_month
