import logging
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.request import split_domain_port
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _

from api.protocol import error_body
from common.db.outages import is_out_of_space
from common.errors import StorageUnavailable
from portal.two_factor import UnreadableSecondFactor

OWN_HOST_ONLY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
# django-unfold evaluates expressions in its markup, and sets its colors in a style element.
STAFF = f"{OWN_HOST_ONLY}; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'"

logger = logging.getLogger(__name__)


def public_host(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Put back the site's public name and port where a proxy dropped them, so that links in mail and answers work."""

    def with_public_host(request: HttpRequest) -> HttpResponse:
        site = urlsplit(settings.SITE_URL)
        host, _port = split_domain_port(request.META.get("HTTP_HOST", ""))
        if request.is_secure() and site.scheme == "https" and host in (site.hostname, *settings.LOOPBACK_HOSTS):
            request.META["HTTP_HOST"] = site.netloc
        return respond(request)

    return with_public_host


def browser_policy(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Tell browsers to load nothing from other hosts.

    django-csp does not suit: it puts its header on PDFs and API answers too, and a second policy for the staff's pages
    would need a subclass that is longer than this function.
    """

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


class Watch:
    """Logs each request by its route, and says so plainly when the database or the disk is what failed."""

    def __init__(self, respond: Callable[[HttpRequest], HttpResponse]) -> None:
        self.respond = respond

    def __call__(self, request: HttpRequest) -> HttpResponse:
        began = time.monotonic()
        response = self.respond(request)
        facts = {
            "method": request.method,
            "route": request.resolver_match and request.resolver_match.route,
            "status": response.status_code,
            "ms": round((time.monotonic() - began) * 1000),
            "user": getattr(vars(request).get("_cached_user"), "pk", None),
        }
        logger.info("A request was answered.", extra=facts)
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        return outage_response(request, error)


def outage_response(request: HttpRequest, error: Exception) -> HttpResponse | None:
    """Return the page that names the outage which caused an error, or None if the error is a bug."""
    if is_out_of_space(error):
        cause = _("The server's disk is full, so nothing was saved.")
    elif isinstance(error, OperationalError | InterfaceError):
        cause = _("The database is busy or is not answering.")
    elif isinstance(error, StorageUnavailable):
        cause = _("The server cannot reach its stored files.")
    elif isinstance(error, UnreadableSecondFactor):
        cause = _("Two-factor sign-in cannot be checked, because the server lacks a key. Tell the billing office.")
    else:
        return None
    logger.error("The database, the disk or a missing key failed a request.", exc_info=error)
    if request.path.startswith("/api/"):
        return JsonResponse(error_body("unavailable", cause), status=503)
    return HttpResponse(render_to_string("500.html", {"cause": cause}), status=503)
