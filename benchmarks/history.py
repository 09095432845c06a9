"""Each routine job and each page, in the town's eleventh year against its second."""

import statistics
from collections import defaultdict
from collections.abc import Iterator

from benchmarks.browsing import Server, Visit, compare_pages, links_on, served
from benchmarks.figure import Figure, worst_of
from benchmarks.installation import Database
from benchmarks.town.building import Town, realistic_town

ACCOUNT_COUNT = 500
YOUNG_MONTHS = 12
OLD_MONTHS = 120
TURNS = 2
MONTHS_IN_A_TURN = 3


def _figure(*, work: str, old_ms: float, young_ms: float) -> Figure:
    return Figure(
        work=f"{work} after {OLD_MONTHS} months",
        result=old_ms,
        unit="ms",
        baseline=young_ms,
        baseline_name=f"after {YOUNG_MONTHS}",
        at_most_times=1.5,
    )


def _pages(server: Server) -> dict[str, Visit]:
    """Return the reports, and each page that the staff's home, an account or the portal's home links to."""
    pages = {
        "staff home": server.as_staff("/admin/"),
        "account page": server.as_staff(server.account_path),
        "portal home": server.as_customer("/portal/"),
    }
    linked_pages: dict[str, Visit] = {}
    for visit in pages.values():
        linked_pages |= links_on(visit)
    reports = {f"{name} report": server.as_staff(path) for name, path in server.report_paths.items()}
    return {"staff home, first visit": server.first_visit("/admin/")} | pages | linked_pages | reports


def measure_pages(*, young: Town, old: Town) -> Iterator[Figure]:
    with served(young.site) as young_server, served(old.site) as old_server:
        comparisons = compare_pages(visits=_pages(old_server), baselines=_pages(young_server))
        figures = [_figure(work=page, old_ms=old_ms, young_ms=young_ms) for page, old_ms, young_ms in comparisons]
    first_visit, staff_home, *others = figures
    yield staff_home
    yield first_visit
    yield from worst_of(others, kind="other pages")


def measure_jobs(*, young: Town, old: Town) -> Iterator[Figure]:
    """The two towns take turns to work some months, so that a drift in the machine's speed is shared."""
    young_ms: dict[str, list[float]] = defaultdict(list)
    old_ms: dict[str, list[float]] = defaultdict(list)
    for turn in range(TURNS):
        for town, timings in ((young, young_ms), (old, old_ms)):
            arguments = town.arguments | {"month": str(town.next_month + turn * MONTHS_IN_A_TURN)}
            seconds_by_job = town.site.call("town.inside.time_jobs", month_count=MONTHS_IN_A_TURN, **arguments)
            for job, all_seconds in seconds_by_job.items():
                timings[job] += [1000 * seconds for seconds in all_seconds]
    for job, timings_ms in old_ms.items():
        if job in young_ms:
            yield _figure(work=job, old_ms=statistics.median(timings_ms), young_ms=statistics.median(young_ms[job]))


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    account_count = ACCOUNT_COUNT // shrink
    with (
        realistic_town(account_count=account_count, month_count=YOUNG_MONTHS, database=database) as young,
        realistic_town(account_count=account_count, month_count=OLD_MONTHS, database=database) as old,
    ):
        yield from measure_pages(young=young, old=old)
        yield from measure_jobs(young=young, old=old)
