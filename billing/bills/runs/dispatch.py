"""Getting a run's work done: by Celery workers where there is a broker, and otherwise here."""

import logging
import time
from functools import partial

from django.conf import settings
from django.core.cache import cache
from django.utils import timezone

from billing.bills.runs.operations import bill_chunk, finish_if_done, pending_chunks
from billing.bills.runs.queue import RUNS
from billing.models import Run, RunItem
from common.db.outages import PATIENCE, retry_on_outage
from common.db.queries import chunks
from common.errors import Refusal
from common.progress import Progress, quietly
from common.workers import MAIN_QUEUE, STATEMENTS_QUEUE, has_backlog, send, workers

STATEMENTS_PER_TASK = 20
STATEMENTS_SENT_SECONDS = 60  # If the messages are lost meanwhile, a sweep sends them again.

# These govern a command that waits for the workers to finish its run.
POLL_SECONDS = 0.2
RESEND_SECONDS = 5  # The work is sent again after this long without progress.
RESEND_STEP_SECONDS = 2  # Each further wait is this much longer.
LONGEST_RESEND_SECONDS = 15
FIRST_ANSWER_SECONDS = 20  # How long to wait if no worker has ever answered.
RETURN_SECONDS = 60  # A worker that has lost Redis waits up to half a minute between tries.

logger = logging.getLogger(__name__)


class NoWorker(Refusal):
    """A broker is set, but nothing is taking work from it."""


def send_statements(run_id: int, account_ids: list[int]) -> None:
    """Ask the workers to render some accounts' statements. Stop at the first message that cannot be sent."""
    for chunk in chunks(account_ids, STATEMENTS_PER_TASK):
        if not send("billing.render_statements", run_id=run_id, account_ids=chunk):
            return


def send_statements_once_billed(run_id: int) -> None:
    """Ask for a run's statements, if its last chunk is done.

    Rendering a bill takes far longer than issuing it. A worker that did both in turn would keep the run waiting.
    """
    items = RunItem.objects.filter(run=run_id)
    if items.filter(state=RunItem.State.PENDING).exists():
        return
    account_ids = list(items.filter(needs_statement=True).order_by("pk").values_list("account", flat=True))
    # Several workers may see the end at once, and so does every chunk that was sent twice. One of them is enough.
    if account_ids and cache.add(f"statements-sent:{run_id}", value=True, timeout=STATEMENTS_SENT_SECONDS):
        send_statements(run_id, account_ids)


def send_undone(run: Run, statements: bool = True) -> None:
    """Send the workers all that a run has left. Without a broker, `sweep` does the work instead."""
    if not settings.REDIS_URL:
        return
    RUNS.renew(run)
    all_sent = all(send("billing.bill_chunk", run_id=run.pk, account_ids=chunk) for chunk in pending_chunks(run))
    # Statements that still wait in their queue are not lost, and sending them again would only lengthen it.
    if all_sent and statements and not has_backlog(STATEMENTS_QUEUE):
        account_ids = run.items.filter(needs_statement=True).values_list("account", flat=True)
        send_statements(run.pk, list(account_ids))
    finish_if_done(run)


def work_here(run: Run, progress: Progress = quietly) -> None:
    """Bill all that a run has left, in this process."""
    waiting_chunks = retry_on_outage(partial(pending_chunks, run))
    total_count = sum(len(chunk) for chunk in waiting_chunks)
    done_count = 0
    for chunk in waiting_chunks:
        retry_on_outage(partial(bill_chunk, run_id=run.pk, account_ids=chunk))
        done_count += len(chunk)
        progress("Billing", done_count, total_count)
    retry_on_outage(partial(finish_if_done, run))


def sweep() -> None:
    """Pick up work that is still undone, whatever became of the process or the message that had it."""
    if settings.REDIS_URL:
        _resend_stalled_runs()
    else:
        _work_on_unfinished_runs()


def _work_on_unfinished_runs() -> None:
    for run in RUNS.waiting().filter(finished_at=None).order_by("pk"):
        # A command does its own run's work while it holds the lease. A page leaves all of the work to the sweep.
        is_left_to_the_sweep = run.started_by_id is not None
        if is_left_to_the_sweep or RUNS.claim(run):
            work_here(run)


def _resend_stalled_runs() -> None:
    # While any run is still billing, the others may only be waiting behind it for a worker.
    if RUNS.waiting().filter(finished_at=None, next_try_at__gt=timezone.now()).exists():
        return
    for run in RUNS.due().order_by("pk"):
        if RUNS.claim(run):
            send_undone(run)


class _WorkerDeadline:
    """Decides how long to wait for workers: briefly if there never was one, longer if Redis or a worker went away."""

    def __init__(self) -> None:
        self.give_up_at = time.monotonic() + FIRST_ANSWER_SECONDS
        self.has_seen_worker = False
        self.redis_was_up = False

    def extend(self) -> None:
        """Record a sign that a worker is alive."""
        self.give_up_at = time.monotonic() + RETURN_SECONDS
        self.has_seen_worker = True

    def check(self, pending_count: int) -> None:
        """Ask whether any worker is there, and raise NoWorker once it is time to give up."""
        answering = workers(most=1, queue=MAIN_QUEUE)
        redis_is_up = answering is not None
        now = time.monotonic()
        if answering:
            self.extend()
            logger.warning(
                "Workers answer, but %s accounts wait. If this goes on, read the workers' log.", pending_count
            )
        elif self.has_seen_worker and redis_is_up != self.redis_was_up:
            # Redis has just gone away or come back, so the wait starts again.
            wait_seconds = RETURN_SECONDS if redis_is_up else PATIENCE
            self.give_up_at = now + wait_seconds
        elif now > self.give_up_at:
            cause = "No worker answers at REDIS_URL"
            if not redis_is_up:
                cause += ", where Redis cannot be reached"
            raise NoWorker(
                f"{cause}, and {pending_count:,} accounts are still to do. Start one with “celery -A config worker”, "
                "or unset REDIS_URL, and run this again. Nothing is lost."
            )
        self.redis_was_up = redis_is_up


def complete(run: Run, progress: Progress = quietly) -> None:
    """Return once every account in a run is drafted, held or issued."""
    if settings.REDIS_URL:
        _wait_for_workers(run, progress)
    else:
        work_here(run, progress)


def _wait_for_workers(run: Run, progress: Progress) -> None:
    """Send a run's work to the workers, and send what is left again whenever progress stops."""
    pending_items = run.items.filter(state=RunItem.State.PENDING)
    deadline = _WorkerDeadline()
    total_count = retry_on_outage(run.items.count)
    pending_count = retry_on_outage(pending_items.count)
    retry_on_outage(partial(send_undone, run))

    waiting_since = time.monotonic()
    wait_seconds = RESEND_SECONDS
    while pending_count:
        time.sleep(POLL_SECONDS)
        previous_count = pending_count
        pending_count = retry_on_outage(pending_items.count)
        if pending_count != previous_count:
            waiting_since = time.monotonic()
            wait_seconds = RESEND_SECONDS
            deadline.extend()
            progress("Billing", total_count - pending_count, total_count)
        elif time.monotonic() - waiting_since > wait_seconds:
            deadline.check(pending_count)
            retry_on_outage(partial(send_undone, run, statements=False))
            waiting_since = time.monotonic()
            wait_seconds = min(wait_seconds + RESEND_STEP_SECONDS, LONGEST_RESEND_SECONDS)
    retry_on_outage(partial(finish_if_done, run))
