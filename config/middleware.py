from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import translation

OWN_HOST_ONLY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# django-unfold evaluates expressions in its markup, and sets its colors in a style element.
STAFF = f"{OWN_HOST_ONLY}; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'"


def browser_policy(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Tell browsers to load nothing from other hosts."""

    def with_policy(request: HttpRequest) -> HttpResponse:
        if request.path.startswith("/admin/"):
            translation.activate("en")  # the staff's pages are in English only
        response = respond(request)
        if response.get("Content-Type", "").startswith("text/html"):
            response["Content-Security-Policy"] = STAFF if request.path.startswith("/admin/") else OWN_HOST_ONLY
        return response

    return with_policy


def api_without_slash(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Let programs write an API address with or without a last slash."""

    def trimmed(request: HttpRequest) -> HttpResponse:
        if request.path_info.startswith("/api/v1/") and request.path_info != "/api/v1/":
            request.path = request.path_info = request.path_info.removesuffix("/")
        return respond(request)

    return trimmed
