"""A month's run, and the import of a town's files, at two sizes."""

from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.figure import Figure
from benchmarks.installation import Cost
from benchmarks.plain_town import NEXT_MONTH, import_file, town_before_import, town_billed_for_a_year

MEMORY_LIMIT_MB = 500


class RunResult(NamedTuple):
    cost: Cost
    bulk_create_seconds: float
    bytes_an_account: int


def time_run(account_count: int) -> RunResult:
    with town_billed_for_a_year(account_count) as site:
        bytes_before = site.bytes_stored()
        cost = site.command("run_billing", "--utility=rmu", "--issue", f"--month={NEXT_MONTH}")
        bytes_added = site.bytes_stored() - bytes_before
        return RunResult(
            cost=cost,
            bulk_create_seconds=site.call("time_bulk_create", month=NEXT_MONTH, account_count=account_count),
            bytes_an_account=round(bytes_added / account_count),
        )


def time_imports(account_count: int) -> float:
    """Return the seconds that it takes to import a town's accounts and reads."""
    with town_before_import(account_count) as site:
        accounts = import_file(site, "accounts")
        reads = import_file(site, "reads")
    return accounts.seconds + reads.seconds


def measure(*, shrink: int) -> Iterator[Figure]:
    small_count = 5000 // shrink
    large_count = 50_000 // shrink
    small_name = f"{small_count:,} accounts"
    small = time_run(small_count)
    large = time_run(large_count)
    yield Figure(
        work=f"draft and issue {large_count:,} accounts",
        result=large.cost.seconds,
        unit="s",
        baseline=large.bulk_create_seconds,
        baseline_name="`bulk_create`",
        at_most_times=3,
    )
    yield Figure(
        work="its memory",
        result=large.cost.megabytes,
        unit="MB",
        baseline=MEMORY_LIMIT_MB,
        baseline_name="the limit",
        at_most_times=1,
    )
    yield Figure(
        work="its time, by size",
        result=large.cost.seconds,
        unit="s",
        baseline=small.cost.seconds,
        baseline_name=small_name,
        at_most_times=11,
    )
    yield Figure(
        work="its memory, by size",
        result=large.cost.megabytes,
        unit="MB",
        baseline=small.cost.megabytes,
        baseline_name=small_name,
        at_most_times=2,
    )
    yield Figure(work="what it stores for an account", result=large.bytes_an_account, unit="bytes")
    yield Figure(
        work=f"import {large_count:,} accounts and 14 reads each",
        result=time_imports(large_count),
        unit="s",
        baseline=time_imports(small_count),
        baseline_name=small_name,
        at_most_times=11,
    )
