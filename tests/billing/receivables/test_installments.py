"""Fees that recur or are spread. Each home uses 1,000 kWh a month, which costs $104.00."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse as url_for

from billing.accounting.audit import findings
from billing.bills.final_bills import issue_final_bill
from billing.models import Adjustment, Entry, Installment
from billing.moves.undoing import undo_move_out
from billing.receivables.adjustments import decide, reverse
from billing.receivables.schedules import running_schedules
from billing.receivables.stopping import stop_adjustment
from billing.statements.content import Statement
from common.access import OPERATOR
from common.errors import Refusal
from tests.billing.banks import debits_in
from tests.billing.fees import add_code, adjustments_posted, charge
from tests.billing.moves.twins import leave
from tests.town import account, command


@pytest.fixture
def home(home, clock):
    """The clock starts first, so that every row is dated by it."""
    return home


@pytest.fixture
def bill(town, clock):
    """Call it with a month of 2026 to bill account 1 on the second day of the next. It checks the books afterward."""
    town.home(kwh=[1000] * 4)

    def bill_month(month):
        clock(f"{month + 1:02}-02")
        town.bill_month(f"2026-{month:02}")
        assert list(findings()) == []
        return town.bill(f"2026-{month:02}")

    return bill_month


def cents_posted(town):
    return [cents for _memo, cents in adjustments_posted(town)]


def spread(town, amount="100", bill_count=3):
    return charge(town, amount, timing="spread", bill_count=bill_count)


def test_a_spread_adds_up_to_the_cent_and_then_ends(town, bill):
    spread(town)

    for month in (1, 2, 3, 4):
        bill(month)

    assert adjustments_posted(town) == [
        ("Repair, part 1 of 3", 3334),
        ("Repair, part 2 of 3", 3333),
        ("Repair, part 3 of 3", 3333),
    ]
    assert running_schedules(town.account().pk) == []


def test_a_part_is_new_on_its_statement_and_autopay_takes_it(town, bill):
    town.enroll("1")
    spread(town)

    statement = Statement(bill(1))

    assert statement.after_charges == [("Repair, part 1 of 3", 3334)]
    assert statement.to_pay_cents == 13734
    assert statement.brought_forward_cents == 0
    assert len(debits_in(town.debit("2026-02-23"))) == 1
    assert town.balances() == {"1": "0.00"}


@pytest.mark.parametrize(
    ("end", "bill_count"), [({"bill_count": 2}, 2), ({"until": date(2026, 2, 1)}, 2), ({}, 3)], ids=str
)
def test_a_credit_recurs_until_its_end(town, bill, end, bill_count):
    charge(town, "5", kind="credit", timing="recurring", **end)

    for month in (1, 2, 3):
        bill(month)

    assert cents_posted(town) == [-500] * bill_count
    assert bool(running_schedules(town.account().pk)) == (not end)


def test_a_draft_a_repeated_run_and_a_rebill_add_no_part(town, bill):
    spread(town)
    town.draft("2026-01")
    assert cents_posted(town) == []

    bill(1)
    bill(1)
    town.reads("M1", "2026-02-01,900")
    town.run("rebill", "--account=1", "--month=2026-01", "--reason=Misread")

    assert town.bill("2026-01").replaces
    assert cents_posted(town) == [3334]
    assert list(findings()) == []


def test_a_canceled_run_gives_its_part_to_the_next_bill(town, bill):
    spread(town)
    bill(1)

    town.run("cancel_run", "--month=2026-01", "--reason=Wrong factor")
    assert town.balances() == {"1": "0.00"}
    bill(1)

    assert adjustments_posted(town) == [("Repair, part 1 of 3", 3334)]


def test_a_waived_part_is_not_asked_for_again(town, bill):
    charge(town, "90", code=add_code(town), timing="spread", bill_count=3)
    bill(1)
    reverse(entry=Entry.objects.get(kind="fee"), reason="Goodwill", actor=OPERATOR)

    town.run("cancel_run", "--month=2026-01", "--reason=Wrong factor")
    for month in (1, 2, 3):
        bill(month)

    assert cents_posted(town) == [3000, 3000]


def test_the_final_bill_takes_the_rest_until_the_move_is_undone(town, clock):
    town.home()
    spread(town, "100", bill_count=5)
    charge(town, "2", reason="Cart", timing="recurring")
    town.bill_month("2026-01")
    clock("02-16")
    service = leave(town, "1")
    final = issue_final_bill(account=town.account(), actor=OPERATOR)

    assert Statement(final).after_charges == [
        ("Repair, part 2 of 5", 2000),
        ("Repair, all that remains", 6000),
        ("Cart", 200),
    ]
    assert running_schedules(town.account().pk) == []

    undo_move_out(service=service, reason="Wrong account", actor=OPERATOR)

    assert cents_posted(town) == [2000, 200]
    assert [schedule.next_cents for schedule in running_schedules(town.account().pk)] == [2000, 200]
    assert list(findings()) == []


def test_an_account_that_closes_with_no_more_days_still_gets_the_rest(town):
    town.home()
    spread(town)
    town.bill_month("2026-01")

    service = leave(town, "1", day=date(2026, 2, 1), reading="")
    assert cents_posted(town) == [3334, 6666]
    undo_move_out(service=service, reason="Wrong account", actor=OPERATOR)

    assert cents_posted(town) == [3334]
    assert list(findings()) == []


def test_a_backdated_move_out_moves_the_dropped_bills_part_to_the_last_bill(town, bill):
    spread(town)
    bill(1)
    bill(2)

    leave(town, "1", day=date(2026, 1, 20), reading="600")
    town.run("rebill", "--account=1", "--month=2026-01", "--reason=Left in January")

    assert adjustments_posted(town) == [("Repair, part 1 of 3", 3334), ("Repair, all that remains", 6666)]
    assert list(findings()) == []


def test_a_quarterly_account_gets_one_part_a_bill(town, clock):
    town.home(kwh=[1000] * 3, billed_every=3)
    spread(town)

    for month in (1, 2, 3):
        clock(f"{month + 1:02}-02")
        town.bill_month(f"2026-{month:02}")

    assert cents_posted(town) == [3334]


@pytest.mark.parametrize(("post_rest", "posted"), [(True, [3334, 6666]), (False, [3334])])
def test_stopping_a_spread_posts_or_drops_its_rest(town, bill, post_rest, posted):
    adjustment = spread(town)
    bill(1)

    stop_adjustment(adjustment=adjustment, reason="Asked to", post_rest=post_rest, actor=OPERATOR)
    bill(2)

    assert cents_posted(town) == posted


@pytest.mark.parametrize(
    ("amount", "terms", "state"),
    [
        ("50", {"timing": "recurring", "bill_count": 2}, "scheduled"),
        ("50", {"timing": "recurring", "bill_count": 3}, "waiting"),
        ("50", {"timing": "recurring", "until": date(2026, 3, 1)}, "waiting"),
        ("0.01", {"timing": "recurring"}, "waiting"),
        ("101", {"timing": "spread", "bill_count": 12}, "waiting"),
    ],
)
def test_the_limit_counts_every_bill(town, amount, terms, state):
    town.accounts(account())
    town.configure(adjustment_limit="100")

    assert charge(town, amount, kind="credit", actor=town.staff("clerk"), **terms).state == state


def test_what_waits_is_on_no_bill_and_a_clerk_cannot_forgive_it_later(town, bill):
    clerk = town.staff("clerk")
    adjustment = charge(town, "3000", timing="spread", bill_count=3, actor=clerk)
    bill(1)
    decide(adjustment=adjustment, approved=True, actor=town.staff("finance"))
    bill(2)

    assert cents_posted(town) == [100_000]
    with pytest.raises(Refusal, match=r"would forgive \$2,000.00"):
        stop_adjustment(adjustment=adjustment, reason="A friend", actor=clerk)


def test_the_audit_finds_a_part_that_differs_from_the_ledger(town, bill):
    adjustment = spread(town)
    bill(1)

    Installment.objects.update(cents=1)

    assert list(findings()) == [f"rmu: account 1: adjustment {adjustment.pk} is not in the ledger as it was approved."]
    Installment.objects.update(cents=3334, taken_back=True)
    assert "should have been taken back" in next(findings())


def test_a_run_takes_no_more_queries_for_more_fees(town):
    for number in "1234":
        town.home(number, cycle=1 if number == "1" else 2)
        charge(town, "9", number=number, timing="spread", bill_count=3)
    town.home("5", cycle=3)
    town.run("run_billing", "--month=2026-01")
    town.bill_month("2026-01", "--cycle=3")  # A month's first run has no totals to replace, so it takes fewer queries.

    with CaptureQueriesContext(connection) as one_account:
        town.bill_month("2026-01", "--cycle=1")
    with CaptureQueriesContext(connection) as three_accounts:
        town.bill_month("2026-01", "--cycle=2")

    assert Installment.objects.count() == 4
    assert len(three_accounts) <= len(one_account)


def test_staff_and_the_customer_see_what_is_to_come(town, bill, client):
    adjustment = spread(town)
    bill(1)
    words = "$33.33 on the next bill. $66.66 of $100.00 is still to come."

    client.force_login(town.customer())
    assert words in client.get(url_for("portal-account", args=[town.account().pk])).text
    client.force_login(town.staff("clerk"))
    assert words in client.get(url_for("account", args=[town.account().pk])).text
    client.post(url_for("adjustment-stop", args=[adjustment.pk]), {"rest": "drop", "reason": "Settled"})

    assert Adjustment.objects.get().state == "stopped"
    command("check_books")
