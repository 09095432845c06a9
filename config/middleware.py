from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

OWN_HOST_ONLY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# django-unfold evaluates expressions in its markup, and sets its colors in a style element.
STAFF = f"{OWN_HOST_ONLY}; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'"


def browser_policy(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Tell browsers to load nothing from other hosts."""

    def with_policy(request: HttpRequest) -> HttpResponse:
        response = respond(request)
        if response.get("Content-Type", "").startswith("text/html"):
            response["Content-Security-Policy"] = STAFF if request.path.startswith("/admin/") else OWN_HOST_ONLY
        return response

    return with_policy
