"""The pages of the reports by service and fund. Three homes each owe $104.00, which is due on February 22."""

from datetime import date

import pytest
from django.db.models import F
from django.urls import reverse

from billing.accounting.audit import findings
from billing.accounting.closing import figures_of
from billing.models import AllocationTotal, BookedBillTotal, Entry, EntryTotal, LedgerAccount, RateTotal
from common.periods import Month
from tests.billing.reports.sheets import rows_of


@pytest.fixture
def open_report(billed, clock, client):
    """Account 1 paid $4.00 on March 2, and today is March 5."""
    clock("03-05")
    billed.pay("1,2026-03-02,4.00,A")
    client.force_login(billed.staff("auditor"))
    return lambda name, **query: client.get(reverse("report", args=[name]), query)


def test_the_aging_is_as_of_the_day_chosen(open_report):
    sheets = open_report("receivables", as_of="2026-03-01").context["sheets"]

    assert rows_of(sheets, "By service") == [
        ["Electric", "electric", "0.00", "312.00", "0.00", "0.00", "0.00", "312.00"]
    ]


def test_the_trial_balance_is_as_of_today_unless_told(open_report):
    sheets = open_report("trial-balance").context["sheets"]

    [[service, at_start, *_movements, at_end]] = rows_of(sheets, "Receivables by service")
    assert (service, at_start, at_end) == ("Electric", "312.00", "308.00")


def test_the_deposit_report_splits_the_days_money_by_fund(open_report):
    sheets = open_report("bank-deposits").context["sheets"]

    [[_day, *amounts]] = rows_of(sheets, "All money, by fund")
    assert amounts == ["4.00", "4.00"]


def test_the_aging_downloads_as_its_command_prints_it(open_report, billed):
    download = open_report("receivables", as_of="2026-03-02", format="export")

    lines = download.getvalue().decode("utf-8-sig").splitlines()
    assert lines[1] == "1,electric,0.00,100.00,0.00,0.00,0.00,100.00"
    assert lines == billed.run("export_receivables", "--as-of", "2026-03-02").splitlines()


def test_sales_download_as_their_command_prints_them(open_report):
    download = open_report("sales", first="2026-01", format="export")

    assert download.getvalue().decode("utf-8-sig").splitlines() == [
        "service,class,customers,quantity,unit,revenue",
        "electric,residential,3,3000,kWh,312.00",
    ]


@pytest.mark.parametrize("name", ["receivables", "trial-balance"])
def test_an_entry_that_was_never_allocated_raises_the_warning(open_report, billed, name):
    Entry.objects.create(
        utility=billed.utility,
        account=billed.account(),
        kind=Entry.Kind.CHARGE,
        date=date(2026, 3, 3),
        aged_from=date(2026, 3, 3),
        debit=LedgerAccount.RECEIVABLE,
        credit=LedgerAccount.OTHER_REVENUE,
        amount_cents=500,
        key="stray",
    )
    assert any("the stored totals of ledger entries differ" in finding for finding in findings())

    billed.run("rebuild_totals")  # The stored totals know nothing of an entry that `post` did not write.

    assert 'role="alert">The report and the ledger differ by $5.00' in open_report(name).text


@pytest.mark.parametrize(
    ("name", "model", "column"),
    [
        ("receivables", AllocationTotal, "amount_cents"),
        ("receivables", EntryTotal, "amount_cents"),
        ("sales", RateTotal, "total_cents"),
        ("sales", EntryTotal, "amount_cents"),
    ],
)
def test_a_wrong_total_on_either_side_of_a_tie_raises_the_warning(open_report, name, model, column):
    model.objects.update(**{column: 2 * F(column)})

    page = open_report(name, first="2026-01", last="2026-02")

    assert 'role="alert">The report and the ledger differ by' in page.text


def test_month_end_compares_the_ledger_with_the_totals_on_the_bills(billed):
    BookedBillTotal.objects.update(amount_cents=F("amount_cents") - 1)

    assert figures_of(billed.utility, Month(2026, 2)).unexplained == 1
