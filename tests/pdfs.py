"""Reading the PDFs that Meterbook makes."""

import io

from pypdf import PdfReader

from common.files.pdf import _renderer, _write_pdf


def text_of(pdf):
    """Return the text of each page, with every run of spaces and line breaks made into one space."""
    pages = PdfReader(io.BytesIO(pdf)).pages
    return [" ".join(page.extract_text().split()) for page in pages]


def plain_pdf(html):
    """Return what WeasyPrint makes of a page without our shortcuts."""
    return _write_pdf(html, _renderer())
