from celery import shared_task
from celery.signals import worker_init
from celery.worker.control import inspect_command

from common.errors import Refusal
from config import daily
from config.status import machines


@shared_task(name="config.run_daily")
def run_daily() -> None:
    daily.run_daily()


@worker_init.connect
def refuse_other_keys(**signal: object) -> None:
    try:
        machines.require_same_keys()
    except Refusal as refusal:
        raise SystemExit(str(refusal)) from None  # Celery would only log any other exception, and go on.


@inspect_command(name=machines.QUESTION)
def shared_setup(state: object) -> dict[str, str]:
    return machines.shared_setup()
