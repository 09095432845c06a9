"""Four pages over HTTP from `serve`, one request at a time, each for another account."""

import itertools
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from benchmarks.figure import Figure
from benchmarks.installation import Installation
from benchmarks.plain_town import LAST_BILLED_MONTH, NEXT_MONTH, account_details, town_billed_for_a_year

WARM_UP_ROUNDS = 10
ROUNDS = 150
STRIDE = 7919  # Stepping through the town by a prime number visits accounts from all over it.


class Visit(NamedTuple):
    path: str
    session_key: str


@dataclass(frozen=True, kw_only=True)
class ServedTown:
    site: Installation
    port: int
    account_count: int
    first_account_id: int
    run_review_path: str
    clerk_session_key: str
    customer_session_keys: list[str]


def visits_in_round(town: ServedTown, round_number: int) -> dict[str, Visit]:
    """Return one visit to each page. The searches go through each kind of detail in turn."""
    position = round_number * STRIDE % town.account_count
    details = account_details(position)
    last_name = details["name"].split()[-1]
    searches = [*details.values(), last_name]
    search = searches[round_number % len(searches)]
    customer_session_key = town.customer_session_keys[round_number % len(town.customer_session_keys)]
    return {
        "search": Visit(f"/admin/find/?q={quote(search)}", town.clerk_session_key),
        "account page": Visit(f"/admin/account/{town.first_account_id + position}/", town.clerk_session_key),
        "portal home": Visit("/portal/", customer_session_key),
        "run review": Visit(town.run_review_path, town.clerk_session_key),
    }


def fetch(visit: Visit, *, port: int) -> None:
    """Read a page, and follow any redirect but one to the sign-in page."""
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", visit.path, headers={"Cookie": f"sessionid={visit.session_key}"})
        response = connection.getresponse()
        response.read()
    location = response.headers.get("Location", "")
    if response.status == HTTPStatus.FOUND and "login" not in location:
        fetch(visit._replace(path=location), port=port)
    elif response.status != HTTPStatus.OK:
        sys.exit(f"{visit.path} answered {response.status}.")


def time_pages(town: ServedTown, *, round_numbers: Iterable[int]) -> dict[str, float]:
    """Return each page's 95th percentile, in milliseconds."""
    timings = defaultdict(list)
    for round_number in round_numbers:
        for page, visit in visits_in_round(town, round_number).items():
            began = time.perf_counter()
            fetch(visit, port=town.port)
            timings[page].append(1000 * (time.perf_counter() - began))
    return {page: float(np.percentile(milliseconds, 95)) for page, milliseconds in timings.items()}


def time_pages_during_run(town: ServedTown) -> dict[str, float]:
    arguments = ("run_billing", "--utility=rmu", "--issue", f"--month={NEXT_MONTH}", "--verbosity=0")
    with town.site.running(sys.executable, "manage.py", *arguments) as run:
        until_run_ends = itertools.takewhile(lambda _: run.poll() is None, itertools.count())
        return time_pages(town, round_numbers=until_run_ends)


@contextmanager
def served_town(account_count: int) -> Iterator[ServedTown]:
    """Give a town whose server is running and has been warmed up."""
    with town_billed_for_a_year(account_count) as site:
        sessions = site.call("sign_in", month=LAST_BILLED_MONTH)
        with site.listening(sys.executable, "manage.py", "serve", "--no-background") as port:
            town = ServedTown(site=site, port=port, account_count=account_count, **sessions)
            time_pages(town, round_numbers=range(WARM_UP_ROUNDS))
            yield town


def measure(*, shrink: int) -> Iterator[Figure]:
    small_count = 500 // shrink
    large_count = 50_000 // shrink
    with served_town(small_count) as town:
        small = time_pages(town, round_numbers=range(ROUNDS))
    with served_town(large_count) as town:
        idle = time_pages(town, round_numbers=range(ROUNDS))
        busy = time_pages_during_run(town)

    for page, baseline in small.items():
        yield Figure(
            work=f"{page} at {large_count:,} accounts",
            result=idle[page],
            unit="ms",
            baseline=baseline,
            baseline_name=f"{small_count} accounts",
            at_most_times=2,
        )
        yield Figure(
            work=f"{page} during a run",
            result=busy[page],
            unit="ms",
            baseline=baseline,
            baseline_name="the same",
            at_most_times=5,
        )
