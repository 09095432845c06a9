"""From a reminder to a disconnection and back. January's bills fell due on February 22."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.urls import reverse

from accounts.customers.operations import change_terms
from accounts.models import Mail
from billing.collections.operations import send_notices, take_step
from billing.collections.protections import end_protection, protect
from billing.models import Case
from billing.receivables.plans import agree_plan
from common.access import OPERATOR
from common.errors import NotAllowed, Refusal
from portal.models import Request
from portal.operations import ask
from tests.billing.collections.cases import COLLECTIONS_SETTINGS, failed_checks, states
from tests.billing.steps import end_all_services, run_daily_on
from tests.pdfs import text_of
from tests.previews import post_as_previewed
from tests.town import command

MARCH_16 = date(2026, 3, 16)


def test_collections_are_off_until_they_are_set(billed, clock):
    run_daily_on(clock, "02-27")

    assert states() == {}


def test_one_reminder_goes_out_on_the_fifth_day_past_due(billed, clock):
    billed.configure(**COLLECTIONS_SETTINGS)
    run_daily_on(clock, "02-26")
    assert states() == {}

    run_daily_on(clock, "02-27")
    command("run_daily")

    assert Mail.objects.get(to="1@example.org").subject == "$105.56 is past due on account 1."


def test_a_notice_falls_due_a_week_later_for_those_who_still_owe_the_minimum(reminded, clock):
    reminded.pay("2,2026-02-27,105.56,a", "3,2026-02-27,60.00,b")

    run_daily_on(clock, "03-05")
    assert states() == {"1": "reminded", "2": "closed", "3": "reminded"}

    run_daily_on(clock, "03-06")
    assert states() == {"1": "notice_due", "2": "closed", "3": "reminded"}
    assert failed_checks(reminded) == ["Notice period"]


def test_the_button_to_send_notices_is_there_only_while_some_are_due(reminded, clock, client):
    run_daily_on(clock, "03-06")
    client.force_login(reminded.staff("clerk"))
    url = reverse("collections", query={"state": "notice_due"})
    assert "Preview these notices" in client.get(url).text

    send_notices(utility=reminded.utility, actor=OPERATOR)

    assert "Preview these notices" not in client.get(url).text


def test_the_notice_period_runs_from_the_day_that_staff_send_it(reminded, clock, client):
    reminded.pay("2,2026-02-27,105.56,a", "3,2026-02-27,60.00,b")
    run_daily_on(clock, "03-06")
    clock("03-09")

    assert send_notices(utility=reminded.utility, actor=OPERATOR) == 1

    client.force_login(reminded.staff("clerk"))
    first_page = text_of(client.get("/admin/collections/notices.pdf").content)[0]
    assert "on or after March 19, 2026" in " ".join(first_page.split())
    clock("03-18")
    assert failed_checks(reminded) == ["Notice period"]
    clock("03-19")
    assert failed_checks(reminded) == []


def test_no_account_is_listed_until_a_person_decides(case):
    command("run_daily")

    assert states()["1"] == "noticed"


def protect_through_march_16(town, kind, amount=None):
    return protect(account=town.account(), kind=kind, source="Example", until=MARCH_16, amount=amount, actor=OPERATOR)


def ask_about_the_bill(town):
    question = Request(utility=town.utility, account=town.account(), kind="question", text="Why?")
    ask(request=question, actor=town.customer())


def agree_to_a_plan(town):
    agree_plan(account=town.account(), months=2, first_due=MARCH_16, actor=OPERATOR)


@pytest.mark.parametrize(
    ("change", "check"),
    [
        (lambda town: town.configure(disconnection_minimum="105.57"), "Amount"),
        (lambda town: protect_through_march_16(town, "dispute"), "Disputed bill"),
        (ask_about_the_bill, "Disputed bill"),
        (lambda town: protect_through_march_16(town, "medical"), "Medical certificate"),
        (lambda town: protect_through_march_16(town, "pledge", amount=Decimal(20)), "Assistance pledge"),
        (agree_to_a_plan, "Payment plan"),
        (lambda town: town.configure(protected_season="12-01 to 03-16"), "Protected season"),
        (lambda town: town.configure(protected_season="03-16 to 09-30"), "Protected season"),
    ],
)
def test_each_check_of_the_shutoff_review_stops_a_disconnection_even_once_listed(billed, case, client, change, check):
    disconnection_list = "/admin/collections/?state=listed"
    take_step(case=case, step="list", actor=OPERATOR)
    client.force_login(billed.staff("auditor"))
    assert "Example 1" in client.get(disconnection_list).text

    change(billed)

    assert failed_checks(billed) == [check]
    assert "Example 1" not in client.get(disconnection_list).text
    for step in ("list", "disconnect"):
        with pytest.raises(Refusal, match="may not be disconnected"):
            take_step(case=Case.objects.get(pk=case.pk), step=step, actor=OPERATOR)


def test_a_certificate_that_has_run_out_and_a_plan_that_is_not_kept_protect_no_longer(billed, case, clock):
    protect_through_march_16(billed, "medical")
    agree_to_a_plan(billed)

    clock("03-17")

    assert failed_checks(billed) == []


def test_a_protected_season_must_have_real_days(town):
    with pytest.raises(CommandError, match="like 12-01 to 03-31"):
        town.configure(protected_season="12-01 to 02-30")


def test_the_protected_season_is_only_for_homes(billed, case, clock):
    billed.configure(protected_season="12-01 to 03-17")
    clock("03-17")
    assert failed_checks(billed) == ["Protected season"]

    commercial_rate = billed.version("130").schedule
    service = billed.account().services.get()
    change_terms(service=service, rate=commercial_rate, since=date(2026, 3, 1), reason="Test", actor=OPERATOR)

    assert failed_checks(billed) == []


def test_a_superintendent_lists_an_account_and_a_clerk_cannot(billed, case):
    with pytest.raises(NotAllowed):
        take_step(case=case, step="list", actor=billed.staff("clerk"))

    take_step(case=case, step="list", actor=billed.staff("superintendent"))

    assert states()["1"] == "listed"


def test_any_payment_takes_an_account_off_the_list(billed, case):
    take_step(case=case, step="list", actor=OPERATOR)

    billed.pay("1,2026-03-16,0.01,a")

    assert states()["1"] == "noticed"
    with pytest.raises(Refusal, match="cannot be done now"):
        take_step(case=case, step="disconnect", actor=OPERATOR)


def test_a_new_debt_needs_a_new_notice(billed, case, clock):
    billed.bill_month("2026-02")
    clock("04-20")

    billed.pay("1,2026-04-20,100.00,b")  # February is past due, but little is left of the debt in the notice.

    assert failed_checks(billed) == ["Amount"]


def disconnect(case):
    take_step(case=case, step="list", actor=OPERATOR)
    take_step(case=case, step="disconnect", actor=OPERATOR)


def test_disconnection_and_reconnection_bring_their_fees_and_paying_does_not_reconnect(billed, case):
    billed.configure(disconnection_fee="10", reconnection_fee="30.50")
    disconnect(Case.objects.get(pk=case.pk))
    pledge = protect_through_march_16(billed, "pledge", amount=Decimal("115.56"))

    end_protection(protection=pledge, received=Decimal(100), token="a", actor=OPERATOR)
    end_protection(protection=pledge, received=Decimal(100), token="a", actor=OPERATOR)  # The form was sent twice.
    end_protection(protection=pledge, received=Decimal("15.56"), token="b", actor=OPERATOR)

    assert billed.balances()["1"] == "0.00"
    assert pledge.ended_on == MARCH_16
    assert states()["1"] == "disconnected"

    take_step(case=Case.objects.get(pk=case.pk), step="reconnect", actor=OPERATOR)

    assert billed.balances()["1"] == "30.50"
    assert states()["1"] == "closed"


def test_closing_the_case_of_a_tenant_who_has_moved_out_brings_no_reconnection_fee(billed, case, clock, client):
    billed.configure(reconnection_fee="30.50")
    disconnect(case)
    clock("03-20")
    end_all_services(billed.account(), date(2026, 3, 20))
    client.force_login(billed.staff("clerk"))
    url = reverse("case", args=[case.pk])
    assert "Close the case: the customer has moved out" in client.get(url).text

    post_as_previewed(client, url, {"step": "reconnect"})

    assert states()["1"] == "closed"
    assert billed.balances()["1"] == "105.56"
