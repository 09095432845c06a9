"""A month's run, step by step: draft, review, issue, deliver."""

from datetime import timedelta
from functools import cached_property
from typing import Any

from django.db.models import Count, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from accounts.models import Mail
from billing.bills.month_summary import Review, review
from billing.bills.queries import passed_over_count
from billing.bills.runs.read_checks import open_checks
from billing.bills.runs.reviewed import issue_preview, runs_beside
from billing.forms.reads import MissingRead, missing_read_forms
from billing.forms.runs import DeliverForm, IssueForm, StartRunForm
from billing.letters import can_mail
from billing.models import Bill, Job, Message, ReadCheck, Run, RunCancellation, RunItem
from billing.panels.held_bills import missing_places
from billing.panels.runs import (
    changed_sheet,
    download_sheets,
    draft_again_url,
    review_sheets,
    runs_to_cancel,
    status_tiles,
    steps_after_running,
    steps_while_running,
)
from billing.statements.delivery import DeliveryResult, preview_delivery, print_file, print_path, undelivered_count
from billing.views.confirming import ConfirmView
from billing.views.jobs import JobView
from common.access import can
from common.permissions import Permission
from common.previews import Preview
from common.web.downloads import exported, file_response
from common.web.staff import StaffFormView, StaffView
from common.web.views import as_id, page_of, refusals_to, url_of
from tariffs.models import Utility

STALLED_AFTER = timedelta(minutes=1)
MISSING_READS_SHOWN = 6


class StartRunView(StaffFormView):
    permission = Permission.RUN_BILLS
    form_class = StartRunForm
    title = "Start a bill run"
    intro = (
        "A run drafts a bill for every account that is due. Nothing is posted until you have reviewed and issued them."
    )
    submit_label = "Draft the bills"

    def get_initial(self) -> dict[str, Any]:
        return self.request.GET.dict()

    def get_success_url(self) -> str:
        return url_of(self.saved)


class RunView(StaffView):
    """Shows a run's progress while it works, and then its bills for review."""

    permission = Permission.VIEW_BILLS
    queryset = Run.objects.all()
    context_object_name = "run"
    template_name = "billing/run.html"

    object: Run

    @cached_property
    def pending_count(self) -> int:
        if self.object.finished_at:
            return 0
        return self.object.items.filter(state=RunItem.State.PENDING).count()

    @cached_property
    def summary(self) -> Review:
        return review(self.object.utility_id, month=self.object.month, cycle=self.object.cycle)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        download = None
        if "format" in request.GET and not self.pending_count:
            download = exported(request, f"bills {self.object.month}", download_sheets(self.summary))
        return download or super().get(request, *args, **kwargs)

    def get_title(self) -> str:
        return f"Run {self.object.pk} for {self.object.month.name}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context.update(self._progress_context() if self.pending_count else self._review_context())
        return context

    def _progress_context(self) -> dict[str, Any]:
        account_count = self.object.items.count()
        return {
            "is_running": True,
            "steps": steps_while_running(self.object),
            "account_count": account_count,
            "done_count": account_count - self.pending_count,
            "is_stalled": timezone.now() - self.object.touched_at > STALLED_AFTER,
        }

    def _review_context(self) -> dict[str, Any]:
        run = self.object
        page = page_of(self.request, self.summary.bill_ids)
        deliveries = Job.objects.filter(utility=run.utility, kind=Job.Kind.DELIVERY, arguments__month=str(run.month))
        deliveries = deliveries.defer("arguments")
        checks = open_checks().filter(utility=run.utility, month=run.month)
        return {
            "steps": steps_after_running(self.summary),
            "bill_counts": self.summary.states,
            "tiles": status_tiles(run, self.summary),
            "sheets": review_sheets(self.summary, page_of_bill_ids=page.object_list),
            "page": page,
            "changed_sheet": changed_sheet(run),
            "check_count": checks.count(),
            "between_bills_count": passed_over_count(run),
            "missing_reads": self._missing_reads(checks),
            "runs_to_cancel": runs_to_cancel(run),
            "cancellations": RunCancellation.objects.filter(run__in=runs_beside(run)).select_related("job", "asked_by"),
            "undelivered_count": self._undelivered_count(),
            "deliveries": deliveries,
            "draft_again_url": draft_again_url(run),
            "can_run_bills": can(self.actor, Permission.RUN_BILLS, run.utility_id),
        }

    def _undelivered_count(self) -> int:
        """Final bills and rebills go out along with a run's statements, but not before it has issued any."""
        states = self.summary.states
        is_all_issued = states.get(Bill.Status.ISSUED) and not states.get(Bill.Status.DRAFT)
        if not self.summary.undelivered and not is_all_issued:
            return 0
        return self.summary.undelivered + undelivered_count(self.object.utility_id)

    def _missing_reads(self, checks: QuerySet[ReadCheck]) -> list[MissingRead]:
        run = self.object
        if not can(self.actor, Permission.EDIT_READS, run.utility_id):
            return []
        own_checks = checks.filter(account__cycle=run.cycle) if run.cycle else checks
        places = missing_places(own_checks)[:MISSING_READS_SHOWN]
        return missing_read_forms(places, actor=self.actor, back_to=url_of(run))


class IssueView(ConfirmView):
    permission = Permission.RUN_BILLS
    queryset = Run.objects.all()
    form_class = IssueForm
    intro = "Each bill is numbered and posted. After that, it can only be rebilled, or canceled with its whole run."
    submit_label = "Issue the bills"

    object: Run

    def get_initial(self) -> dict[str, Any]:
        run = self.object
        message = Message.objects.filter(utility=run.utility, month=run.month).first()
        return super().get_initial() | {"bill_date": run.utility.today(), "message": message.text if message else None}

    def get_preview(self) -> Preview | None:
        if self.request.method == "POST":
            return None  # It depends on the answers, so the form's operation supplies it.
        return issue_preview(self.object, bill_date=self.object.utility.today(), accept_warnings=False)

    def get_back_url(self) -> str:
        return url_of(self.object)

    def get_title(self) -> str:
        return f"Issue {self.object.month.name}"

    def get_success_url(self) -> str:
        return url_of(self.saved)


class DeliverView(ConfirmView):
    permission = Permission.RUN_BILLS
    queryset = Utility.objects.all()
    utility_path = "pk"
    form_class = DeliverForm
    submit_label = "Deliver the statements"

    @cached_property
    def run(self) -> Run | None:
        run_id = self.request.POST.get("run") or self.request.GET.get("run")
        return get_object_or_404(Run, utility=self.object, pk=as_id(run_id)) if run_id else None

    def get_scope(self) -> dict[str, Any]:
        if self.run is None:
            return {"month": None, "cycle": None}
        return {"month": self.run.month, "cycle": self.run.cycle}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | self.get_scope()

    def get_title(self) -> str:
        return f"Deliver {self.run.month.name}" if self.run else "Deliver the statements that are waiting"

    def get_preview(self) -> Preview:
        return preview_delivery(utility=self.object, **self.get_scope())

    def get_back_url(self) -> str:
        return url_of(self.run) if self.run else reverse("admin:index")

    def get_success_url(self) -> str:
        return reverse("delivery", args=[self.saved.pk])


class DeliveryView(JobView):
    """Shows what a delivery printed and mailed, or downloads one of its print files."""

    permission = Permission.VIEW_BILLS
    queryset = Job.objects.filter(kind=Job.Kind.DELIVERY)
    template_name = "billing/delivery.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if "part" in request.GET:
            return self.download_print_file(part=as_id(request.GET["part"]))
        return super().get(request, *args, **kwargs)

    def download_print_file(self, *, part: int) -> HttpResponse:
        job = self.object
        if not print_path(job, part).exists():
            raise Http404
        with refusals_to(self.request):
            return file_response(print_file(job, part), name=f"statements {job.pk}-{part}", suffix="pdf")
        return redirect("delivery", job.pk)

    def get_title(self) -> str:
        return str(self.object)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        job = self.object
        counts = dict(job.deliveries.exclude(mail=None).values_list("mail__state").annotate(Count("pk")))
        result = DeliveryResult.of(job)
        context["result"] = result
        context["file_numbers"] = range(1, result.files + 1)
        context["mail_counts"] = {state.label: counts[state] for state in Mail.State if state in counts}
        context["has_mail_server"] = can_mail(job.utility)
        return context
