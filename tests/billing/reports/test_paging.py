"""A report's page makes one page of a long table, and its downloads make all of it."""

import io

import openpyxl
import pytest
from django.urls import reverse

from billing.reports.base import BillingReport
from billing.reports.catalog import REPORTS
from common.files.long_rows import LongRows
from common.files.table_writer import Sheet


@pytest.fixture
def made():
    return []


@pytest.fixture
def open_report(town, client, monkeypatch, made):
    def make_rows(numbers):
        made.extend(numbers)
        return [[number] for number in numbers]

    class NumbersReport(BillingReport):
        title = "Numbers"

        def get_sheets(self):
            return [
                Sheet("Low", ["Number"], LongRows(range(150), make_rows)),
                Sheet("High", ["Number"], LongRows(range(1000, 1250), make_rows)),
                Sheet("Short", ["Number"], [[7]]),
            ]

    monkeypatch.setitem(REPORTS, "numbers", NumbersReport)
    client.force_login(town.staff("auditor"))
    return lambda query="": client.get(reverse("report", args=["numbers"]) + query)


def test_a_page_makes_only_the_rows_that_it_shows(open_report, made):
    page = open_report("?page=3")

    assert made == [*range(100), *range(1200, 1250)]
    assert "Page 3 of 3" in page.text
    assert page.context["sheets"][2].rows == [[7]]


def test_each_long_table_turns_by_itself(open_report):
    next_url = open_report("?page=2").context["sheets"][0].page.next_url

    low, high, _short = open_report(next_url).context["sheets"]

    assert low.rows[0] == [100]
    assert high.rows[0] == [1100]


def test_downloads_hold_every_row(open_report):
    lines = open_report("?format=csv&table=High&page=2").getvalue().splitlines()
    book = openpyxl.load_workbook(io.BytesIO(open_report("?format=xlsx&page=2").content))

    assert len(lines) == 251
    assert book["Low"].max_row == 151
