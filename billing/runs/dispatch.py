"""Getting a run's work done: by Celery workers where there is a broker, and otherwise here."""

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.db import OperationalError, connection
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from billing.models import Run, RunItem
from billing.runs.operations import bill_chunk, finish_if_done, pending_chunks
from common.db import chunks
from common.errors import Refusal
from common.progress import Progress, quietly
from common.workers import send, workers_answer

STATEMENTS_A_TASK = 20
STALLED = timedelta(seconds=15)  # with nothing done for this long, a run's messages are taken to be lost
SILENT_SWEEPS = 3
logger = logging.getLogger(__name__)


class NoWorker(Refusal):
    """A broker is set, but nothing is taking work from it."""


def send_statements(run_id: int, account_ids: list[int]) -> None:
    for some in chunks(account_ids, STATEMENTS_A_TASK):
        if not send("billing.render_statements", run_id=run_id, account_ids=some):
            return


def send_undone(run: Run) -> None:
    """Send the workers all that a run has left. Without a broker, `sweep` does it instead."""
    if not settings.REDIS_URL:
        return
    Run.objects.filter(pk=run.pk).update(touched_at=timezone.now())
    if all(send("billing.bill_chunk", run_id=run.pk, account_ids=ids) for ids in pending_chunks(run)):
        send_statements(run.pk, list(run.items.filter(needs_statement=True).values_list("account", flat=True)))
    finish_if_done(run)


def work_here(run: Run, progress: Progress = quietly) -> None:
    waiting, done = pending_chunks(run), 0
    for account_ids in waiting:
        bill_chunk(run_id=run.pk, account_ids=account_ids)
        done += len(account_ids)
        progress("Billing", done, sum(map(len, waiting)))
    finish_if_done(run)


def sweep() -> None:
    """Pick up work that is still undone, whatever became of the process or the message that had it."""
    if not settings.REDIS_URL:
        for run in Run.objects.filter(finished_at=None).order_by("pk"):
            work_here(run)
        return
    unprinted = RunItem.objects.filter(run=OuterRef("pk"), needs_statement=True)
    undone = Run.objects.filter(Q(finished_at=None) | Exists(unprinted)).order_by("pk")
    # A run that waits behind another's work is not lost.
    if not undone.filter(touched_at__gt=timezone.now() - STALLED).exists():
        for run in undone:
            send_undone(run)


def complete(run: Run, progress: Progress = quietly) -> None:
    """Return once every account in a run is drafted, held or issued."""
    if not settings.REDIS_URL:
        work_here(run, progress)
        return
    send_undone(run)
    total, left, silent, changed_at = run.items.count(), -1, 0, time.monotonic()
    while left:
        time.sleep(0.2)
        try:
            if (now_left := run.items.filter(state=RunItem.State.PENDING).count()) != left:
                left, silent, changed_at = now_left, 0, time.monotonic()
                progress("Billing", total - left, total)
            elif time.monotonic() - changed_at > STALLED.total_seconds() / 2:
                silent = 0 if workers_answer() else silent + 1
                if silent >= SILENT_SWEEPS:
                    raise NoWorker(
                        f"No worker answers at REDIS_URL, and {left:,} accounts are still to do. Start one with "
                        "“celery -A config worker”, or unset REDIS_URL, and run this again. Nothing is lost."
                    )
                send_undone(run)
                changed_at = time.monotonic()
        except OperationalError:
            logger.warning("The database is not answering. Still waiting.")
            connection.close()
            time.sleep(2)
    finish_if_done(run)
