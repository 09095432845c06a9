"""Workers on PostgreSQL write bills side by side, and the numbers have no gap whatever becomes of any of them."""

import json

import pytest

from tests.processes.nine_homes import (
    BILL_FOR_900_KWH_CENTS,
    RUN_JANUARY,
    add_nine_homes,
    assert_each_home_is_billed_once,
)
from tests.processes.system import kill_with_children, wait_until

pytestmark = pytest.mark.postgres

AFTER_STORING_PERIODS = "billing.bills.issuing._store_periods"  # No numbers have been taken yet.
AFTER_POSTING = "billing.bills.issuing.post"  # The bills and their entries are written, with their numbers.


@pytest.fixture
def town(site):
    add_nine_homes(site)
    return site


def numbers_by_home(site):
    rows = site.sql(
        "SELECT account.number, bill.number "
        "FROM billing_bill bill JOIN accounts_account account ON account.id = bill.account_id "
        "WHERE bill.status = 'issued'"
    )
    return {int(home): number for home, number in rows}


def pause_one_of_two_workers(site, *, after):
    """Start the run. One worker pauses with homes 1 to 3, and a second then starts on the rest."""
    site.pause_after(after, call_number=1)
    site.start_redis()
    paused_worker = site.start_worker()
    run = site.start_command(*RUN_JANUARY)
    site.wait_for_pause()
    site.start_worker()
    return run, paused_worker


def wait_for_a_writer_to_wait_its_turn(site):
    """Wait until a transaction that has inserted ledger entries waits for an earlier one's numbers."""
    has_posted = "SELECT pid FROM pg_locks WHERE relation = 'billing_entry'::regclass AND mode = 'RowExclusiveLock'"
    this_database = "(SELECT oid FROM pg_database WHERE datname = current_database())"
    waits = f"locktype = 'advisory' AND NOT granted AND database = {this_database} AND pid IN ({has_posted})"
    wait_until(lambda: site.count("pg_locks", where=waits))


def test_a_worker_paused_while_storing_periods_holds_up_nobody(town):
    run, _paused_worker = pause_one_of_two_workers(town, after=AFTER_STORING_PERIODS)

    wait_until(lambda: town.count("billing_bill") == 6)
    town.resume()

    assert run.wait(timeout=120) == 0
    assert numbers_by_home(town) == {4: 1, 5: 2, 6: 3, 7: 4, 8: 5, 9: 6, 1: 7, 2: 8, 3: 9}
    assert_each_home_is_billed_once(town)


def test_a_worker_paused_with_numbers_lets_another_write_but_not_commit(town):
    run, _paused_worker = pause_one_of_two_workers(town, after=AFTER_POSTING)

    wait_for_a_writer_to_wait_its_turn(town)
    assert numbers_by_home(town) == {}
    town.resume()

    assert run.wait(timeout=120) == 0
    assert numbers_by_home(town) == {home: home for home in range(1, 10)}
    assert_each_home_is_billed_once(town)


def test_a_killed_workers_numbers_are_used_even_if_one_of_its_accounts_is_then_held(town):
    run, paused_worker = pause_one_of_two_workers(town, after=AFTER_POSTING)
    wait_for_a_writer_to_wait_its_turn(town)
    services_of_home_2 = (
        "SELECT service.id FROM accounts_service service "
        "JOIN accounts_account account ON account.id = service.account_id WHERE account.number = '2'"
    )
    broken = json.dumps({"units": 7})
    town.sql(f"UPDATE accounts_serviceterms SET options = '{broken}' WHERE service_id IN ({services_of_home_2})")

    kill_with_children(paused_worker)

    assert run.wait(timeout=120) == 0
    assert numbers_by_home(town) == {4: 1, 5: 2, 6: 3, 7: 4, 8: 5, 9: 6, 1: 7, 3: 8}
    assert_each_home_is_billed_once(town, {"2": None})


def test_a_rebill_takes_the_first_number_that_a_killed_run_gave_up(town):
    town.pause_after(AFTER_POSTING, call_number=2)
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()
    town.reads("M1", "2026-02-01,900")
    rebill = town.start_command("rebill", "--utility=rmu", "--account=1", "--month=2026-01", "--reason=Misread")
    town.wait_for_end_or_lock(rebill)

    kill_with_children(run)

    assert rebill.wait(timeout=120) == 0
    assert numbers_by_home(town) == {2: 2, 3: 3, 1: 4}
    town.command(*RUN_JANUARY)
    assert_each_home_is_billed_once(town, {"1": BILL_FOR_900_KWH_CENTS})


def test_a_rate_is_not_published_while_bills_on_the_old_one_are_being_written(town):
    dearer_book = town.command("export_ratebook", "rmu").replace('"price": "6.50"', '"price": "7.50"')
    town.pause_after(AFTER_POSTING, call_number=2)
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()

    publishing = town.start_command("load_ratebook", "--replace", town.file(dearer_book, ".json"))
    town.wait_for_end_or_lock(publishing)
    assert publishing.poll() is None
    town.resume()

    assert run.wait(timeout=120) == 0
    assert publishing.wait(timeout=120) == 0
    assert_each_home_is_billed_once(town, dict.fromkeys(["7", "8", "9"], 750 + 9750))
