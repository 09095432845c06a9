from celery import shared_task

from config import daily


@shared_task(name="config.run_daily")
def run_daily() -> None:
    daily.run_daily()
