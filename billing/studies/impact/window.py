"""Which billed months of each service make up its year in a study."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from accounts.models import Account, Service
from billing.bills.chain import issued_periods
from billing.bills.replay import History, PastPeriod, histories_of, past_periods
from billing.models import BilledPeriod
from common.periods import Month
from tariffs.models import Utility
from tariffs.rating import RateBook

MONTHS = 12
ACCOUNTS_PER_CHUNK = 100  # A year of intervals is held in memory for each account of a batch.


class LastBilled(NamedTuple):
    service_id: int
    account_id: int
    month: Month
    has_ended: bool


class StudiedAccount(NamedTuple):
    id: int
    number: str
    name: str


class StudyWindow:
    """Gives each service its own last 12 months, so that a part-billed month shortens nobody's year.

    A service that has ended counts only within the year that most others are studied on. Its own last 12 months would
    overlap those of whoever moved in after it.
    """

    def __init__(self, utility: Utility) -> None:
        self.usual_month = _usual_last_month(_last_billed(Service.objects.filter(utility=utility)))

    def histories(
        self,
        book: RateBook,
        account_ids: Collection[int],
        *,
        by_volume: Collection[str] = (),
        rates: Collection[str] | None = None,
    ) -> Iterator[History]:
        """Yield the year of each of some accounts' services or, with `rates`, of those that were ever on one."""
        services = Service.objects.filter(account__in=account_ids)
        if rates is not None:
            services = services.filter(terms__rate__code__in=rates)
        services_by_first_month: dict[Month, list[int]] = defaultdict(list)
        studied_account_ids = set()
        for service in _last_billed(services):
            last_month = max(service.month, self.usual_month) if service.has_ended else service.month
            if last_month.since(service.month) < MONTHS:
                services_by_first_month[last_month - (MONTHS - 1)].append(service.service_id)
                studied_account_ids.add(service.account_id)

        periods_by_service: dict[int, list[PastPeriod]] = {}
        for first_month, service_ids in services_by_first_month.items():
            periods_by_service |= _periods_from(first_month, service_ids)
        return histories_of(book, studied_account_ids, periods_by_service, by_volume=by_volume)


def accounts_in_chunks(utility: Utility) -> Iterator[list[StudiedAccount]]:
    """Yield a utility's accounts in the order of their numbers, holding only one chunk of them at a time."""
    accounts = Account.objects.filter(utility=utility).order_by("number").values_list("pk", "number", "customer__name")
    rows = accounts[:ACCOUNTS_PER_CHUNK]
    while rows:
        chunk = list(map(StudiedAccount._make, rows))
        yield chunk
        rows = accounts.filter(number__gt=chunk[-1].number)[:ACCOUNTS_PER_CHUNK]


def _newest_first() -> QuerySet[BilledPeriod]:
    return issued_periods().filter(service=OuterRef("pk")).order_by("-end")


def _last_billed(services: QuerySet[Service]) -> Iterator[LastBilled]:
    latest = BilledPeriod.objects.filter(pk__in=services.values(period=Subquery(_newest_first().values("pk")[:1])))
    rows = latest.order_by().values_list("service", "service__account", "bill__month", "service__end_date", "end")
    for service_id, account_id, month, end_date, billed_until in rows.iterator():
        yield LastBilled(service_id, account_id, month, has_ended=(end_date or date.max) <= billed_until)


def _periods_from(first_month: Month, service_ids: Collection[int]) -> dict[int, list[PastPeriod]]:
    """Return some services' periods from a revenue month on, without reading the years before it."""
    # Periods are indexed by their dates. So find where each service's earlier months end, and read only from there.
    earlier_end = Subquery(_newest_first().filter(bill__month__lt=first_month).values("end")[:1])
    ends = dict(Service.objects.filter(pk__in=service_ids).order_by().values_list("pk", earlier_end))
    older_ends = {service_id: end for service_id, end in ends.items() if end}
    wanted = issued_periods().filter(bill__month__gte=first_month)
    periods = past_periods(wanted.filter(service__in=ends.keys() - older_ends.keys()))
    if older_ends:
        periods |= past_periods(wanted.filter(service__in=older_ends, end__gt=min(older_ends.values())))
    return periods


def _usual_last_month(services: Iterator[LastBilled]) -> Month:
    """Return the month through which most running services are billed. Of two such months, it is the later."""
    running: Counter[Month] = Counter()
    ended = set()
    for service in services:
        if service.has_ended:
            ended.add(service.month)
        else:
            running[service.month] += 1
    if not running:
        return max(ended)
    return max(running, key=lambda month: (running[month], month))
