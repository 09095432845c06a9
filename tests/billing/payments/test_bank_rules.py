"""Autopay under Nacha's and the Federal Reserve's rules. January's bill is $104.00, due on Sunday, February 22."""

from datetime import date
from typing import NamedTuple

import pytest
from ach.parser import Parser
from django.urls import reverse

from accounts.models import Mail
from billing.models import AchFile, Autopay, BankNotice, Debit
from billing.payments.autopay import enrollment
from billing.payments.autopay.debits import void_file
from billing.payments.autopay.dues import may_be_debited
from billing.receivables.adjustments import reverse as reverse_entry
from billing.receivables.plans import agree_plan
from billing.statements.content import Statement
from common.access import OPERATOR
from common.banking_days import banking_day_from
from tariffs.operations.settings import set_ruling
from tests.billing.banks import (
    AMOUNT,
    BANK_ACCOUNT,
    BANK_DETAILS,
    COMPANY_AND_CLASS,
    COMPANY_NAME,
    DESCRIPTION,
    EFFECTIVE_DATE,
    ROUTING,
    TRACE,
    debits_in,
    with_field,
)
from tests.billing.steps import run_daily_on, send_back
from tests.inboxes import waiting_for
from tests.previews import post_as_previewed
from tests.town import command

UNKNOWN_TRACE = "091400607654321"


class AchEntry(NamedTuple):
    batch_header: str
    record: str

    @property
    def description(self):
        return self.batch_header[DESCRIPTION].strip()


def entries_in(ach_text):
    entries = []
    for line in ach_text.splitlines():
        if line.startswith("5"):
            batch_header = line
        elif line.startswith("6"):
            entries.append(AchEntry(batch_header=batch_header, record=line))
    return entries


def asked_in(ach_text):
    """Return each entry's description and cents."""
    return sorted((entry.description, int(entry.record[AMOUNT])) for entry in entries_in(ach_text))


def entry_described(ach_text, description):
    [entry] = [entry for entry in entries_in(ach_text) if entry.description == description]
    return entry


def state_of(autopay):
    if autopay.ended_on:
        return "stopped"
    if autopay.paused_on:
        return "paused"
    return "on"


def february_file(town, clock):
    """Bill February, and return the file of debits for its due date."""
    clock("03-02")
    town.bill_month("2026-02")
    clock("03-22")
    return town.debit("2026-03-22")


@pytest.fixture
def first_debit(billed, clock):
    """Account 1's first debit, three days after it was sent. A return costs $25.00."""
    billed.enroll("1")
    billed.configure(returned_payment_fee="25")
    clock("02-22")
    line = debits_in(billed.debit("2026-02-22"))["1"]
    clock("02-25")
    return line


@pytest.fixture
def as_clerk(billed, client):
    """Post a form as a clerk, and return the page that follows."""
    user = billed.staff("clerk")

    def post(route, pk, **form):
        client.force_login(user)
        response = post_as_previewed(client, reverse(route, args=[pk]), form)
        return (client.get(response.url) if response.status_code == 302 else response).text

    return post


@pytest.mark.parametrize(
    ("day", "settles"),
    [
        ("2026-02-22", "2026-02-23"),  # Sunday
        ("2026-02-14", "2026-02-17"),  # a weekend, then Washington's Birthday
        ("2026-07-03", "2026-07-03"),  # Independence Day is a Saturday, and the Friday is open
        ("2027-07-05", "2027-07-06"),  # it is a Sunday, and the Monday is closed
        ("2027-12-31", "2027-12-31"),  # New Year's Day is a Saturday
        ("2026-04-03", "2026-04-03"),  # Good Friday
        ("2026-06-19", "2026-06-22"),
        ("2026-10-12", "2026-10-13"),
        ("2026-11-11", "2026-11-12"),
    ],
)
def test_banking_days_are_the_federal_reserves(day, settles):
    assert str(banking_day_from(date.fromisoformat(day))) == settles


def test_a_sundays_file_settles_on_monday_with_no_late_charge(billed, clock):
    billed.enroll("1")
    text = billed.debit("2026-02-22")
    run_daily_on(clock, "02-24")

    assert entries_in(text)[0].batch_header[EFFECTIVE_DATE] == "260223"
    assert billed.balances()["1"] == "0.00"
    assert "2026-02-23,electric,1000,104.00" in billed.run("export_journal", "--from=2026-02-23", "--to=2026-02-23")
    assert asked_in(billed.debit("2026-02-23")) == []


def test_a_debit_waits_ten_days_from_its_bill_and_costs_no_late_charge(town, clock):
    set_ruling(
        utility=town.utility,
        key="days_to_pay",
        value=5,
        effective_from=date(2026, 1, 1),
        confirmed="",
        reason="Test",
        actor=OPERATOR,
    )
    town.home("1")
    town.bill_month("2026-01", "--bill-date=2026-02-02")
    town.enroll("1")
    run_daily_on(clock, "02-11")

    assert asked_in(town.debit("2026-02-11")) == []
    assert asked_in(town.debit("2026-02-12")) == [("UTILITY", 10400)]
    assert town.balances()["1"] == "0.00"


def test_a_debit_is_retried_twice_unchanged_and_never_rides_with_a_later_bill(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))
    billed.configure(ach_company_name="NEW NAME", ach_company_id="1999999999")
    second_file = billed.debit("2026-02-26")
    assert asked_in(second_file) == [("RETRY PYMT", 10400), ("RETURN FEE", 2500)]
    first_retry = entry_described(second_file, "RETRY PYMT")
    assert first_retry.batch_header[COMPANY_AND_CLASS] == f"{'ROCHELLE MUNICIP':36}1366000000PPD"

    send_back(billed, (first_retry.record, "R09"))
    third_file = billed.debit("2026-02-27")
    assert asked_in(third_file) == [("RETRY PYMT", 10400)]

    send_back(billed, (entry_described(third_file, "RETRY PYMT").record, "R01"))
    assert billed.balances()["1"] == "104.00"  # one fee, which was paid
    assert asked_in(billed.debit("2026-03-02")) == []
    assert asked_in(february_file(billed, clock)) == [("UTILITY", 10400)]
    assert "cannot take the $104.00" in Statement(billed.bill("2026-02")).terms[0]

    billed.enroll("1", on="2026-03-22")  # the same bank account, signed for again
    clock("04-02")
    billed.bill_month("2026-03")
    assert asked_in(billed.debit("2026-04-22")) == [("UTILITY", 10400)]
    command("check_books")


@pytest.mark.parametrize(
    ("paid", "expected"),
    [("129.00", []), ("104.00", [("RETURN FEE", 2500)]), ("50.00", [("RETURN FEE", 2500)])],
)
def test_a_customer_who_has_paid_another_way_is_not_retried(billed, first_debit, clock, paid, expected):
    send_back(billed, (first_debit, "R01"))
    billed.pay(f"1,2026-02-25,{paid},counter")

    assert asked_in(billed.debit("2026-02-26")) == expected
    assert asked_in(february_file(billed, clock)) == [("UTILITY", 10400)]


def test_a_retry_and_a_fee_stay_apart_from_the_bill_in_the_same_file(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))

    assert asked_in(february_file(billed, clock)) == [("RETRY PYMT", 10400), ("RETURN FEE", 2500), ("UTILITY", 10400)]
    assert billed.balances()["1"] == "0.00"


def test_a_fee_that_no_statement_shows_does_not_shrink_the_next_bills_debit(billed, first_debit):
    billed.bill_month("2026-02", "--bill-date=2026-02-24")
    send_back(billed, (first_debit, "R01"))
    billed.debit("2026-02-26")

    assert asked_in(billed.debit("2026-03-16")) == [("UTILITY", 10400)]


def test_an_account_whose_return_was_collected_is_not_looked_at_until_its_next_due_date(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))
    billed.debit("2026-02-26")
    clock("03-02")
    billed.bill_month("2026-02")

    assert may_be_debited(billed.utility, date(2026, 3, 21)).count() == 0
    assert may_be_debited(billed.utility, date(2026, 3, 22)).count() == 1


def test_an_account_that_owes_nothing_is_not_looked_at(billed):
    billed.enroll("1", "2")
    billed.pay("1,2026-02-02,104.00,P1")

    candidates = may_be_debited(billed.utility, date(2026, 2, 22))

    assert [autopay.account.number for autopay in candidates] == ["2"]


def test_a_fee_that_comes_after_the_retry_is_still_debited(billed, first_debit):
    [debit] = Debit.objects.all()
    reverse_entry(entry=debit.entry, reason="The bank called", actor=OPERATOR)
    Debit.objects.update(decision=Debit.Decision.RETRY)
    assert asked_in(billed.debit("2026-02-26")) == [("RETRY PYMT", 10400)]

    send_back(billed, (first_debit, "R01"))

    assert asked_in(billed.debit("2026-02-27")) == [("RETURN FEE", 2500)]


def test_a_returned_fee_brings_no_fee_and_is_not_presented_again(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))
    fee = entry_described(billed.debit("2026-02-26"), "RETURN FEE")
    send_back(billed, (fee.record, "R01"))

    assert billed.balances()["1"] == "25.00"
    assert asked_in(february_file(billed, clock)) == [("UTILITY", 10400)]


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2026-04-09", [("RETRY PYMT", 10400), ("RETURN FEE", 2500)]),  # 45 days from February 23
        ("2026-04-10", [("RETRY PYMT", 10400)]),
        ("2026-08-21", [("RETRY PYMT", 10400)]),  # 179 days
        ("2026-08-24", []),
    ],
)
def test_a_fee_lapses_after_45_days_and_a_retry_after_180(billed, first_debit, day, expected):
    send_back(billed, (first_debit, "R01"))

    assert asked_in(billed.debit(day)) == expected


def test_a_plan_agreed_after_a_return_replaces_the_retry(billed, first_debit):
    billed.configure(returned_payment_fee="")
    send_back(billed, (first_debit, "R01"))
    agree_plan(account=billed.account(), months=2, first_due=date(2026, 3, 5), actor=OPERATOR)

    assert asked_in(billed.debit("2026-02-26")) == []
    assert asked_in(billed.debit("2026-03-05")) == [("UTILITY", 5200)]


def test_a_void_files_retry_does_not_count(billed, first_debit):
    send_back(billed, (first_debit, "R01"))
    billed.debit("2026-02-26")
    void_file(file=AchFile.objects.last(), reason="Never sent", actor=OPERATOR)

    assert asked_in(billed.debit("2026-02-27")) == [("RETRY PYMT", 10400), ("RETURN FEE", 2500)]


def test_a_debit_that_staff_reversed_does_not_ride_with_the_next_bill(billed, first_debit, clock):
    reverse_entry(entry=Debit.objects.get().entry, reason="The bank called", actor=OPERATOR)

    assert asked_in(february_file(billed, clock)) == [("RETRY PYMT", 10400), ("UTILITY", 10400)]


@pytest.mark.parametrize(
    ("code", "owed", "state"),
    [
        ("R02", "129.00", "stopped"),
        ("R10", "104.00", "stopped"),
        ("R11", "104.00", "paused"),
        ("R15", "104.00", "stopped"),
        ("R17", "104.00", "stopped"),
        ("R21", "104.00", "on"),
        ("R32", "104.00", "on"),
    ],
)
def test_each_code_has_its_own_effect(billed, first_debit, code, owed, state):
    send_back(billed, (first_debit, code))

    assert state_of(Autopay.objects.get()) == state
    assert billed.balances()["1"] == owed
    assert asked_in(billed.debit("2026-02-26")) == []


def test_a_return_that_was_our_fault_costs_the_customer_nothing(billed, first_debit, clock):
    send_back(billed, (first_debit, "R21"))
    billed.configure(ach_company_id="1999999999")
    command("run_daily")
    text = february_file(billed, clock)

    assert asked_in(text) == [("RETRY PYMT", 10400), ("UTILITY", 10400)]
    assert "1366000000" not in text
    assert billed.balances()["1"] == "0.00"


def test_a_new_bank_account_pays_the_arrears_of_a_closed_one(billed, first_debit, clock):
    send_back(billed, (first_debit, "R02"))
    billed.enroll("1", routing="091400606", on="2026-02-25")

    assert asked_in(february_file(billed, clock)) == [("UTILITY", 20800)]  # but not the fee


def test_a_return_stops_a_newer_authorization_for_the_same_bank_account(billed, first_debit):
    billed.enroll("1", on="2026-02-24")
    send_back(billed, (first_debit, "R15"))

    assert enrollment.current(billed.account()) is None


def test_paused_autopay_takes_nothing_until_staff_resume_it(billed, first_debit, clock, as_clerk):
    send_back(billed, (first_debit, "R11"))
    assert "Autopay is paused" in Mail.objects.get().body
    assert asked_in(february_file(billed, clock)) == []
    assert Statement(billed.bill("2026-02")).terms == []

    assert "It waits for you" in as_clerk("autopay-resume", Autopay.objects.get().pk, reason="Spoke to them")
    assert asked_in(billed.debit("2026-03-23")) == [("UTILITY", 10400)]

    as_clerk("debit-retry", Debit.objects.get(returned="R11").pk, decision="retry", reason="They agree")
    assert asked_in(billed.debit("2026-03-24")) == [("RETRY PYMT", 10400)]


def test_a_disputed_debit_waits_in_the_inbox_until_the_customer_pays(billed, first_debit):
    clerk = billed.staff("clerk")
    title = "Decide whether to debit account 1 again for $104.00"
    send_back(billed, (first_debit, "R11"))
    assert title in waiting_for(billed, clerk)

    billed.pay(f"1,{billed.utility.today()},104.00,P1")

    assert title not in waiting_for(billed, clerk)


def test_staff_can_call_off_a_retry(billed, first_debit, as_clerk):
    send_back(billed, (first_debit, "R01"))
    as_clerk("debit-retry", Debit.objects.get().pk, decision="leave", reason="They will come in")

    assert asked_in(billed.debit("2026-02-26")) == [("RETURN FEE", 2500)]


@pytest.mark.parametrize(
    ("field", "value"),
    [(BANK_ACCOUNT, "55501234"), (ROUTING, "091400606")],
    ids=["another account", "another bank"],
)
def test_a_change_about_someone_else_changes_nothing(billed, first_debit, as_clerk, field, value):
    send_back(billed, (with_field(first_debit, field, value), "C01", "1918171614"))
    notice = BankNotice.objects.get(waiting=True)

    assert "Select a valid choice" in as_clerk("bank-notice", notice.pk, entry=first_debit[TRACE])
    assert Autopay.objects.get().last_four == "0001"


def test_a_corrected_number_is_kept_exactly_through_a_later_change(billed, first_debit, clock):
    send_back(billed, (first_debit, "C01", "00-12aB-3"))
    send_back(billed, (first_debit, "C05", "37"))

    assert debits_in(february_file(billed, clock))["1"][BANK_DETAILS] == "37" + "271071282" + "00-12aB-3".ljust(17)


def test_staff_attach_a_renumbered_return_once(billed, first_debit, as_clerk):
    returned = (with_field(first_debit, TRACE, UNKNOWN_TRACE), "R01")
    send_back(billed, returned)
    notice = BankNotice.objects.get()
    assert billed.balances()["1"] == "0.00"

    assert "is reversed, with a fee of $25.00" in as_clerk("bank-notice", notice.pk, entry=first_debit[TRACE])
    assert "Already dealt with: 1" in send_back(billed, returned)
    assert billed.balances()["1"] == "129.00"
    assert not BankNotice.objects.filter(waiting=True).exists()


def test_a_renumbered_return_does_not_reverse_a_neighbors_equal_debit(billed, as_clerk):
    billed.enroll("1", "2")
    debits = debits_in(billed.debit("2026-02-22"))
    with_neighbors_trace = with_field(debits["2"], TRACE, debits["1"][TRACE])
    send_back(billed, (with_neighbors_trace, "R01"))
    assert billed.balances()["1"] == "0.00"

    as_clerk("bank-notice", BankNotice.objects.get().pk, entry=debits["2"][TRACE])
    assert billed.balances()["2"] == "104.00"


def test_a_notice_that_is_set_aside_stays_so(billed, first_debit, as_clerk):
    returned = (with_field(first_debit, TRACE, UNKNOWN_TRACE), "R01")
    send_back(billed, returned)
    as_clerk("bank-notice", BankNotice.objects.get().pk, entry="aside", reason="The old system's")
    send_back(billed, returned)

    assert not BankNotice.objects.get().waiting


def test_a_first_debit_waits_three_banking_days_for_its_prenote(billed, clock):
    billed.enroll("1")
    billed.configure(ach_prenotes="true")
    prenote = billed.debit("2026-02-20")
    record = debits_in(prenote)["1"]
    assert record[BANK_DETAILS].strip() == "28" + "271071282" + "77000001"
    assert record[AMOUNT] == "0000000000"
    assert billed.debit("2026-02-20") == prenote

    run_daily_on(clock, "02-24")
    assert asked_in(billed.debit("2026-02-24")) == []
    assert debits_in(billed.debit("2026-02-25"))["1"].endswith("091400600000002")
    assert billed.balances()["1"] == "0.00"
    command("check_books")


def test_a_returned_prenote_stops_autopay_with_no_fee(billed):
    billed.enroll("1")
    billed.configure(ach_prenotes="true", returned_payment_fee="25")
    send_back(billed, (debits_in(billed.debit("2026-02-03"))["1"], "R03"))

    assert asked_in(billed.debit("2026-02-22")) == []
    assert billed.balances()["1"] == "104.00"
    assert "No money was taken" in Mail.objects.get().body


def test_an_account_that_has_been_debited_needs_no_prenote(billed, first_debit, clock):
    billed.configure(ach_prenotes="true")

    assert asked_in(february_file(billed, clock)) == [("UTILITY", 10400)]


def test_a_balanced_file_credits_the_utility_under_its_own_names(billed, clock):
    billed.enroll("1", "2")
    billed.configure(ach_offset_account="12-345", ach_immediate_origin="091400606", ach_company_name="RMU Power")
    text = billed.debit("2026-02-22")
    control = Parser(text).as_dict()["file_control"]

    immediate_origin = text[13:23]
    assert immediate_origin == " 091400606"
    assert entries_in(text)[0].batch_header[COMPANY_NAME] == "RMU Power".ljust(16)
    offset = entry_described(text, "OFFSET").record
    assert offset[BANK_DETAILS].strip() == "22" + "091400606" + "12-345"
    assert offset[AMOUNT] == "0000020800"
    assert control["debit_amount"] == "000000020800"
    assert control["credit_amount"] == "000000020800"
    assert control["entry_hash"] == "0063354316"  # 2 x 27107128 + 09140060
    assert debits_in(february_file(billed, clock))["1"].endswith("091400600000004")
    command("check_books")


def test_a_rebill_that_lowers_a_returned_amount_calls_off_its_retry(billed, first_debit):
    billed.configure(returned_payment_fee="")
    send_back(billed, (first_debit, "R01"))
    billed.reads("M1", "2026-02-01,500")
    billed.run("rebill", "--account=1", "--month=2026-01", "--reason=Misread")

    assert asked_in(billed.debit("2026-02-26")) == []
    assert asked_in(billed.debit("2026-03-20")) == []


def test_a_rebill_that_changes_nothing_leaves_a_returned_amount_to_its_retry(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))
    billed.run("rebill", "--account=1", "--month=2026-01", "--reason=Address")

    assert asked_in(february_file(billed, clock)) == [("RETRY PYMT", 10400), ("RETURN FEE", 2500), ("UTILITY", 10400)]


def test_a_return_for_lack_of_funds_brings_a_late_charge_that_the_retry_leaves(billed, first_debit, clock):
    send_back(billed, (first_debit, "R01"))
    command("run_daily")

    assert asked_in(billed.debit("2026-02-26")) == [("RETRY PYMT", 10400), ("RETURN FEE", 2500)]
    assert asked_in(february_file(billed, clock)) == [("UTILITY", 10556)]  # with 1.5% of January's $104.00
    assert billed.balances()["1"] == "0.00"
