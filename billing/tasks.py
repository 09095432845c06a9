"""Celery tasks. Each passes a chunk to an operation, and can be run twice."""

from celery import shared_task

from billing import jobs
from billing.bills.runs import dispatch, operations
from billing.statements import store
from common import heartbeat
from common.db.outages import retry_on_outage
from common.wiring import wired


@shared_task(name="billing.bill_chunk")
def bill_chunk(*, run_id: int, account_ids: list[int]) -> None:
    retry_on_outage(lambda: operations.bill_chunk(run_id=run_id, account_ids=account_ids, with_statements=True))
    dispatch.send_statements_once_billed(run_id)


@shared_task(name="billing.render_statements")
def render_statements(*, run_id: int, account_ids: list[int]) -> None:
    store.render_for_run(run_id=run_id, account_ids=account_ids)


@shared_task(name="billing.sweep")
def sweep() -> None:
    heartbeat.record("sweep")
    for work in wired("SWEEPS"):
        work()


@shared_task(name="billing.do_job")
def do_job(*, job_id: int) -> None:
    jobs.do_job(job_id)
