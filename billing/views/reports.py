"""The page of any report, and the page that lists them. The reports themselves are in billing/reports/catalog.py."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast

from django.http import Http404, HttpRequest, StreamingHttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from billing.models import SavedReport
from billing.reports.base import BillingReport, Subject
from billing.reports.catalog import (
    REPORTS,
    AgingReport,
    BankDepositsReport,
    DemandAgainstRateReport,
    DepositsHeldReport,
    JournalReport,
    RefundsReport,
    RevenueReport,
    TaxesReport,
    UnbilledReport,
)
from billing.reports.choices import permission_to_see
from billing.reports.papers import FILE_WRITERS, ReportRun, run_report, whole_sheets
from billing.reports.schedule import schedule_in_words
from common.access import can, require
from common.db.queries import scoped, snapshot
from common.files.table_writer import Link, Sheet
from common.permissions import Permission
from common.web.downloads import csv_response, file_response
from common.web.forms import StaffForm
from common.web.staff import StaffReportView, StaffView
from common.web.views import refusals_to

# A town's own code may import these reports from here.
__all__ = [
    "REPORTS",
    "AgingReport",
    "BankDepositsReport",
    "BillingReport",
    "DemandAgainstRateReport",
    "DepositsHeldReport",
    "JournalReport",
    "NamedReportView",
    "RefundsReport",
    "ReportIndexView",
    "ReportView",
    "RevenueReport",
    "TaxesReport",
    "UnbilledReport",
]


class NamedReportView(StaffView):
    """A page about the report that the address names, with that report's permission and choices."""

    report_class: type[BillingReport]

    def setup(self, request: HttpRequest, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        if kwargs["name"] not in REPORTS:
            raise Http404
        self.report_class = REPORTS[kwargs["name"]]
        self.title = self.report_class.title
        self.permission = self.report_class.permission
        self.filter_form_class = self.report_class.filter_form_class


class ReportView(NamedReportView, StaffReportView):
    template_name = "billing/reports/report.html"

    @cached_property
    def run(self) -> ReportRun:
        is_download = self.request.GET.get("format") in ("csv", *FILE_WRITERS)
        take_rows = whole_sheets if is_download else self.paginate_sheets
        return run_report(self.report_class, cast(StaffForm, self.filter_form), take_rows=take_rows)

    def get_sheets(self) -> Sequence[Sheet]:
        return self.run.sheets

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        require(self.actor, self.report_class.permission, self.filters["utility"].pk)
        wanted = request.GET.get("format", "")
        is_export = wanted == "export" and self.report_class.export_headings
        if wanted not in FILE_WRITERS and not is_export:
            return super().get(request, *args, **kwargs)
        with refusals_to(request):
            return self._export() if is_export else file_response(FILE_WRITERS[wanted](self.run), self.title, wanted)
        return redirect(self._url_with_choices("report"))

    def _export(self) -> StreamingHttpResponse:
        with snapshot():
            rows = self.report_class(self.filters).get_export_rows()
        return csv_response([self.report_class.export_headings, *rows], self.title)

    def _url_with_choices(self, url_name: str) -> str:
        query = {name: answer for name, answer in self.request.GET.items() if name in self.filters}
        return reverse(url_name, args=[self.kwargs["name"]], query=query)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        utility_id = self.filters["utility"].pk
        context["differences"] = self.run.differences
        context["has_export"] = bool(self.report_class.export_headings)
        context["save_url"] = self._url_with_choices("report-save")
        context["related_links"] = [
            Link(page.title, reverse(page.url_name, query={"utility": utility_id}))
            for page in self.report_class.related_pages
            if can(self.actor, page.permission, utility_id)
        ]
        return context


class ReportIndexView(StaffView):
    permission = Permission.VIEW_BILLS
    template_name = "billing/reports/index.html"
    title = "Reports"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["reports_by_subject"] = {subject.value: self._reports_on(subject) for subject in Subject}
        context["saved_rows"] = self._saved_rows(deleted=False)
        context["deleted_rows"] = self._saved_rows(deleted=True)
        return context

    def _saved_rows(self, *, deleted: bool) -> list[tuple[SavedReport, str]]:
        rows = scoped(SavedReport.objects.filter(deleted=deleted), self.actor, Permission.VIEW_BILLS)
        return [
            (saved, schedule_in_words(saved))
            for saved in rows.select_related("utility")
            if can(self.actor, permission_to_see(saved), saved.utility_id)
        ]

    def _reports_on(self, subject: Subject) -> list[dict[str, str]]:
        return [
            {"name": name, "title": report.title, "summary": report.summary}
            for name, report in REPORTS.items()
            if report.subject == subject and can(self.actor, report.permission)
        ]
