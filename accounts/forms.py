"""A service's options as form fields."""

from typing import Any

from django import forms
from pydantic import ValidationError

from accounts.option_text import parse_units, units_text
from common.errors import BadValue
from common.schema import complaints
from common.staff.forms import field_for, given
from tariffs.rating import Options

OPTION_GROUPS = {
    "Metering and place": ("primary_metered", "owns_transformer", "outside_city", "extra_meter_charge", "inactive"),
    "Lights and unmetered use": ("units", "connected_kw", "monthly_kwh"),
    "Water": ("water_class", "meter_size", "central_system"),
    "Contract": ("contract", "contract_start", "contract_end", "contract_percent", "baseline_kwh"),
    "Generation": ("generator_in_service", "elected_current_method", "cogeneration_rate"),
    "Load control": (
        "air_conditioners",
        "water_heaters",
        "load_management_credit",
        "hvac_split_on",
        "nomination",
        "nominated_kw",
    ),
}


class UnitsField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return units_text(value) if isinstance(value, dict) else value

    def clean(self, value: Any) -> dict[str, int]:
        try:
            return parse_units(super().clean(value))
        except BadValue as error:
            raise forms.ValidationError(str(error)) from None


def option_fields() -> dict[str, forms.Field]:
    fields = {name: field_for(name, declared) for name, declared in Options.model_fields.items()}
    return fields | {
        "units": UnitsField(label=fields["units"].label, help_text=fields["units"].help_text, required=False)
    }


def options_from(form: forms.BaseForm) -> Options | None:
    """Return the options that a form holds, or put their faults on its fields."""
    try:
        return Options(**given(form.cleaned_data, Options.model_fields))
    except ValidationError as error:
        for place, why in complaints(error):
            form.add_error(str(place[0]) if place else None, why)
        return None
