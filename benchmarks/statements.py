"""Statement PDFs, in one process and on Celery workers."""

from collections.abc import Iterator

from benchmarks.figure import Figure
from benchmarks.plain_town import LAST_BILLED_MONTH, town_billed_for_a_year


def time_on_workers(*, account_count: int, worker_count: int) -> float:
    with town_billed_for_a_year(account_count) as site, site.workers(count=worker_count):
        return float(site.call("inside.time_workers", month=LAST_BILLED_MONTH))


def measure_one_core(account_count: int) -> Iterator[Figure]:
    with town_billed_for_a_year(account_count) as site:
        costs = site.call("inside.time_statements", month=LAST_BILLED_MONTH)
        plain_seconds = site.call("inside.time_plain_pdfs", month=LAST_BILLED_MONTH)
        total_bytes = sum(pdf.stat().st_size for pdf in site.home.rglob("*.pdf"))
    yield Figure(
        work=f"{account_count} statements on one core",
        result=costs["seconds"],
        unit="s",
        baseline=plain_seconds,
        baseline_name="plain `write_pdf`",
        times_faster=1.25,
    )
    yield Figure(
        work="their memory at the end",
        result=costs["final_megabytes"],
        unit="MB",
        baseline=costs["early_megabytes"],
        baseline_name="a fifth of the way",
        at_most_times=1.1,
    )
    yield Figure(work="a statement's size", result=round(total_bytes / account_count), unit="bytes")


def measure(*, shrink: int) -> Iterator[Figure]:
    account_count = 500 // shrink
    yield from measure_one_core(account_count)
    yield Figure(
        work=f"{account_count} statements on two workers",
        result=time_on_workers(account_count=account_count, worker_count=2),
        unit="s",
        baseline=time_on_workers(account_count=account_count, worker_count=1),
        baseline_name="one worker",
        times_faster=1.7,
    )
