"""Canceling an issued run. In `billed`, homes 1 to 3 owe $104.00 for January, dated February 2 and due February 22."""

from datetime import date
from decimal import Decimal

import pytest
import time_machine
from django.core.management.base import CommandError
from django.urls import reverse

from accounts.models import Mail
from billing import jobs
from billing.accounting.closing import close_month
from billing.bills.canceling import operations
from billing.bills.canceling.operations import cancel_run, preview_cancellation
from billing.bills.final_bills import issue_final_bill
from billing.bills.rebilling.flags import flagged_bills
from billing.inbox.bills import waiting_bills
from billing.models import Bill, CanceledBill, Close, Debit, Entry, Job, Run, RunCancellation
from billing.receivables.adjustments import adjust
from billing.statements.delivery import start_delivery
from common.access import OPERATOR
from common.errors import NotAllowed
from common.periods import Month
from tests.billing.steps import end_all_services
from tests.processes.browser import pages_of
from tests.town import command

JANUARY = Month(2026, 1)
NOTHING_OWED = {"1": "0.00", "2": "0.00", "3": "0.00"}


def cancel(town, *flags, month="2026-01"):
    return town.run("cancel_run", "--month", month, "--reason", "Wrong date", *flags)


def deliver(town):
    jobs.do_job(start_delivery(utility=town.utility, month=JANUARY, cycle=None, actor=OPERATOR).pk)


def assert_books_are_clean():
    assert "Warning" not in command("check_books")


@pytest.fixture
def no_printing(monkeypatch):
    monkeypatch.setattr("billing.statements.delivery._print", lambda *args, **kwargs: None)


def test_canceling_reverses_every_bill_and_keeps_its_number(billed):
    cancel(billed)

    assert billed.balances() == NOTHING_OWED
    assert list(Bill.objects.order_by("number").values_list("number", "status")) == [
        (number, "cancelled") for number in (1, 2, 3)
    ]
    assert RunCancellation.history.get().history_change_reason == "Operator: Wrong date"
    assert_books_are_clean()


def test_the_month_is_billed_again_with_the_next_numbers(billed):
    cancel(billed)

    bills = billed.issue("2026-01", "--bill-date=2026-02-05")

    assert [bill["number"] for bill in bills.values()] == [4, 5, 6]
    assert bills["1"]["due_date"] == "2026-02-25"
    assert bills["1"]["amount_due"] == "104.00"
    assert_books_are_clean()


def test_a_dry_run_changes_nothing(billed):
    output = cancel(billed, "--dry-run")

    assert "3 bills for January 2026, and takes $312.00" in output
    assert not RunCancellation.objects.exists()


def test_the_preview_warns_of_a_write_off(billed):
    adjust(account=billed.account(), kind="write_off", amount=Decimal(9), reason="Gone", token="w", actor=OPERATOR)

    sentences = preview_cancellation(Run.objects.get()).sentences

    assert any(sentence.startswith("Debt has since been written off on 1 account") for sentence in sentences)


def test_the_portal_lists_and_opens_a_canceled_bill(billed, client):
    bill_url = reverse("portal-bill", args=[billed.bill("2026-01").pk])
    client.force_login(billed.customer())
    cancel(billed)

    overview = client.get(reverse("portal-account", args=[billed.account().pk]))

    assert '<span class="tag canceled">Canceled</span>' in overview.text
    assert client.get(bill_url).context["standing"].state == "canceled"


def test_a_second_cancellation_is_refused(billed):
    cancel(billed)

    with pytest.raises(CommandError, match="nothing to cancel"):
        cancel(billed)


def test_an_auditor_may_not_cancel(billed):
    with pytest.raises(NotAllowed):
        cancel_run(run=Run.objects.get(), reason="No", actor=billed.staff("auditor"))


def test_a_later_run_must_be_canceled_first(billed, clock):
    clock("03-02")
    billed.bill_month("2026-02")

    with pytest.raises(CommandError, match="billed the same accounts for February 2026"):
        cancel(billed)
    cancel(billed, month="2026-02")
    cancel(billed)

    assert billed.balances() == NOTHING_OWED


def test_a_month_beyond_the_limit_on_back_billing_is_refused(billed, clock):
    billed.configure(backbill_months=2)
    clock("05-02")

    with pytest.raises(CommandError, match="limit on back-billing"):
        cancel(billed)


def test_a_bill_that_a_final_bill_follows_stands(billed, clock):
    clock("03-01")
    end_all_services(billed.account("2"), date(2026, 3, 1))
    issue_final_bill(account=billed.account("2"), actor=OPERATOR)

    _to_cancel, left = preview_cancellation(Run.objects.get()).sheets
    cancel(billed)

    assert [row[0].text for row in left.rows] == ["2"]
    assert billed.balances() == NOTHING_OWED | {"2": "208.00"}
    assert_books_are_clean()


def test_a_replacement_is_canceled_in_its_bills_place(billed):
    billed.reads("M1", "2026-02-01,900")
    billed.run("rebill", "--month=2026-01", "--account=1", "--reason=Misread")

    cancel(billed)

    assert billed.balances() == NOTHING_OWED
    assert_books_are_clean()


def test_later_drafts_are_discarded_and_wait_for_the_canceled_month(billed, clock):
    clock("03-02")
    billed.draft("2026-02")

    cancel(billed)

    assert billed.bills("2026-02") == {}
    assert "January 2026 was canceled" in billed.issue("2026-02")["1"]["reason"]
    assert "Bill January 2026 again" in [item.title for item in waiting_bills(billed.utility)]
    billed.bill_month("2026-01")
    assert billed.issue("2026-02")["1"]["total"] == "104.00"


@pytest.mark.parametrize(("moment", "is_asked"), [("2026-04-03 23:00Z", True), ("2026-04-04 12:00Z", False)])
def test_the_inbox_asks_for_a_canceled_month_for_sixty_whole_days(billed, moment, is_asked):
    cancel(billed)

    with time_machine.travel(moment):
        titles = [item.title for item in waiting_bills(billed.utility)]

    assert ("Bill January 2026 again" in titles) is is_asked


def test_a_closed_month_keeps_its_figures(billed, clock):
    clock("03-02")
    close_month(utility=billed.utility, month=Month(2026, 2), actor=OPERATOR)

    cancel(billed)
    billed.bill_month("2026-01", "--bill-date=2026-02-20")

    assert Close.objects.get().figures["billed"] == 31200
    assert_books_are_clean()


def test_autopay_takes_nothing_for_a_canceled_bill(billed, clock):
    billed.enroll("1")
    cancel(billed)
    clock("02-23")

    billed.debit("2026-02-23")

    assert billed.balances() == NOTHING_OWED


def test_autopay_does_not_take_the_month_twice(billed, clock):
    billed.enroll("1")
    clock("02-23")
    billed.debit("2026-02-23")
    cancel(billed)
    billed.bill_month("2026-01")
    clock("03-16")

    billed.debit("2026-03-16")

    assert billed.balances()["1"] == "0.00"
    assert Entry.objects.filter(kind="payment").count() == 1


@pytest.fixture
def reissued_higher(billed, clock):
    """Autopay took $104.00. On February 25, January is issued again with its old date and 100 kWh more, at $0.0975."""
    billed.enroll("1")
    clock("02-23")
    billed.debit("2026-02-23")
    clock("02-25")
    cancel(billed)
    billed.reads("M1", "2026-02-01,1100")
    billed.bill_month("2026-01", "--bill-date=2026-02-02")
    return billed


def debited_cents():
    return list(Debit.objects.order_by("pk").values_list("entry__amount_cents", flat=True))


def test_autopay_takes_an_increase_as_paid_on_its_due_date(reissued_higher, clock):
    clock("03-09")

    reissued_higher.debit("2026-03-09")

    assert debited_cents() == [10400, 975]
    assert reissued_higher.balances()["1"] == "0.00"  # No late charge stands.
    assert_books_are_clean()


def test_autopay_gives_ten_days_of_notice_of_an_increase(reissued_higher, clock):
    clock("03-06")

    reissued_higher.debit("2026-03-06")

    assert debited_cents() == [10400]


def test_autopay_takes_an_increase_once(reissued_higher, clock):
    clock("03-10")
    reissued_higher.debit("2026-03-09")

    reissued_higher.debit("2026-03-10")

    assert debited_cents() == [10400, 975]


def test_the_factor_can_be_corrected_and_a_bill_that_stands_on_it_is_flagged(clock, town):
    town.factors(**{"2026-01": "0.05"})
    town.home("1")
    town.bill_month("2026-01")
    town.home("2")
    town.bill_month("2026-01")
    with pytest.raises(CommandError, match="Name one with --run"):
        cancel(town)

    cancel(town, "--run", town.bill("2026-01").run_id)
    town.factors(**{"2026-01": "0.005"})

    assert town.issue("2026-01")["1"]["total"] == "109.00"  # 104.00, and 1,000 kWh x 0.005
    assert list(flagged_bills(town.utility.pk)) == [town.bill("2026-01", "2").pk]


def test_a_job_that_is_cut_off_goes_on_where_it_stopped(billed, monkeypatch):
    class Killed(BaseException):
        pass

    def die_in_the_second_batch(run, bill_ids, actor):
        if CanceledBill.objects.filter(state="canceled").count() == 2:
            raise Killed

    monkeypatch.setattr(operations, "ACCOUNTS_PER_TRANSACTION", 1)
    with monkeypatch.context() as faulty, pytest.raises(Killed):
        faulty.setattr(operations, "unlock_factors", die_in_the_second_batch)
        cancel(billed)
    assert billed.balances() == {"1": "0.00", "2": "104.00", "3": "104.00"}
    assert_books_are_clean()

    assert "3 canceled" in cancel(billed)
    assert billed.balances() == NOTHING_OWED


def test_a_bill_that_is_rebilled_after_the_preview_is_left(billed):
    job = cancel_run(run=Run.objects.get(), reason="Wrong date", actor=OPERATOR)
    billed.run("rebill", "--month=2026-01", "--account=1", "--reason=Again")

    jobs.do_job(job.pk)

    assert billed.balances() == NOTHING_OWED | {"1": "104.00"}
    assert CanceledBill.objects.get(state="left").bill.number == 1


def test_nobody_is_told_of_a_bill_that_never_went_out(billed):
    cancel(billed)

    assert not Mail.objects.exists()


def test_customers_who_were_sent_the_bill_get_the_email_that_was_previewed(billed, settings, no_printing):
    settings.HAS_MAIL_SERVER = True
    deliver(billed)
    [previewed] = preview_cancellation(Run.objects.get()).mail

    cancel(billed)

    assert sorted(Mail.objects.values_list("to", flat=True)) == ["1@example.org", "2@example.org", "3@example.org"]
    assert Mail.objects.get(to=previewed.to).body == previewed.body
    assert "canceled bill 1, dated February 2, 2026, with its charges of $104.00" in previewed.body


def test_with_no_mail_server_they_get_letters_in_their_own_language(billed, settings, client, no_printing):
    settings.HAS_MAIL_SERVER = False
    customer = billed.account("3").customer
    customer.language = "es"
    customer.save()
    deliver(billed)
    cancel(billed)
    client.force_login(billed.staff("clerk"))

    url = reverse("cancellation", args=[Job.objects.get(kind="cancel_run").pk])
    pages = pages_of(client.get(url, {"page": 1}).content)

    assert len(pages) == 3
    assert "We have canceled bill 1" in pages[0]
    assert "Hemos anulado la factura 3" in pages[2]


def test_the_page_cancels_only_what_it_showed(billed, client):
    client.force_login(billed.staff("clerk"))
    url = reverse("run-cancel", args=[Run.objects.get().pk])
    shown = client.get(url).context["form"].initial["reviewed"]
    billed.pay("1,2026-02-02,104.00,A")

    page = client.post(url, {"reason": "Wrong date", "reviewed": shown})

    assert "This is not what you were shown before" in page.text
    assert "1 account paid since" in page.text
    assert not RunCancellation.objects.exists()


def test_a_customer_who_has_paid_or_uses_the_portal_is_told_of_an_undelivered_bill(billed, settings):
    settings.HAS_MAIL_SERVER = True
    billed.pay("1,2026-02-02,104.00,A")
    billed.customer("2")

    cancel(billed)

    assert sorted(Mail.objects.values_list("to", flat=True)) == ["1@example.org", "customer2@rmu.example"]


def test_everyone_is_told_if_the_statements_went_out_some_other_way(billed, settings):
    settings.HAS_MAIL_SERVER = True

    cancel(billed, "--tell-everyone")

    assert Mail.objects.count() == 3
