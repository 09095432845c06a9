from django.db import models
from django.utils import timezone

from accounts.models import Account
from tariffs.models import Owned


class Checkout(Owned):
    """A visit to the processor's page. It posts nothing."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=255, db_index=True)
    started_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.reference


class CardMove(Owned):
    """Money that the processor has said it moved. It waits here until its payment is known."""

    class Kind(models.TextChoices):
        PAID = "paid", "Payment by card"
        REFUNDED = "refunded", "Refund to card"
        REFUND_FAILED = "refund_failed", "Refund to card failed"
        DISPUTED = "disputed", "Card payment taken back in a dispute"
        REINSTATED = "reinstated", "Disputed card payment restored"

    kind = models.CharField(max_length=15, choices=Kind)
    reference = models.CharField(max_length=150)  # of the payment, the refund or the transfer
    payment = models.CharField(max_length=150, db_index=True)
    cents = models.PositiveBigIntegerField()
    date = models.DateField()
    checkout = models.ForeignKey(Checkout, models.PROTECT, null=True, related_name="+")  # on the payment itself

    class Meta:
        constraints = (models.UniqueConstraint(fields=["utility", "kind", "reference"], name="card_move_once"),)

    def __str__(self) -> str:
        return self.key

    @property
    def key(self) -> str:
        return f"card:{self.kind}:{self.reference}"

    @property
    def owed_cents(self) -> int:
        return self.cents if self.kind in (self.Kind.REFUNDED, self.Kind.DISPUTED) else -self.cents
