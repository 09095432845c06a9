"""Pages that need no sign-in."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from common.uploads import served
from tariffs.models import Utility


@login_not_required
@require_safe
def logo(request: HttpRequest, code: str) -> HttpResponse:
    return served(get_object_or_404(Utility, code=code).logo)
