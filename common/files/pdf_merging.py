"""Joining PDFs into one file for a printer."""

import io
import threading
from types import TracebackType
from typing import Self

_one_at_a_time = threading.Lock()  # PDFium is not thread-safe.


class TwoSidedFile:
    """A PDF in which each part starts on a new sheet when both sides are printed. Use it in a `with` block."""

    def __init__(self) -> None:
        from pypdfium2 import PdfDocument  # noqa: PLC0415 - slow to import

        self._open = PdfDocument
        with _one_at_a_time:
            self._merged = PdfDocument.new()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with _one_at_a_time:
            self._merged.close()

    def append(self, pdf: bytes) -> None:
        with _one_at_a_time, self._open(pdf) as part:
            self._merged.import_pages(part)
            if len(part) % 2:
                width, height = part.get_page_size(len(part) - 1)
                self._merged.new_page(width, height).close()

    def content(self) -> io.BytesIO:
        content = io.BytesIO()
        with _one_at_a_time:
            self._merged.save(content)
        content.seek(0)
        return content
