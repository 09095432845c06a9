"""The background work of `serve`, in a process of its own so that a bill run does not slow the pages.

Without Redis, statements get a second process. In a thread, making PDFs would keep Python's interpreter busy, and each
query of an import would wait for it while holding the database's write lock.
"""

import fcntl
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import django
from django.conf import settings
from django.db import connections
from tenacity import RetryCallState, Retrying, wait_fixed

from common import heartbeat
from config.home import ROOT

NICENESS = 10
MAIN_PROCESS = "background"
STATEMENTS_PROCESS = "statements"
logger = logging.getLogger("config.background")


def process_names() -> list[str]:
    return [MAIN_PROCESS] if settings.REDIS_URL else [MAIN_PROCESS, STATEMENTS_PROCESS]


def keep_running(name: str = MAIN_PROCESS) -> None:
    """Run this module, and again whenever it ends. Every web process calls this, and a lock lets one through."""
    with Path(settings.METERBOOK_HOME, f"{name}.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        command = [sys.executable, "-P", "-m", __name__, name]
        python_path = str(ROOT)
        if os.environ.get("PYTHONPATH"):
            python_path += os.pathsep + os.environ["PYTHONPATH"]
        while True:
            environment = os.environ | {"PYTHONPATH": python_path}
            with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as child:  # noqa: S603
                status = child.wait()
                logger.warning("The %s process ended with status %s, and will start again.", name, status)
            time.sleep(2)


def _after_failure(state: RetryCallState) -> None:
    error = state.outcome.exception() if state.outcome else None
    logger.error("Background work failed. It will be tried again.", exc_info=error)
    connections.close_all()


def _repeat_forever(work: Callable[[], object], pause_seconds: int) -> None:
    until_it_succeeds = Retrying(wait=wait_fixed(5), before_sleep=_after_failure)
    while True:
        until_it_succeeds(work)
        time.sleep(pause_seconds)


def _start_repeating(work: Callable[[], object], *, pause_seconds: int) -> None:
    """Repeat work in a thread of its own, so that no kind of work waits behind another."""
    threading.Thread(target=_repeat_forever, args=[work, pause_seconds], daemon=True).start()


def main(name: str = MAIN_PROCESS) -> None:
    django.setup()
    os.nice(NICENESS)
    from config.daily import run_daily  # noqa: PLC0415 - these need the models
    from config.wiring import STATEMENT_SWEEPS, SWEEPS  # noqa: PLC0415

    for sweep in SWEEPS:
        is_done_apart = sweep in STATEMENT_SWEEPS and STATEMENTS_PROCESS in process_names()
        if name == (STATEMENTS_PROCESS if is_done_apart else MAIN_PROCESS):
            _start_repeating(sweep, pause_seconds=1)
    if name == MAIN_PROCESS:
        _start_repeating(run_daily, pause_seconds=3600)
        _start_repeating(partial(heartbeat.record, "sweep"), pause_seconds=10)
    # The web process holds the other end of this pipe, so the read returns when that process ends, however it dies.
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
