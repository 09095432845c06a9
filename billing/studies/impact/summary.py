"""Boiling a study's services down to what its page shows, without holding them all."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

import numpy as np

from billing.studies.impact.records import Studied, Summary, TypicalServices
from tariffs.rating.measures import CCF
from tariffs.rating.units import Use

HISTOGRAM_EDGES_PERCENT = (-10, -5, -2, 0, 2, 4, 6, 10, 20)
MEDIAN = 50
# Where one service stands at several percentiles, the last of them here names it.
LEVELS_BY_PERCENTILE = {90: "High", 10: "Low", MEDIAN: "Typical"}
ACCOUNTS_LISTED = 25
FEWEST_CUSTOMERS = 5  # that a row in a public table may rest on


def customers_of(services: Iterable[Studied]) -> set[str]:
    """Tell customers apart by name, since one business may hold several accounts."""
    return {service.name.casefold() for service in services}


def accounts_of(services: Iterable[Studied]) -> list[Studied]:
    """Return each account's services added up."""
    services_by_account = defaultdict(list)
    for service in services:
        services_by_account[service.account_id].append(service)
    return [_add_up(services) for services in services_by_account.values()]


def most_moved_first(accounts: Iterable[Studied]) -> list[Studied]:
    return sorted(accounts, key=lambda account: -abs(account.new_cents - account.old_cents))


def _add_up(services: Sequence[Studied]) -> Studied:
    """Return one account's services as a single row that names each of their rates once."""
    rates = dict.fromkeys(service.rate for service in services)
    return services[-1]._replace(
        rate=", ".join(rates),
        old_cents=sum(service.old_cents for service in services),
        new_cents=sum(service.new_cents for service in services),
    )


def _histogram_band(account: Studied) -> int:
    """Return the position of the band in which an account's change falls."""
    percent = Decimal(account.new_cents - account.old_cents) * 100 / max(abs(account.old_cents), 1)
    return bisect_right(HISTOGRAM_EDGES_PERCENT, percent)


class _Ranking:
    """Orders one rate's services by a month's use in one unit and then, for those with none, by a month's bill.

    It keeps 24 bytes of each. The floats only put services in order, and every figure shown is from the exact row.
    """

    def __init__(self) -> None:
        self.places = array("q")  # among all the study's services
        self.uses = array("d")
        self.bills = array("d")
        self.has_use = False
        self.has_change = False

    def add(self, service: Studied, *, place: int) -> None:
        months = service.months
        self.places.append(place)
        self.uses.append(float(Use(Decimal(service.used), service.unit).in_unit(CCF).quantity / months))
        self.bills.append(float(service.old_cents / months))
        self.has_use |= bool(service.unit)
        self.has_change |= service.new_cents != service.old_cents

    def typical(self, service_at: Callable[[int], Studied]) -> TypicalServices:
        order = np.lexsort((self.bills, self.uses))
        by_percentile = {
            percentile: service_at(self.places[order[len(order) * percentile // 100]])
            for percentile in LEVELS_BY_PERCENTILE
        }
        return TypicalServices(service_count=len(order), has_use=self.has_use, by_percentile=by_percentile)


class Summarizer:
    def __init__(self) -> None:
        self.service_count = 0
        self.account_count = 0
        self.counts_by_band = [0] * (len(HISTOGRAM_EDGES_PERCENT) + 1)
        self.most_moved: list[Studied] = []
        self.moved_customers: set[str] = set()
        self.rankings: dict[str, _Ranking] = defaultdict(_Ranking)
        self.has_longer_bills = False

    def add(self, services: Sequence[Studied]) -> None:
        """Count all the services of some more accounts."""
        for service in services:
            self.rankings[service.rate].add(service, place=self.service_count)
            self.service_count += 1
            self.has_longer_bills |= service.months != service.bills

        accounts = accounts_of(services)
        self.account_count += len(accounts)
        moved = [account for account in accounts if account.new_cents != account.old_cents]
        for account in moved:
            self.counts_by_band[_histogram_band(account)] += 1
        self.most_moved = most_moved_first([*self.most_moved, *moved])[:ACCOUNTS_LISTED]
        if len(self.moved_customers) < FEWEST_CUSTOMERS:
            self.moved_customers |= customers_of(moved)

    def finish(self, *, service_at: Callable[[int], Studied]) -> Summary:
        """`service_at` finds a service again by its place among all that were added."""
        return Summary(
            account_count=self.account_count,
            moved_count=sum(self.counts_by_band),
            moved_customer_count=min(len(self.moved_customers), FEWEST_CUSTOMERS),
            counts_by_band=self.counts_by_band,
            most_moved=self.most_moved,
            changed_rates=sorted(rate for rate, ranking in self.rankings.items() if ranking.has_change),
            typical_by_rate={rate: ranking.typical(service_at) for rate, ranking in self.rankings.items()},
            has_longer_bills=self.has_longer_bills,
        )
