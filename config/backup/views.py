"""Making a backup in the browser, and downloading it."""

from typing import Any, NamedTuple

from django import forms
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import redirect

from billing.jobs import JobProgress, progress_of
from billing.models import Job
from common.files.kept_backups import KEPT_FOR, MOST_KEPT
from common.permissions import Permission
from common.web.forms import StaffForm
from common.web.staff import StaffFormView, StaffView
from common.web.views import refusals_to
from config.backup import stored

BACKUPS_LISTED = 10
REFRESH_SECONDS = 2


class BackupForm(StaffForm):
    with_statements = forms.BooleanField(
        label="Include the statements' PDFs",
        required=False,
        help_text="They make the file much larger, and can be made again from the rest.",
    )

    def save(self) -> Job:
        return stored.start_backup(with_statements=self.cleaned_data["with_statements"], actor=self.actor)


class BackupRow(NamedTuple):
    job: Job
    size_bytes: int | None  # There is none unless its file is ready, and still kept.
    progress: JobProgress | None


def _row_of(job: Job) -> BackupRow:
    path = stored.path_of(job)
    is_ready = job.state == Job.State.DONE and path.exists()
    progress = progress_of(job) if job.state == Job.State.WAITING else None
    return BackupRow(job=job, size_bytes=path.size_bytes() if is_ready else None, progress=progress)


class BackupsView(StaffFormView):
    """Any administrator may open it, but one who does not administer every utility is only told whom to ask."""

    permission = Permission.EDIT_SETTINGS
    form_class = BackupForm
    template_name = "config/backups.html"
    title = "Backups"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if not stored.may_back_up(self.actor):
            context["people_to_ask"] = stored.users_who_may_back_up()
            return context
        rows = [_row_of(job) for job in stored.backup_jobs().select_related("started_by")[:BACKUPS_LISTED]]
        context["may_back_up"] = True
        context["rows"] = rows
        context["is_working"] = any(row.progress for row in rows)
        context["most_kept"] = MOST_KEPT
        context["days_kept"] = KEPT_FOR.days
        return context

    def render_to_response(self, context: dict[str, Any], **response_kwargs: Any) -> HttpResponse:
        response = super().render_to_response(context, **response_kwargs)
        if context.get("is_working"):
            response["Refresh"] = str(REFRESH_SECONDS)
        return response


class DownloadBackupView(StaffView):
    """A download is logged, so it is a POST."""

    permission = Permission.EDIT_SETTINGS
    queryset = stored.backup_jobs()
    http_method_names = ("post",)

    def has_permission(self) -> bool:
        return stored.may_back_up(self.actor)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        with refusals_to(request):
            path = stored.hand_over(job=self.object, actor=self.actor)
            name = f"meterbook-backup-{self.object.started_at.astimezone(self.object.utility.zone):%Y-%m-%d}.zip"
            headers = {"Cache-Control": "private, no-store"}
            return FileResponse(path.open(), as_attachment=True, filename=name, headers=headers)
        return redirect("backups")
