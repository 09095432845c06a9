"""The checks on the status page."""

import shutil
from datetime import timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import connection
from django.template.defaultfilters import filesizeformat
from django.utils import timezone
from django.utils.timesince import timesince

from accounts.mail import operations as outbox
from accounts.models import Mail
from common import heartbeat
from common.access import Actor
from common.db.queries import scoped
from common.permissions import Permission
from common.workers import MAIL_QUEUE, MAIN_QUEUE, STATEMENTS_QUEUE, queues_by_worker
from config.status.health import LONGEST_SILENCE, find_faults
from config.status.machines import differences_of_workers
from config.status.unfinished_work import WorkRow

WAITS_FOR_QUEUE = {
    MAIN_QUEUE: "bill runs, imports and other jobs wait",
    MAIL_QUEUE: "mail waits for the next sweep",
    STATEMENTS_QUEUE: "statements are neither printed nor emailed",
}


class RecurringWork(NamedTuple):
    title: str
    overdue_after: timedelta
    remedy: str


RECURRING_WORK: dict[heartbeat.Pulse, RecurringWork] = {
    "sweep": RecurringWork(
        title="Background work",
        overdue_after=LONGEST_SILENCE,
        remedy="Start the serve command, or Celery beat and a worker.",
    ),
    "daily": RecurringWork(
        title="Late charges and schedules",
        overdue_after=timedelta(hours=3),
        remedy="They run hourly with the background work.",
    ),
    "backup": RecurringWork(
        title="Last backup",
        overdue_after=timedelta(days=2),
        remedy="An administrator can make one under Backups. Have the server make one every night, too.",
    ),
}


class Check(NamedTuple):
    name: str
    well: bool
    text: str


def staff_checks(actor: Actor, work_rows: list[WorkRow]) -> list[Check]:
    """Return every check, in the order that the status page shows them."""
    return [
        _heartbeat_check("sweep"),
        *_worker_checks(),
        _stuck_work_check(work_rows),
        _heartbeat_check("daily"),
        _mail_check(actor),
        _heartbeat_check("backup"),
        _storage_check(),
    ]


def _heartbeat_check(name: heartbeat.Pulse) -> Check:
    work = RECURRING_WORK[name]
    last_run = heartbeat.last(name)
    if last_run is None:
        return Check(name=work.title, well=False, text=f"Never. {work.remedy}")
    when = f"{timezone.localtime(last_run):%b %-d, %Y, %-I:%M %p %Z}, {timesince(last_run)} ago."
    if timezone.now() - last_run < work.overdue_after:
        return Check(name=work.title, well=True, text=when)
    return Check(name=work.title, well=False, text=f"{when} {work.remedy}")


def _worker_checks() -> list[Check]:
    if not settings.REDIS_URL:
        return [Check(name="Workers", well=True, text="None is needed: the serve command does the work.")]
    served = queues_by_worker()
    if served is None:
        return [Check(name="Workers", well=False, text="Redis cannot be reached.")]
    if not served:
        return [Check(name="Workers", well=False, text="None answers. Start one with “celery -A config worker”.")]
    differences = differences_of_workers(worker_count=len(served))
    text = " ".join([f"{len(served)} answering: {', '.join(sorted(served))}.", *differences])
    return [Check(name="Workers", well=not differences, text=text), _queues_check(served)]


def _queues_check(served: dict[str, set[str]]) -> Check:
    all_served = set().union(*served.values())
    problems = [
        f"No worker serves the queue “{queue}”, so {what_waits}. Start one with “celery -A config worker -Q {queue}”."
        for queue, what_waits in WAITS_FOR_QUEUE.items()
        if queue not in all_served
    ]
    if problems:
        return Check(name="Queues", well=False, text=" ".join(problems))
    served_apart = set().union(*(queues for queues in served.values() if STATEMENTS_QUEUE not in queues))
    if served_apart >= {MAIN_QUEUE, MAIL_QUEUE}:
        return Check(name="Queues", well=True, text="Each has a worker, and nothing waits behind statements.")
    text = "Each has a worker. Other work may wait behind statements until one is started with “-X statements”."
    return Check(name="Queues", well=True, text=text)


def _stuck_work_check(work_rows: list[WorkRow]) -> Check:
    stuck_rows = [row for row in work_rows if row.is_stuck]
    if stuck_rows:
        return Check(name="Stuck work", well=False, text=f"{len(stuck_rows)} below.")
    return Check(name="Stuck work", well=True, text="None.")


def _mail_check(actor: Actor) -> Check:
    waiting = scoped(Mail.objects.filter(state=Mail.State.WAITING), actor, Permission.VIEW_BILLS)
    unsent = scoped(Mail.objects.filter(state=Mail.State.UNSENT), actor, Permission.VIEW_BILLS)
    text = f"{waiting.count():,} waiting, and {unsent.count():,} not sent."
    if not settings.HAS_MAIL_SERVER:
        text += (
            " No mail server is set, so mail is only written to the home folder, and reaches nobody."
            " Ask whoever runs the server to set one, and then choose Send again below."
        )
    is_failing = waiting.filter(outbox.FAILING).exists()
    is_stranded = not settings.HAS_MAIL_SERVER and (waiting.exists() or unsent.exists())
    return Check(name="Unsent mail", well=not is_failing and not is_stranded, text=text)


def _storage_check() -> Check:
    free_space = filesizeformat(shutil.disk_usage(settings.METERBOOK_HOME).free)
    sentences = [f"{connection.display_name}, and {free_space} free in the home folder."]
    if settings.HAS_BUCKET:
        sentences.append("Files are stored in a bucket.")
    faults = [fault for fault in find_faults(only=("disk", "files")).values() if fault]
    sentences.extend(fault.cause for fault in faults)
    return Check(name="Storage", well=not faults, text=" ".join(sentences))
