"""Opening pages over HTTP from `serve`, one request at a time."""

import html
import re
import shutil
import statistics
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

from benchmarks.installation import Installation

TIMED_ROUNDS = 5


class Visit(NamedTuple):
    port: int
    path: str
    session_key: str
    cache_to_empty: Path | None = None


class Page(NamedTuple):
    status: int
    text: str


@dataclass(frozen=True, kw_only=True)
class Server:
    """A running site, with those who are signed in to it and what they will look at."""

    port: int
    cache_folder: Path
    staff_session_key: str
    clerk_session_key: str
    customer_session_key: str
    account_number: str
    account_path: str
    run_review_path: str
    report_paths: dict[str, str]

    def as_staff(self, path: str) -> Visit:
        """Return a visit by someone who holds every role."""
        return Visit(port=self.port, path=path, session_key=self.staff_session_key)

    def first_visit(self, path: str) -> Visit:
        """Return a visit for which nothing is cached, as the first one after a run or an import is."""
        return self.as_staff(path)._replace(cache_to_empty=self.cache_folder)

    def as_clerk(self, path: str) -> Visit:
        return Visit(port=self.port, path=path, session_key=self.clerk_session_key)

    def as_customer(self, path: str) -> Visit:
        return Visit(port=self.port, path=path, session_key=self.customer_session_key)


@contextmanager
def served(site: Installation) -> Iterator[Server]:
    sessions = site.call("inside.sign_in")
    with site.listening(sys.executable, "manage.py", "serve", "--no-background", "--processes=1") as port:
        yield Server(port=port, cache_folder=site.home / "cache", **sessions)


def fetch(visit: Visit) -> Page:
    """Read a page, and follow any redirect but one to the sign-in page."""
    with closing(HTTPConnection("127.0.0.1", visit.port)) as connection:
        connection.request("GET", visit.path, headers={"Cookie": f"sessionid={visit.session_key}"})
        response = connection.getresponse()
        text = response.read().decode(errors="replace")
    location = response.headers.get("Location", "")
    if response.status == HTTPStatus.FOUND and "login" not in location:
        return fetch(visit._replace(path=location))
    return Page(status=response.status, text=text)


def links_on(visit: Visit) -> dict[str, Visit]:
    """Return the first link of each kind on a page. A kind is a path in which N stands for each number."""
    links: dict[str, Visit] = {}
    for address in re.findall(r'<a [^>]*?href="(/[^"#]*)', fetch(visit).text):
        path = html.unescape(address)
        is_download = re.search(r"\.(pdf|csv|xlsx|xml)\b|download|format=|logout", path)
        if not is_download:
            kind = re.sub(r"\d+", "N", path.partition("?")[0])
            links.setdefault(kind, visit._replace(path=path))
    return links


def _milliseconds(visit: Visit) -> float:
    if visit.cache_to_empty:
        shutil.rmtree(visit.cache_to_empty, ignore_errors=True)
    began = time.perf_counter()
    page = fetch(visit)
    if page.status != HTTPStatus.OK:
        sys.exit(f"{visit.path} answered {page.status}.")
    return 1000 * (time.perf_counter() - began)


def time_in_turn(visits: Sequence[Visit], *, round_count: int = TIMED_ROUNDS) -> list[float]:
    """Return each visit's median milliseconds. They take turns, so that a drift in the machine's speed is shared."""
    for visit in visits:
        _milliseconds(visit)
    rounds = [[_milliseconds(visit) for visit in visits] for _ in range(round_count)]
    return [statistics.median(timings) for timings in zip(*rounds, strict=True)]


class Comparison(NamedTuple):
    page: str
    result_ms: float
    baseline_ms: float


def compare_pages(*, visits: Mapping[str, Visit], baselines: Mapping[str, Visit]) -> Iterator[Comparison]:
    """Time each page that two sites both have."""
    for page, visit in visits.items():
        if page in baselines:
            result_ms, baseline_ms = time_in_turn([visit, baselines[page]])
            yield Comparison(page=page, result_ms=result_ms, baseline_ms=baseline_ms)
