"""Runs and bills. Money is whole cents."""

import datetime as dt
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.models import Account, Service, User
from billing.records.carried import CarriedState
from billing.records.details import BillDetails
from billing.records.fields import CarriedField, DetailsField, InputsField, LinesField
from billing.records.inputs import PeriodInputs
from billing.records.reasons import in_plain_words
from common.db.fields import MonthField, OptionalMonthField
from common.db.triggers import Frozen
from tariffs.models import Owned
from tariffs.rating import Line
from tariffs.rating.units import Use


class Run(Owned):
    """One request to bill a month. Its items are the work, so nothing depends on a message arriving."""

    LEASE = timedelta(seconds=15)  # When a run has done nothing for this long, a sweep takes it up.

    month = MonthField("revenue month")
    cycle = models.PositiveSmallIntegerField(null=True, blank=True)
    issue = models.BooleanField("issues its bills", default=False)
    accept_warnings = models.BooleanField("accepts unusual usage", default=False)
    only_reviewed = models.BooleanField("issues only the drafts that were reviewed", default=False)
    bill_date = models.DateField()
    started_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveIntegerField(default=0)  # how often a sweep has taken it up
    next_try_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "bill run"
        ordering = ("-pk",)

    def __str__(self) -> str:
        return f"Run {self.pk} for {self.month}"

    @property
    def touched_at(self) -> datetime:
        """Return when work was last sent or done."""
        return self.next_try_at - self.LEASE


class RunItem(models.Model):
    class State(models.TextChoices):
        PENDING = "pending"
        DRAFT = "draft"
        HELD = "held"
        ISSUED = "issued"
        NOT_DUE = "not_due"

    run = models.ForeignKey(Run, models.PROTECT, related_name="items", db_index=False)
    account = models.ForeignKey(Account, models.PROTECT, related_name="+", db_index=False)
    state = models.CharField(max_length=10, choices=State, default=State.PENDING)
    needs_statement = models.BooleanField(default=False)
    reviewed_cents = models.BigIntegerField(null=True, blank=True)  # the total of the draft that is to be issued

    class Meta:
        constraints = (models.UniqueConstraint(fields=["run", "account"], name="item_once"),)
        indexes = (
            models.Index(fields=["run"], condition=Q(state="pending"), name="item_pending"),
            models.Index(fields=["run"], condition=Q(needs_statement=True), name="item_needs_statement"),
            models.Index(fields=["run", "state"], name="item_by_state"),
        )

    def __str__(self) -> str:
        return f"Account {self.account_id} in run {self.run_id}"


class Bill(Owned):
    class Status(models.TextChoices):
        DRAFT = "draft"
        HELD = "held"
        ISSUED = "issued"
        CANCELED = "cancelled", "Canceled"

    account = models.ForeignKey(Account, models.PROTECT, related_name="bills")
    month = MonthField("revenue month")
    final = models.BooleanField(default=False)
    status = models.CharField(max_length=10, choices=Status)
    reason = models.TextField("why it is held", blank=True)
    number = models.PositiveBigIntegerField(null=True, blank=True)
    total_cents = models.BigIntegerField(null=True, blank=True)  # the new charges
    bill_date = models.DateField(null=True, blank=True)
    due_date = models.DateField(null=True, blank=True)
    amount_due_cents = models.BigIntegerField(null=True, blank=True)  # the account's balance once this was posted
    ledger_mark = models.BigIntegerField(null=True, blank=True)  # the last ledger row before it
    issued_at = models.DateTimeField(null=True, blank=True)
    replaces = models.OneToOneField("self", models.DO_NOTHING, null=True, blank=True, related_name="replacement")
    details: BillDetails = DetailsField(default=dict)  # type: ignore[assignment]
    run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, related_name="bills", db_index=False)

    frozen = Frozen(
        "An issued bill never changes.",
        when="OLD.status IN ('issued', 'cancelled')",
        but_for=("status",),
        provided="OLD.status = 'issued' AND NEW.status = 'cancelled'",
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["account", "month"],
                condition=Q(final=False) & ~Q(status="cancelled"),
                name="one_live_bill_a_month",
            ),
            models.UniqueConstraint(fields=["utility", "number"], name="bill_number_once"),
            models.CheckConstraint(
                condition=Q(status__in=["draft", "held"], number__isnull=True)
                | Q(status__in=["issued", "cancelled"], number__isnull=False, total_cents__isnull=False),
                name="issued_bills_are_numbered",
            ),
        )
        indexes = (
            models.Index(fields=["utility", "month", "status"], name="bill_by_month"),
            models.Index(fields=["utility"], condition=Q(run=None), name="bill_outside_runs"),
            models.Index(fields=["run"], condition=Q(run__isnull=False), name="bill_by_run"),
            models.Index(fields=["account", "month"], name="bill_by_account_month"),
            models.Index(fields=["account", "ledger_mark", "number"], name="bill_by_ledger_mark"),
            models.Index(fields=["account", "number"], name="bill_by_account"),
            models.Index(fields=["account", "due_date"], name="bill_by_due_date"),
        )

    def __str__(self) -> str:
        return f"Bill {self.number}" if self.number else f"{self.get_status_display()} bill for {self.month}"

    @property
    def plain_reason(self) -> str:
        return in_plain_words(self.reason)

    @property
    def earlier_due_cents(self) -> dict[dt.date, int]:
        """Return how much of a replacement's amount due keeps each earlier due date."""
        falls_due = self.details.falls_due or {}
        return dict(sorted(falls_due.items()))

    @property
    def stated_due_date(self) -> dt.date | None:
        """Return the due date to show. A replacement for a debt that was already past due is due on its own date."""
        due_date = self.kept_due_date
        if due_date and self.bill_date:
            return max(due_date, self.bill_date)
        return due_date

    @property
    def kept_due_date(self) -> dt.date | None:
        """Return when the last of the amount falls due. A replacement that asks for nothing new keeps an old date."""
        earlier = self.earlier_due_cents
        is_on_plan = bool(self.details.plan_not_yet_due_cents)
        if not earlier or is_on_plan or sum(earlier.values()) < (self.amount_due_cents or 0):
            return self.due_date
        return max(earlier)


class BilledPeriod(models.Model):
    """One service's part of a bill. A service's issued periods form a chain."""

    # The database's own key protects the bill, and lets a run replace its drafts in one statement.
    bill = models.ForeignKey(Bill, models.DO_NOTHING, related_name="periods")
    service = models.ForeignKey(Service, models.PROTECT, related_name="periods", db_index=False)
    start = models.DateField()
    end = models.DateField()
    rate = models.CharField(max_length=64)
    commodity = models.CharField(max_length=12)
    used = models.BigIntegerField()  # in thousandths of the unit, as metered
    unit = models.CharField(max_length=20)
    # The same after netting, averages, caps and rounding. A period from before these were stored has neither.
    billed = models.BigIntegerField(null=True, blank=True)
    billed_unit = models.CharField(max_length=20, blank=True, default="")
    deferred_to = OptionalMonthField(blank=True)  # the month with whose bill it falls due, if not its own
    total_cents = models.BigIntegerField()
    tax_cents = models.BigIntegerField(default=0)  # of that total
    lines: list[Line] = LinesField()  # type: ignore[assignment]
    inputs: PeriodInputs = InputsField()  # type: ignore[assignment]
    carried: CarriedState = CarriedField()  # type: ignore[assignment]

    frozen = Frozen(
        "An issued bill never changes.",
        when="EXISTS (SELECT 1 FROM billing_bill b WHERE b.id = OLD.bill_id AND b.status IN ('issued', 'cancelled'))",
    )

    class Meta:
        ordering = ("pk",)
        constraints = (models.CheckConstraint(condition=Q(end__gt=F("start")), name="period_ends_after_start"),)
        indexes = (
            models.Index(fields=["service", "end"], name="period_by_service"),
            models.Index(fields=["service", "deferred_to"], condition=Q(deferred_to__gt=""), name="period_deferred"),
        )

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def use(self) -> Use:
        """Return what was metered."""
        return Use(Decimal(self.used).scaleb(-3), self.unit)


class Restated(models.Model):
    """A period that a rebill rated again to the same lines. These inputs and carried state replace its own."""

    period = models.OneToOneField(BilledPeriod, models.DO_NOTHING, primary_key=True, related_name="restated")
    inputs: PeriodInputs = InputsField()  # type: ignore[assignment]
    carried: CarriedState = CarriedField()  # type: ignore[assignment]
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.period}, restated"


class Recheck(Owned):
    """An issued bill that a newer release's rules may rate differently. The row goes once it is found not to."""

    bill = models.OneToOneField(Bill, models.DO_NOTHING, primary_key=True, related_name="recheck")
    found_changed_at = models.DateTimeField(null=True, blank=True)  # with none, it is still to be rated again

    def __str__(self) -> str:
        return f"Recheck of bill {self.bill_id}"


class MonthStamp(Owned):
    """Nothing writes or reads this now. The table stays because a town's own code may name it."""

    month = MonthField()
    stamp = models.CharField(max_length=16)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["utility", "month"], name="month_stamped_once"),)

    def __str__(self) -> str:
        return str(self.month)
