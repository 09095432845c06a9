"""The admin's lists of bills and ledger entries."""

import pytest
from django.urls import reverse

from common.web import paging
from common.web.admin import ScopedAdmin
from tests.town import account


@pytest.fixture
def open_list(billed, client):
    auditor = billed.staff("auditor")

    def open_it(name, **query):
        client.force_login(auditor)  # A test that moves the clock outlives its session.
        return client.get(reverse(f"admin:billing_{name}_changelist"), query)

    return open_it


def listed(page):
    return [(str(bill.month), bill.account.number) for bill in page.context["cl"].result_list]


def test_bills_are_found_by_status_month_name_and_number(open_list, billed, clock):
    clock("03-02")
    billed.accounts(account("0", start_date="2026-02-01"))
    billed.draft("2026-02")

    assert listed(open_list("bill"))[2:5] == [("2026-02", "2"), ("2026-02", "3"), ("2026-01", "1")]
    assert listed(open_list("bill", status__exact="held")) == [("2026-02", "0")]
    assert len(listed(open_list("bill", status__exact="draft", month="2026-02", account__cycle=1))) == 3
    assert listed(open_list("bill", q="example 2")) == [("2026-02", "2"), ("2026-01", "2")]
    assert listed(open_list("bill", month="never")) == []


def test_a_long_list_is_counted_only_a_little_way_ahead(open_list, monkeypatch):
    monkeypatch.setattr(ScopedAdmin, "list_per_page", 1)
    monkeypatch.setattr(paging, "PAGES_COUNTED_AHEAD", 1)

    first_page = open_list("bill")
    last_page = open_list("bill", p=3)

    assert "More than 2 bills" in first_page.text
    assert listed(last_page) == [("2026-01", "3")]
    assert "More than" not in last_page.text


def test_the_heading_of_a_long_list_gives_only_a_full_count(open_list, monkeypatch):
    monkeypatch.setattr(ScopedAdmin, "list_per_page", 1)
    monkeypatch.setattr(paging, "PAGES_COUNTED_AHEAD", 1)

    assert "2 results" not in open_list("bill").text
    assert "3 results" in open_list("bill", p=3).text


def test_entries_of_a_rare_kind_are_all_found(open_list, billed):
    billed.reads("M2", "2026-02-01,900")
    billed.run("rebill", "--account", "2", "--month", "2026-01", "--reason", "Misread")

    entries = open_list("entry", kind__exact="cancel").context["cl"].result_list

    assert sum(entry.amount_cents for entry in entries) == 10400
