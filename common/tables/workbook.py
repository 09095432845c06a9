"""Reading the sheets of an XLSX workbook as rows of text, in bounded memory."""

import re
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from common.errors import BadFile, Refusal

MOST_UNPACKED_BYTES = 512 << 20
MOST_EXPANSION = 200  # real workbooks unpack to about ten times their size
MOST_COLUMNS = 256
ZIP = b"PK\x03\x04"
MOST_ROWS = 1_048_576


def check_archive(path: Path, name: str) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise BadFile(f"{name} is damaged: it is not a whole workbook or zip file.") from None
    unpacked = sum(member.file_size for member in members)
    if unpacked > min(MOST_UNPACKED_BYTES, max(10 << 20, MOST_EXPANSION * path.stat().st_size)):
        raise BadFile(
            f"{name} unpacks to {unpacked >> 20:,} MB. "
            f"The limit is {MOST_UNPACKED_BYTES >> 20} MB, and {MOST_EXPANSION} times the file's size."
        )


def only_member(path: Path, name: str, folder: Path) -> Path | None:
    """Unpack the one file in a zip file, as utilities hand out downloads. Return None for any other kind of file."""
    with path.open("rb") as file:
        if file.read(4) != ZIP:
            return None
    check_archive(path, name)
    with zipfile.ZipFile(path) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return None
        members = [
            m
            for m in archive.infolist()
            if not m.is_dir() and not re.search(r"^__MACOSX/|/?\.DS_Store|\.xslt?$", m.filename)
        ]
        if len(members) != 1:
            raise BadFile(f"{name} is a zip file that holds {len(members)} files. Unpack it, and import each.")
        try:
            with archive.open(members[0]) as packed, (folder / "member").open("wb") as file:
                shutil.copyfileobj(packed, file)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise BadFile(f"{name} cannot be unpacked: {error}.") from None
    return folder / "member"


@contextmanager
def sheets_of(path: Path, name: str) -> Iterator[list[tuple[str, Iterator[list[str]]]]]:
    """Give the title and the rows of each visible sheet."""
    import openpyxl  # noqa: PLC0415 - slow to import, and most files are not workbooks

    check_archive(path, name)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            yield [(sheet.title, _rows(sheet, name)) for sheet in book.worksheets if sheet.sheet_state == "visible"]
        except Refusal:
            raise
        except Exception as error:  # openpyxl reports a damaged file with many classes
            raise BadFile(f"{name} cannot be read as an XLSX workbook ({error}). Save it as XLSX or CSV.") from error


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for count, cells in enumerate(sheet.iter_rows(), 1):
        if count > MOST_ROWS or any(cell.value is not None for cell in cells[MOST_COLUMNS:]):
            raise BadFile(f"{name} goes past the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS} columns.")
        yield [_text(cell) for cell in cells[:MOST_COLUMNS]]


def _text(cell: Any) -> str:
    match cell.value:
        case None:
            return ""
        case bool(value):
            return str(value).lower()
        case datetime() as moment:
            return (moment + timedelta(microseconds=500_000)).replace(microsecond=0).isoformat(" ")
        case date() | time() as value:
            return value.isoformat()
        case int() | float() as value:
            # A spreadsheet keeps 15 digits; any more are noise from its binary fractions.
            text = format(Decimal(f"{value:.15g}"), "f")
            if "%" in cell.number_format:
                return f"{(Decimal(text) * 100).normalize():f}%"
            return text.zfill(len(cell.number_format)) if re.fullmatch("0+", cell.number_format) else text
        case value:
            return str(value)
