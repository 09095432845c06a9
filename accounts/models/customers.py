"""Who is billed, for what, and where. Debts stay with the account; meters stay with the premises."""

import secrets
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from accounts.models.users import User
from common.db.audit import audit_trail
from common.documents.words import facts_of
from tariffs.models import Attribute, Owned, Schedule
from tariffs.option_text import value_text
from tariffs.rating import Options

# Numbers name files and stand in addresses, so they hold no slash and do not start with a dot.
NUMBER = RegexValidator(
    r"^[A-Za-z0-9][A-Za-z0-9 ._#-]{0,39}\Z",
    "Use up to 40 letters, digits, spaces, dots, dashes and underscores, starting with a letter or a digit.",
)


def new_link_code() -> str:
    return "".join(secrets.choice("ABCDEFGHJKMNPQRSTUVWXYZ23456789") for _place in range(10))  # none that look alike


class Customer(Owned):
    LANGUAGES = (("en", "English"), ("es", "Español"))

    name = models.CharField(max_length=200)
    email = models.EmailField(_("email address"), blank=True)
    phone = models.CharField(_("phone"), max_length=40, blank=True)
    language = models.CharField(_("language of statements and mail"), max_length=5, choices=LANGUAGES, default="en")
    history = audit_trail()

    def __str__(self) -> str:
        return self.name


def joint_name(name: str, co_applicant: str) -> str:
    """Return whom an account's paper is addressed to. The ampersand serves in either language."""
    return f"{name} & {co_applicant}" if co_applicant else name


class Account(Owned):
    number = models.CharField(max_length=40, validators=[NUMBER])
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="accounts")
    co_applicant = models.CharField(
        "co-applicant",
        max_length=200,
        blank=True,
        default="",
        help_text="A second person who answers for the account. Statements are addressed to both.",
    )
    cycle = models.PositiveSmallIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(31)],
        help_text="The day of the month it is read.",
    )
    billed_every = models.PositiveSmallIntegerField(
        "billed", choices=[(1, "every month"), (2, "every two months"), (3, "every quarter")], default=1
    )
    gets_leak_alerts = models.BooleanField(default=True, help_text="Turn this off where water always runs.")
    penalty_exempt = models.BooleanField("exempt from penalties", default=False)
    mail_address = models.CharField(_("mailing address"), max_length=200)
    mail_city = models.CharField(_("city"), max_length=80)
    mail_state = models.CharField(_("state"), max_length=40)
    mail_zip = models.CharField(_("ZIP code"), max_length=12)
    paperless = models.BooleanField(_("send statements by email, not on paper"), default=False)
    link_code = models.CharField(max_length=10, default=new_link_code, editable=False)  # printed on statements
    history = audit_trail(without=["link_code"])

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=["utility", "number"], name="account_number_once"),
            models.CheckConstraint(condition=Q(cycle__range=(1, 31)), name="account_cycle_is_a_day"),
            models.CheckConstraint(condition=Q(billed_every__range=(1, 3)), name="account_billed_within_a_quarter"),
        )
        indexes = (models.Index(fields=["utility", "billed_every"], name="account_by_frequency"),)

    def __str__(self) -> str:
        return f"{self.number} {self.customer.name}"

    @property
    def addressed_to(self) -> str:
        return joint_name(self.customer.name, self.co_applicant)


class AccountAccess(Owned):
    """Lets a user see an account in the portal."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="access")
    user = models.ForeignKey(User, models.PROTECT, related_name="access")
    guest = models.BooleanField(default=False)  # invited by the holder, and may only look
    reminders = models.BooleanField(default=False)
    alert_dollars = models.PositiveIntegerField(null=True, blank=True)
    history = audit_trail(without=["reminders", "alert_dollars"])

    class Meta:
        verbose_name = verbose_name_plural = "portal access"
        constraints = (models.UniqueConstraint(fields=["account", "user"], name="access_once"),)

    def __str__(self) -> str:
        return f"{self.user.email} to account {self.account.number}"


def address_key(address: str, city: str) -> str:
    return " ".join(f"{address} | {city}".casefold().replace(".", "").replace(",", " ").split())[:300]


class Premises(Owned):
    address = models.CharField(max_length=200)
    city = models.CharField(max_length=80)
    state = models.CharField(max_length=40)
    zip = models.CharField("ZIP code", max_length=12)
    parcel_number = models.CharField(max_length=60, blank=True, default="", help_text="As the county writes it.")
    key = models.CharField(max_length=300, editable=False, db_index=True)  # how an import finds the same place again
    # Only accounts/customers/owners.py sets this, from the latest `Ownership`.
    owner = models.ForeignKey(Account, models.PROTECT, null=True, editable=False, related_name="properties")
    history = audit_trail(without=["key"])

    class Meta:
        verbose_name_plural = "premises"

    def __str__(self) -> str:
        return f"{self.address}, {self.city}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.key = address_key(self.address, self.city)
        super().save(*args, **kwargs)


class ServiceManager(models.Manager["Service"]):
    """Leaves out the services whose move-in was undone. They are kept only because canceled bills name them."""

    def get_queryset(self) -> models.QuerySet["Service"]:
        return super().get_queryset().filter(undone=False)


class Service(Owned):
    account = models.ForeignKey(Account, models.PROTECT, related_name="services")
    premises = models.ForeignKey(Premises, models.PROTECT, related_name="services")
    start_date = models.DateField(help_text="Where billing starts.")
    end_date = models.DateField(null=True, blank=True, help_text="The day of the last read.")
    undone = models.BooleanField("its move-in was undone", default=False, editable=False)  # It then has no days.
    # An owner's service between tenants names the one that was left. accounts/metering/vacancies.py keeps these.
    reverted_from = models.ForeignKey("self", models.PROTECT, null=True, editable=False, related_name="reversions")
    history = audit_trail()

    objects = ServiceManager()

    class Meta:
        constraints = (
            models.CheckConstraint(
                condition=Q(end_date__isnull=True) | Q(end_date__gte=F("start_date")) | Q(undone=True),
                name="service_ends_after_start",
                violation_error_message="A service cannot end before it starts.",
            ),
        )

    def __str__(self) -> str:
        return f"{self.account.number} at {self.premises.address}"


class ServiceTerms(Owned):
    """A service's rate and options, from a date until its next terms."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="terms")
    effective_from = models.DateField()
    rate = models.ForeignKey(Schedule, models.PROTECT, related_name="+", limit_choices_to={"kind": Schedule.Kind.RATE})
    options = models.JSONField(default=dict, blank=True)
    history = audit_trail()

    class Meta:
        verbose_name = verbose_name_plural = "service terms"
        ordering = ("effective_from",)
        constraints = (models.UniqueConstraint(fields=["service", "effective_from"], name="terms_once_a_day"),)

    def __str__(self) -> str:
        return f"{self.rate.title} from {self.effective_from} for account {self.service.account.number}"

    def describe_options(self) -> dict[str, str]:
        options = Options(**self.options)
        words = {fact.label: fact.text for fact in facts_of(options) if fact.path[0] in self.options}
        if not options.own_attributes:
            return words
        for row in Attribute.objects.filter(utility=self.utility_id, name__in=options.own_attributes):
            words[row.label] = value_text(row.for_engine(), options.own_attributes[row.name])
        return words
