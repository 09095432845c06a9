"""The ledger. Money is whole cents."""

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.models import Account, User
from billing.models.bills import Bill
from common.triggers import Frozen
from tariffs.models import Owned

RECEIVABLE = "receivable"


class Entry(Owned):
    """One movement of money between two books. A mistake is corrected by another entry."""

    class Kind(models.TextChoices):
        BILL = "bill"
        OPENING = "opening", "Opening balance"
        PAYMENT = "payment"

    account = models.ForeignKey(Account, models.PROTECT, related_name="entries")
    kind = models.CharField(max_length=20, choices=Kind)
    date = models.DateField()
    debit = models.CharField(max_length=60)
    credit = models.CharField(max_length=60)
    amount_cents = models.BigIntegerField()
    key = models.CharField(max_length=200)
    memo = models.CharField(max_length=300)
    bill = models.ForeignKey(Bill, models.DO_NOTHING, null=True, blank=True, related_name="entries")
    posted_at = models.DateTimeField(default=timezone.now)
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)

    frozen = Frozen("A ledger row never changes.")

    class Meta:
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger entries"
        constraints = (
            models.CheckConstraint(condition=Q(amount_cents__gt=0), name="entry_amount_positive"),
            models.CheckConstraint(condition=~Q(debit=F("credit")), name="entry_sides_differ"),
            models.UniqueConstraint(fields=["utility", "key"], name="entry_posted_once"),
        )

    def __str__(self) -> str:
        return self.memo

    @property
    def owed_cents(self) -> int:
        """Return how much this adds to what the account owes."""
        return self.amount_cents * ((self.debit == RECEIVABLE) - (self.credit == RECEIVABLE))
