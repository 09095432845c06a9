"""Which service each amount owed belongs to, and which charges each payment settled."""

from django.db import models
from django.db.models import Q

from accounts.models import Account
from billing.models.ledger import LONGEST_SERVICE, Entry
from common.db.triggers import Frozen
from tariffs.models import Owned

UNDATED_CHARGE = Q(due_date=None, charge__isnull=False)


def _entry_field(*, null: bool) -> "models.ForeignKey[Entry, Entry]":
    """Entries are never deleted, so these need no constraint or index, each of which would slow down a bill run."""
    return models.ForeignKey(Entry, models.DO_NOTHING, null=null, related_name="+", db_index=False, db_constraint=False)


class Allocation(Owned):
    """The part of a ledger entry that raises or settles one charge. Its rows add up to what it adds to a balance.

    | The row                         | `credit`    | `charge`   | `cents`    |
    |---------------------------------|-------------|------------|------------|
    | raises a charge                 | none        | the charge | above zero |
    | settles a charge                | the payment | the charge | below zero |
    | is money that settles nothing   | the payment | none       | below zero |

    Each is undone by a row with the opposite sign. So the rows up to any day add up to what was unpaid on that day.
    """

    account = models.ForeignKey(Account, models.PROTECT, related_name="allocations", db_index=False)
    entry = _entry_field(null=False)  # For a bill, this is its first entry for the service.
    credit = _entry_field(null=True)
    charge = _entry_field(null=True)
    cents = models.BigIntegerField()
    date = models.DateField()  # It counts in the aging from this day.
    booked_on = models.DateField()  # The journal shows it on this day.
    # The upgrade that brought in funds made these rows. The journal shows their sum as one transfer to each fund.
    from_upgrade = models.BooleanField(default=False)

    # These describe the charge, and are empty where there is none.
    service = models.CharField(max_length=LONGEST_SERVICE, blank=True)
    rate = models.CharField(max_length=64, blank=True)
    bill_number = models.PositiveBigIntegerField(default=0)  # A replacement's charges keep the first bill's number.
    aged_from = models.DateField(null=True)
    due_date = models.DateField(null=True)  # Without one, the charge falls due with the next statement.

    frozen = Frozen("An allocation never changes.")

    class Meta:
        indexes = (
            models.Index(fields=["account", "date"], name="allocation_by_day"),
            models.Index(fields=["utility", "date"], condition=UNDATED_CHARGE, name="allocation_undated"),
            models.Index(fields=["utility"], condition=Q(from_upgrade=True), name="allocation_from_upgrade"),
        )

    def __str__(self) -> str:
        return f"Part of ledger entry {self.entry_id}"
