"""The pages that sum up the whole town, in a large town against a small one."""

from collections.abc import Iterator

from benchmarks.browsing import Server, Visit, compare_pages, served
from benchmarks.figure import Figure, worst_of
from benchmarks.installation import Database
from benchmarks.town.building import realistic_town

SMALL_COUNT = 500
LARGE_COUNT = 50_000
MONTH_COUNT = 3


def _main_pages(server: Server) -> dict[str, Visit]:
    return {
        "staff home": server.as_staff("/admin/"),
        "staff home, first visit": server.first_visit("/admin/"),
        "run review": server.as_clerk(server.run_review_path),
        "search": server.as_clerk(f"/admin/find/?q={server.account_number}"),
        "account page": server.as_clerk(server.account_path),
        "portal home": server.as_customer("/portal/"),
    }


def _reports(server: Server) -> dict[str, Visit]:
    return {name: server.as_staff(path) for name, path in server.report_paths.items()}


def _figures(*, large: dict[str, Visit], small: dict[str, Visit], large_count: int) -> Iterator[Figure]:
    for comparison in compare_pages(visits=large, baselines=small):
        yield Figure(
            work=f"{comparison.page} at {large_count:,} accounts",
            result=comparison.result_ms,
            unit="ms",
            baseline=comparison.baseline_ms,
            baseline_name=f"{SMALL_COUNT} accounts",
            at_most_times=2,
        )


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    large_count = LARGE_COUNT // shrink
    with (
        realistic_town(account_count=SMALL_COUNT, month_count=MONTH_COUNT, database=database) as small_town,
        realistic_town(account_count=large_count, month_count=MONTH_COUNT, database=database) as large_town,
    ):
        # The home page has the most to say while a month's drafts wait for review.
        for town in (small_town, large_town):
            town.read_meters()
            town.run_billing()
        with served(small_town.site) as small, served(large_town.site) as large:
            yield from _figures(large=_main_pages(large), small=_main_pages(small), large_count=large_count)
            reports = _figures(large=_reports(large), small=_reports(small), large_count=large_count)
            yield from worst_of(reports, kind="reports")
