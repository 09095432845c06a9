"""What came to the watched folder, and what became of each file."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest

from accounts.forms.watched import WatchedFileForm, WatchedFolderForm
from accounts.imports.watched.folder import KEPT_FOR, FolderFault, arrivals, kept_path, watched_path
from accounts.imports.watched.inbox import missed_deadline
from accounts.imports.watched.operations import was_taken
from accounts.models import WatchedFile
from common.access import can
from common.periods import long_time
from common.permissions import Permission
from common.web.staff import StaffButtonView, StaffListView, StaffView

MOST_ARRIVALS_SHOWN = 20


class WatchedFolderView(StaffListView):
    permission = Permission.EDIT_READS
    queryset = WatchedFile.objects.order_by("-pk")
    filter_form_class = WatchedFolderForm
    template_name = "accounts/watched_folder.html"
    title = "Watched folder"

    def get_queryset(self) -> QuerySet[WatchedFile]:
        return super().get_queryset().filter(utility=self.filters["utility"]).select_related("utility")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        utility = self.filters["utility"]
        context = super().get_context_data(**kwargs)
        context["utility"] = utility
        context["can_edit_settings"] = can(self.actor, Permission.EDIT_SETTINGS, utility.pk)
        due = missed_deadline(utility)
        context["missed_deadline"] = long_time(due) if due else ""
        if utility.watched_folder:
            try:
                context["path"] = watched_path(utility)
                newest = arrivals(utility)[-MOST_ARRIVALS_SHOWN:]
                context["arrivals"] = [arrival for arrival in newest if not was_taken(utility, arrival)]
            except FolderFault as fault:
                context["fault"] = str(fault)
        return context


class WatchedFileView(StaffButtonView):
    permission = Permission.EDIT_READS
    queryset = WatchedFile.objects.select_related("utility")
    context_object_name = "file"
    form_class = WatchedFileForm
    template_name = "accounts/watched_file.html"

    def get_title(self) -> str:
        return str(self.object.name)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["has_copy"] = kept_path(self.object.utility, self.object.kept_as).exists()
        context["days_kept"] = KEPT_FOR.days
        return context


class WatchedDownloadView(StaffView):
    permission = Permission.EDIT_READS
    queryset = WatchedFile.objects.select_related("utility")

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        path = kept_path(self.object.utility, self.object.kept_as)
        if not path.exists():
            raise Http404
        return FileResponse(
            path.open(), as_attachment=True, filename=self.object.name, content_type="application/octet-stream"
        )
