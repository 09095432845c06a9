from typing import Any

from django import forms

from common.access import Actor
from common.db import scoped
from tariffs.models import Utility


class UtilityForm(forms.Form):
    """A form about one utility. It asks which only where the user has several."""

    utility = forms.ModelChoiceField(Utility.objects.none(), empty_label=None)

    def __init__(self, actor: Actor, ability: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        own = scoped(Utility.objects.all(), actor, ability, "pk")
        self.fields["utility"] = forms.ModelChoiceField(own, empty_label=None, initial=own.first())
        if len(own) == 1:
            self.fields["utility"].widget = forms.HiddenInput()
