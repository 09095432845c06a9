import datetime as dt

from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Account, User
from billing.models.ledger import Entry
from common.banking_days import banking_day_from
from common.db.audit import audit_trail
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
    paused_on = models.DateField(null=True)  # nothing is debited until staff resume it
    ended_on = models.DateField(null=True)
    why_ended = models.CharField(max_length=200, blank=True)
    history = audit_trail(without=["sealed"])

    class Meta:
        constraints = (models.UniqueConstraint(fields=["account"], condition=Q(ended_on=None), name="one_autopay"),)

    def __str__(self) -> str:
        return f"{self.kind} account ending {self.last_four}, for account {self.account.number}"


class AchFile(Owned):
    date = models.DateField()  # it holds the debits that were due by this day
    made_on = models.DateField()
    sealed = models.TextField(editable=False)  # the file as it was written
    count = models.PositiveIntegerField()  # of debits
    other_count = models.PositiveIntegerField(default=0)  # of prenotes and offsets, which also take trace numbers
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

    @property
    def effective_on(self) -> dt.date:
        return banking_day_from(self.date)


class Debit(Owned):
    """One entry that asked a customer's bank for money."""

    class Purpose(models.TextChoices):
        """The values are the descriptions that Nacha's rules want in the file."""

        BILL = "UTILITY", "Bill"
        RETRY = "RETRY PYMT", "Retry"
        RETURN_FEE = "RETURN FEE", "Return fee"

    class Decision(models.TextChoices):
        RETRY = "retry", "Present it again in the next file"
        LEAVE = "leave", "Do not present it again"

    file = models.ForeignKey(AchFile, models.PROTECT, related_name="debits")
    autopay = models.ForeignKey(Autopay, models.PROTECT, related_name="debits")
    entry = models.OneToOneField(Entry, models.PROTECT, related_name="+")
    trace = models.CharField(max_length=15, db_index=True)
    due_on = models.DateField()  # each due date has one debit for each time that its bill was issued
    purpose = models.CharField(max_length=10, choices=Purpose, default=Purpose.BILL)
    # The returned debit that a retry repeats, or that a fee is for.
    original = models.ForeignKey("self", models.PROTECT, null=True, related_name="followers")
    returned = models.CharField(max_length=3, blank=True)  # the bank's code
    fee = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="+")  # which its return brought
    decision = models.CharField(max_length=5, choices=Decision, blank=True, default="")  # by staff, after its return

    class Meta:
        indexes = (models.Index(fields=["autopay", "due_on"], name="debit_by_due_date"),)

    def __str__(self) -> str:
        return self.trace


class Prenote(Owned):
    """An entry for no money, which lets a bank object to an account's details before the first debit."""

    file = models.ForeignKey(AchFile, models.PROTECT, related_name="prenotes")
    autopay = models.ForeignKey(Autopay, models.PROTECT, related_name="prenotes")
    trace = models.CharField(max_length=15, db_index=True)
    returned = models.CharField(max_length=3, blank=True)  # the bank's code

    def __str__(self) -> str:
        return self.trace


class BankNotice(Owned):
    """A return or a notification of change, and what was done about it."""

    trace = models.CharField("original trace number", max_length=15)
    code = models.CharField(max_length=3)
    cents = models.BigIntegerField()  # below zero for a returned credit
    debit = models.ForeignKey(Debit, models.PROTECT, null=True, related_name="+")
    prenote = models.ForeignKey(Prenote, models.PROTECT, null=True, related_name="+")
    sealed = models.TextField(editable=False, default="")  # the bank's entry, which the first release did not keep
    name = models.CharField("name on the entry", max_length=22, blank=True, default="")
    last_four = models.CharField(max_length=4, blank=True, default="")
    waiting = models.BooleanField("waiting for staff", default=False)
    outcome = models.CharField(max_length=300)
    received_on = models.DateField()
    history = audit_trail(without=["sealed"])

    def __str__(self) -> str:
        return f"{self.code} for {self.trace}"

    @property
    def sent(self) -> Debit | Prenote | None:
        return self.debit or self.prenote
