"""A month's run, and the import of a town's files, at two sizes."""

from collections.abc import Iterator

from benchmarks.figure import Figure
from benchmarks.town import NEXT, billed_for_a_year, import_files, unfilled


def measure(shrink: int) -> Iterator[Figure]:
    small, large, costs, imports = 5000 // shrink, 50_000 // shrink, {}, {}
    for size in (small, large):
        with billed_for_a_year(size) as site:
            before = site.bytes_stored()
            costs[size] = site.command("run_billing", "--utility=rmu", "--issue", f"--month={NEXT}")
            grown = (site.bytes_stored() - before) / size
            baseline = site.call("bulk_create_seconds", NEXT, size) if size == large else 0
        with unfilled(size) as site:
            imports[size] = import_files(site, "accounts", "reads")
    run, fewer = costs[large], f"{small:,} accounts"
    yield Figure(f"draft and issue {large:,} accounts", run.seconds, baseline, "s", "`bulk_create`", 3)
    yield Figure("its memory", run.megabytes, 500, "MB", "the limit", 1)
    yield Figure("its time, by size", run.seconds, costs[small].seconds, "s", fewer, 11)
    yield Figure("its memory, by size", run.megabytes, costs[small].megabytes, "MB", fewer, 2)
    yield Figure("what it stores for an account", round(grown), 0, "bytes", "")
    yield Figure(f"import {large:,} accounts and 14 reads each", imports[large], imports[small], "s", fewer, 11)
