"""What a statement's PDF costs, in Python's calls and in the database's work."""

import cProfile
import gc
import io
import pstats

import pytest
from django.core.files.base import ContentFile
from PIL import Image
from pypdf import PdfReader

from billing.statements.delivery import _print
from billing.statements.store import statement_html, statement_pdf
from common.files.pdf import render_pdf
from common.files.storage.paths import StoredPath
from common.periods import Month
from tests.database_work import database_work
from tests.pdfs import plain_pdf

JANUARY = Month(2026, 1)


def calls_made_by(work):
    with cProfile.Profile() as profile:
        work()
    return pstats.Stats(profile).total_calls


@pytest.fixture
def second_bill(town):
    """A bill, after a neighbor's statement has been made."""
    town.home("1")
    town.home("2", kwh=(1234,), name="Example Nguyễn Иванова", language="en")
    town.bill_month("2026-01")
    statement_pdf(town.bill("2026-01", "1"))
    return town.bill("2026-01", "2")


def test_a_statement_takes_a_fifth_fewer_calls_than_weasyprint_alone_would_make(second_bill):
    html = statement_html(second_bill)

    assert calls_made_by(lambda: render_pdf(html)) < calls_made_by(lambda: plain_pdf(html)) * 0.8


@pytest.mark.usefixtures("rules_drawn_by_weasyprint")
def test_the_shortcuts_change_no_byte_of_a_statement(second_bill):
    html = statement_html(second_bill)

    assert render_pdf(html) == plain_pdf(html)


def test_a_plain_statement_has_few_elements(second_bill):
    html = statement_html(second_bill)

    assert html.count("</") - html.count("</text>") < 150


def test_a_statement_is_collected_as_garbage_once(second_bill):
    html = statement_html(second_bill)
    collections_before = sum(generation["collections"] for generation in gc.get_stats())

    render_pdf(html)

    assert sum(generation["collections"] for generation in gc.get_stats()) - collections_before <= 3


def test_a_chart_is_tagged_with_its_title(second_bill):
    document = PdfReader(io.BytesIO(statement_pdf(second_bill)))

    objects = [document.get_object(number) for number in document.xref_objStm]
    figures = [each for each in objects if isinstance(each, dict) and each.get("/S") == "/Figure"]
    assert [figure["/Alt"] for figure in figures] == ["kWh used each month"]


def test_a_logo_is_described_so_that_weasyprint_does_not_log_its_whole_address(second_bill, caplog):
    png = io.BytesIO()
    Image.new("RGBA", (60, 24), "teal").save(png, "PNG")
    second_bill.utility.logo.save("logo.png", ContentFile(png.getvalue()), save=False)

    pdf = statement_pdf(second_bill)

    assert len(PdfReader(io.BytesIO(pdf)).pages[0].images) == 1
    assert [record for record in caplog.records if record.name == "weasyprint"] == []


def test_a_print_file_copies_a_stored_statement_without_reading_it_in_python(second_bill):
    statement_pdf(second_bill)
    path = StoredPath("print/test.pdf")

    def calls_to_print(count):
        return calls_made_by(lambda: _print(path, [second_bill.pk] * count, on_progress=lambda _done: None))

    calls_to_print(1)  # This imports PDFium.
    assert (calls_to_print(11) - calls_to_print(1)) / 10 < 5000


def test_a_statement_reads_no_more_after_more_months(town):
    town.home(kwh=(1000,) * 5)
    town.factors(**{str(JANUARY + passed): "0" for passed in range(5)})
    costs = []
    for passed in range(5):
        month = JANUARY + passed
        town.bill_month(str(month))
        town.pay(f"1,{month + 1}-05,50,check {passed}")
        bill = town.bill(str(month))
        with database_work() as work:
            statement_html(bill)
        costs.append(work)

    assert costs[-1].queries == costs[1].queries
    assert costs[-1].steps <= costs[1].steps + 5
