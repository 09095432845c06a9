"""Talking to Celery workers. A message may be lost, so whoever sends one must also keep the work in the database."""

import logging
from typing import Any

from django.core.cache import cache

MAIN_QUEUE = "celery"
MAIL_QUEUE = "mail"
STATEMENTS_QUEUE = "statements"
REMIND_SECONDS = 15
logger = logging.getLogger(__name__)


def send(task: str, *, queue: str | None = None, **arguments: object) -> bool:
    """Send a task, and say whether the broker took it. With no `queue`, the routes in the settings choose one."""
    from celery import current_app  # noqa: PLC0415 - slow to import, and unused without a broker
    from kombu.exceptions import OperationalError  # noqa: PLC0415
    from redis import RedisError  # noqa: PLC0415

    try:
        current_app.send_task(task, kwargs=arguments, queue=queue, retry=False, ignore_result=True)
    except (OperationalError, RedisError):
        logger.warning("Redis cannot be reached. The work will be sent again.")
        return False
    return True


def remind(task: str, *, queue: str | None = None, **arguments: int) -> None:
    """Send a task, unless the same one was sent in the last few seconds.

    The record of sending is kept in Redis. If Redis loses the message it loses the record too, and the task is resent.
    """
    cache_key = ":".join(str(part) for part in (task, *arguments.values()))
    if cache.add(cache_key, value=True, timeout=REMIND_SECONDS):
        send(task, queue=queue, **arguments)


def has_backlog(queue: str) -> bool:
    """Say whether messages wait in a queue. A broker that cannot be reached has none."""
    from celery import current_app  # noqa: PLC0415

    try:
        with current_app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            channel: Any = broker.default_channel
            return bool(channel.queue_declare(queue=queue, passive=True).message_count)
    except Exception:  # Redis also has no such queue while it is empty.
        return False


def ask_workers(question: str, *, most: int | None = None) -> dict[str, Any] | None:
    """Put one of Celery's inspect commands to the workers. Return each one's answer, or None if the broker is down."""
    from celery import current_app  # noqa: PLC0415

    try:
        with current_app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            replies = current_app.control.broadcast(
                question,
                reply=True,
                timeout=2 if most else 1,
                limit=most,
                connection=broker,
            )
    except Exception:  # the broker's own client raises its own classes here
        return None
    return {name: answer for reply in replies or () for name, answer in reply.items()}


def queues_by_worker(most: int | None = None) -> dict[str, set[str]] | None:
    """Return the queues that each worker serves, or None if the broker does not answer."""
    answers = ask_workers("active_queues", most=most)
    if answers is None:
        return None
    return {worker: {queue["name"] for queue in queues} for worker, queues in answers.items()}


def workers(most: int | None = None, *, queue: str | None = None) -> list[str] | None:
    """Return the names of the workers that answer, or of those that serve a queue. None means the broker is down."""
    served = queues_by_worker(most)
    if served is None:
        return None
    names = sorted(worker for worker, queues in served.items() if queue is None or queue in queues)
    if most and served and not names:
        return workers(queue=queue)  # The first to answer serve other queues, so hear them all.
    return names
