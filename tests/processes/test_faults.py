"""Real processes under faults. On PostgreSQL, these run with Redis and Celery workers."""

import json
import os
import signal
from functools import partial
from urllib.error import HTTPError
from urllib.request import urlopen

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.handlers import Message

from tests.postgres import cluster, free_port
from tests.processes.installation import POSTGRES, assert_refused
from tests.processes.nine_homes import (
    BILL_FOR_900_KWH_CENTS,
    HOMES,
    RUN_JANUARY,
    add_nine_homes,
    assert_each_home_is_billed_once,
    pause_after_rating_homes_4_to_6,
    pause_while_storing_homes_4_to_6,
    reads_file,
)
from tests.processes.scripts import queued_work
from tests.processes.system import kill_with_children, wait_until

PAYMENT_HEADINGS = "account,date,amount,reference"


@pytest.fixture
def town(site):
    add_nine_homes(site)
    return site


def start_workers_on_postgres(site, count=1):
    """On SQLite there is no broker, so commands and the server do the work themselves."""
    if POSTGRES:
        site.start_redis()
        for _ in range(count):
            site.start_worker()


# Killed processes


def test_an_import_survives_a_kill_at_every_step(site):
    add_nine_homes(site, with_reads=False)

    kill_count = site.kill_at_every_step("import_reads", reads_file(site))

    assert kill_count >= 2
    assert site.count("accounts_read") == 18


def test_a_run_then_a_rebill_then_a_payment_survive_a_kill_at_every_step(town):
    assert town.kill_at_every_step("run_billing", "--month=2026-01", "--issue") >= 10
    assert_each_home_is_billed_once(town)

    town.reads("M4", "2026-02-01,900")
    assert town.kill_at_every_step("rebill", "--account=4", "--month=2026-01", "--reason=Misread") >= 5
    assert_each_home_is_billed_once(town, {"4": BILL_FOR_900_KWH_CENTS})

    payments = town.file(f"{PAYMENT_HEADINGS}\n4,2026-02-09,90,a")
    assert town.kill_at_every_step("import_payments", payments) >= 1
    assert town.balances()["4"] == "4.25"


def test_serve_killed_in_a_run_finishes_it_when_started_again(town):
    pause_while_storing_homes_4_to_6(town)
    town.call(queued_work.queue_run)
    server = town.serve()
    town.wait_for_pause()
    kill_with_children(server)
    assert town.count("billing_bill") == 3

    town.serve()

    wait_until(lambda: town.count("billing_run", where="finished_at IS NOT NULL"))
    assert_each_home_is_billed_once(town)


def kill_at_the_pause_and_start_again(site):
    """Kill whichever process does the waiting job, and let a new one finish it."""
    start_process = site.start_worker if POSTGRES else site.serve
    first = start_process()
    site.wait_for_pause()
    kill_with_children(first)
    second = start_process()
    wait_until(lambda: site.count("billing_job", where="state = 'waiting'") == 0)
    kill_with_children(second)
    (site.folder / "paused").unlink()


def test_an_upload_and_a_mass_rebill_go_on_after_whoever_did_them_is_killed(town):
    town.command(*RUN_JANUARY)
    if POSTGRES:
        town.start_redis()
        town.serve()  # The server sweeps, which sends a lost job to the next worker.

    town.pause_after("accounts.imports.reads.store_reads", call_number=1)
    town.call(queued_work.queue_import_of_reads, reads_file(town, kwh=900))
    kill_at_the_pause_and_start_again(town)
    town.pause_after("billing.bills.rebilling.operations.store_bills", call_number=2)
    town.call(queued_work.queue_rebill_of_every_account)
    kill_at_the_pause_and_start_again(town)

    assert town.count("billing_bill") == 18
    assert_each_home_is_billed_once(town, dict.fromkeys(HOMES, BILL_FOR_900_KWH_CENTS))


def test_a_waiting_run_outlives_a_killed_worker(town):
    pause_while_storing_homes_4_to_6(town)
    town.start_redis()
    worker = town.start_worker()
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()
    town.start_worker()

    kill_with_children(worker)

    assert run.wait(timeout=120) == 0
    assert_each_home_is_billed_once(town)


def test_a_waiting_run_outlives_a_workers_killed_child(town):
    pause_while_storing_homes_4_to_6(town)
    town.start_redis()
    town.start_worker()
    run = town.start_command(*RUN_JANUARY)
    child_id = town.wait_for_pause()

    os.kill(child_id, signal.SIGKILL)

    assert run.wait(timeout=120) == 0
    assert_each_home_is_billed_once(town)


# Services that go away


def test_a_waiting_run_outlives_redis_restarting_empty(town):
    pause_while_storing_homes_4_to_6(town)
    redis = town.start_redis()
    town.start_worker()
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()

    redis.kill()
    redis.wait()
    town.start_redis()
    town.resume()

    assert run.wait(timeout=180) == 0
    assert_each_home_is_billed_once(town)


@pytest.mark.postgres
@pytest.mark.parametrize("has_worker", [True, False])
def test_a_waiting_run_outlives_postgresql_restarting(bare_site, has_worker):
    with cluster() as postgres:
        site = bare_site.beside("on its own server", database=postgres.url)
        site.command("migrate")
        add_nine_homes(site)
        pause_while_storing_homes_4_to_6(site)
        if has_worker:
            start_workers_on_postgres(site)
        run = site.start_command(*RUN_JANUARY)
        site.wait_for_pause()

        postgres.stop()
        site.resume()
        assert "The database refused" in site.attempt("check_books").stderr
        postgres.start()

        assert run.wait(timeout=180) == 0
        assert_each_home_is_billed_once(site)


def test_with_no_worker_a_run_says_so_and_can_be_run_without_redis(town):
    town.env["FIRST_ANSWER_SECONDS"] = "1"
    town.start_redis()

    assert_refused(town.attempt(*RUN_JANUARY), "No worker answers at REDIS_URL, and 9 accounts")

    del town.env["REDIS_URL"]
    town.command(*RUN_JANUARY)
    assert_each_home_is_billed_once(town)


class Recipients(Message):
    """Notes whom each message that reaches a mail server is addressed to."""

    def __init__(self):
        super().__init__()
        self.addresses = []

    def handle_message(self, message):
        self.addresses.append(message["To"])


def test_statements_wait_for_a_mail_server_that_is_down(town):
    mail_port = free_port()
    town.env["EMAIL_URL"] = f"smtp://127.0.0.1:{mail_port}"
    start_workers_on_postgres(town)
    town.command(*RUN_JANUARY)
    town.call(queued_work.queue_delivery, paperless_accounts=["1", "2"])
    town.serve()
    wait_until(lambda: town.count("accounts_mail", where="error <> ''"))
    assert urlopen(f"{town.url}/health").status == 200

    recipients = Recipients()
    mail_server = Controller(recipients, hostname="127.0.0.1", port=mail_port)
    mail_server.start()
    town.cleanup.callback(mail_server.stop)

    wait_until(lambda: town.count("accounts_mail", where="state <> 'sent'") == 0)
    assert sorted(recipients.addresses) == ["1@example.org", "2@example.org"]
    assert_each_home_is_billed_once(town)


def test_health_says_when_redis_is_gone(site):
    redis = site.start_redis()
    site.serve()
    check_health = partial(urlopen, f"{site.url}/health")
    assert b'"redis": true' in check_health().read()

    redis.kill()
    redis.wait()

    with pytest.raises(HTTPError) as refused:
        check_health()
    assert refused.value.code == 503
    assert b'"redis": false' in refused.value.read()


# Other work during a run


def test_two_runs_of_one_month_bill_each_account_once(town):
    pause_after_rating_homes_4_to_6(town)
    start_workers_on_postgres(town, count=2)
    first = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()

    second = town.start_command(*RUN_JANUARY)
    town.wait_for_end_or_lock(second)
    town.resume()

    assert first.wait(timeout=120) == 0
    assert second.wait(timeout=120) == 0
    assert_each_home_is_billed_once(town)


def test_a_rate_a_correction_and_a_payment_may_arrive_during_a_run(town):
    pause_after_rating_homes_4_to_6(town)
    start_workers_on_postgres(town)
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()

    dearer_book = town.command("export_ratebook", "rmu").replace('"price": "6.50"', '"price": "7.50"')
    town.command("load_ratebook", "--replace", town.file(dearer_book, ".json"))
    town.reads("M8", "2026-02-01,900")
    payments = town.file(f"{PAYMENT_HEADINGS}\n5,2026-02-02,5,a")
    payment = town.start_command("import_payments", "--utility=rmu", payments)
    town.wait_for_end_or_lock(payment)
    town.resume()

    assert run.wait(timeout=120) == 0
    assert payment.wait(timeout=120) == 0
    at_the_new_price = dict.fromkeys(["4", "5", "6", "7", "9"], 750 + 9750)
    assert_each_home_is_billed_once(town, at_the_new_price | {"8": 750 + 8775})
    assert town.balances()["5"] == "100.00"
    flagged = [number for number, bill in town.bills("2026-01").items() if bill.get("flagged")]
    assert flagged == ["1", "2", "3"]


def test_a_correction_between_rating_and_issue_is_billed_or_flagged(town):
    pause_after_rating_homes_4_to_6(town)
    start_workers_on_postgres(town)
    run = town.start_command(*RUN_JANUARY)
    town.wait_for_pause()

    corrected_read = town.file("meter,date,reading\nM5,2026-02-01,900")
    correction = town.start_command("import_reads", "--utility=rmu", corrected_read)
    town.wait_for_end_or_lock(correction)
    town.resume()

    assert run.wait(timeout=120) == 0
    assert correction.wait(timeout=120) == 0
    bill = town.bills("2026-01")["5"]
    assert bill["total"] == ("104.00" if bill.get("flagged") else "94.25")


def test_an_account_that_makes_the_engine_raise_is_held_alone(town):
    start_workers_on_postgres(town)
    services_of_home_5 = (
        "SELECT service.id FROM accounts_service service "
        "JOIN accounts_account account ON account.id = service.account_id WHERE account.number = '5'"
    )
    broken_options = json.dumps({"units": 7})
    town.sql(
        f"UPDATE accounts_serviceterms SET options = '{broken_options}' WHERE service_id IN ({services_of_home_5})"
    )

    printed = town.command(*RUN_JANUARY)

    assert "8 issued, 0 drafted, 1 held" in printed
    assert_each_home_is_billed_once(town, {"5": None})


# A full disk

# A test cannot fill PostgreSQL's disk, so a trigger raises the error that the server would.
FILL_POSTGRES_AT_BILL_5 = """
CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE TRIGGER fail BEFORE INSERT ON billing_bill FOR EACH ROW WHEN (NEW.number = 5) EXECUTE FUNCTION fail();
"""


def test_a_full_disk_stops_a_run_that_can_then_be_finished(town):
    if POSTGRES:
        town.sql(FILL_POSTGRES_AT_BILL_5)

    stopped = town.attempt_on_full_disk(*RUN_JANUARY, room_bytes=400_000)

    assert_refused(stopped, "The disk is full")
    assert 0 < town.count("billing_bill") < 9
    if POSTGRES:
        town.sql("DROP FUNCTION fail CASCADE")
    town.command(*RUN_JANUARY)
    assert_each_home_is_billed_once(town)


def test_a_full_disk_stops_a_backup_and_leaves_the_older_one(town):
    backup = town.folder / "kept" / "backup.zip"
    with town.one_process():
        town.command(*RUN_JANUARY)
        town.command("backup", backup)
    older = backup.read_bytes()

    stopped = town.attempt_on_full_disk("backup", backup, room_bytes=len(older) - 2000 if POSTGRES else 33_000)

    assert_refused(stopped, "The disk is full")
    assert backup.read_bytes() == older
    assert list(backup.parent.iterdir()) == [backup]
