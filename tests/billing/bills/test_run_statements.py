"""When a run asks the workers for its statements."""

from django.core.cache import cache

from billing import tasks
from billing.bills.runs import dispatch
from billing.bills.runs.operations import start_run
from common.access import OPERATOR
from common.periods import Month


def test_statements_are_asked_for_once_and_only_after_the_last_chunk(town, monkeypatch):
    town.home("1")
    town.home("2")
    first_id, second_id = town.account("1").pk, town.account("2").pk
    run = start_run(utility=town.utility, month=Month(2026, 1), issue=True, actor=OPERATOR)
    cache.clear()
    asked_for = []
    monkeypatch.setattr(dispatch, "send_statements", lambda _run_id, account_ids: asked_for.append(account_ids))

    tasks.bill_chunk(run_id=run.pk, account_ids=[first_id])
    assert asked_for == []

    tasks.bill_chunk(run_id=run.pk, account_ids=[second_id])
    tasks.bill_chunk(run_id=run.pk, account_ids=[second_id])
    assert asked_for == [[first_id, second_id]]
