"""A report as a file to hand in, which says whose it is, what was chosen and when it was run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.template.loader import render_to_string
from django.utils import timezone, translation

from billing.accounting.tie_out import differences_in
from billing.reports.base import BillingReport
from billing.reports.choices import UTILITY, choices_in_words
from common.db.queries import snapshot
from common.errors import Refusal
from common.files.pdf import render_pdf
from common.files.table_writer import Link, Sheet, workbook
from common.periods import long_time
from common.uploads import data_address
from common.web.forms import StaffForm
from tariffs.models import Utility

MOST_PDF_ROWS = 5000
MOST_COLUMNS_UPRIGHT = 7


@dataclass(frozen=True, kw_only=True)
class ReportRun:
    title: str
    utility: Utility
    choices: Sequence[tuple[str, str]]
    run_at: datetime
    sheets: Sequence[Sheet]

    @property
    def run_at_words(self) -> str:
        return long_time(self.run_at.astimezone(self.utility.zone))

    @property
    def choices_text(self) -> str:
        return "; ".join(f"{label}: {answer}" for label, answer in self.choices)

    @property
    def differences(self) -> list[str]:
        return differences_in(self.sheets)


def whole_sheets(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [replace(sheet, rows=list(sheet.rows)) for sheet in sheets]


def run_report(
    report_class: type[BillingReport],
    form: StaffForm,
    *,
    take_rows: Callable[[Sequence[Sheet]], Sequence[Sheet]] = whole_sheets,
) -> ReportRun:
    """Build a report from its valid filter form. All of its tables see the database at one moment.

    `take_rows` makes the rows that are wanted of its long tables, within that moment.
    """
    with snapshot():
        sheets = take_rows(report_class(form.cleaned_data).get_sheets())
    return ReportRun(
        title=report_class.title,
        utility=form.cleaned_data[UTILITY],
        choices=choices_in_words(form),
        run_at=timezone.now(),
        sheets=sheets,
    )


def _without_links(sheet: Sheet) -> Sheet:
    rows = [[cell.text if isinstance(cell, Link) else cell for cell in row] for row in sheet.rows]
    return replace(sheet, rows=rows)


def report_pdf(run: ReportRun) -> bytes:
    row_count = sum(len(sheet.rows) for sheet in run.sheets)
    if row_count > MOST_PDF_ROWS:
        raise Refusal(
            f"This report has {row_count:,} rows, and a PDF can have {MOST_PDF_ROWS:,}. "
            "Choose a shorter period, or take it as a spreadsheet."
        )
    context = {
        "title": run.title,
        "utility": run.utility,
        "logo": data_address(run.utility.logo),
        "run": run,
        "sheets": [_without_links(sheet) for sheet in run.sheets],
        "is_wide": any(len(sheet.headings) > MOST_COLUMNS_UPRIGHT for sheet in run.sheets),
    }
    with translation.override("en"):
        return render_pdf(render_to_string("billing/reports/paper.html", context))


def report_workbook(run: ReportRun) -> bytes:
    """Return the report's tables, and then one that says what they are."""
    facts: list[Sequence[Any]] = [("Utility", run.utility.name), *run.choices, ("Run at", run.run_at_words)]
    facts += [(sheet.title, sheet.note) for sheet in run.sheets if sheet.note]
    return workbook([*run.sheets, Sheet("About this report", ["Report", run.title], facts)])


FILE_WRITERS = {"pdf": report_pdf, "xlsx": report_workbook}
