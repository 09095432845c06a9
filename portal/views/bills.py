"""What a customer owes, each bill, and why it changed."""

import logging
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.bills.queries import statements_for
from billing.leaks.alerts import notices_for
from billing.models import RECEIVABLE, Bill, Entry
from billing.receivables.summary import arrangements
from billing.statements.content import Statement
from billing.statements.store import statement_pdf
from billing.studies.insight.change import earlier_bill, parts_of_change, previous_bill
from billing.studies.insight.projection import next_long_period, outlook
from common.files.pdf import NoPdfLibraries
from common.web.downloads import file_response
from common.web.filters import month_name
from common.web.views import as_id, page_of
from portal.owing import Owing
from portal.views.base import AccountView, PortalView
from tariffs.queries import published_book

BILLS_PER_PAGE = 13
ENTRIES_PER_PAGE = 24

logger = logging.getLogger(__name__)


class OverviewView(AccountView):
    template_name = "portal/account.html"
    title = gettext_lazy("Your account")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        account = self.account
        owing = Owing(account)
        bills = account.bills.exclude(number=None).defer("details").order_by("-month", "-number")
        issued_bills = bills.filter(status=Bill.Status.ISSUED)

        context = super().get_context_data(**kwargs)
        context["owing"] = owing
        context["leak_notices"] = notices_for(account)
        context["arrangements"] = arrangements(account, owing.receivables)
        # These two differ when an earlier month was billed again after the latest one.
        context["latest_month_bill"] = issued_bills.first()
        context["last_issued_bill"] = issued_bills.order_by("-number").first()
        book = published_book(account.utility)
        context["outlook"] = outlook(book, account)
        context["next_long_period"] = next_long_period(book, account)
        page = page_of(self.request, bills, size=BILLS_PER_PAGE)
        context["page"] = page
        listed_bills = list(page)
        standings = owing.standings_of_bills(listed_bills)
        context["listed_bills"] = [(bill, standings[bill.pk]) for bill in listed_bills]
        return context


class PaymentsView(AccountView):
    """Everything but bills that changed what the customer owes."""

    template_name = "portal/payments.html"
    title = gettext_lazy("Payments and other charges")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        entries = (
            self.account.entries.filter(Q(debit=RECEIVABLE) | Q(credit=RECEIVABLE))
            .exclude(kind=Entry.Kind.BILL)  # An index has this very condition.
            .exclude(kind=Entry.Kind.CANCEL)
            .order_by("-date", "-pk")
        )
        context = super().get_context_data(**kwargs)
        context["page"] = page_of(self.request, entries, size=ENTRIES_PER_PAGE)
        return context


class Comparison(NamedTuple):
    """How a bill differs from an earlier one."""

    heading: str
    earlier_bill: Bill
    parts: Sequence[Any]
    change_cents: int


class BillView(AccountView):
    template_name = "portal/bill.html"

    @cached_property
    def bill(self) -> Bill:
        return get_object_or_404(Bill.objects.exclude(number=None), pk=as_id(self.kwargs["pk"]))

    def get_account_id(self) -> int:
        return self.bill.account_id

    def get_title(self) -> str:
        return _("Your bill for %(month)s") % {"month": month_name(self.bill.month)}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        context["bill"] = self.bill
        context["statement"] = Statement(self.bill)
        owing = Owing(self.account)
        context["owing"] = owing
        context["standing"] = owing.standings_of_bills([self.bill])[self.bill.pk]
        context["is_latest"] = self.bill.pk in [bill.id for bill in owing.receivables.bills[-1:]]
        context["comparisons"] = self._comparisons()
        # A line names the month that set its demand as text, so the template looks the bill up by that text.
        issued_bills = self.account.bills.filter(status=Bill.Status.ISSUED).values_list("month", "pk")
        context["months"] = {str(month): bill_id for month, bill_id in issued_bills}
        return context

    def _comparisons(self) -> list[Comparison]:
        previous = previous_bill(self.bill)
        is_last_month = previous is not None and previous.month == self.bill.month - 1
        bills_by_heading = {
            _("Against last month") if is_last_month else _("Against the bill before"): previous,
            _("Against last year"): earlier_bill(self.bill, months=12),
        }
        comparisons = []
        for heading, earlier in bills_by_heading.items():
            if earlier:
                comparison = Comparison(
                    heading=heading,
                    earlier_bill=earlier,
                    parts=parts_of_change(old=earlier, new=self.bill),
                    change_cents=(self.bill.total_cents or 0) - (earlier.total_cents or 0),
                )
                comparisons.append(comparison)
        return comparisons


class StatementPdfView(PortalView):
    """A statement's PDF. Staff use this address too, so `statements_for` decides who may have it."""

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        bill = get_object_or_404(statements_for(self.user), pk=as_id(self.kwargs["pk"]))
        try:
            pdf = statement_pdf(bill)
        except (NoPdfLibraries, OSError):
            logger.exception("The statement of bill %s was not made.", bill.pk)
            context = {"title": _("The PDF cannot be made at the moment")}
            return render(request, "portal/refused.html", context, status=503)
        return file_response(pdf, name=f"{bill.details.addressee.account_number} {bill.month}", suffix="pdf")
