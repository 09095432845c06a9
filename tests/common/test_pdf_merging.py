from common.files.pdf import render_pdf
from common.files.pdf_merging import TwoSidedFile
from tests.pdfs import text_of


def test_each_part_starts_on_a_new_sheet():
    one_page = render_pdf("<p>One</p>")
    two_pages = render_pdf('<p>Front</p><p style="break-before: page">Back</p>')

    with TwoSidedFile() as merged:
        for part in (one_page, two_pages, one_page):
            merged.append(part)
        pages = text_of(merged.content().read())

    assert pages == ["One 1 / 1", "", "Front 1 / 2", "Back 2 / 2", "One 1 / 1", ""]
