"""The staff site."""

from functools import partial
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.decorators import method_decorator
from django.utils.functional import SimpleLazyObject
from unfold.sites import UnfoldAdminSite

from config.staff_menu import menu_html, menu_sections, menu_view

UNUSED_PAGES = ("view_on_site",)


class StaffSite(UnfoldAdminSite):  # type: ignore[misc]
    def get_urls(self) -> list[Any]:
        return [url for url in super().get_urls() if getattr(url, "name", "") not in UNUSED_PAGES]

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        # This module loads before the models do.
        from accounts.queries import trials_of  # noqa: PLC0415

        context: dict[str, Any] = super().each_context(request)
        if request.user.is_authenticated:
            context["trial_utilities"] = trials_of(request.user)
        if context["sidebar_navigation"]:
            context["menu_html"] = menu_html(menu_view(request))
        return context

    def get_sidebar_list(self, request: HttpRequest) -> list[dict[str, object]]:
        return menu_sections(menu_view(request))

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        """Django asks for the list of every model on each page, though the menu takes its place."""
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: object = None) -> HttpResponse:
        """Everyone signs in on one page."""
        if not request.user.is_authenticated:
            return redirect_to_login(request.GET.get("next", "/"))
        if not self.has_permission(request):
            raise PermissionDenied
        return redirect("admin:index")

    def index(self, request: HttpRequest, extra_context: object = None) -> HttpResponseBase:
        # This module loads before the models do.
        from config.views.staff_home import StaffHomeView  # noqa: PLC0415

        return StaffHomeView.as_view()(request)
