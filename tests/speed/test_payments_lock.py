"""A file of payments is checked before the write lock is taken, and its preview never takes it."""

from datetime import date

import pytest

from accounts.models import Account
from billing.models import Case
from billing.payments import operations
from billing.payments.counter import lockbox as lockbox_import
from billing.receivables.cases import close_paid_cases
from common.access import OPERATOR
from common.files.sources import Source
from tests.billing.banks import lockbox
from tests.database_work import database_work
from tests.speed.write_lock import work_under_lock
from tests.town import account


def payments_file(count):
    return "account,date,amount,reference\n" + "".join(f"1,2026-02-20,5,r{n}\n" for n in range(count))


def lockbox_file(count):
    return lockbox(*[(500, "1")] * count)


FILES = {
    "payments": (operations.import_payments, payments_file),
    "lockbox": (lockbox_import.import_lockbox, lockbox_file),
}


@pytest.fixture
def town(town):
    town.accounts(account())
    return town


def load(town, kind, *, count, preview=False):
    importer, make_file = FILES[kind]
    source = Source(path=town.file(make_file(count)), name="file")
    return importer(utility=town.utility, source=source, actor=OPERATOR, preview=preview)


@pytest.mark.parametrize("kind", FILES)
def test_a_preview_opens_no_transaction(town, kind):
    with work_under_lock() as transactions:
        done = load(town, kind, count=2, preview=True)

    assert done.counts["payments posted"] == 2
    assert transactions == []


@pytest.mark.parametrize("kind", FILES)
def test_rows_that_are_posted_already_cost_nothing_under_the_lock(town, kind):
    load(town, kind, count=1)
    with work_under_lock() as after_few:
        load(town, kind, count=2)
    load(town, kind, count=30)
    with work_under_lock() as after_many:
        load(town, kind, count=31)

    assert [work.queries for work in after_many] == [work.queries for work in after_few]


@pytest.mark.parametrize(
    ("kind", "module", "checking"),
    [("payments", operations, "_check_table"), ("lockbox", lockbox_import, "_sort_checks")],
)
def test_a_payment_that_is_posted_after_the_checking_is_not_posted_again(town, monkeypatch, kind, module, checking):
    check = getattr(module, checking)

    def check_and_let_another_in(**keywords):
        monkeypatch.setattr(module, checking, check)
        checked = check(**keywords)
        load(town, kind, count=1)
        return checked

    monkeypatch.setattr(module, checking, check_and_let_another_in)

    done = load(town, kind, count=2)

    assert done.counts == {"already posted": 1, "payments posted": 1}
    assert town.balances()["1"] == "-10.00"


def test_paid_cases_are_closed_together_and_each_has_its_history(town):
    town.accounts(*(account(number) for number in "234"))
    account_ids = list(Account.objects.values_list("pk", flat=True))
    for account_id in account_ids:
        Case.objects.create(utility=town.utility, account_id=account_id, state="reminded", reminded_on=date(2026, 1, 5))
    utility = town.utility

    with database_work() as for_one:
        close_paid_cases(utility, account_ids[:1], OPERATOR)
    with database_work() as for_three:
        close_paid_cases(utility, account_ids[1:], OPERATOR)

    assert for_three.queries == for_one.queries
    assert list(Case.objects.values_list("state", "paid_on")) == [("closed", utility.today())] * 4
    closings = Case.history.filter(history_type="~").values_list("state", "history_change_reason")
    assert list(closings) == [("closed", "Operator: Nothing that it was for is still owed")] * 4
