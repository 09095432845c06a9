"""On SQLite, a long file is stored in a private copy of the tables, and only its new rows are published."""

from functools import partial
from itertools import count

import pytest
from django.db import connection, transaction

from accounts.customers.search import find
from accounts.imports import history
from accounts.models import Account, Customer, PastMonth
from billing.conversion.files import load_and_prove
from billing.ledger import opening_balances
from billing.models import Entry
from billing.opening.balances import import_balances
from common.access import OPERATOR
from common.db.working_copy import working_copy
from common.files import importing
from common.files.problems import BadRows
from common.files.sources import Source
from tests.billing.conversion.converting import trial_with_a_home
from tests.town import account, as_csv


@pytest.fixture
def town(town, monkeypatch):
    town.accounts(account("1"))
    monkeypatch.setattr(importing, "MOST_ROWS_UNDER_LOCK", 0)
    return town


def load(town, *rows, preview=False):
    source = Source(path=town.file(as_csv(rows)), name="accounts.csv")
    return opening_balances.import_accounts(utility=town.utility, source=source, actor=OPERATOR, preview=preview)


def ask(sql):
    return connection.connection.execute(sql).fetchall()


def real_numbers():
    return [number for (number,) in ask("SELECT number FROM main.accounts_account ORDER BY id")]


@pytest.fixture
def seen_after_storing(monkeypatch):
    """Collect the account numbers that the real table has at the end of each try to store a file."""
    seen = []
    store_accounts = opening_balances.store_accounts

    def store_and_look(*arguments):
        balances = store_accounts(*arguments)
        seen.append(real_numbers())
        return balances

    monkeypatch.setattr(opening_balances, "store_accounts", store_and_look)
    yield seen
    assert ask("SELECT name FROM sqlite_temp_master WHERE name <> 'sqlite_sequence'") == []


def test_new_accounts_reach_the_real_tables_only_at_the_end(town, seen_after_storing):
    load(town, account("1"), account("2", name="Example Newcomer", opening_balance="5.25"))

    assert seen_after_storing == [["1"]]
    newcomer = Account.objects.get(number="2")
    assert newcomer.history.count() == 1
    assert find("newcomer", [town.utility.pk], most=5) == [newcomer.pk]
    assert town.balances()["2"] == "5.25"
    assert ask("PRAGMA foreign_key_check") == []


def test_a_preview_counts_what_it_would_change_and_touches_no_real_table(town, seen_after_storing):
    rows = (account("1", name="Example Renamed"), account("2", opening_balance="5.25"))

    previewed = load(town, *rows, preview=True)

    assert seen_after_storing == [["1"]]
    assert not Customer.objects.filter(name="Example Renamed").exists()
    assert previewed.counts == load(town, *rows).counts


def test_a_file_that_changes_a_stored_row_is_stored_again_in_place(town, seen_after_storing):
    load(town, account("1", name="Example Renamed"), account("2"))

    assert seen_after_storing == [["1", "2"]]  # The copy was given up at the first change.
    assert Account.objects.get(number="1").customer.name == "Example Renamed"


@pytest.mark.parametrize("table", ["accounts_historicalcustomer", "billing_billedperiod"])
def test_a_file_is_stored_again_after_an_edit_or_a_bill_meanwhile(town, seen_after_storing, monkeypatch, table):
    post_balances = opening_balances._post_opening_balances
    tries = count(1)

    def let_a_clerk_in(**keywords):
        if next(tries) == 1:
            ask(f"INSERT INTO main.sqlite_sequence VALUES ('{table}', 1000)")
        post_balances(**keywords)

    monkeypatch.setattr(opening_balances, "_post_opening_balances", let_a_clerk_in)

    done = load(town, account("2"))

    assert seen_after_storing == [["1"], ["1", "2"]]
    assert done.counts["accounts read"] == 1


def test_a_bad_opening_balance_takes_back_what_was_published(town, seen_after_storing):
    load(town, account("1", opening_balance="5.25"))

    with pytest.raises(BadRows, match="5.25 is already posted"):
        load(town, account("1", opening_balance="9.00"), account("2", opening_balance="1.00"))

    assert real_numbers() == ["1"]


def test_past_usage_is_published_with_its_history(town):
    town.run("import_history", town.file("account,month,kwh\n1,2025-11,400\n1,2025-12,500"))

    assert [past.history.get().kwh for past in PastMonth.objects.order_by("month")] == [400, 500]


def while_history_is_first_stored(monkeypatch, *, someone_adds_to):
    """Have somebody else's row seem to arrive during an import's first try, and return a list that gains each try."""
    store_history = history._store_history
    tries = []

    def store_and_let_a_clerk_in(**keywords):
        if not tries:
            ask(f"INSERT INTO main.sqlite_sequence VALUES ('{someone_adds_to}', 1000)")
        tries.append(keywords["file_name"])
        return store_history(**keywords)

    monkeypatch.setattr(history, "_store_history", store_and_let_a_clerk_in)
    return tries


@pytest.mark.parametrize(
    ("table", "try_count"), [("accounts_historicalservice", 2), ("accounts_historicalaccount", 2), ("billing_entry", 1)]
)
def test_an_edit_of_what_an_import_only_reads_makes_it_begin_again(town, monkeypatch, table, try_count):
    tries = while_history_is_first_stored(monkeypatch, someone_adds_to=table)

    town.run("import_history", town.file("account,month,kwh\n1,2025-11,400"))

    assert len(tries) == try_count
    assert PastMonth.objects.get().kwh == 400


def test_an_import_that_begins_again_has_each_of_its_proofs_once(db, home, monkeypatch):
    monkeypatch.setattr(importing, "MOST_ROWS_UNDER_LOCK", 0)
    trial = trial_with_a_home(home)
    source = Source(path=trial.file("account,month,kwh\n1,2025-11,400"), name="history.csv")
    load_history = partial(history.import_history, utility=trial.utility, source=source, actor=OPERATOR)
    prove = partial(load_and_prove, utility=trial.utility, kind="history", source=source, actor=OPERATOR)
    _previewed, previewed_proofs = prove(preview=True, load=load_history)
    tries = while_history_is_first_stored(monkeypatch, someone_adds_to="billing_billedperiod")

    _imported, proofs = prove(preview=False, load=load_history)

    assert len(tries) == 2
    assert previewed_proofs
    assert proofs == previewed_proofs


def test_a_table_is_copied_again_after_a_savepoint_took_its_copy_away(town):
    with working_copy(to_publish=False, most_rows=100) as copy, copy.in_use():
        with transaction.atomic():
            Account.objects.update(number="2")
            transaction.set_rollback(True)
        Account.objects.update(number="3")

    assert real_numbers() == ["1"]


def test_a_table_that_is_too_large_to_copy_is_previewed_in_place(town, seen_after_storing, monkeypatch):
    monkeypatch.setattr(importing, "ROWS_WORTH_COPYING", 0)

    done = load(town, account("2"), preview=True)

    assert seen_after_storing == [["1", "2"]]
    assert done.counts["accounts added"] == 1
    assert real_numbers() == ["1"]


def test_a_preview_of_balances_leaves_the_real_ledger_alone(town):
    source = Source(path=town.file("account,service,amount,due_date\n1,electric,5.25,2025-11-20"), name="balances.csv")
    seen = []

    def count_entries():
        seen.extend([Entry.objects.count(), *ask("SELECT count(*) FROM main.billing_entry")[0]])

    with importing.inspecting_import(count_entries):
        import_balances(utility=town.utility, source=source, actor=OPERATOR, preview=True)

    assert seen == [1, 0]
