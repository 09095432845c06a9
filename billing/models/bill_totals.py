"""What is stored so that reviews and reports need not read every bill. All of it can be worked out again.

A tally says what one bill or account was counted as, and a total adds up tallies. `billing.bills.totals` writes both.
Several rows of a total can have the same key, so always add them up.
"""

from django.db import models
from django.db.models import Q

from accounts.models import Account, Service
from billing.models.bills import Bill
from common.db.fields import MonthField, OptionalMonthField
from tariffs.models import Schedule, Utility

ALL_CYCLES = 0
# A run writes these rows by the thousand, and check_books proves them, so the database does not check their keys.
UNCHECKED = {"on_delete": models.DO_NOTHING, "db_constraint": False, "db_index": False}


class Tally(models.Model):
    utility = models.ForeignKey(Utility, related_name="+", **UNCHECKED)  # type: ignore[arg-type]
    account = models.ForeignKey(Account, related_name="+", **UNCHECKED)  # type: ignore[arg-type]

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self._meta.verbose_name.capitalize()} of account {self.account_id}"  # type: ignore[union-attr]


class BillTally(Tally):
    """One bill, with its place in the month's register."""

    class Attention(models.IntegerChoices):
        NONE = 0
        HELD = 1
        REMARKS = 2

    bill = models.OneToOneField(Bill, primary_key=True, related_name="tally", **UNCHECKED)  # type: ignore[arg-type]
    month = MonthField()
    account_number = models.CharField(max_length=40)
    cycle = models.PositiveSmallIntegerField()  # This is the account's cycle today.
    status = models.CharField(max_length=10)
    attention = models.PositiveSmallIntegerField(choices=Attention)
    total_cents = models.BigIntegerField()
    is_from_run = models.BooleanField()
    is_undelivered = models.BooleanField()
    booked_month = OptionalMonthField()  # the calendar month in which the ledger has its charges
    canceled_month = OptionalMonthField()  # and their reversal
    periods = models.TextField()  # JSON, with a `CountedPeriod` for each
    ledger_revenue = models.TextField()  # JSON, with the cents of each commodity

    class Meta:
        indexes = (
            models.Index(fields=["account", "month"], name="tally_by_account"),
            models.Index(fields=["utility", "-month", "account_number", "bill"], name="tally_register"),
            models.Index(fields=["utility", "month", "cycle", "account_number", "bill"], name="tally_cycle_register"),
            models.Index(
                fields=["utility", "month", "attention", "account_number", "bill"],
                condition=Q(attention__gt=0),
                name="tally_exceptions",
            ),
        )


class SalesTally(Tally):
    """What one account was billed for one commodity in a revenue month."""

    month = MonthField()
    commodity = models.CharField(max_length=12)
    use = models.BigIntegerField()  # This is only for ranking, so all volumes are in one very small unit.
    revenue_cents = models.BigIntegerField()
    groups = models.TextField()  # JSON. See billing/bills/totals/customers.py for this and the next.
    earlier_groups = models.TextField()

    class Meta:
        indexes = (
            models.Index(fields=["account", "month"], name="sales_by_account"),
            models.Index(
                fields=["utility", "month", "commodity", "-use", "-revenue_cents", "account"], name="sales_by_use"
            ),
            models.Index(
                fields=["utility", "month", "commodity", "-revenue_cents", "-use", "account"], name="sales_by_revenue"
            ),
        )


class UnbilledTally(Tally):
    """An account that has service still to be billed."""

    account_number = models.CharField(max_length=40)
    month = MonthField()  # the first that is not billed
    service_months = models.TextField()  # JSON, with that month for each such service

    class Meta:
        constraints = (models.UniqueConstraint(fields=["account"], name="unbilled_tallied_once"),)
        indexes = (models.Index(fields=["utility", "month", "account_number"], name="unbilled_by_month"),)


class PeakTally(Tally):
    """The peaks that the last bill of a running service carries."""

    service = models.OneToOneField(Service, primary_key=True, related_name="+", **UNCHECKED)  # type: ignore[arg-type]
    account_number = models.CharField(max_length=40)
    rate = models.ForeignKey(Schedule, related_name="+", **UNCHECKED)  # type: ignore[arg-type]
    year_watts = models.BigIntegerField()  # the highest of the last 12 months, rounded down
    month_count = models.PositiveSmallIntegerField()  # how many of those months have a peak
    highest_watts = models.BigIntegerField()  # the highest of all, rounded down
    peaks_kw = models.TextField()  # JSON, by month

    class Meta:
        indexes = (
            models.Index(fields=["account"], name="peak_by_account"),
            models.Index(fields=["rate", "year_watts"], name="peak_of_year"),
            models.Index(fields=["rate", "highest_watts"], name="peak_highest"),
        )


class AccountTally(Tally):
    """An account's services through time. An account that has no such row has yet to be counted at all."""

    account_number = models.CharField(max_length=40)
    cycle = models.PositiveSmallIntegerField()
    services_by_month = models.TextField()  # JSON, with the services that it has from each month in which they change

    class Meta:
        constraints = (models.UniqueConstraint(fields=["account"], name="account_tallied_once"),)


class Total(models.Model):
    utility = models.ForeignKey(Utility, related_name="+", **UNCHECKED)  # type: ignore[arg-type]
    month = MonthField()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self._meta.verbose_name.capitalize()} for {self.month}"  # type: ignore[union-attr]


class BillTotal(Total):
    """A revenue month's bills of one status. Each is counted under its cycle, and again under ALL_CYCLES."""

    cycle = models.PositiveSmallIntegerField()
    status = models.CharField(max_length=10)
    bill_count = models.BigIntegerField()
    total_cents = models.BigIntegerField()
    undelivered_count = models.BigIntegerField()  # of those that runs issued
    undelivered_outside_runs = models.BigIntegerField()

    class Meta:
        indexes = (models.Index(fields=["utility", "cycle", "month"], name="bill_total_by_month"),)


class RateTotal(Total):
    """A revenue month's drafted or issued periods on one rate. Cycles are as in `BillTotal`."""

    cycle = models.PositiveSmallIntegerField()
    status = models.CharField(max_length=10)
    rate = models.CharField(max_length=64)
    stated_class = models.CharField(max_length=40)  # This is blank where the class is that of the rate.
    commodity = models.CharField(max_length=12)
    unit = models.CharField(max_length=20)
    billed_unit = models.CharField(max_length=20)
    period_count = models.BigIntegerField()
    used = models.BigIntegerField()
    billed = models.BigIntegerField()
    total_cents = models.BigIntegerField()
    tax_cents = models.BigIntegerField()

    class Meta:
        indexes = (models.Index(fields=["utility", "cycle", "month"], name="rate_total_by_month"),)


class BookedTotal(Total):
    """A revenue month's bills by the calendar months in which they were booked and canceled."""

    status = models.CharField(max_length=10)
    commodity = models.CharField(max_length=12)
    booked_month = OptionalMonthField()
    canceled_month = OptionalMonthField()
    bill_count = models.BigIntegerField()
    billed_cents = models.BigIntegerField()  # their revenue as the bills state it
    ledger_cents = models.BigIntegerField()  # and as the ledger does

    class Meta:
        indexes = (
            models.Index(fields=["utility", "month"], name="booked_total_by_month"),
            models.Index(fields=["utility", "booked_month"], name="booked_total_by_booking"),
            models.Index(fields=["utility", "canceled_month"], name="booked_total_by_canceling"),
        )


class CustomerTotal(Total):
    """How many accounts have a `SalesTally` with the same groups."""

    commodity = models.CharField(max_length=12)
    groups = models.TextField()
    earlier_groups = models.TextField()
    account_count = models.BigIntegerField()

    class Meta:
        indexes = (models.Index(fields=["utility", "month"], name="customer_total_by_month"),)


class UnbilledTotal(Total):
    """How many services have this as their first month that is not billed."""

    service_count = models.BigIntegerField()

    class Meta:
        indexes = (models.Index(fields=["utility", "month"], name="unbilled_total_by_month"),)


class ServiceTotal(Total):
    """How many more accounts have just these services at the close of a month than at the close of the one before."""

    services = models.TextField()  # JSON, with a `RunningService` for each
    account_count = models.BigIntegerField()

    class Meta:
        indexes = (models.Index(fields=["utility", "month"], name="service_total_by_month"),)
