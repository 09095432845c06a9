"""Talking to Celery workers. A message may be lost, so whoever sends one must also keep the work in the database."""

import logging

logger = logging.getLogger(__name__)


def send(task: str, **arguments: object) -> bool:
    """Send a task, and say whether the broker took it."""
    from celery import current_app  # noqa: PLC0415 - slow to import, and unused without a broker
    from kombu.exceptions import OperationalError  # noqa: PLC0415

    try:
        current_app.send_task(task, kwargs=arguments, retry=False, ignore_result=True)
    except OperationalError as error:
        logger.warning("The broker cannot be reached (%s). The work will be sent again.", error)
        return False
    return True


def workers_answer() -> bool:
    from celery import current_app  # noqa: PLC0415

    try:
        return bool(current_app.control.ping(timeout=2, limit=1))
    except Exception:  # the broker's own client raises its own classes here
        return False
