"""The shortcuts through WeasyPrint change nothing that a PDF says or shows, whatever was printed before it."""

import base64
import gc
import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pypdfium2
import pytest
from django.contrib.staticfiles import finders
from PIL import Image, ImageChops, ImageFilter
from weasyprint import css

from common.files.pdf import render_pdf, without_indentation
from common.files.typesetting import lines, pictures, shortcuts, styles
from tests.pdfs import plain_pdf, text_of

RULED_TABLE = """
  <table class="rows">
    <thead><tr><th>Charge</th><th class="num">Amount</th></tr></thead>
    <tr><td>Energy <span class="why">(Rate 110)</span></td><td class="num">$97.50</td></tr>
    <tr class="total"><td>Total</td><td class="num">$97.50</td></tr>
  </table>
"""


def page(body, *, color="#0f5c6e", language="en", kind="paper"):
    return f'<html lang="{language}"><body class="{kind}" style="--brand: {color}">{body}</body></html>'


def logo(color):
    png = io.BytesIO()
    Image.new("RGBA", (60, 24), color).save(png, "PNG")
    return f'<img class="logo" alt="Logo" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def two_pages_for(name):
    """The name is in every place that a style could carry it: a running title, an anchor, a link and a bookmark."""
    heading = f'<h1 class="running-title" data-title="For {name}" id="{name}">{name}</h1>'
    link = f'<a href="https://example.org/{name}">Pay</a>'
    return page(f'{heading}<p style="break-before: page">{link}</p>')


def picture_of(pdf):
    return pypdfium2.PdfDocument(pdf)[0].render(scale=4).to_pil().convert("L")


@pytest.mark.usefixtures("rules_drawn_by_weasyprint")
@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        pytest.param(page("<h1>Bill</h1>"), page("<h1>Bill</h1>", color="#aa0000"), id="color"),
        pytest.param(page("<p>Total</p>"), page("<p>Total</p>", language="es"), id="language"),
        pytest.param(page("<p>Total</p>"), page("<p><b>Total</b> <u>Total</u></p>"), id="type"),
        pytest.param(page(RULED_TABLE), page(f'<div class="summary">{RULED_TABLE}</div>'), id="width"),
        pytest.param(page(logo("red")), page(logo("blue")), id="logo"),
        pytest.param(page("<p>Example</p>"), page("<p>Nguyễn Łukasz Иван שלום 王</p>"), id="alphabet"),
        pytest.param(page("<p>One</p>"), page('<ol><li id="one">One<li><a href="#one">Two</a></ol>'), id="list"),
        pytest.param(two_pages_for("Ada"), two_pages_for("Ben"), id="a customer's name"),
        pytest.param(
            page('<div class="stub">One</div>', kind="statement"),
            page('<div class="stub">Two</div><p>Front</p>', kind="statement"),
            id="a style that layout changes",
        ),
    ],
)
def test_a_pdf_owes_nothing_to_an_earlier_one(earlier, later):
    render_pdf(earlier)

    assert render_pdf(later) == plain_pdf(later)


@pytest.mark.usefixtures("rules_drawn_by_weasyprint")
def test_pdfs_that_threads_ask_for_at_once_are_each_their_own():
    names = ["Ada", "Ben", "Cy"]
    pages = [two_pages_for(name) for name in names]

    with ThreadPoolExecutor(len(pages)) as threads:
        pdfs = list(threads.map(render_pdf, pages))

    assert pdfs == [plain_pdf(html) for html in pages]
    assert "For Ben" in text_of(pdfs[1])[1]


def test_rules_under_cells_are_where_weasyprint_would_draw_them():
    html = page(RULED_TABLE)

    difference = ImageChops.difference(picture_of(render_pdf(html)), picture_of(plain_pdf(html)))

    # An edge may be rounded to another dot, but no difference is two dots thick.
    thick_differences = difference.point(lambda level: 255 if level > 8 else 0).filter(ImageFilter.MinFilter(3))
    assert thick_differences.getbbox() is None


def test_no_paper_asks_for_what_the_shortcuts_leave_out():
    stylesheet = Path(finders.find("meterbook/print.css")).read_text()

    left_out = ["ellipsis", "line-clamp", "hyphens", "calc(", "footnote", "list-item", "vw;", "vh;"]
    assert [words for words in left_out if words in stylesheet] == []


def test_weasyprint_and_the_garbage_collector_are_left_as_they_were_after_a_failure():
    style_class = css.ComputedStyle
    thresholds = gc.get_threshold()

    with pytest.raises(ZeroDivisionError), shortcuts.shortcuts():
        raise ZeroDivisionError

    assert css.ComputedStyle is style_class
    assert gc.get_threshold() == thresholds


def test_the_styles_that_are_kept_have_a_limit(monkeypatch):
    monkeypatch.setattr(styles, "MOST_KINDS", 10)
    html = page("<h1>Bill</h1><p>Total</p>", color="#123456")

    pdf = render_pdf(html)

    assert len(styles._kinds) <= 10
    assert pdf == plain_pdf(html)


def test_a_second_page_shapes_only_its_new_line_and_compresses_no_logo():
    render_pdf(page(f"{logo('green')}<p>Amount due</p><p>First of two</p>"))
    shaped_count = lines._shape.cache_info().misses
    compressed_count = pictures._compress_pixels.cache_info().misses

    render_pdf(page(f"{logo('green')}<p>Amount due</p><p>Second of two</p>"))

    assert lines._shape.cache_info().misses == shaped_count + 1
    assert pictures._compress_pixels.cache_info().misses == compressed_count


def test_only_spaces_that_are_never_printed_are_removed():
    html = "<div>\n  <p>\n    <b>One</b>\n    <i>two</i>\u00a0\n  </p>\n  <p>&lt;td&gt; three</p>\n</div>"

    shorter = without_indentation(html)

    assert shorter == "<div><p><b>One</b> <i>two</i>\u00a0</p> <p>&lt;td&gt; three</p></div>"
    assert text_of(render_pdf(shorter)) == text_of(render_pdf(html))
