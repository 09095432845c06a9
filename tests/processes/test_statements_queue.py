"""Mail and payments do not wait behind statements, with a real broker and without one."""

from redis import Redis

from tests.processes.installation import assert_refused
from tests.processes.nine_homes import RUN_JANUARY, add_nine_homes
from tests.processes.scripts import queued_work
from tests.processes.system import wait_until


def hold_up_the_first_statement(site):
    site.pause_after("billing.statements.store.statement_html", call_number=1)


def assert_a_payment_and_a_notice_go_through(site):
    payments = site.file("account,date,amount,reference\n5,2026-02-02,4,a")
    with site.one_process():
        site.call(queued_work.queue_import, payments, kind="payments")
        site.call(queued_work.queue_notice)

    wait_until(lambda: site.count("billing_job", where="kind = 'import' AND state = 'done'"))
    wait_until(lambda: site.count("accounts_mail", where="key = 'notice' AND state <> 'waiting'"))
    assert site.balances()["5"] == "100.00"
    assert not is_delivered(site)


def is_delivered(site):
    return site.count("billing_job", where="kind = 'delivery' AND state = 'done'") == 1


def test_statements_wait_in_their_own_queue_until_a_worker_serves_it(site):
    add_nine_homes(site)
    site.add_users(staff={"clerk": "clerk"})
    site.start_redis()
    site.start_worker("--exclude-queues=statements")
    site.command(*RUN_JANUARY)
    queue = Redis.from_url(site.env["REDIS_URL"])
    wait_until(lambda: queue.llen("statements") == 1)  # One message holds up to 20 statements.

    site.call(queued_work.sweep_runs)
    assert queue.llen("statements") == 1

    site.call(queued_work.queue_delivery, paperless_accounts=[])
    assert queue.llen("statements") == 2
    assert_a_payment_and_a_notice_go_through(site)

    site.serve()
    clerk = site.signed_in("clerk")
    assert "No worker serves the queue “statements”" in clerk.get(f"{site.url}/admin/status/").text

    site.start_worker("--queues=statements")
    wait_until(lambda: is_delivered(site))
    assert len(list(site.home_folder.glob("statements/**/*.pdf"))) == 9
    assert "nothing waits behind statements" in clerk.get(f"{site.url}/admin/status/").text


def test_without_redis_a_delivery_holds_up_neither_payments_nor_mail(site):
    add_nine_homes(site)
    with site.one_process():
        site.command(*RUN_JANUARY)
        site.call(queued_work.queue_delivery, paperless_accounts=[])
    hold_up_the_first_statement(site)
    site.serve()
    site.wait_for_pause()

    assert_a_payment_and_a_notice_go_through(site)

    site.resume()
    wait_until(lambda: is_delivered(site))


def test_a_worker_for_statements_alone_is_no_worker_for_a_run(site):
    add_nine_homes(site)
    site.add_users(staff={"clerk": "clerk"})
    site.start_redis()
    site.serve()
    site.another_machine("elsewhere").start_worker("--queues=statements")
    clerk = site.signed_in("clerk")
    wait_until(lambda: "does not share this server&#x27;s stored files" in clerk.get(f"{site.url}/admin/status/").text)
    site.env["FIRST_ANSWER_SECONDS"] = "1"

    assert_refused(site.attempt(*RUN_JANUARY), "No worker answers")
