"""A bill run's speed and query count, beside Django's bulk_create of the rows that it writes."""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import django

HEADINGS = "| accounts | chunks | queries | run, s | accounts a second | bulk_create, s | ratio | peak MB |"


def write_town(folder: Path, accounts: int, months: int) -> None:
    """Write a town of homes, with one account in ten a shop and one in fifty on a demand rate."""
    with (folder / "accounts.csv").open("w") as people, (folder / "reads.csv").open("w") as reads:
        people.write("account,name,address,city,state,zip,rate,start_date,meter\n")
        reads.write("meter,date,reading,kw\n")
        for n in range(accounts):
            rate = "140" if n % 50 == 0 else "130" if n % 10 == 0 else "120" if n % 7 == 0 else "110"
            people.write(f"{n:07},Example {n},{n} Example St,Rochelle,IL,61068,{rate},2025-01-01,M{n}\n")
            for month in range(months + 1):
                peak = 30 + month if rate == "140" else ""
                reads.write(f"M{n},{2025 + month // 12}-{month % 12 + 1:02}-01,{month * (400 + n % 900)},{peak}\n")
    factors = "".join(f"{2025 + month // 12}-{month % 12 + 1:02},0.0042\n" for month in range(months))
    (folder / "factors.csv").write_text(f"month,factor\n{factors}")


def month_after(history: int) -> str:
    return f"{2025 + history // 12}-{history % 12 + 1:02}"


def prepare(folder: Path, accounts: int, history: int) -> None:
    from django.core.management import call_command

    write_town(folder, accounts, history + 1)
    steps = [["migrate"], ["load_ratebook", "rmu"]]
    steps += [
        [f"import_{name}", "--utility=rmu", str(folder / f"{name}.csv")] for name in ("accounts", "factors", "reads")
    ]
    steps += [["run_billing", "--utility=rmu", "--issue", f"--month={month_after(n)}"] for n in range(history)]
    with Path(os.devnull).open("w") as nowhere:
        for step in steps:
            call_command(*step, verbosity=0, stdout=nowhere)


def baseline_seconds(month: str) -> float:
    """Time bulk_create of copies of a run's rows, a chunk to a transaction, and keep none."""
    from django.db import transaction

    from billing.models import Bill, BilledPeriod, Entry, Run, RunItem
    from billing.runs.operations import CHUNK
    from common.db import chunks

    original = Run.objects.get(month=month)
    copy, seconds, far = (
        Run.objects.create(utility=original.utility, month="2100-01", bill_date=original.bill_date),
        0.0,
        10**9,
    )
    for ids in chunks(list(original.bills.values_list("pk", flat=True)), CHUNK):
        bills: list[Any] = list(Bill.objects.filter(pk__in=ids).values())
        periods: list[Any] = list(BilledPeriod.objects.filter(bill__in=ids).values())
        entries: list[Any] = list(Entry.objects.filter(bill__in=ids).values())
        began = time.perf_counter()
        with transaction.atomic():
            RunItem.objects.bulk_create(RunItem(run=copy, account_id=bill["account_id"]) for bill in bills)
            Bill.objects.bulk_create(
                Bill(**b | {"id": b["id"] + far, "number": b["number"] + far, "month": copy.month}) for b in bills
            )
            BilledPeriod.objects.bulk_create(
                BilledPeriod(**p | {"id": None, "bill_id": p["bill_id"] + far}) for p in periods
            )
            Entry.objects.bulk_create(Entry(**e | {"id": None, "key": f"copy:{e['key']}"}) for e in entries)
        seconds += time.perf_counter() - began
    return seconds


def measure(accounts: int, history: int) -> str:
    from django.db import connection

    from billing.queries import run_counts
    from billing.runs.dispatch import work_here
    from billing.runs.operations import CHUNK, start_run
    from common.access import OPERATOR
    from common.periods import Month
    from tariffs.queries import utility_coded

    queries, month = 0, month_after(history)

    def counted(execute: Callable[..., Any], *statement: Any) -> Any:
        nonlocal queries
        queries += 1
        return execute(*statement)

    began = time.perf_counter()
    with connection.execute_wrapper(counted):
        work_here(run := start_run(utility=utility_coded("rmu"), month=Month.parse(month), issue=True, actor=OPERATOR))
    seconds, megabytes = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    if run_counts(run)["issued"] != accounts:
        sys.exit(f"The run did not issue every bill: {run_counts(run)}")
    baseline = baseline_seconds(month)
    figures = f"{seconds:.2f}", f"{accounts / seconds:,.0f}", f"{baseline:.2f}", f"{seconds / baseline:.2f}", megabytes
    return f"| {accounts:,} | {-(-accounts // CHUNK)} | {queries:,} | {' | '.join(map(str, figures))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[1000, 10_000], help="numbers of accounts")
    parser.add_argument("--history", type=int, default=12, help="months billed before the one that is timed")
    parser.add_argument("--step", choices=["prepare", "measure"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.step:
        django.setup()
        if options.step == "prepare":
            prepare(Path(os.environ["METERBOOK_HOME"]), options.sizes[0], options.history)
        else:
            print(measure(options.sizes[0], options.history))
        return
    print(HEADINGS, "|---" * 8 + "|", sep="\n", flush=True)
    for size in options.sizes:
        with TemporaryDirectory() as home:
            env = os.environ | {
                "METERBOOK_HOME": home,
                "DATABASE_URL": "",
                "REDIS_URL": "",
                "DJANGO_SETTINGS_MODULE": "config.settings",
            }
            for step in ("prepare", "measure"):  # apart, so that peak memory is the run's own
                words = [
                    sys.executable,
                    "-m",
                    __spec__.name,
                    str(size),
                    f"--history={options.history}",
                    f"--step={step}",
                ]
                subprocess.run(words, env=env, check=True)


if __name__ == "__main__":
    main()
