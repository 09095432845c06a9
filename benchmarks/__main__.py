"""Measure each piece of work beside its baseline, and print a table. docs/performance.md has the method."""

import argparse
import os
import platform
import sqlite3
from collections.abc import Iterable

from benchmarks import counter, engine, files, history, impact, runs, size, start, statements
from benchmarks.figure import Figure
from benchmarks.installation import Database

# These are measured once, because the database has little or no part in them.
PLAIN_PARTS = {
    "engine": engine.measure,
    "statements": statements.measure,
    "start": start.measure,
}
DATABASE_PARTS = {
    "history": history.measure,
    "size": size.measure,
    "runs": runs.measure,
    "impact": impact.measure,
    "counter": counter.measure,
    "files": files.measure,
}
PARTS = (*PLAIN_PARTS, *DATABASE_PARTS)


def describe_machine() -> str:
    hardware = f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}"
    return f"{hardware}, Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"


def print_rows(figures: Iterable[Figure], *, database: str) -> None:
    for figure in figures:
        print(figure.table_row(database=database), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}; by default, all")
    parser.add_argument("--shrink", type=int, default=1, metavar="N", help="divide every size by N, for a quick look")
    parser.add_argument("--database", type=Database, choices=list(Database), help="by default, both")
    options = parser.parse_args()
    unknown = set(options.parts) - set(PARTS)
    if unknown:
        parser.error(f"there is no part {', '.join(unknown)}")

    print(describe_machine(), end="\n\n")
    print("| Work | Database | Result | Baseline | Ratio | Target | Met |")
    print("|---|---|---|---|---|---|---|", flush=True)
    databases = [options.database] if options.database else list(Database)
    for name in options.parts or PARTS:
        if name in PLAIN_PARTS:
            print_rows(PLAIN_PARTS[name](shrink=options.shrink), database="")
            continue
        for database in databases:
            print_rows(DATABASE_PARTS[name](shrink=options.shrink, database=database), database=database)


if __name__ == "__main__":
    main()
