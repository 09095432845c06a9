"""The list of bills that may still bring a late charge."""

from datetime import date

import pytest
from django.core.management import CommandError

from billing.accounting.audit import findings
from billing.models import Entry, LateCheck
from tests.billing.steps import run_daily_on
from tests.town import command


def test_a_bill_waits_for_the_day_after_it_is_due(billed):
    assert set(LateCheck.objects.values_list("next_on", flat=True)) == {date(2026, 2, 23)}


def test_check_books_finds_a_bill_that_is_not_on_the_list(billed):
    LateCheck.objects.filter(account=billed.account("2")).delete()

    with pytest.raises(CommandError):
        command("check_books")
    assert list(findings()) == [
        "rmu: account 2: bill 2 is not on the list of those to check for late charges. Run recheck_account."
    ]


def test_rechecking_an_account_puts_its_bill_back_on_the_list(billed, clock):
    LateCheck.objects.all().delete()

    billed.run("recheck_account", "--account", "2")
    run_daily_on(clock, "02-23")

    assert list(Entry.objects.filter(kind="late").values_list("account__number", "amount_cents")) == [("2", 156)]
