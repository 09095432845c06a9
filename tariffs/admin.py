from typing import Any

from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from common.access import actor_of
from common.db import scoped
from common.staff.admin import ScopedAdmin
from tariffs.models import Utility


class UtilityFilter(admin.SimpleListFilter):
    """Offers the user's own utilities, where there are several."""

    title = parameter_name = "utility"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[Any, str]]:
        own = scoped(Utility.objects.all(), actor_of(request), model_admin.view_ability, "pk")
        return list(own.values_list("code", "name")) if len(own) > 1 else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Model]) -> QuerySet[Model]:
        return queryset.filter(utility__code=self.value()) if self.value() else queryset


@admin.register(Utility)
class UtilityAdmin(ScopedAdmin):
    view_ability, edit_ability, utility_path = "rates.view", "settings.edit", "pk"
    list_display = ("name", "code", "timezone")
    search_fields = ("name", "code")
    fields = ("code", "name", "timezone", "remittance_address", "phone", "email", "website", "color")
    fixed_fields = ("code", "timezone")  # stored intervals are cut at this zone's midnights

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self._may(request, "utilities.add")
