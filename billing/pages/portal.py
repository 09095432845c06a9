"""A customer's own bills."""

import logging

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.queries import own_accounts
from billing.ledger.queries import balances_cents
from billing.queries import own_bills, statements_for
from billing.statements.content import Statement
from billing.statements.store import statement_pdf
from common.access import actor_of
from common.pdf import NoPdfLibraries

logger = logging.getLogger(__name__)


@require_safe
@never_cache
def home(request: HttpRequest) -> HttpResponse:
    accounts, bills = list(own_accounts(actor_of(request))), list(own_bills(actor_of(request)).defer("details"))
    balances = balances_cents(account.pk for account in accounts)
    rows = [(account, balances[account.pk], [b for b in bills if b.account_id == account.pk]) for account in accounts]
    utilities = {account.utility for account in accounts}
    return render(
        request, "portal/home.html", {"accounts": rows, "utility": utilities.pop() if len(utilities) == 1 else None}
    )


@require_safe
@never_cache
def bill(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(own_bills(actor_of(request)), pk=pk)
    return render(request, "portal/bill.html", {"bill": found, "statement": Statement(found), "utility": found.utility})


@require_safe
@never_cache
def statement(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(statements_for(actor_of(request)), pk=pk)
    try:
        pdf = statement_pdf(found)
    except (NoPdfLibraries, OSError):
        logger.exception("The statement of bill %s was not made.", found.pk)
        message = "The PDF cannot be made at the moment. The cause is in the server's log."
        return render(request, "portal/refused.html", {"message": message}, status=503)
    disposition = content_disposition_header(False, f"{found.details['account']}-{found.month}.pdf")
    return HttpResponse(pdf, content_type="application/pdf", headers={"Content-Disposition": disposition})
