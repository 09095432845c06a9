from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Account, User
from billing.models.ledger import Entry
from common.audit import audit_trail
from tariffs.models import Owned


class Autopay(Owned):
    """A customer's leave to debit a bank account. It is kept after it ends."""

    class Kind(models.TextChoices):
        CHECKING = "checking", _("Checking")
        SAVINGS = "savings", _("Savings")

    account = models.ForeignKey(Account, models.PROTECT, related_name="autopays")
    routing = models.CharField("routing number", max_length=9)
    sealed = models.TextField(editable=False)  # the bank account's number
    last_four = models.CharField(max_length=4)
    kind = models.CharField(max_length=10, choices=Kind)
    business = models.BooleanField(default=False)
    name = models.CharField("name at the bank", max_length=200)
    authorized_on = models.DateField()
    authorization = models.TextField()  # the words that were agreed to, or where the signed form is
    agreed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # if in the portal
    recorded_at = models.DateTimeField(default=timezone.now)
    corrected = models.BooleanField("corrected by the bank", default=False)
    ended_on = models.DateField(null=True)
    why_ended = models.CharField(max_length=200, blank=True)
    history = audit_trail(without=["sealed"])

    class Meta:
        constraints = (models.UniqueConstraint(fields=["account"], condition=Q(ended_on=None), name="one_autopay"),)

    def __str__(self) -> str:
        return f"{self.kind} account ending {self.last_four}, for account {self.account.number}"


class AchFile(Owned):
    date = models.DateField("effective date")
    made_on = models.DateField()
    sealed = models.TextField(editable=False)  # the file as it was written
    count = models.PositiveIntegerField()
    cents = models.PositiveBigIntegerField()
    void = models.BooleanField(default=False)
    history = audit_trail(without=["sealed"])

    class Meta:
        verbose_name = "ACH file"
        constraints = (
            models.UniqueConstraint(fields=["utility", "date"], condition=Q(void=False), name="one_ach_file_a_day"),
        )

    def __str__(self) -> str:
        return f"ACH file for {self.date}"


class Debit(Owned):
    file = models.ForeignKey(AchFile, models.PROTECT, related_name="debits")
    autopay = models.ForeignKey(Autopay, models.PROTECT, related_name="debits")
    entry = models.OneToOneField(Entry, models.PROTECT, related_name="+")
    trace = models.CharField(max_length=15, db_index=True)
    due_on = models.DateField()  # each due date is presented to the bank once
    returned = models.CharField(max_length=3, blank=True)  # the bank's code

    def __str__(self) -> str:
        return self.trace


class BankNotice(Owned):
    """A return or a notification of change, and what was done about it."""

    trace = models.CharField("original trace number", max_length=15)
    code = models.CharField(max_length=3)
    cents = models.BigIntegerField()  # below zero for a returned credit
    debit = models.ForeignKey(Debit, models.PROTECT, null=True, related_name="+")
    outcome = models.CharField(max_length=300)
    received_on = models.DateField()

    def __str__(self) -> str:
        return f"{self.code} for {self.trace}"
