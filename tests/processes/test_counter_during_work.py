"""A real process is stopped in the middle of its work, and a payment is posted meanwhile."""

import pytest

from tests.processes.nine_homes import add_nine_homes, reads_file
from tests.town import account, as_csv


@pytest.fixture
def town(site):
    add_nine_homes(site, with_reads=False)
    return site


def payments_file(site, *, reference):
    return site.file(f"account,date,amount,reference\n1,2026-02-02,5,{reference}")


def new_accounts_file(site):
    return site.file(as_csv([account(number, opening_balance="7.00") for number in ("11", "12", "13")]))


def pay_during(site, *words, paused_after):
    """Post $5 to account 1 while a command is paused, and then let the command finish."""
    site.pause_after(paused_after, call_number=1)
    work = site.start_command(*words)
    site.wait_for_pause()

    site.run("import_payments", payments_file(site, reference="at the counter"))

    assert work.poll() is None
    site.resume()
    assert work.wait(timeout=120) == 0


def test_a_payment_posts_while_readings_are_being_stored(town):
    pay_during(
        town, "import_reads", "--utility=rmu", reads_file(town), paused_after="accounts.imports.reads.store_reads"
    )

    assert town.count("accounts_read") == 18


def test_a_payment_posts_while_new_accounts_are_being_stored(town):
    words = ("import_accounts", "--utility=rmu", new_accounts_file(town))

    pay_during(town, *words, paused_after="billing.ledger.opening_balances.store_accounts")

    balances = town.balances()
    assert (balances["1"], balances["13"]) == ("-5.00", "7.00")


def test_a_payment_posts_while_a_file_of_payments_is_being_checked(town):
    words = ("import_payments", "--utility=rmu", payments_file(town, reference="in the file"))

    pay_during(town, *words, paused_after="billing.payments.operations._check_table")

    assert town.balances()["1"] == "-10.00"


def test_a_payment_posts_while_a_backup_is_being_made(town):
    pay_during(town, "backup", town.folder / "backup.zip", paused_after="config.backup.writing._add_member")


def test_an_import_on_a_working_copy_survives_a_kill_at_every_step(town):
    assert town.kill_at_every_step("import_accounts", new_accounts_file(town)) >= 10

    assert town.count("accounts_account") == 12
    assert town.count("accounts_historicalaccount") == 12
    assert town.count("billing_entry") == 3
