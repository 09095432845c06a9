"""Four pages over HTTP from `serve`, one request at a time, each for another account."""

import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from http.client import HTTPConnection
from itertools import count
from typing import Any
from urllib.parse import quote

import numpy as np

from benchmarks.figure import Figure
from benchmarks.town import BILLED, NEXT, billed_for_a_year, facts

ROUNDS, WARM_UP = 150, 10


def visits(site: dict[str, Any], size: int, turn: int) -> dict[str, tuple[str, str]]:
    """Return each page's address and session for one round. Searches go through each kind of detail in turn."""
    n = turn * 7919 % size
    wanted = [*facts(n).values(), facts(n)["name"].split()[1]]
    return {
        "search": (f"/admin/find/?q={quote(wanted[turn % len(wanted)])}", site["clerk"]),
        "account page": (f"/admin/account/{site['first_account'] + n}/", site["clerk"]),
        "portal home": ("/portal/", site["customers"][turn % len(site["customers"])]),
        "run review": (site["review"], site["clerk"]),
    }


def fetch(port: int, path: str, session: str) -> None:
    link = HTTPConnection("127.0.0.1", port)
    link.request("GET", path, headers={"Cookie": f"sessionid={session}"})
    response = link.getresponse()
    response.read()
    link.close()
    if response.status == 302 and "login" not in (onward := response.headers["Location"]):
        fetch(port, onward, session)
    elif response.status != 200:
        sys.exit(f"{path} answered {response.status}.")


def slowest(port: int, site: dict[str, Any], size: int, go_on: Callable[[int], bool]) -> dict[str, float]:
    """Return each page's 95th percentile, in milliseconds."""
    taken = defaultdict(list)
    for turn in count():
        for name, visit in visits(site, size, turn).items():
            began = time.perf_counter()
            fetch(port, *visit)
            taken[name].append(1000 * (time.perf_counter() - began))
        if not go_on(turn):
            break
    return {name: float(np.percentile(times, 95)) for name, times in taken.items()}


def idle_and_busy(size: int, with_run: bool) -> Iterator[dict[str, float]]:
    with billed_for_a_year(size) as site:
        people = site.call("sign_in", BILLED)
        with site.listening(sys.executable, "manage.py", "serve", "--no-background") as port:
            slowest(port, people, size, lambda turn: turn < WARM_UP)
            yield slowest(port, people, size, lambda turn: turn < ROUNDS)
            if with_run:
                words = "manage.py", "run_billing", "--utility=rmu", "--issue", f"--month={NEXT}", "-v0"
                with site.running(sys.executable, *words) as run:
                    yield slowest(port, people, size, lambda turn: run.poll() is None)


def measure(shrink: int) -> Iterator[Figure]:
    small, large = 500 // shrink, 50_000 // shrink
    (baseline,), (idle, busy) = list(idle_and_busy(small, False)), list(idle_and_busy(large, True))
    for name, least in baseline.items():
        yield Figure(f"{name} at {large:,} accounts", idle[name], least, "ms", f"{small} accounts", 2)
        yield Figure(f"{name} during a run", busy[name], least, "ms", "the same", 5)
