"""The views that every staff page is built on: a list, a form and a report.

They are Django's generic views, and keep Django's attributes and methods. Each adds the same things: it checks a
permission, loads only rows of the user's utilities, and shows its page inside the admin's frame.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import ImproperlyConfigured, PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.cache import add_never_cache_headers
from django.views.generic import FormView, ListView, TemplateView

from common.access import Actor, actor_of, can
from common.db.queries import scoped
from common.errors import NotAllowed, Refusal
from common.files.table_writer import Sheet
from common.permissions import Permission
from common.previews import NeedsReview, Preview
from common.web.downloads import exported
from common.web.forms import StaffForm, add_refusal
from common.web.paging import paged_sheets
from common.web.views import as_id, page_of, render_page

REPORT_TEMPLATE = "common/staff/report.html"


class StaffView(TemplateView):
    """The base of every staff page. A page that only shows one row, or is a download, uses it directly.

    If the address has a `pk`, that row of `queryset` is `self.object`. If there is a `filter_form_class`, the form is
    filled from the address's query, and its cleaned values are `self.filters`.
    """

    permission: Permission | None = None  # A page that names none is closed to everyone.
    queryset: QuerySet[Any] | None = None
    utility_path = "utility"  # This is the lookup from a row of `queryset` to its utility.
    context_object_name: str | None = None
    filter_form_class: type[StaffForm] | None = None
    title = ""
    intro = ""

    # Django's form views take a PUT for a POST, and with no data that would press a page's default button.
    http_method_names: Sequence[str] = ("get", "head", "post", "options")

    actor: Actor
    object: Any = None
    filter_form: StaffForm | None = None
    filters: dict[str, Any]

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.actor = actor_of(request)
        if not self.has_permission():
            raise PermissionDenied
        if "pk" in kwargs:
            self.object = self.get_object()
        self.filter_form = self.get_filter_form()
        if self.filter_form is not None:
            if not self.filter_form.is_valid():
                return self.filter_invalid()
            self.filters = self.filter_form.cleaned_data
        try:
            return super().dispatch(request, *args, **kwargs)
        except NotAllowed:
            raise PermissionDenied from None

    def has_permission(self) -> bool:
        return self.permission is not None and can(self.actor, self.permission)

    def get_queryset(self) -> QuerySet[Any]:
        """Return the rows of `queryset` that belong to a utility where the user has the page's permission."""
        if self.queryset is None or self.permission is None:
            raise ImproperlyConfigured(f"{type(self).__name__} needs a queryset and a permission.")
        return scoped(self.queryset, self.actor, self.permission, self.utility_path)

    def get_object(self) -> Any:
        return get_object_or_404(self.get_queryset(), pk=as_id(self.kwargs["pk"]))

    def get_filter_form(self) -> StaffForm | None:
        if self.filter_form_class is None:
            return None
        return self.filter_form_class.from_query(self.request.GET, actor=self.actor, instance=self.object)

    def filter_invalid(self) -> HttpResponse:
        """Show the filter form alone, with its errors."""
        return render_page(self.request, REPORT_TEMPLATE, title=self.title, filter_form=self.filter_form)

    def get_title(self) -> str:
        return self.title

    def get_intro(self) -> str:
        return self.intro

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context.update(admin.site.each_context(self.request))
        context["title"] = self.get_title()
        context["intro"] = self.get_intro()
        context["filter_form"] = self.filter_form
        if self.object is not None and self.context_object_name:
            context[self.context_object_name] = self.object
        return context

    def render_to_response(self, context: dict[str, Any], **response_kwargs: Any) -> HttpResponse:
        response = super().render_to_response(context, **response_kwargs)
        add_never_cache_headers(response)
        return response


class StaffListView(StaffView, ListView[Any]):
    """The rows of `queryset`, a page at a time. The template is given `page`."""

    paginate_by = 50

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.object_list = self.get_queryset()
        return super().get(request, *args, **kwargs)

    def paginate_queryset(self, queryset: Any, page_size: int) -> tuple[Any, Any, Any, bool]:
        # A queue shrinks while staff work through it, so a page past the end shows the last one and not a 404.
        page = page_of(self.request, queryset, size=page_size)
        return page.paginator, page, page.object_list, page.has_other_pages()

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["page"] = context["page_obj"]
        return context


class StaffFormView(StaffView, FormView[Any]):
    """A `StaffForm`, which is given the actor and the page's object. A refusal from its `save` comes back on it.

    After a save, `self.form` is the form and `self.saved` is what its `save` returned.

    A `ReviewedForm` comes back once with its preview. If the preview does not depend on the form's answers, return it
    from `get_preview`, and the page opens with it.
    """

    template_name = "common/staff/form.html"
    submit_label = "Save"
    success_message = ""

    form: Any
    saved: Any

    def get_form_kwargs(self) -> dict[str, Any]:
        kwargs = super().get_form_kwargs()
        kwargs["actor"] = self.actor
        kwargs["instance"] = self.object
        return kwargs

    def get_preview(self) -> Preview | None:
        return None

    @cached_property
    def preview(self) -> Preview | None:
        return self.get_preview()

    def get_initial(self) -> dict[str, Any]:
        initial = super().get_initial()
        if self.request.method != "POST" and self.preview is not None:
            initial["reviewed"] = self.preview.fingerprint
        return initial

    def form_valid(self, form: StaffForm) -> HttpResponse:
        self.form = form
        try:
            self.saved = form.save()
        except NotAllowed:
            raise PermissionDenied from None
        except NeedsReview as unseen:
            self.preview = unseen.preview
            context = self.get_context_data(form=form, preview_has_changed=unseen.replaces_earlier)
            return self.render_to_response(context)
        except Refusal as refusal:
            return self.form_refused(form, refusal)
        self.add_success_message()
        return redirect(self.get_success_url())

    def form_refused(self, form: StaffForm, refusal: Refusal) -> HttpResponse:
        add_refusal(form, refusal)
        return self.form_invalid(form)

    def add_success_message(self) -> None:
        message = self.get_success_message()
        if message:
            messages.success(self.request, message)

    def get_success_message(self) -> str:
        return self.success_message

    def get_success_url(self) -> str:
        """Return `success_url` or, if there is none, the page's own address."""
        return str(self.success_url or self.request.get_full_path())

    def get_submit_label(self) -> str:
        return self.submit_label

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["submit"] = self.get_submit_label()
        context.setdefault("preview", self.preview)
        return context


class StaffButtonView(StaffFormView):
    """A form view whose form is only buttons. It has no field to show a refusal on, so that is a message.

    If the buttons are on another view's page, set `http_method_names = ("post",)`.
    """

    def form_refused(self, form: StaffForm, refusal: Refusal) -> HttpResponse:
        messages.error(self.request, str(refusal))
        return redirect(self.get_refusal_url())

    def get_refusal_url(self) -> str:
        """Return where to show a refusal. Override it if the success URL needs `self.saved`."""
        return self.get_success_url()


class StaffReportView(StaffView):
    """The tables that `get_sheets` returns, each of which can be downloaded whole as CSV or XLSX.

    The last table is shown a page at a time, and so is any whose rows are `LongRows`.

    A report with a button also inherits from a form view, as in `class MonthEndView(StaffReportView, StaffButtonView)`.
    """

    template_name = REPORT_TEMPLATE
    paginate_by: int | None = 100  # With None, the last table is shown whole.

    def get_sheets(self) -> Sequence[Sheet]:
        raise NotImplementedError

    @cached_property
    def sheets(self) -> Sequence[Sheet]:
        return self.get_sheets()

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            sheets = self.sheets
        except Refusal as refusal:
            if self.filter_form is None or isinstance(refusal, NotAllowed):
                raise
            add_refusal(self.filter_form, refusal)
            return self.filter_invalid()
        return exported(request, self.get_title(), sheets) or super().get(request, *args, **kwargs)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["sheets"] = self.paginate_sheets(self.sheets)
        return context

    def paginate_sheets(self, sheets: Sequence[Sheet]) -> list[Sheet]:
        return paged_sheets(self.request, sheets, size=self.paginate_by) if self.paginate_by else list(sheets)


def view_by_name(views: Mapping[str, type[StaffView]], *, argument: str = "name") -> Callable[..., HttpResponseBase]:
    """Return the view of a route that serves several pages. One argument of the address says which."""

    def view(request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        view_class = views.get(kwargs[argument])
        if view_class is None:
            raise Http404
        return view_class.as_view()(request, **kwargs)

    return view
