"""Measure each piece of work beside its baseline, and print a table. docs/performance.md has the method."""

import argparse
import os
import platform
import sqlite3

from benchmarks import engine, files, pages, runs, statements

PARTS = {part.__name__.split(".")[1]: part.measure for part in (engine, runs, files, statements, pages)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(PARTS)}; by default, all")
    parser.add_argument("--shrink", type=int, default=1, metavar="N", help="divide every size by N, for a quick look")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    versions = f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, {versions}\n")
    print("| work | result | baseline | ratio | target | met |\n|---|---|---|---|---|---|", flush=True)
    for name in options.parts or PARTS:
        for figure in PARTS[name](options.shrink):
            print(figure, flush=True)


if __name__ == "__main__":
    main()
