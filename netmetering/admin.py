from django.contrib import admin

from common.staff.admin import ScopedAdmin
from netmetering.models import YearlyPeak


@admin.register(YearlyPeak)
class YearlyPeakAdmin(ScopedAdmin):
    view_ability, edit_ability = "rates.view", "solar.review"
    list_display = fields = ("year", "kw", "utility")
    fixed_fields = ("utility",)
