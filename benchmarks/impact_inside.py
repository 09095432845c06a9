"""An impact study of a rise in every rate. Call it from inside a town, through `Installation.call`."""

import sys
import time
from decimal import Decimal

from billing.jobs import finish_job
from billing.models import Job
from billing.studies.impact.operations import start_study
from common.access import OPERATOR
from common.periods import Month
from tariffs.models import Utility
from tariffs.operations.ordinances import Rise, start_ordinance
from tariffs.queries import rates_on_offer

RISE_PERCENT = Decimal(5)


def time_impact_study() -> float:
    """Draft the rise and study it, and return the study's seconds."""
    utility = Utility.objects.get()
    offers = rates_on_offer(utility).values()
    schedules = [offer.schedule for offer in offers]
    next_month = Month.of(utility.today()) + 1
    ordinance = start_ordinance(
        utility=utility,
        name="The benchmark's rise",
        schedules=schedules,
        rises=[Rise(effective_from=next_month.day(15), percent=RISE_PERCENT)],
        actor=OPERATOR,
    )
    began = time.perf_counter()
    job = start_study(version=ordinance, actor=OPERATOR)
    finish_job(job)
    seconds = time.perf_counter() - began
    if job.state != Job.State.DONE:
        sys.exit(f"The study failed: {job.error}")
    return seconds
