"""The checks behind /health. They run side by side, and the answer waits only a few seconds for them."""

import shutil
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryFile

from django.conf import settings
from django.core.cache import cache
from django.db import connection
from django.utils import timezone

from common import heartbeat
from common.files.storage.paths import StoredPath
from config.status import writes
from config.status.faults import Fault
from config.status.machines import key_disagreement

MIN_FREE_BYTES = 100 * 1024 * 1024
LONGEST_SILENCE = timedelta(minutes=3)
ANSWER_SECONDS = writes.WAIT_SECONDS + 2
STILL_SO_SECONDS = 10


class Probe:
    """One check. A process runs it once at a time, however many ask, so that checks cannot pile up in an outage."""

    def __init__(self, check: Callable[[], Fault | None], *, on_failure: Fault) -> None:
        self.check = check
        self.on_failure = on_failure  # This is the answer if the check raises an error, or takes too long.
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._lock = threading.Lock()
        self._running: Future[Fault | None] | None = None
        self._started_at = 0.0
        self._last_fault: Fault | None = None
        self._last_ended_at = 0.0

    def start(self) -> Future[Fault | None]:
        """Begin the check, or share the one that is under way."""
        with self._lock:
            now = time.monotonic()
            if self._running is None or self._running.done():
                self._started_at = now
                self._running = self._thread.submit(self._run)
                return self._running
            # While the fault is known, nobody else needs to tie up one of the web server's threads.
            if now - self._started_at > ANSWER_SECONDS:
                return _answered(self.on_failure)
            if self._last_fault and now - self._last_ended_at < STILL_SO_SECONDS:
                return _answered(self._last_fault)
            return self._running

    def _run(self) -> Fault | None:
        try:
            fault = self.check()
        except Exception:  # whatever went wrong, the answer is no
            fault = self.on_failure
        self._last_fault = fault
        self._last_ended_at = time.monotonic()
        return fault


def _answered(fault: Fault) -> Future[Fault | None]:
    answer: Future[Fault | None] = Future()
    answer.set_result(fault)
    return answer


def _check_disk() -> Fault | None:
    folders = {Path(settings.METERBOOK_HOME)}
    if connection.vendor == "sqlite" and Path(connection.settings_dict["NAME"]).is_file():
        folders.add(Path(connection.settings_dict["NAME"]).parent)
    for folder in folders:
        if shutil.disk_usage(folder).free < MIN_FREE_BYTES:
            return Fault("The disk is full, or has less than 100 MB free.")
        with TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"health")
    return None


def _check_redis() -> None:
    cache.get("health")


def _check_bucket() -> Fault | None:
    StoredPath("pulse/health").touch()
    disagreement = key_disagreement()
    return Fault(disagreement) if disagreement else None


def _check_background() -> Fault | None:
    last_sweep = heartbeat.last("sweep")
    is_running = last_sweep is not None and timezone.now() - last_sweep < LONGEST_SILENCE
    return None if is_running else SILENT


SILENT = Fault("Background work has been silent for three minutes.", is_vital=False)
PROBES = {
    "database": Probe(writes.check_reads, on_failure=Fault("The database does not answer.")),
    "writes": Probe(writes.check_writes, on_failure=Fault("The database takes no writes.")),
    "disk": Probe(_check_disk, on_failure=Fault("The disk is full, or cannot be written.")),
    "redis": Probe(_check_redis, on_failure=Fault("Redis does not answer.")),
    "files": Probe(_check_bucket, on_failure=Fault("Files cannot be stored in the bucket.")),
    "background": Probe(_check_background, on_failure=SILENT),
}


def find_faults(only: Collection[str] = tuple(PROBES)) -> dict[str, Fault | None]:
    """Return what each check that applies to this installation finds, by its name. None means that all is well."""
    applies = {"redis": bool(settings.REDIS_URL), "files": settings.HAS_BUCKET}
    answers = {name: PROBES[name].start() for name in only if applies.get(name, True)}
    give_up_at = time.monotonic() + ANSWER_SECONDS
    faults = {}
    for name, answer in answers.items():
        try:
            faults[name] = answer.result(timeout=max(0, give_up_at - time.monotonic()))
        except TimeoutError:
            faults[name] = PROBES[name].on_failure
    return faults
