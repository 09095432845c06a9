"""check_books warns of what the first release's moves and rebills left behind, and the repair that it names works."""

from datetime import date
from decimal import Decimal

import pytest

from accounts.customers.operations import set_mailing
from accounts.metering.operations import enter_read
from accounts.metering.service_changes import OPENING_READ, end_service
from accounts.models import Account, Meter
from billing.bills.final_bills import issue_final_bill
from billing.ledger.fees import collection_fee
from billing.ledger.posting import Posting, post, reversal_of
from billing.models import Bill, Case, Entry, LedgerAccount
from billing.receivables import budget
from billing.receivables.adjustments import reverse
from billing.receivables.deposits import bring_deposit
from common.access import OPERATOR
from common.db import audit
from tests.town import account, command

IN_ORDER = "The books are in order.\n"


def end_first_service(town, day, reading=None):
    reads = {Meter.objects.get(number="M1"): {"reading": Decimal(reading)}} if reading else {}
    end_service(service=town.account().services.order_by("pk").first(), day=day, reads=reads, actor=OPERATOR)


def rebill(town, month):
    town.run("rebill", "--account=1", f"--month={month}", "--reason=Repair")


def test_a_rebill_closes_an_account_that_a_dropped_bill_left_open(clock, town):
    town.home(kwh=[1000])
    tenant = town.account()
    bring_deposit(account=tenant, amount=Decimal(50), day=date(2026, 1, 1), token="a", actor=OPERATOR)
    budget.join(account=tenant, amount=Decimal(60), actor=OPERATOR)
    town.bill_month("2026-01")
    clock("03-02")
    town.reads("M1", "2026-03-01,2000")
    town.bill_month("2026-02")
    end_first_service(town, date(2026, 2, 1))
    # The first release's rebill canceled February's bill, and did no more.
    february = town.bill("2026-02")
    Bill.objects.filter(pk=february.pk).update(status=Bill.Status.CANCELED)
    reversals = [
        reversal_of(entry, day=date(2026, 3, 2), memo="Canceled", kind=Entry.Kind.CANCEL)
        for entry in february.entries.all()
    ]
    post(town.utility.pk, reversals, user_id=None)
    town.run("rebuild_totals")  # The upgrade adds up what the first release left.

    warnings = command("check_books")
    assert "its deposit of $50.00 is still held" in warnings
    assert "its budget billing goes on, with a difference of $88.00" in warnings
    assert "A budget row of $44.00 stands for a bill that was canceled" in warnings
    assert "Bill 2 was canceled after the last statement" in warnings
    assert warnings.count("run rebill with --month 2026-01") == 4

    rebill(town, "2026-01")
    assert command("check_books") == IN_ORDER
    assert town.bills("2026-01")["1"]["amount_due"] == "54.00"  # 104.00 less the deposit


def test_a_rebill_takes_back_a_credit_for_use_that_only_moved_between_old_months(town):
    town.configure(backbill_months=0)
    town.home(kwh=[1000, 1000])
    town.bill_month("2026-01")
    town.bill_month("2026-02")
    town.reads("M1", "2026-02-01,1800")
    rebill(town, "2026-01")
    # The first release credited January's increase of 800 kWh, though February fell by as much.
    credit = Posting(
        account_id=town.account().pk,
        kind=Entry.Kind.FORGONE,
        date=town.utility.today(),
        ledger_account=LedgerAccount.FORGONE,
        owed_cents=-7800,
        key="forgone:1",
        memo="Undercharge for January 2026 not collected",
        original_bill_number=1,
    )
    post(town.utility.pk, [credit], user_id=None)

    assert "is $78.00 too high. Choose Rebill on its bill for 2026-02" in command("check_books")

    rebill(town, "2026-02")
    assert command("check_books") == IN_ORDER
    assert town.balances() == {"1": "208.00"}


@pytest.mark.parametrize(("right_reading", "balance"), [("400", "42.25"), ("900", "91.00")])
def test_a_final_read_that_an_opening_read_replaced_is_found_and_rebilled(town, right_reading, balance):
    town.home(kwh=[])
    end_first_service(town, date(2026, 1, 16), "400")
    read = {"meter": Meter.objects.get(), "day": date(2026, 1, 16), "actor": OPERATOR}
    enter_read(figures={"reading": Decimal(900)}, reason=OPENING_READ, **read)
    issue_final_bill(account=town.account(), actor=OPERATOR)

    assert "The final read of 400 on meter M1" in command("check_books")

    enter_read(figures={"reading": Decimal(right_reading)}, reason="Checked", **read)
    rebill(town, "2026-01")
    assert command("check_books") == IN_ORDER
    assert town.balances() == {"1": balance}


def test_mail_that_goes_to_a_vacated_address_is_found_until_the_address_is_changed(town):
    town.accounts(account(), account(address="9 New St", meter="N", start_date="2026-01-16"))
    end_first_service(town, date(2026, 1, 16))

    assert "mailed to 1 Example St, which it has left" in command("check_books")

    set_mailing(account=Account.objects.get(), mailing={"mail_address": "9 New St"}, reason="Moved", actor=OPERATOR)
    assert command("check_books") == IN_ORDER


@pytest.mark.parametrize(("moved_out_on", "is_wrong"), [(date(2026, 1, 31), True), (date(2026, 2, 2), False)])
def test_a_reconnection_fee_for_a_customer_who_had_left_is_found_until_it_is_waived(
    clock, town, moved_out_on, is_wrong
):
    town.configure(reconnection_fee="30")
    town.home()
    case = Case(utility=town.utility, account=town.account(), state=Case.State.CLOSED, reminded_on=date(2026, 1, 20))
    audit.save(case, OPERATOR, "Record the reconnection")
    fee = collection_fee(case=case, fee_type=Entry.FeeType.RECONNECTION)  # It is dated February 2.
    post(town.utility.pk, [fee], user_id=None)
    end_first_service(town, moved_out_on)

    is_warned_of = "A reconnection fee of $30.00" in command("check_books")
    assert is_warned_of == is_wrong

    reverse(entry=Entry.objects.get(), reason="Had moved out", actor=OPERATOR)
    assert command("check_books") == IN_ORDER
