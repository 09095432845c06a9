"""What a run reads, and what it does while it holds SQLite's write lock."""

from datetime import date
from itertools import count

import pytest

from billing.bills.issuing import _since_last_statements
from billing.bills.runs import book, operations, turns
from billing.bills.runs.outcomes import existing_bills
from billing.models import CashBatch, Run
from common.db import rereading
from common.periods import Month
from tests.database_work import database_work

JANUARY = Month(2026, 1)


def spy_on(monkeypatch, module, name):
    """Return a list that gets the arguments of each call of a function."""
    original = getattr(module, name)
    calls = []

    def spy(*arguments, **keywords):
        calls.append(arguments)
        return original(*arguments, **keywords)

    monkeypatch.setattr(module, name, spy)
    return calls


def steps_to_look_back(town, *, month):
    """Count the steps that find account 1's earlier bills and activity, beside account 2, which was never billed."""
    account_ids = [town.account("1").pk, town.account("2").pk]
    with database_work() as work:
        existing_bills(Run(utility=town.utility, month=month), account_ids)
        _since_last_statements(account_ids)
    return work.steps


def test_looking_back_to_the_last_statement_costs_no_more_after_more_months(town):
    town.home("1", kwh=(1000,) * 5)
    town.home("2", cycle=15)
    town.factors(**{str(JANUARY + passed): "0" for passed in range(5)})
    steps = []
    for passed in range(5):
        month = JANUARY + passed
        town.bill_month(str(month), "--cycle=1")
        town.pay(f"1,{month + 1}-05,50,check {passed}")
        steps.append(steps_to_look_back(town, month=month + 1))

    assert steps[-1] <= steps[1] + 10


@pytest.fixture
def others_keep_committing(monkeypatch):
    """The tests have one connection, so its own writes stand in for another's."""
    monkeypatch.setattr(rereading, "others_commits", count().__next__)


def test_a_payment_between_rating_and_storing_is_on_the_bill_with_no_second_rating(
    town, monkeypatch, others_keep_committing
):
    town.home("1")
    ratings = spy_on(monkeypatch, operations, "draft_bills")
    write_after_rating(monkeypatch, lambda: town.pay("1,2026-02-02,4,a"))

    town.bill_month("2026-01")

    assert len(ratings) == 1
    assert town.bill("2026-01").amount_due_cents == 10400 - 400


def test_a_read_that_is_corrected_between_rating_and_storing_is_billed(town, monkeypatch, others_keep_committing):
    town.home("1")
    write_after_rating(monkeypatch, lambda: town.reads("M1", "2026-02-01,900"))

    town.bill_month("2026-01")

    assert town.bill("2026-01").total_cents == 650 + 8775  # $6.50 and 900 kWh at $0.0975


def write_after_rating(monkeypatch, write):
    """Write something after a turn is rated, and before it is checked."""
    are_unchanged = rereading.RememberedReads.are_unchanged

    def write_and_check(reads):
        write()
        return are_unchanged(reads)

    monkeypatch.setattr(rereading.RememberedReads, "are_unchanged", write_and_check)


@pytest.mark.parametrize(("is_drawer_open", "turn_sizes"), [(False, [3]), (True, [2, 1])])
def test_turns_are_short_while_a_drawer_is_open_and_share_one_book(town, monkeypatch, is_drawer_open, turn_sizes):
    for number in ("1", "2", "3"):
        town.home(number)
    if is_drawer_open:
        CashBatch.objects.create(utility=town.utility, opened_on=date(2026, 2, 2))
    monkeypatch.setattr(turns, "SERVICES_IN_A_SHORT_TURN", 2)
    stored = spy_on(monkeypatch, operations, "store_bills")
    books_loaded = spy_on(monkeypatch, book, "published_book")

    town.bill_month("2026-01")

    assert [len(outcomes) for _batch, outcomes, _ids in stored] == turn_sizes
    assert len(books_loaded) == 1
    assert [town.bill("2026-01", number).number for number in ("1", "2", "3")] == [1, 2, 3]


def test_a_chunk_begins_with_short_turns_only_if_others_wrote_during_the_one_before(db, monkeypatch):
    monkeypatch.setattr(turns, "SERVICES_IN_A_SHORT_TURN", 2)
    monkeypatch.setattr(turns, "_commits_at_latest_chunk", {})

    def turns_after(*, commit_count):
        monkeypatch.setattr(turns, "others_commits", lambda: commit_count)
        return list(turns.turns([1, 2, 3], run_id=1))

    assert turns_after(commit_count=7) == [[1, 2, 3]]
    assert turns_after(commit_count=8) == [[1, 2], [3]]
    assert turns_after(commit_count=8) == [[1, 2, 3]]
