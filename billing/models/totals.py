"""Sums of the ledger, which spare routine work from reading all of it.

`billing.ledger.posting.post` writes them in the transaction of the entries that they add up. `check_books` proves them,
and `rebuild_totals` builds them again.
"""

from datetime import date
from typing import Any

from django.db import models

from accounts.models import Account
from billing.models.allocations import UNDATED_CHARGE
from billing.models.ledger import LONGEST_LEDGER_ACCOUNT, LONGEST_SERVICE, Entry
from tariffs.models import Utility

ALL_DAYS = date.max  # A total with this day is the sum of every day's.
NO_DAY = date.min  # This stands for no date in a total's key, where a null would not be unique.


def _link(model: type[models.Model], *, null: bool = False) -> Any:
    """A bill run writes thousands of these rows, and a constraint or an index on each link would slow it down."""
    return models.ForeignKey(model, models.DO_NOTHING, null=null, related_name="+", db_index=False, db_constraint=False)


class Balance(models.Model):
    """What an account's entries come to. An account that has no entries has no row."""

    account = models.OneToOneField(
        Account, models.DO_NOTHING, primary_key=True, related_name="ledger_balance", db_constraint=False
    )
    utility = _link(Utility)
    # These are the debits less the credits in the three ledger accounts that are kept by customer.
    owed_cents = models.BigIntegerField()
    deposits_cents = models.BigIntegerField()
    budget_cents = models.BigIntegerField()
    # billing/ledger/totals/ages.py explains the rest.
    last_charged_on = models.DateField(null=True)
    recent_charges = models.JSONField(default=dict)
    ages_hold_from = models.DateField()

    class Meta:
        indexes = (models.Index(fields=["utility", "ages_hold_from"], name="balance_by_ages_holding"),)

    def __str__(self) -> str:
        return f"Balance of account {self.account_id}"


class OpenItem(models.Model):
    """What is left of one charge or, below zero, of one credit. It is the sum of their `Allocation` rows."""

    utility = _link(Utility)
    account = _link(Account)
    credit = _link(Entry, null=True)
    charge = _link(Entry, null=True)
    cents = models.BigIntegerField()
    service = models.CharField(max_length=LONGEST_SERVICE, blank=True)
    rate = models.CharField(max_length=64, blank=True)
    bill_number = models.PositiveBigIntegerField(default=0)
    aged_from = models.DateField(null=True)
    due_date = models.DateField(null=True)

    class Meta:
        indexes = (
            models.Index(fields=["account", "charge"], name="open_item_by_account"),
            models.Index(fields=["utility"], condition=UNDATED_CHARGE, name="open_item_undated"),
        )

    def __str__(self) -> str:
        return f"What is left of ledger entry {self.charge_id or self.credit_id}"


class Total(models.Model):
    """A sum over a whole utility. Rows that differ only in their slot add up, as common/db/totals.py explains."""

    utility = _link(Utility)
    day = models.DateField()
    slot = models.PositiveSmallIntegerField(default=0)
    amount_cents = models.BigIntegerField()
    count = models.BigIntegerField(default=0)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"Total for {self.day}"


def _one_row_for(*fields: str, name: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=["utility", "day", *fields, "slot"], name=name)


class EntryTotal(Total):
    """The entries of one sort that were booked on one day, and their count."""

    kind = models.CharField(max_length=20)
    first_kind = models.CharField(max_length=20)  # For a reversal, this is the kind of what it reverses.
    debit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    credit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    service = models.CharField(max_length=LONGEST_SERVICE, blank=True)
    source = models.CharField(max_length=10, blank=True)
    # These are for the report on adjustments. The last two are the ids of a fee's code and of a user, or zero.
    waives_late_charge = models.BooleanField()
    first_fee_type = models.CharField(max_length=30, blank=True)
    first_code = models.BigIntegerField()
    clerk = models.BigIntegerField()

    class Meta:
        constraints = (
            _one_row_for(
                "kind",
                "first_kind",
                "debit",
                "credit",
                "service",
                "source",
                "waives_late_charge",
                "first_fee_type",
                "first_code",
                "clerk",
                name="entry_total_once",
            ),
        )


class BookedBillTotal(Total):
    """The bills that were booked or canceled on one day, by the totals on the bills themselves."""

    kind = models.CharField(max_length=20)

    class Meta:
        constraints = (_one_row_for("kind", name="booked_bill_total_once"),)


class AllocationTotal(Total):
    """The allocations to one service, from entries of one sort, that count in the aging from one day."""

    service = models.CharField(max_length=LONGEST_SERVICE, blank=True)
    booked_on = models.DateField()
    from_upgrade = models.BooleanField()
    # The rest describe the entries.
    kind = models.CharField(max_length=20)
    first_kind = models.CharField(max_length=20)
    debit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    credit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    entry_service = models.CharField(max_length=LONGEST_SERVICE, blank=True)
    entry_booked_on = models.DateField()  # This is NO_DAY where that was before `day`.

    class Meta:
        constraints = (
            _one_row_for(
                "service",
                "booked_on",
                "from_upgrade",
                "kind",
                "first_kind",
                "debit",
                "credit",
                "entry_service",
                "entry_booked_on",
                name="allocation_total_once",
            ),
        )
        indexes = (models.Index(fields=["utility", "booked_on"], name="allocation_total_by_booking"),)


class DueTotal(Total):
    """What one day added to the unpaid charges of one service that fall due on one date."""

    due_date = models.DateField()
    service = models.CharField(max_length=LONGEST_SERVICE)

    class Meta:
        constraints = (_one_row_for("due_date", "service", name="due_total_once"),)


class AgeTotal(Total):
    """How much of all debts was charged on one day. The row for ALL_DAYS has the whole, and counts the debtors."""

    class Meta:
        constraints = (_one_row_for(name="age_total_once"),)
