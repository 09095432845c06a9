"""The base of every model's admin: scoped to the user's utilities, and audited."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.contrib.admin.views.main import PAGE_VAR
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from unfold import widgets
from unfold.admin import ModelAdmin
from unfold.views import ChangeList

from common.access import actor_of, can
from common.db import audit
from common.db.queries import scoped
from common.permissions import Permission
from common.web.forms import SeenField
from common.web.history import Change, Describer
from common.web.paging import NearbyPaginator
from common.web.views import as_id, page_of, refusals_to, render_page, url_of

LAST_PAGE = 10**9  # A later one would overflow the limit of a query.
UNFOLD_WIDGETS: dict[type, Any] = {
    forms.TextInput: widgets.UnfoldAdminTextInputWidget,
    forms.EmailInput: widgets.UnfoldAdminEmailInputWidget,
    forms.NumberInput: widgets.UnfoldAdminIntegerFieldWidget,
    forms.PasswordInput: widgets.UnfoldAdminPasswordWidget,
    forms.DateInput: widgets.UnfoldAdminSingleDateWidget,
    forms.CheckboxInput: widgets.UnfoldBooleanSwitchWidget,
    forms.Select: widgets.UnfoldAdminSelectWidget,
}


@dataclass
class Related:
    """A panel of links under a form."""

    title: str
    rows: Iterable[Model]
    actions: list[tuple[str, str]] = field(default_factory=list)
    lines: list[tuple[str, str]] = field(default_factory=list)  # each with its own address, which may be blank

    @property
    def links(self) -> list[tuple[str, str]]:
        return [(str(row), url_of(row)) for row in self.rows] + self.lines


def _use_unfold_widget(form_field: forms.Field) -> None:
    """Swap a plain Django widget for Unfold's, so that a declared field looks like the model's own."""
    widget = form_field.widget
    unfold_class = UNFOLD_WIDGETS.get(type(widget))
    if unfold_class is None:
        return
    if isinstance(widget, forms.Select):
        form_field.widget = unfold_class(choices=widget.choices)
    else:
        form_field.widget = unfold_class()


def _utility_id_of(row: Model) -> Any:
    if row._meta.model_name == "utility":
        return row.pk
    return getattr(row, "utility_id", None)


class AuditedForm(forms.ModelForm[Any]):
    """Asks why a row is being changed, and keeps all that it names within one utility.

    It saves every field, so it is refused if the row has changed since the form was opened.
    """

    reason = forms.CharField(max_length=300, required=False, help_text="Kept in the history.")
    seen = SeenField()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["reason"].required = bool(self.instance.pk)
        self.initial["seen"] = self._last_change()
        for form_field in self.fields.values():
            _use_unfold_widget(form_field)

    def _last_change(self) -> str:
        if not self.instance.pk or not hasattr(self.instance, "history"):
            return ""
        return str(self.instance.history.values_list("history_id", flat=True).first())

    def _check_unchanged(self) -> None:
        seen = self.cleaned_data.get("seen")
        if not seen or not self._last_change():
            return
        # The admin validates and saves in one transaction, so nobody else can save between the two.
        self.instance._meta.base_manager.select_for_update(no_key=True).get(pk=self.instance.pk)
        if seen != self._last_change():
            self.add_error(None, str(audit.ChangedMeanwhile(self.instance)))

    def clean(self) -> dict[str, Any]:
        self._check_unchanged()
        rows = [value for value in (*self.cleaned_data.values(), self.instance) if isinstance(value, Model)]
        utility_ids = {_utility_id_of(row) for row in rows} - {None}
        if len(utility_ids) > 1:
            raise ValidationError("These belong to different utilities.")
        if utility_ids and hasattr(self.instance, "utility_id"):
            self.instance.utility_id = utility_ids.pop()
        super().clean()
        return self.cleaned_data

    def _get_validation_exclusions(self) -> set[str]:
        # Uniqueness often spans a field that the form does not show, and must be checked all the same.
        excluded: set[str] = super()._get_validation_exclusions()  # type: ignore[misc]
        filled = {
            model_field.name
            for model_field in self.instance._meta.concrete_fields
            if getattr(self.instance, model_field.attname) not in (None, "", {})
        }
        filled_but_not_shown = filled - self.errors.keys() - self.fields.keys()
        return excluded - filled_but_not_shown


class NearbyChangeList(ChangeList):  # type: ignore[misc]
    """Keeps the count of a `NearbyPaginator` out of the page's heading when the count has stopped short."""

    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        if self.paginator.has_more:
            # Unfold's heading says "500 results" unless these two are equal.
            self.full_result_count = self.result_count


class ScopedAdmin(ModelAdmin):  # type: ignore[misc]
    view_permission: ClassVar[Permission]
    edit_permission: ClassVar[Permission | None] = None  # with none, the rows are read-only
    utility_path: ClassVar[str] = "utility"
    fixed_fields: ClassVar[tuple[str, ...]] = ()  # set when a row is added, and never after

    form: Any = AuditedForm
    actions = None
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    change_form_before_template = "common/staff/seen.html"
    change_form_outer_after_template = "common/staff/related.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return scoped(super().get_queryset(request), actor_of(request), self.view_permission, self.utility_path)

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[NearbyChangeList]:
        return NearbyChangeList

    def get_paginator(self, request: HttpRequest, *args: Any, **kwargs: Any) -> NearbyPaginator:
        page_text = request.GET.get(PAGE_VAR) or request.GET.get("page")  # An autocomplete field sends the second.
        open_page = min(as_id(page_text) or 1, LAST_PAGE)
        return NearbyPaginator(*args, open_page=open_page, **kwargs)

    def get_list_display(self, request: HttpRequest) -> Any:
        """Name each row's utility, for someone who works for more than one."""
        columns = super().get_list_display(request)
        if self.utility_path != "utility" or "utility" in columns or not hasattr(self.model, "utility"):
            return columns
        all_utilities = self.model._meta.get_field("utility").related_model.objects.all()
        utilities = scoped(all_utilities, actor_of(request), self.view_permission, path="pk")
        names = dict(utilities.values_list("pk", "name"))

        @admin.display(description="Utility", ordering="utility__name")
        def utility_name(row: Any) -> str:
            return str(names.get(row.utility_id, ""))

        return (*columns, utility_name) if len(names) > 1 else columns

    def _may(self, request: HttpRequest, permission: Permission | None, row: Model | None = None) -> bool:
        id_attribute = "pk" if self.utility_path == "pk" else "utility_id"
        utility_id = getattr(row, id_attribute, None)
        return permission is not None and can(actor_of(request), permission, utility_id)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self._may(request, self.view_permission)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may(request, self.view_permission, obj)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self._may(request, self.edit_permission)

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self._may(request, self.edit_permission, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: Model | None = None) -> tuple[str, ...]:
        if obj:
            return (*self.readonly_fields, *self.fixed_fields)
        return tuple(self.readonly_fields)

    def get_fields(self, request: HttpRequest, obj: Model | None = None) -> tuple[str, ...]:
        if obj is None or self.has_change_permission(request, obj):
            return (*self.fields, "reason")
        # A read-only page has no form, so it cannot show the fields that only the form declares.
        return tuple(name for name in self.fields if name not in self.form.declared_fields)

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        """Offer only rows of the user's utilities. A user with one utility finds it already chosen."""
        model = db_field.related_model
        is_utility = model._meta.model_name == "utility"
        choices = scoped(
            model._default_manager.all(),
            actor=actor_of(request),
            permission=self.edit_permission or self.view_permission,
            path="pk" if is_utility else "utility",
        )
        kwargs["queryset"] = choices
        if is_utility and len(choices) == 1:
            kwargs["initial"] = choices[0].pk
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Model, form: Any, change: bool) -> None:
        audit.save(obj, actor_of(request), form.cleaned_data["reason"] or "Entered by staff")

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        """Show the refusal of an operation that `save_model` calls. By then, its transaction has been rolled back."""
        if request.method != "POST":
            return super().changeform_view(request, *args, **kwargs)
        with refusals_to(request):
            return super().changeform_view(request, *args, **kwargs)
        return redirect(request.get_full_path())

    def related(self, request: HttpRequest, row: Any) -> list[Related]:
        return []

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context["related"] = self.related(request, context["original"]) if context["original"] else []
        return super().render_change_form(request, context, *args, **kwargs)

    def visible(self, request: HttpRequest, object_id: str) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return get_object_or_404(self.get_queryset(request), pk=as_id(object_id))

    def history_of(self, request: HttpRequest, row: Any) -> tuple[Any, Iterable[Change]]:
        if not hasattr(row, "history"):
            return None, []
        page = page_of(request, row.history.values_list("history_id", flat=True))
        return page, Describer().changes(type(row).history, list(page)).values()

    def history_view(self, request: HttpRequest, object_id: str, extra_context: object = None) -> HttpResponse:
        # The history library's own page can write, and ignores `get_queryset`.
        row = self.visible(request, object_id)
        page, changes = self.history_of(request, row)
        return render_page(
            request,
            "common/staff/history.html",
            f"History of {row}",
            page=page,
            changes=changes,
            opts=self.opts,
            original=row,
        )
