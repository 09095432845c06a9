"""Turning our templates into PDFs."""

import atexit
import base64
import io
import logging
import re
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from django.contrib.staticfiles import finders

from common.errors import Refusal

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont

INSTALL = (
    "On Debian or Ubuntu: apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 "
    "fonts-dejavu-core fonts-ocr-a. "
    "On Fedora: dnf install pango dejavu-sans-fonts. On macOS: brew install pango."
)
FONTS = {400: "Inter-Regular", 600: "Inter-SemiBold"}
MEASURING_SIZE = 1000
FIRST_WIDE_LETTER = "\u2e80"
INDENTATION = re.compile(r"\n[ \n]*")
SPACE_AFTER_BLOCK_TAG = re.compile(r"(<(?:p|/?(?:div|table|thead|tr|td|th))\b[^>]*>) +")
SPACE_BEFORE_BLOCK_TAG = re.compile(r" (?=<(?:/p|/?(?:div|table|thead|tr|td|th))\b)")
logger = logging.getLogger(__name__)
_one_at_a_time = threading.Lock()  # Pango's font maps are not thread-safe


class NoPdfLibraries(Refusal):
    """The system lacks a library that WeasyPrint needs."""


class _Renderer(NamedTuple):
    """The WeasyPrint objects that every PDF shares."""

    html_class: Any
    url_fetcher: Any
    font_config: Any
    stylesheet: Any
    shortcuts: Callable[[], AbstractContextManager[None]]


def _read_static(name: str) -> bytes:
    return Path(str(finders.find(name))).read_bytes()


def _font_face_rule(weight: int, font_name: str) -> str:
    font = _read_static(f"unfold/fonts/inter/{font_name}.woff2")
    url = f"data:font/woff2;base64,{base64.b64encode(font).decode()}"
    return f"@font-face {{ font-family: Print; font-weight: {weight}; src: url('{url}') }}"


@cache
def _renderer() -> _Renderer:
    """Load fonts and styles once in each process, because WeasyPrint never frees a font configuration."""
    try:
        import weasyprint  # noqa: PLC0415 - slow to import, and it needs system libraries
        from weasyprint.text import ffi, fonts  # noqa: PLC0415

        from common.files.typesetting import lines, shortcuts  # noqa: PLC0415
    except OSError as error:
        raise NoPdfLibraries(f"PDFs need Pango, which is not installed. {INSTALL}") from error
    if not ffi.harfbuzz_subset:
        logger.warning("PDFs are much slower without libharfbuzz-subset. %s", INSTALL)
    # By default WeasyPrint would read any file or address that a page names.
    url_fetcher = weasyprint.URLFetcher(allowed_protocols={"data"})
    font_config = fonts.FontConfiguration()
    # It deletes its temporary folder when it is freed, which fails once Python has begun to unload its modules.
    atexit.register(_renderer.cache_clear)
    atexit.register(lines.forget_lines)
    font_faces = "".join(_font_face_rule(weight, font_name) for weight, font_name in FONTS.items())
    css = font_faces + _read_static("meterbook/print.css").decode()
    return _Renderer(
        html_class=weasyprint.HTML,
        url_fetcher=url_fetcher,
        font_config=font_config,
        stylesheet=weasyprint.CSS(string=css, font_config=font_config, url_fetcher=url_fetcher),
        shortcuts=shortcuts.shortcuts,
    )


@cache
def _measuring_font() -> "FreeTypeFont":
    from PIL import ImageFont  # noqa: PLC0415 - slow to import

    font_file = io.BytesIO(_read_static(f"unfold/fonts/inter/{FONTS[400]}.woff2"))
    return ImageFont.truetype(font_file, MEASURING_SIZE)


def text_width_points(text: str, *, size_points: float) -> float:
    """Return how wide a line is in a PDF's ordinary type. East Asian letters, which it lacks, count as square."""
    narrow_text = "".join(letter for letter in text if letter < FIRST_WIDE_LETTER)
    with _one_at_a_time:
        width = _measuring_font().getlength(narrow_text) / MEASURING_SIZE
    return (width + len(text) - len(narrow_text)) * size_points


def without_indentation(html: str) -> str:
    """Remove spaces that are never printed. WeasyPrint would make a box for each, and lay out some lines twice."""
    html = INDENTATION.sub(" ", html)
    html = SPACE_AFTER_BLOCK_TAG.sub(r"\1", html)
    return SPACE_BEFORE_BLOCK_TAG.sub("", html)


def _write_pdf(html: str, renderer: _Renderer) -> bytes:
    page = renderer.html_class(string=html, url_fetcher=renderer.url_fetcher)
    pdf: bytes = page.write_pdf(stylesheets=[renderer.stylesheet], font_config=renderer.font_config, pdf_tags=True)
    return pdf


def render_pdf(html: str) -> bytes:
    with _one_at_a_time:
        renderer = _renderer()
        with renderer.shortcuts():
            return _write_pdf(html, renderer)
