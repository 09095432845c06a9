"""Drafting and issuing a month's bills. On SQLite the command does the work, and on PostgreSQL Celery workers do."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

from benchmarks.figure import Figure
from benchmarks.installation import Cost, Database
from benchmarks.town.building import Town, realistic_town

ACCOUNT_COUNT = 50_000
MONTH_COUNT = 3
MEMORY_LIMIT_MB = 500


class RunResult(NamedTuple):
    cost: Cost
    bytes_added: int


def time_run(town: Town, *, worker_count: int) -> RunResult:
    bytes_before = town.site.bytes_stored()
    with town.site.workers(count=worker_count) if worker_count else nullcontext():
        cost = town.run_billing("--issue")
    return RunResult(cost=cost, bytes_added=town.site.bytes_stored() - bytes_before)


def _against_bulk_create(town: Town, *, run: RunResult, work: str) -> Iterator[Figure]:
    yield Figure(
        work=work,
        result=run.cost.seconds,
        unit="s",
        baseline=town.site.call("inside.time_bulk_create", month=str(town.next_month)),
        baseline_name="`bulk_create`",
        at_most_times=2,
    )
    yield Figure(work="what it stores for an account", result=round(run.bytes_added / len(town.lots)), unit="bytes")


def measure_in_one_process(town: Town) -> Iterator[Figure]:
    run = time_run(town, worker_count=0)
    yield from _against_bulk_create(town, run=run, work=f"draft and issue {len(town.lots):,} accounts")
    yield Figure(
        work="its memory",
        result=run.cost.megabytes,
        unit="MB",
        baseline=MEMORY_LIMIT_MB,
        baseline_name="the limit",
        at_most_times=1,
    )


def measure_on_workers(town: Town) -> Iterator[Figure]:
    with town.site.copied() as copy:
        on_two = time_run(replace(town, site=copy), worker_count=2)
    on_one = time_run(town, worker_count=1)
    yield from _against_bulk_create(town, run=on_one, work=f"draft and issue {len(town.lots):,} accounts, one worker")
    yield Figure(
        work="the same on two workers",
        result=on_two.cost.seconds,
        unit="s",
        baseline=on_one.cost.seconds,
        baseline_name="one worker",
        times_faster=1.7,
    )


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    with realistic_town(account_count=ACCOUNT_COUNT // shrink, month_count=MONTH_COUNT, database=database) as town:
        town.read_meters()
        yield from measure_on_workers(town) if database is Database.POSTGRESQL else measure_in_one_process(town)
