"""One account on one page, and the money that is posted from it."""

from datetime import date
from typing import Any

from django.core.paginator import Paginator
from django.urls import reverse

from accounts.models import Account
from billing.bills.chain import latest_periods
from billing.bills.rebilling.flags import flagged_bills
from billing.debts.standing import open_referrals
from billing.forms.account import (
    AdjustmentDecisionForm,
    AdjustmentForm,
    NoteForm,
    PaymentForm,
    ReversalForm,
    StopAdjustmentForm,
)
from billing.ledger.queries import balance_cents
from billing.models import Adjustment, Entry
from billing.panels.account import has_unbilled_days, recent_orders, service_panels
from billing.panels.allocations import unpaid_lines
from billing.panels.changes import recent_changes
from billing.panels.leaks import leak_panel
from billing.panels.ledger import describe, ledger_lines
from billing.panels.readiness import billing_gaps, contact_doubts
from billing.receivables.adjustments import REVERSIBLE
from billing.receivables.open_items import open_receivables
from billing.receivables.schedules import running_schedules
from billing.receivables.summary import arrangements
from common.access import can
from common.permissions import Permission
from common.web.filters import cents, day
from common.web.staff import StaffButtonView, StaffFormView
from common.web.views import page_of
from tariffs.queries import published_book, rates_on_offer

BILLS_SHOWN = 18
ARRANGEMENT_ROWS = ("autopay", "budget", "plan", "deposit", "protections", "schedules")
ENTRIES_PER_PAGE = 15
UNPAID_PER_PAGE = 30


class AccountFormView(StaffFormView):
    """A form about one account. It returns to the account's page."""

    queryset = Account.objects.select_related("customer", "utility")
    context_object_name = "account"

    object: Account

    def get_success_url(self) -> str:
        return reverse("account", args=[self.object.pk])


class AccountView(AccountFormView):
    """Shows all that staff need to know of an account. Its form adds a note."""

    permission = Permission.VIEW_CUSTOMERS
    form_class = NoteForm
    template_name = "billing/account/page.html"

    def get_title(self) -> str:
        return str(self.object)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        account = self.object
        context.update(self._money_context())
        context.update(self._services_context())
        context.update(self._permissions_context())
        context["bills"] = account.bills.defer("details").order_by("-month", "-pk")[:BILLS_SHOWN]
        context["reasons_to_rebill"] = sorted(set(flagged_bills(account.utility_id, account.pk).values()))
        context["orders"] = recent_orders(account)
        context["leaks"] = leak_panel(account)
        context["notes"] = list(account.notes.select_related("author"))
        context["changes"] = recent_changes(account, services=[panel.service for panel in context["service_panels"]])
        return context

    def _money_context(self) -> dict[str, Any]:
        account = self.object
        receivables = open_receivables(account, since=account.utility.today())
        page = page_of(self.request, ledger_lines(account), size=ENTRIES_PER_PAGE)
        describe(list(page), account=account, reversible_kinds=self._reversible_kinds())
        its_arrangements = arrangements(account, receivables)
        waiting_adjustments = account.adjustments.filter(state=Adjustment.State.WAITING)
        return {
            "balance_cents": balance_cents(account),
            "past_due_cents": receivables.past_due_cents(account.utility.today()),
            "unpaid_charges": Paginator(unpaid_lines(account), UNPAID_PER_PAGE).get_page(
                self.request.GET.get("unpaid")
            ),
            "arrangements": its_arrangements,
            "has_arrangements": any(its_arrangements[name] for name in ARRANGEMENT_ROWS),
            "waiting_adjustments": waiting_adjustments.select_related("asked_by", "code"),
            "referrals": open_referrals([account.pk]),
            "page": page,
        }

    def _services_context(self) -> dict[str, Any]:
        last_billed = latest_periods([self.object.pk])
        book = published_book(self.object.utility)
        offers = rates_on_offer(self.object.utility)
        panels = service_panels(self.object, last_billed, book=book, offers=offers)
        services = [panel.service for panel in panels]
        has_running_service = any(service.end_date is None for service in services)
        last_to_end = max(services, key=lambda service: service.end_date or date.max, default=None)
        # The end of a vacancy is no move-out for the owner, whose regular bill covers it.
        is_closing = not has_running_service and last_to_end is not None and last_to_end.reverted_from_id is None
        has_moved_out = is_closing and all(panel.has_ended for panel in panels)
        return {
            "service_panels": panels,
            "has_moved_out": has_moved_out,
            "has_running_service": has_running_service,
            "is_moving_out": is_closing and not has_moved_out,
            "billing_gaps": billing_gaps(self.object, last_billed, book=book, offers=offers),
            "contact_doubts": contact_doubts(self.object),
            "needs_final_bill": is_closing and has_unbilled_days(services, last_billed),
        }

    def _reversible_kinds(self) -> list[str]:
        return [kind for kind, rule in REVERSIBLE.items() if can(self.actor, rule.permission, self.object.utility_id)]

    def _permissions_context(self) -> dict[str, Any]:
        utility_id = self.object.utility_id
        return {
            "can_edit_customers": can(self.actor, Permission.EDIT_CUSTOMERS, utility_id),
            "can_manage_orders": can(self.actor, Permission.MANAGE_ORDERS, utility_id),
            "can_run_bills": can(self.actor, Permission.RUN_BILLS, utility_id),
            "can_post_money": can(self.actor, Permission.POST_MONEY, utility_id),
            "can_approve_money": can(self.actor, Permission.APPROVE_MONEY, utility_id),
        }


class PaymentView(AccountFormView):
    permission = Permission.POST_MONEY
    form_class = PaymentForm
    submit_label = "Post the payment"

    def get_initial(self) -> dict[str, Any]:
        return {"day": self.object.utility.today(), "deposit": "deposit" in self.request.GET}

    def get_title(self) -> str:
        return f"Payment for {self.object}"

    def get_intro(self) -> str:
        return f"The balance is {cents(balance_cents(self.object))}. The money goes in your batch at the counter."

    def get_success_message(self) -> str:
        return f"The payment is posted. The balance is {cents(balance_cents(self.object))}."


class AdjustmentView(AccountFormView):
    permission = Permission.POST_MONEY
    form_class = AdjustmentForm

    def get_initial(self) -> dict[str, Any]:
        return {"kind": self.request.GET.get("kind")}

    def get_title(self) -> str:
        return f"Credit, charge, refund or write off: {self.object}"

    def get_intro(self) -> str:
        utility = self.object.utility
        if not utility.second_approver:
            return ""
        return f"Above ${utility.adjustment_limit:,}, a second person must approve it. All of its bills count together."

    def get_success_message(self) -> str:
        return f"{self.saved}: {self.saved.get_state_display().lower()}."


class AdjustmentDecisionView(StaffButtonView):
    """Approves or refuses an adjustment that waits for a second person."""

    permission = Permission.APPROVE_MONEY
    queryset = Adjustment.objects.all()
    form_class = AdjustmentDecisionForm
    http_method_names = ("post",)

    def get_success_url(self) -> str:
        return reverse("account", args=[self.object.account_id])


class StopAdjustmentView(StaffFormView):
    permission = Permission.POST_MONEY
    queryset = Adjustment.objects.all()
    form_class = StopAdjustmentForm
    submit_label = "Stop it"
    success_message = "It will be on no more bills."

    object: Adjustment

    def get_title(self) -> str:
        return f"Stop the {self.object.description}"

    def get_intro(self) -> str:
        running = running_schedules(self.object.account_id)
        terms = [schedule.terms for schedule in running if schedule.adjustment == self.object]
        return " ".join([f"Account {self.object.account}.", *terms, "What has been billed stays."])

    def get_success_url(self) -> str:
        return reverse("account", args=[self.object.account_id])


class ReversalView(StaffFormView):
    permission = Permission.POST_MONEY
    queryset = Entry.objects.all()
    form_class = ReversalForm

    object: Entry

    def get_submit_label(self) -> str:
        return "Waive" if self.object.kind in (Entry.Kind.LATE, Entry.Kind.FEE) else "Reverse"

    def get_title(self) -> str:
        return f"{self.get_submit_label()} {cents(self.object.amount_cents)} of {day(self.object.date)}"

    def get_intro(self) -> str:
        return f"{self.object.account}: {self.object.memo}"

    def get_success_url(self) -> str:
        return reverse("account", args=[self.object.account_id])
