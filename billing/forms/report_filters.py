"""The choices of the reports on sales, water and balances."""

from typing import Any

from django import forms
from django.utils import timezone

from billing.bills.use_totals import COMMODITIES
from billing.forms.filters import UtilityFilterForm, last_month
from billing.models import BilledPeriod
from common.periods import FIRST_YEAR, LAST_YEAR, Month
from common.web.forms import DayField, MonthField

MOST_TOP_USERS = 500


def last_year() -> int:
    return timezone.localdate().year - 1


def twelve_months_ago() -> Month:
    return last_month() - 11


class YearField(forms.IntegerField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=FIRST_YEAR, max_value=LAST_YEAR, **kwargs)


class SalesFilterForm(UtilityFilterForm):
    first = MonthField(label="From", initial=last_month)
    last = MonthField(label="Through", initial=last_month)


class YearFilterForm(UtilityFilterForm):
    year = YearField(initial=last_year)


class TopUsersFilterForm(UtilityFilterForm):
    commodity = forms.ChoiceField(label="Service", choices=[(name, name.capitalize()) for name in COMMODITIES])
    first = MonthField(label="From", initial=twelve_months_ago)
    last = MonthField(label="Through", initial=last_month)
    count = forms.IntegerField(label="How many", min_value=1, max_value=MOST_TOP_USERS, initial=10)
    by = forms.ChoiceField(label="Ranked by", choices=[("use", "Use"), ("revenue", "Revenue")], initial="use")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        # A town with only water should not open on an empty list of electric customers.
        periods = BilledPeriod.objects.filter(bill__utility=self.fields["utility"].initial, bill__number=1)
        self.fields["commodity"].initial = periods.values_list("commodity", flat=True).first() or COMMODITIES[0]


class WaterLossFilterForm(UtilityFilterForm):
    last = MonthField(label="Twelve months through", initial=last_month)


class AsOfFilterForm(UtilityFilterForm):
    as_of = DayField(label="As of", initial=timezone.localdate)
