"""Doing long work in the background. A job's row is the work, and doing it twice is harmless.

A job may be one long transaction, inside which nobody could see its progress, so progress is written to a stored
file. The process that does a job holds a lock, which ends if the process dies, and another can then take the job.
"""

import json
import logging
import time
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple, Self

from django.conf import settings
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q
from django.utils.module_loading import import_string
from pydantic import BaseModel

from billing.models import Job
from common.access import OPERATOR, Actor
from common.db.outages import is_out_of_space
from common.db.process_locks import process_lock
from common.db.work_queue import WorkQueue
from common.errors import Refusal, StorageUnavailable
from common.files.storage.paths import StoredPath
from common.progress import Progress, quietly
from common.wiring import wired
from common.workers import MAIN_QUEUE, STATEMENTS_QUEUE, remind, send

# Each takes the job, its actor and a Progress, and returns a JobResult.
HANDLERS = {
    Job.Kind.IMPACT: "billing.studies.impact.operations.study",
    Job.Kind.IMPORT: "billing.uploads.work",
    Job.Kind.PARALLEL_RUN: "billing.conversion.parallel.compare_again",
    Job.Kind.DELIVERY: "billing.statements.delivery.deliver",
    Job.Kind.REBILL: "billing.bills.rebilling.operations.rebill_flagged",
    Job.Kind.CANCEL_RUN: "billing.bills.canceling.operations.cancel_bills",
}
MOST_ATTEMPTS = 3
POLL_SECONDS = 0.2
PROGRESS_SECONDS = 0.5
STORAGE_RETRY = timedelta(seconds=30)
JOBS = WorkQueue(
    model=Job,
    unfinished=Q(state=Job.State.WAITING),
    lease=timedelta(0),  # A job cannot renew a lease from inside its transaction, so a process lock holds it instead.
    most_attempts=MOST_ATTEMPTS,
    given_up={"state": Job.State.FAILED},
    cut_off_error=f"It was cut off {MOST_ATTEMPTS} times. Ask your administrator to read the log.",
)
logger = logging.getLogger(__name__)


class JobArguments(BaseModel):
    """What one kind of job was asked to do. Stored jobs are read again, so a field that is added needs a default."""

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls.model_validate(job.arguments)


class JobResult(BaseModel):
    """What one kind of job did. Stored jobs are read again, so a field that is added needs a default."""

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls.model_validate(job.result)


class JobProgress(NamedTuple):
    label: str
    done_count: int
    total_count: int


def _queue_of(kind: str) -> str:
    """A delivery may print thousands of statements, and a file of payments must not wait behind it."""
    return STATEMENTS_QUEUE if kind == Job.Kind.DELIVERY else MAIN_QUEUE


def start_job(*, utility_id: int, kind: Job.Kind, arguments: JobArguments, actor: Actor) -> Job:
    job = Job.objects.create(
        utility_id=utility_id, kind=kind, started_by_id=actor.pk, arguments=arguments.model_dump(mode="json")
    )
    if settings.REDIS_URL:
        transaction.on_commit(lambda: send("billing.do_job", queue=_queue_of(kind), job_id=job.pk), robust=True)
    return job


def _progress_path(job_id: int) -> StoredPath:
    return StoredPath(f"jobs/{job_id}")


def progress_of(job: Job) -> JobProgress:
    with suppress(OSError, ValueError):
        label, done_count, total_count = json.loads(_progress_path(job.pk).read_bytes())
        return JobProgress(label=label, done_count=done_count, total_count=total_count)
    return JobProgress(label="Waiting to start", done_count=0, total_count=1)


class _StoredProgress:
    """Stores a job's progress for the pages to show, but not so often that a distant bucket would slow the job."""

    def __init__(self, job_id: int, *, also: Progress) -> None:
        self.path = _progress_path(job_id)
        self.also = also
        self.next_write_at = 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        self.also(label, done, total)
        ends_a_step = done == total
        if time.monotonic() < self.next_write_at and not ends_a_step:
            return
        try:
            self.path.write_bytes(json.dumps([label, done, total]).encode())
        except OSError:
            pause_seconds = STORAGE_RETRY.total_seconds()  # The work itself matters more.
        else:
            pause_seconds = PROGRESS_SECONDS
        self.next_write_at = time.monotonic() + pause_seconds

    def forget(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def do_job(job_id: int, progress: Progress = quietly) -> None:
    """Do a job, unless it is finished or another process is doing it."""
    with process_lock(f"job-{job_id}", wait=False) as is_free:
        if is_free:
            stored_progress = _StoredProgress(job_id, also=progress)
            _attempt(job_id, progress=stored_progress)
            stored_progress.forget()


def finish_job(job: Job, progress: Progress = quietly) -> None:
    """Return once a job has ended, whether this process does it or another has already begun."""
    while True:
        do_job(job.pk, progress)
        job.refresh_from_db()
        if job.state != Job.State.WAITING:
            return
        time.sleep(POLL_SECONDS)


def _attempt(job_id: int, *, progress: Progress) -> None:
    """Call a waiting job's handler, and record its result or its failure."""
    job = JOBS.due().filter(pk=job_id).first()
    if not job or not JOBS.claim(job):
        return
    try:
        handler = import_string((HANDLERS | wired("JOB_HANDLERS"))[job.kind])
        result: JobResult = handler(job, job.started_by or OPERATOR, progress)
        JOBS.update(job, state=Job.State.DONE, result=result.model_dump(mode="json"))
    except Refusal as refusal:
        JOBS.give_up(job, error=str(refusal), result=getattr(refusal, "details", {}))
    except StorageUnavailable:
        logger.exception("Job %s waits for the stored files.", job_id)
        JOBS.put_back(job, wait=STORAGE_RETRY)
    except Exception as error:
        if is_out_of_space(error):
            message = "The server's disk is full. Nothing is half done. Start it again once there is room."
        elif isinstance(error, OperationalError | InterfaceError):
            raise  # The database cannot be reached, so the job waits for the next sweep.
        else:
            message = f"It failed on an unexpected {type(error).__name__}. Ask your administrator to read the log."
        logger.exception("Job %s failed.", job_id)
        JOBS.give_up(job, error=message)


def sweep(queue: str | None = None) -> None:
    """Take up every waiting job, or those of one queue, in case its message or its process was lost."""
    for job_id, kind in JOBS.due().order_by("pk").values_list("pk", "kind"):
        if queue not in (None, _queue_of(kind)):
            continue
        if settings.REDIS_URL:
            remind("billing.do_job", queue=_queue_of(kind), job_id=job_id)
        else:
            do_job(job_id)
