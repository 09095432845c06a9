"""Whose move it is in billing. January's bills were issued on Monday, February 2, and fall due on February 22."""

from datetime import date
from decimal import Decimal

import pytest

from accounts.models import InboxNotice, Mail
from billing.bills.runs.operations import bill_chunk, finish_if_done, start_run
from billing.collections.operations import send_notices, take_step
from billing.collections.protections import protect
from billing.inbox.bills import waiting_bills
from billing.inbox.collections import waiting_cases
from billing.inbox.money import waiting_money
from billing.models import Case, CycleSchedule
from billing.receivables.adjustments import adjust, decide
from common.access import OPERATOR
from common.periods import Month
from tests.billing.steps import end_all_services, receive, run_daily_on
from tests.inboxes import subjects_to, waiting_for
from tests.town import account, command

APPROVE_CREDIT = "Approve or refuse a credit of $150.00 for account 1 Example 1"
REVIEW = "Decide whether to disconnect account 1 Example 1"


@pytest.fixture(autouse=True)
def _only_billing(monkeypatch):
    monkeypatch.setattr("config.wiring.INBOX_SOURCES", (waiting_bills, waiting_money, waiting_cases))


def ask_for_credit(town, actor, dollars=150):
    return adjust(
        account=town.account(), kind="credit", amount=Decimal(dollars), reason="Leak", token=str(dollars), actor=actor
    )


def test_an_adjustment_waits_for_a_second_person_who_is_mailed_at_once(billed):
    asker = billed.staff("finance")
    approver = billed.staff("administrator")
    clerk = billed.staff("clerk")

    adjustment = ask_for_credit(billed, asker)

    assert waiting_for(billed, approver)[APPROVE_CREDIT].deadline == date(2026, 2, 9)
    assert APPROVE_CREDIT not in waiting_for(billed, asker)
    assert APPROVE_CREDIT not in waiting_for(billed, clerk)
    assert list(Mail.objects.values_list("to", "subject")) == [(approver.email, APPROVE_CREDIT)]

    decide(adjustment=adjustment, approved=True, actor=approver)

    assert APPROVE_CREDIT not in waiting_for(billed, approver)


def test_the_daily_job_does_not_repeat_what_was_mailed_at_once(billed):
    approver = billed.staff("finance")
    ask_for_credit(billed, billed.staff("clerk"))

    command("run_daily")

    assert subjects_to(approver) == [APPROVE_CREDIT]


def test_a_backlog_that_was_never_mailed_makes_one_message(billed):
    approver = billed.staff("finance")
    clerk = billed.staff("clerk")
    for dollars in (150, 160, 170):
        ask_for_credit(billed, clerk, dollars)
    InboxNotice.objects.all().delete()
    Mail.objects.all().delete()

    command("run_daily")
    command("run_daily")

    summary = Mail.objects.get(to=approver.email)
    assert summary.subject == "3 things are waiting for you"
    assert f"{APPROVE_CREDIT}. It is due by February 9, 2026." in summary.body


def test_the_home_page_lists_the_oldest_first_and_marks_what_is_overdue(billed, clock, client, elsewhere):
    clerk = billed.staff("clerk")
    ask_for_credit(billed, clerk)
    clock("02-10")
    ask_for_credit(billed, clerk, 160)
    client.force_login(billed.staff("finance"))

    rows = [row for row in client.get("/admin/").context["inbox"] if row.item.title.startswith("Approve")]

    assert [(row.item.since.day, row.is_overdue) for row in rows] == [(2, True), (10, False)]
    client.force_login(elsewhere.staff("finance"))
    assert "Example 1" not in client.get("/admin/").text


def test_nothing_waits_for_an_auditor(billed, client):
    ask_for_credit(billed, billed.staff("clerk"))
    client.force_login(billed.staff("auditor"))

    assert "Nothing is waiting for you." in client.get("/admin/").text


def test_a_month_moves_from_its_cycle_to_its_drafts_to_its_delivery(clock, town):
    clerk = town.staff("clerk")
    town.home()
    town.accounts(account("2"))
    assert list(waiting_for(town, clerk)) == ["Bill cycle 1 for January 2026"]

    town.draft("2026-01")
    assert set(waiting_for(town, clerk)) == {
        "Check 1 read",
        "Clear 1 held bill",
        "Review and issue 1 draft for January 2026",
    }

    town.bill_month("2026-01")
    assert set(waiting_for(town, clerk)) == {
        "Check 1 read",
        "Clear 1 held bill",
        "Deliver 1 statement for January 2026",
    }


def test_only_an_accounts_latest_statement_waits_to_be_delivered(billed, clock):
    clock("03-02")
    billed.bill_month("2026-02")

    titles = [title for title in waiting_for(billed, billed.staff("clerk")) if title.startswith("Deliver")]

    assert titles == ["Deliver 3 statements for February 2026"]


def statements_to_deliver(town):
    return sorted(item.title for item in waiting_bills(town.utility) if item.title.startswith("Deliver"))


def bill_only(town, number, month):
    only = [town.account(number).pk]
    run = start_run(utility=town.utility, month=month, issue=True, only=only, actor=OPERATOR)
    bill_chunk(run_id=run.pk, account_ids=only)
    finish_if_done(run)


def test_a_later_statement_leaves_the_other_accounts_waiting(billed, clock):
    clock("03-02")

    bill_only(billed, "1", Month(2026, 2))

    assert statements_to_deliver(billed) == [
        "Deliver 1 statement for February 2026",
        "Deliver 2 statements for January 2026",
    ]


def test_each_of_a_months_runs_has_its_own_statements_to_deliver(billed, clock):
    clock("03-02")
    bill_only(billed, "1", Month(2026, 2))
    billed.bill_month("2026-02")
    clock("04-02")

    bill_only(billed, "2", Month(2026, 3))

    assert statements_to_deliver(billed) == [
        "Deliver 1 statement for February 2026",
        "Deliver 1 statement for February 2026",
        "Deliver 1 statement for March 2026",
    ]


def test_a_scheduled_cycle_is_nobodys_move_until_it_is_drafted(clock, town):
    clerk = town.staff("clerk")
    town.home()
    CycleSchedule.objects.create(utility=town.utility, cycle=1, days_after=0)
    assert waiting_for(town, clerk) == {}

    command("run_daily")

    assert subjects_to(clerk) == ["Review and issue 1 draft for January 2026, cycle 1"]


def test_a_closed_account_waits_for_its_final_bill(billed, clock):
    clock("03-02")

    end_all_services(billed.account(), date(2026, 3, 1))

    item = waiting_for(billed, billed.staff("clerk"))["Issue the final bill for account 1 Example 1"]
    assert item.since == date(2026, 3, 1)


def test_a_drawer_is_its_clerks_until_it_is_late(billed, clock):
    clerk = billed.staff("clerk")
    other_clerk = billed.staff("clerk", mailbox="other")
    finance = billed.staff("finance")
    batch = receive(billed, "20", actor=clerk).batch
    own_title = f"Count your drawer, and close batch {batch.pk}"
    late_title = f"Close batch {batch.pk}, which {clerk} left open"
    assert own_title in waiting_for(billed, clerk)
    assert own_title not in waiting_for(billed, other_clerk)
    assert late_title not in waiting_for(billed, finance)

    clock("02-04")

    assert late_title in waiting_for(billed, finance)


def test_unmatched_money_is_one_counted_line(billed):
    receive(billed, "20", number=None, payer="A")
    receive(billed, "30", number=None, payer="B")

    assert "Find the account for 2 unmatched payments" in waiting_for(billed, billed.staff("clerk"))


def test_the_autopay_file_waits_from_the_due_date_until_it_is_made(billed, clock):
    clerk = billed.staff("clerk")
    billed.enroll("1")
    title = "Make the autopay file for 1 debit"
    assert title not in waiting_for(billed, clerk)

    clock("02-23")
    assert waiting_for(billed, clerk)[title].detail == "They come to $104.00."

    billed.debit("2026-02-23")
    assert title not in waiting_for(billed, clerk)


def test_a_payment_lowers_the_autopay_file_at_once(billed, clock):
    clerk = billed.staff("clerk")
    billed.enroll("1", "2")
    title = "Make the autopay file for 2 debits"
    clock("02-23")
    assert waiting_for(billed, clerk)[title].detail == "They come to $208.00."

    billed.pay("2,2026-02-23,4.00,P1")

    assert waiting_for(billed, clerk)[title].detail == "They come to $204.00."


def test_a_month_that_has_ended_waits_to_be_closed(billed, clock):
    clock("03-02")

    item = waiting_for(billed, billed.staff("finance"))["Close the books for February 2026"]

    assert item.deadline == date(2026, 3, 31)


@pytest.fixture
def noticed(billed, clock):
    """Each home was sent its notice on March 6, and may be disconnected from March 16."""
    billed.configure(reminder_days=5, notice_days=7, notice_period_days=10)
    run_daily_on(clock, "02-27")
    clerk = billed.staff("clerk", mailbox="notices")
    run_daily_on(clock, "03-06")
    assert subjects_to(clerk) == ["Send 3 disconnection notices"]
    send_notices(utility=billed.utility, actor=OPERATOR)
    return billed


def test_a_shutoff_review_waits_only_while_nothing_protects_the_account(noticed, clock):
    superintendent = noticed.staff("superintendent")
    clock("03-15")
    assert REVIEW not in waiting_for(noticed, superintendent)

    clock("03-16")
    assert REVIEW in waiting_for(noticed, superintendent)

    protect(account=noticed.account(), kind="medical", source="Dr. Example", until=date(2026, 4, 1), actor=OPERATOR)
    assert REVIEW not in waiting_for(noticed, superintendent)


def test_a_decided_shutoff_leaves_the_inbox_at_once(noticed, clock):
    superintendent = noticed.staff("superintendent")
    clock("03-16")
    assert REVIEW in waiting_for(noticed, superintendent)

    take_step(case=Case.objects.get(account=noticed.account()), step="list", actor=OPERATOR)

    assert REVIEW not in waiting_for(noticed, superintendent)


def test_the_clerk_is_told_of_a_listing_and_of_a_payment_after_disconnection(noticed, clock):
    clock("03-16")
    clerk = noticed.staff("clerk")
    case = Case.objects.get(account=noticed.account())

    take_step(case=case, step="list", actor=OPERATOR)
    take_step(case=case, step="disconnect", actor=OPERATOR)
    noticed.pay("1,2026-03-16,105.56,a")

    assert subjects_to(clerk) == [
        "Send out the disconnection list, and record what the crew did",
        "Reconnect account 1 Example 1",
    ]
    assert waiting_for(noticed, clerk)["Reconnect account 1 Example 1"].deadline == date(2026, 3, 17)
