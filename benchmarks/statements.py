"""Statement PDFs, in one process and on Celery workers."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack

from benchmarks.figure import Figure
from benchmarks.town import BILLED, billed_for_a_year


def seconds_on_workers(count: int, workers: int) -> float:
    with billed_for_a_year(count) as site, ExitStack() as stack:
        port = stack.enter_context(site.listening("redis-server", "--bind", "127.0.0.1", "--save", ""))
        site.env["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
        for n in range(workers):
            stack.enter_context(
                site.running(sys.executable, "-m", "celery", "-A", "config", "worker", "-c1", f"-nw{n}")
            )
        return float(site.call("worker_seconds", BILLED, workers))


def measure(shrink: int) -> Iterator[Figure]:
    count = 500 // shrink
    with billed_for_a_year(count) as site:
        seconds, early, late = site.call("statement_costs", BILLED)
        baseline, size = (
            site.call("plain_pdf_seconds", BILLED),
            sum(pdf.stat().st_size for pdf in site.home.rglob("*.pdf")) / count,
        )
    yield Figure(f"{count} statements on one core", seconds, baseline, "s", "plain `write_pdf`", faster=1.25)
    yield Figure("their memory at the end", late, early, "MB", "a fifth of the way", 1.1)
    yield Figure("a statement's size", round(size), 0, "bytes", "")
    if not shutil.which("redis-server"):
        sys.exit("The workers' benchmark needs redis-server.")
    one, two = (seconds_on_workers(count, workers) for workers in (1, 2))
    yield Figure(f"{count} statements on two workers", two, one, "s", "one worker", faster=1.7)
