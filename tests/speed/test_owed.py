"""Work that asks what customers owe does not grow with their history."""

from datetime import date

import pytest
import time_machine

from billing.collections.operations import advance
from billing.ledger.queries import balance_cents
from billing.models import Autopay
from billing.payments.autopay.dues import debits_due
from billing.payments.autopay.outstanding import with_returns
from billing.receivables.allocation import receivables_of
from billing.receivables.late_charges import assess_late_charges
from billing.receivables.open_items import open_receivables
from common.money import from_cents
from common.periods import Month
from portal.notices import send_notices
from portal.owing import Owing
from tests.database_work import database_work

FIRST_MONTH = Month(2026, 1)
SHORT_HISTORY = 5
LONG_HISTORY = 15
BILL_CENTS = 10400
PROMPT = "1"
A_MONTH_BEHIND = "2"
ON_AUTOPAY = "3"


def steps_of(job):
    with database_work() as work:
        job()
    return work.steps


def pay(town, number, *, cents, day):
    if cents > 0:
        town.pay(f"{number},{day},{from_cents(cents)},{number}-{day}")


def live_a_month(town, month):
    """Bill on the 2nd, due on the 22nd. Return the steps that each job took."""
    utility = town.utility
    behind = town.account(A_MONTH_BEHIND)
    day = (month + 1).day
    steps = {}
    with time_machine.travel(f"{day(2)} 18:00Z"):
        town.bill_month(str(month))
    with time_machine.travel(f"{day(22)} 18:00Z"):
        pay(town, PROMPT, cents=BILL_CENTS, day=day(22))
        pay(town, A_MONTH_BEHIND, cents=balance_cents(behind) - BILL_CENTS, day=day(22))
        steps["autopay"] = steps_of(lambda: list(debits_due(utility, day(22))))
        steps["reminders"] = steps_of(lambda: send_notices(utility, day(22)))
        town.debit(day(22))
    with time_machine.travel(f"{day(28)} 18:00Z"):
        steps["late charges"] = steps_of(lambda: assess_late_charges(utility, day(28)))
        steps["no late charges"] = steps_of(lambda: assess_late_charges(utility, day(28)))
        advance(utility, day(28))
        steps["collections"] = steps_of(lambda: advance(utility, day(28)))
        steps["amount due"] = steps_of(lambda: Owing(behind).notes)
    return steps


@pytest.mark.slow
def test_routine_work_does_not_grow_with_history(town):
    town.configure(reminder_days=3)
    for number in (PROMPT, A_MONTH_BEHIND, ON_AUTOPAY):
        town.home(number, kwh=[1000] * LONG_HISTORY)
    town.enroll(ON_AUTOPAY)
    town.customer(A_MONTH_BEHIND)

    months = [live_a_month(town, FIRST_MONTH + count) for count in range(LONG_HISTORY)]

    short = months[SHORT_HISTORY - 1]
    grown = {job: (short[job], steps) for job, steps in months[-1].items() if steps > 1.2 * short[job]}
    assert grown == {}


def test_what_a_customer_who_never_pays_owes_is_read_from_the_last_bills(town):
    town.home(kwh=[1000] * 6)
    for count in range(6):
        with time_machine.travel(f"{(FIRST_MONTH + count + 1).day(2)} 18:00Z"):
            town.bill_month(str(FIRST_MONTH + count))

    receivables = open_receivables(town.account(), since=date(2026, 7, 10))

    assert [bill.month for bill in receivables.bills] == [Month(2026, 5), Month(2026, 6)]
    assert receivables.past_due_cents(date(2026, 7, 10)) == 5 * BILL_CENTS


def test_finding_returned_debits_does_not_read_an_accounts_other_entries(town):
    town.home(kwh=[1000] * 3)
    town.enroll("1")
    town.bill_month("2026-01")
    short = steps_of(lambda: list(with_returns(Autopay.objects.all())))
    town.bill_month("2026-02")
    town.bill_month("2026-03")

    assert steps_of(lambda: list(with_returns(Autopay.objects.all()))) <= short


def test_late_charges_that_are_posted_after_the_next_bill_do_not_bring_back_the_past(town):
    town.home(kwh=[1000] * 6)
    for count in range(6):
        billed_on = (FIRST_MONTH + count + 1).day(2)
        with time_machine.travel(f"{billed_on} 18:00Z"):
            town.bill_month(str(FIRST_MONTH + count))
            assess_late_charges(town.utility, billed_on)
    account = town.account()
    whole = receivables_of(town.utility, [account.pk])[account.pk]

    receivables = open_receivables(account, since=date(2026, 7, 10))

    assert [bill.month for bill in receivables.bills] == [Month(2026, 5), Month(2026, 6)]
    assert receivables.past_due_cents(date(2026, 7, 10)) == whole.past_due_cents(date(2026, 7, 10))


@time_machine.travel("2026-12-10 18:00Z")
def test_a_rebill_that_is_dated_after_the_next_bills_is_read_without_the_rest_of_the_past(town):
    town.home(kwh=[1000] * 6)
    town.bill_month("2026-01", "--bill-date", "2026-02-02")
    town.reads(town.account().services.get().links.get().meter.number, "2026-02-01,1100")
    town.run("rebill", "--account", "1", "--month", "2026-01", "--reason", "Misread")
    for count in range(1, 6):
        town.bill_month(str(FIRST_MONTH + count), "--bill-date", str((FIRST_MONTH + count + 1).day(2)))
    increase_cents = town.bill("2026-01").total_cents - BILL_CENTS

    receivables = open_receivables(town.account(), since=date(2026, 12, 10))

    assert [bill.month for bill in receivables.bills] == [Month(2026, 1), Month(2026, 5), Month(2026, 6)]
    assert increase_cents > 0
    assert receivables.past_due_cents(date(2026, 12, 10)) == balance_cents(town.account()) - increase_cents
