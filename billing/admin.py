"""The admin's lists of runs, bills and ledger entries, and the settings that staff edit there."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from unfold.decorators import display

from billing.accounting.chart import chart_account_of
from billing.forms.fee_codes import FeeCodeForm
from billing.models import Bill, CycleSchedule, DepositRate, Entry, FeeCode, MarkedDays, Run
from billing.receivables.fee_codes import save_fee_code
from billing.views.bill import BillView
from billing.views.long_lists import bill_totals, listed_bills, listed_entries, search_bills
from billing.views.runs import RunView, StartRunView
from common.access import actor_of
from common.permissions import Permission
from common.web.admin import ScopedAdmin
from common.web.filters import cents
from tariffs.admin import UtilityFilter


class MonthFilter(admin.SimpleListFilter):
    title = "month"
    parameter_name = "month"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        rows = bill_totals(request) if model_admin.model is Bill else model_admin.get_queryset(request)
        months = rows.order_by("-month").values_list("month", flat=True).distinct()
        return [(str(month), str(month)) for month in months[:24]]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Model]) -> QuerySet[Model]:
        return queryset.filter(month=self.value()) if self.value() else queryset


@admin.register(Run)
class RunAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    edit_permission = Permission.RUN_BILLS
    list_display = ("__str__", "utility", "cycle", "issue", "started_by", "started_at", "finished_at")
    list_select_related = ("utility", "started_by")
    list_filter = (UtilityFilter, MonthFilter)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return StartRunView.as_view()(request)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return RunView.as_view()(request, pk=object_id)


@admin.register(Bill)
class BillAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    list_display = ("account", "month", "state", "number", "new_charges", "due", "why_held")
    list_select_related = ("account__customer",)
    list_filter = (UtilityFilter, "status", MonthFilter)
    search_fields = ("account__number", "account__customer__name", "=number")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Bill]:
        return listed_bills(request)

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Bill], search_term: str) -> Any:
        return search_bills(request, queryset, search_term), False

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        return lookup == "account__cycle" or bool(super().lookup_allowed(lookup, value, request))

    @display(description="Status", label={"Issued": "success", "Draft": "warning", "Held": "danger"})  # type: ignore[untyped-decorator]
    def state(self, bill: Bill) -> str:
        return bill.get_status_display()

    @admin.display(ordering="total_cents")
    def new_charges(self, bill: Bill) -> str:
        return cents(bill.total_cents)

    @admin.display(description="Due date", ordering="due_date")
    def due(self, bill: Bill) -> date | None:
        return bill.stated_due_date

    @admin.display(description="Why it is held", ordering="reason")
    def why_held(self, bill: Bill) -> str:
        return bill.plain_reason

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponseBase:
        return BillView.as_view()(request, pk=object_id)


@admin.register(Entry)
class EntryAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    list_display = ("date", "account", "memo", "debited", "credited", "amount")
    list_select_related = ("account__customer",)
    list_filter = (UtilityFilter, "kind")
    search_fields = ("account__number", "account__customer__name", "memo")
    ordering = ("-pk",)
    fields = (
        "account",
        "date",
        "booked_on",
        "kind",
        "memo",
        "debited",
        "credited",
        "amount",
        "bill",
        "posted_at",
        "poster",
    )
    readonly_fields = ("debited", "credited", "amount", "poster")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Entry]:
        return listed_entries(request)

    @admin.display(ordering="debit")
    def debited(self, entry: Entry) -> str:
        return chart_account_of(entry.debit, chosen={}).name

    @admin.display(ordering="credit")
    def credited(self, entry: Entry) -> str:
        return chart_account_of(entry.credit, chosen={}).name

    @admin.display(description="Posted by")
    def poster(self, entry: Entry) -> str:
        """This is text, because the admin would link to a user's page, which few staff may open."""
        return str(entry.posted_by or "The system")

    @admin.display(ordering="amount_cents")
    def amount(self, entry: Entry) -> str:
        return cents(entry.amount_cents)


@admin.register(CycleSchedule)
class CycleScheduleAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    edit_permission = Permission.RUN_BILLS
    list_display = ("cycle", "utility", "days_after", "step", "active", "last_month")
    fields = ("utility", "cycle", "days_after", "step", "active")
    fixed_fields = ("utility", "cycle")

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if "active" in form.changed_data:
            # A schedule that is switched on again must not make up for the months in which it was off.
            obj.last_month = None
        super().save_model(request, obj, form, change)


@admin.register(DepositRate)
class DepositRateAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    edit_permission = Permission.APPROVE_MONEY
    list_display = ("effective_from", "percent", "utility")
    fields = ("utility", "effective_from", "percent")
    fixed_fields = ("utility",)


@admin.register(MarkedDays)
class MarkedDaysAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    edit_permission = Permission.POST_MONEY
    list_display = ("first_day", "last_day", "kind", "note")
    fields = ("utility", "kind", "first_day", "last_day", "note")
    fixed_fields = ("utility",)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may(request, self.edit_permission, obj)


@admin.register(FeeCode)
class FeeCodeAdmin(ScopedAdmin):
    view_permission = Permission.VIEW_BILLS
    edit_permission = Permission.APPROVE_MONEY
    form = FeeCodeForm
    list_display = ("code", "name", "kind", "amount", "commodity", "tax_code", "retired")
    list_select_related = ("utility",)
    list_filter = (UtilityFilter, "retired")
    search_fields = ("code", "name")
    fields = (
        "utility",
        "code",
        "name",
        "spanish_name",
        "kind",
        "default_amount",
        "tax_code",
        "commodity",
        "fee_type",
        "retired",
    )
    fixed_fields = ("utility", "code", "kind")

    @admin.display(description="Default amount")
    def amount(self, code: FeeCode) -> str:
        return cents(code.usual_cents) if code.usual_cents else ""

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        save_fee_code(code=obj, reason=form.cleaned_data["reason"] or "Entered by staff", actor=actor_of(request))
