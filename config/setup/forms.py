"""The form that sets up a new installation."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.utils.crypto import constant_time_compare

from accounts.models import User
from config.setup.operations import set_up, setup_code
from tariffs.forms.utility import starting_points
from tariffs.importers.book_file import BUNDLED, read_book
from tariffs.models import Utility, validate_zone


def _utility_choices() -> list[tuple[str, str]]:
    labels = {"": "A new one, named below"}
    for path in sorted(BUNDLED.glob("*.json")):
        code = path.stem
        labels[code] = f"{read_book(code).utility.name}, with its published rates"
    for utility in Utility.objects.all():
        labels[utility.code] = f"{utility}, already loaded"
    return list(labels.items())


class SetupForm(forms.Form):
    setup_code = forms.CharField(label="Set-up code", help_text="The serve command printed it.")
    name = forms.CharField(label="Your name", max_length=200)
    email = forms.EmailField(label="Your email address", max_length=254)
    password = forms.CharField(widget=forms.PasswordInput, strip=False, validators=[validate_password])
    book = forms.ChoiceField(label="Utility", required=False, choices=_utility_choices)
    utility = forms.CharField(label="A new utility's name", max_length=120, required=False)
    code = forms.SlugField(label="Its short code", max_length=32, required=False, help_text="Such as elm.")
    timezone = forms.CharField(label="Its time zone", initial=settings.TIME_ZONE, validators=[validate_zone])
    start_from = forms.ChoiceField(
        label="The rates that it starts with",
        required=False,
        choices=starting_points,
        help_text=(
            "A copy is a set of drafts for you to edit. They bill nobody until you publish them. "
            "Due dates and penalties are not copied."
        ),
    )
    alone = forms.BooleanField(
        label="One person runs the office", required=False, help_text="Otherwise a second person approves rates."
    )
    is_switching = forms.BooleanField(
        label="We are switching from an old system",
        required=False,
        help_text="The utility starts as a trial, which mails nobody and can be begun again until it goes live.",
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "setup_code" in values and not constant_time_compare(values["setup_code"], setup_code()):
            self.add_error("setup_code", "That is not the code. It is also in the stored file named setup-code.")
        if not values.get("book"):
            self._check_new_utility(values)
        elif values.get("start_from"):
            self.add_error("start_from", "Only a new utility starts with a copy. Choose a new one above, or no copy.")
        is_loaded_and_live = Utility.objects.filter(code=values.get("book", ""), is_trial=False).exists()
        if values.get("is_switching") and is_loaded_and_live:
            self.add_error("is_switching", "That utility is already live, and cannot become a trial. Choose a new one.")
        return values

    def _check_new_utility(self, values: dict[str, Any]) -> None:
        for name in ("utility", "code"):
            if not values.get(name) and name not in self.errors:
                self.add_error(name, "A new utility needs this.")
        if Utility.objects.filter(code__iexact=values.get("code", "")).exists():
            self.add_error("code", "That code is taken.")

    def save(self) -> User:
        values = self.cleaned_data
        new_utility = Utility(code=values["code"], name=values["utility"], timezone=values["timezone"])
        return set_up(
            name=values["name"],
            email=values["email"],
            password=values["password"],
            utility=values["book"] or new_utility,
            works_alone=values["alone"],
            start_from=values["start_from"],
            is_trial=values["is_switching"],
        )
