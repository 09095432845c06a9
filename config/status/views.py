"""The installation's health, in brief for a monitor and in full for staff, and the auditor's page."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.mail import operations as outbox
from billing.views.confirming import ConfirmsInPlace
from common.access import can
from common.files.table_writer import Sheet
from common.permissions import Permission
from common.web.downloads import csv_response
from common.web.forms import StaffForm
from common.web.staff import StaffButtonView, StaffListView
from common.web.views import page_of, render_page
from config.status.audit_history import csv_rows, describe_changes, find_change_keys
from config.status.checks import staff_checks
from config.status.forms import AuditSearchForm, SendAgainForm, SendAllAgainForm, StopTryingForm
from config.status.health import find_faults
from config.status.unfinished_work import unfinished_work

WORK_HEADINGS = ["Work", "Started, ago", "Progress", "State"]


@login_not_required
@never_cache
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """Answer 503 when the site cannot do its work, and 200 otherwise."""
    fault_by_check = find_faults()
    faults = [fault for fault in fault_by_check.values() if fault]
    if not faults:
        status = "ok"
    elif any(fault.is_vital for fault in faults):
        status = "down"
    else:
        status = "degraded"
    answer = {
        "status": status,
        "checks": {name: fault is None for name, fault in fault_by_check.items()},
        "causes": list(dict.fromkeys(fault.cause for fault in faults)),
    }
    return JsonResponse(answer, status=503 if status == "down" else 200)


class StatusView(ConfirmsInPlace, StaffButtonView):
    permission = Permission.VIEW_BILLS
    template_name = "config/status.html"
    submit_label = "Send again"

    def get_title(self) -> str:
        return "Send email again" if self.preview else "System status"

    def get_form_class(self) -> type[StaffForm]:
        if "stop" in self.request.POST:
            return StopTryingForm
        if "again" in self.request.POST:
            return SendAgainForm
        return SendAllAgainForm

    def get_success_message(self) -> str:
        if isinstance(self.form, StopTryingForm):
            return f"Messages given up: {self.saved:,}."
        return f"Messages to be tried again now: {self.saved:,}."

    def get_success_url(self) -> str:
        return reverse("status")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if self.preview:
            return context
        work_rows = unfinished_work(self.actor)
        failed_mail = outbox.failed_mail(self.actor, Permission.VIEW_BILLS).defer("body").order_by("-pk")
        page = page_of(self.request, failed_mail)
        shown_ids = [mail.pk for mail in page]
        resendable = outbox.failed_mail(self.actor, Permission.RUN_BILLS).filter(pk__in=shown_ids)

        context["checks"] = staff_checks(self.actor, work_rows)
        context["sheets"] = [Sheet(title="Unfinished work", headings=WORK_HEADINGS, rows=work_rows)]
        context["page"] = page
        context["resendable_ids"] = set(resendable.values_list("pk", flat=True))
        context["can_open_backups"] = can(self.actor, Permission.EDIT_SETTINGS)
        context["retry"] = outbox.worth_sending_again(self.actor).exists()
        return context


class AuditHistoryView(StaffListView):
    permission = Permission.VIEW_AUDIT
    filter_form_class = AuditSearchForm
    template_name = "config/audit.html"
    title = "Audit history"

    def get_queryset(self) -> QuerySet[Any]:
        return find_change_keys(self.actor, self.filters)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if request.GET.get("format") == "csv":
            return csv_response(csv_rows(self.get_queryset()), name="audit history")
        return super().get(request, *args, **kwargs)

    def filter_invalid(self) -> HttpResponse:
        return render_page(self.request, self.template_name, title=self.title, filter_form=self.filter_form)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["changes"] = describe_changes(list(context["page"]))
        context["names_utility"] = True
        return context
