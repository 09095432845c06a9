"""The ledger. Money is whole cents."""

from enum import StrEnum

from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.text import capfirst

from accounts.models import Account, User
from billing.models.bills import Bill
from common.db.audit import audit_trail
from common.db.triggers import Frozen
from common.inbox import counted
from common.money import dollars, from_cents
from common.periods import long_date
from tariffs.models import Owned

LONGEST_LEDGER_ACCOUNT = 100  # The name of a tax's account ends with the tax's code.
LONGEST_SERVICE = 30
OLD_PENALTIES = "penalties"  # This is the service of the penalties that an old system charged.
# These match an entry that is not a charge of a bill, and one that takes another back. Each has its indexes, which
# SQLite uses only for a query that has the very same condition.
ACTIVITY = ~Q(kind="bill")
UNDOES = Q(reverses__gt=0) | Q(kind="card")
# This leaves out the canceled charges of bills. Unless a query names the kinds, SQLite passes over that last index.
TAKES_BACK = UNDOES & Q(kind__in=["reversal", "card"])


class LedgerAccount(StrEnum):
    """The accounts that an entry can debit or credit. accounting/chart.py maps each to the city's general ledger.

    A bill's charges go to accounts that depend on the rate book, and `billing.ledger.charge_accounts` names those.
    """

    CASH = "cash"
    CARD_CASH = "cash.card"
    RECEIVABLE = "receivable"
    BUDGET = "budget"
    INTERFUND = "interfund"
    DEPOSITS = "deposits"
    UNMATCHED = "unmatched"
    REFUNDS = "refunds"
    OPENING = "opening"
    LATE_REVENUE = "revenue.late"
    FEE_REVENUE = "revenue.fees"
    OTHER_REVENUE = "revenue.other"
    ADJUSTMENTS = "adjustments"
    FORGONE = "forgone"
    LOAD_RESPONSE = "load_response"
    DEPOSIT_INTEREST = "deposit_interest"
    BAD_DEBT = "bad_debt"
    OVER_SHORT = "over_short"
    MOVED_DEBT = "moved_debt"
    TAX_ROLL = "tax_roll"
    COMMISSION = "commission"


# Each of these has an index, which a query uses only if it filters on the very same condition.
IS_OCCASIONAL = ~Q(kind="bill") & ~Q(kind="cancel") & ~Q(kind="payment") & ~Q(kind="late") & ~Q(kind="budget")
TOUCHES_DEPOSITS = Q(debit=LedgerAccount.DEPOSITS.value) | Q(credit=LedgerAccount.DEPOSITS.value)


class Entry(Owned):
    """One movement of money between two ledger accounts. A mistake is corrected by another entry."""

    class Kind(models.TextChoices):
        BILL = "bill"
        OPENING = "opening", "Opening balance"
        PAYMENT = "payment"
        LATE = "late", "Late charge"
        CREDIT = "credit"
        CHARGE = "charge", "One-off charge"
        CANCEL = "cancel", "Canceled bill"
        FORGONE = "forgone", "Undercharge not collected"
        REVERSAL = "reversal"
        FEE = "fee"
        REFUND = "refund"
        WRITE_OFF = "write_off", "Write-off"
        CARD = "card", "Card refund or dispute"
        BUDGET = "budget", "Budget billing"
        DEPOSIT = "deposit"
        INTEREST = "interest", "Interest on deposit"
        APPLIED = "applied", "Deposit applied"
        UNMATCHED = "unmatched", "Unmatched money"
        OVER_SHORT = "over_short", "Cash over or short"
        MOVED = "moved", "Debt moved"
        CERTIFIED = "certified", "Certified to the tax roll"
        COUNTY = "county", "Paid by the county"
        COMMISSION = "commission", "Collection agency's commission"

    class Source(models.TextChoices):
        """How money reached the utility. Each source has its own series of references."""

        DIRECT = "payment", "A file of payments, or the API"
        COUNTER = "counter"
        LOCKBOX = "lockbox"
        AUTOPAY = "ach"
        CARD = "card"
        PLEDGE = "pledge", "An agency's pledge"
        MATCHED = "matched", "The queue of unmatched money"
        AGENCY = "agency", "A collection agency"

    class FeeType(models.TextChoices):
        """Each value is also the name of the utility's setting for the fee's amount."""

        RETURNED_PAYMENT = "returned_payment_fee", "Returned payment fee"
        DISCONNECTION = "disconnection_fee", "Disconnection fee"
        RECONNECTION = "reconnection_fee", "Reconnection fee"

    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="entries")
    kind = models.CharField(max_length=20, choices=Kind)
    date = models.DateField()
    aged_from = models.DateField()  # earlier than its date for a rebill or an opening balance
    booked_on = models.DateField(null=True, blank=True)  # its day in the city's books, where that is not its date
    debit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    credit = models.CharField(max_length=LONGEST_LEDGER_ACCOUNT)
    amount_cents = models.BigIntegerField()
    key = models.CharField(max_length=200)  # It only prevents posting twice. See billing/ledger/keys.py.
    memo = models.CharField(max_length=300)
    bill = models.ForeignKey(Bill, models.DO_NOTHING, null=True, blank=True, related_name="entries")
    reverses = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="reversed_by")
    posted_at = models.DateTimeField(default=timezone.now)
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)

    # This is a commodity, such as "water", or the code of a fee that belongs to none. It is blank where the entry's
    # allocations decide, as they do for a payment.
    service = models.CharField(max_length=LONGEST_SERVICE, blank=True, default="")
    due_date = models.DateField(null=True, blank=True)  # Without one, a charge falls due with the next statement.

    # These say where an entry's money came from. They are blank on other entries, including reversals.
    source = models.CharField(max_length=10, choices=Source, blank=True, default="")
    reference = models.CharField(max_length=200, blank=True, default="")
    lockbox_number = models.CharField(max_length=7, blank=True, default="")

    # Each of these says what one kind of entry is for. None has an index, which would slow down every bill run.
    card_move = models.ForeignKey("CardMove", models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    adjustment = models.ForeignKey(
        "Adjustment", models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    code = models.ForeignKey("FeeCode", models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    fee_type = models.CharField(max_length=30, choices=FeeType, blank=True, default="")
    case = models.ForeignKey("Case", models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    # A budget entry, a penalty or a forgone undercharge belongs to a bill and its replacements. This is its number.
    original_bill_number = models.PositiveBigIntegerField(null=True, blank=True)
    # This is true where staff reversed a late charge, and false where a correction did. A waived charge never returns.
    waives_late_charge = models.BooleanField(default=False)

    frozen = Frozen("A ledger row never changes.")

    class Meta:
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger entries"
        constraints = (
            models.CheckConstraint(condition=Q(amount_cents__gt=0), name="entry_amount_positive"),
            models.CheckConstraint(condition=~Q(debit=F("credit")), name="entry_sides_differ"),
            models.UniqueConstraint(fields=["utility", "key"], name="entry_posted_once"),
        )
        # Nearly all entries are the charges of bills. All but one index leave them out, to spare a bill run.
        indexes = (
            models.Index(fields=["account", "id"], condition=ACTIVITY, name="entry_activity"),
            models.Index(fields=["account", "date"], condition=ACTIVITY, name="entry_activity_by_day"),
            models.Index(fields=["account", "due_date"], condition=Q(due_date__isnull=False), name="entry_by_due_date"),
            models.Index(fields=["account", "kind"], condition=UNDOES, name="entry_undoing"),
            models.Index("utility", Coalesce("booked_on", "date"), "kind", name="entry_by_booking"),
            models.Index("utility", Coalesce("booked_on", "date"), condition=IS_OCCASIONAL, name="entry_occasional"),
            models.Index(fields=["account"], condition=TOUCHES_DEPOSITS, name="entry_of_deposit"),
        )

    def __str__(self) -> str:
        return self.memo

    @property
    def owed_cents(self) -> int:
        """Return how much this adds to what the account owes."""
        return self.debited_cents(LedgerAccount.RECEIVABLE)

    def debited_cents(self, ledger_account: str) -> int:
        """Return how much this debits to a ledger account. A credit counts as negative."""
        if self.debit == ledger_account:
            return self.amount_cents
        if self.credit == ledger_account:
            return -self.amount_cents
        return 0

    @property
    def is_tax_on_fee(self) -> bool:
        return self.code_id is not None and (self.debit.startswith("tax.") or self.credit.startswith("tax."))

    @property
    def is_installment(self) -> bool:
        """Say whether this went out with a bill, as part of an adjustment. No other adjustment has a due date."""
        return self.adjustment_id is not None and self.due_date is not None


class LateCheck(models.Model):
    """How far the daily job has gone through the days on which a bill may bring a late charge.

    Every bill gets one when it is issued, so the job finds its work without reading the bills that it has finished.
    """

    bill = models.OneToOneField(Bill, models.DO_NOTHING, primary_key=True, related_name="+")
    # This is the bill's account. The bill's own key protects it.
    account = models.ForeignKey(Account, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    next_on = models.DateField(null=True, blank=True)  # The days from this one on are yet to be dealt with.

    class Meta:
        indexes = (
            models.Index(fields=["account", "next_on"], condition=Q(next_on__isnull=False), name="late_check_waiting"),
        )

    def __str__(self) -> str:
        return f"Late check of {self.bill}"


class Adjustment(Owned):
    """A credit, a charge, a refund or a write-off that staff asked for. A credit or a charge may go on many bills."""

    class Kind(models.TextChoices):
        CREDIT = "credit"
        CHARGE = "charge", "One-off charge"
        REFUND = "refund"
        WRITE_OFF = "write_off", "Write-off"

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting for approval"
        POSTED = "posted"
        REFUSED = "refused"
        SCHEDULED = "scheduled", "On the bills"  # Its entries say how far it has come, and whether it has finished.
        STOPPED = "stopped"

    class Timing(models.TextChoices):
        ONCE = "once", "Once, now"
        RECURRING = "recurring", "On each bill"
        SPREAD = "spread", "Spread over several bills"

    account = models.ForeignKey(Account, models.PROTECT, related_name="adjustments")
    kind = models.CharField(max_length=10, choices=Kind)
    cents = models.PositiveBigIntegerField()  # before tax: for each bill if it recurs, and the whole if it is spread
    code = models.ForeignKey("FeeCode", models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    service = models.CharField(max_length=LONGEST_SERVICE, blank=True, default="")
    timing = models.CharField(max_length=10, choices=Timing, default=Timing.ONCE)
    bill_count = models.PositiveSmallIntegerField("number of bills", null=True, blank=True)
    until = models.DateField("last day of service", null=True, blank=True)
    reason = models.CharField(max_length=200)
    state = models.CharField(max_length=10, choices=State, db_index=True)
    token = models.CharField(max_length=120)  # so that a form sent twice asks once
    asked_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    history = audit_trail(without=["token"])

    class Meta:
        constraints = (models.UniqueConstraint(fields=["account", "token"], name="adjustment_asked_once"),)

    def __str__(self) -> str:
        return f"{capfirst(self.description)} for account {self.account.number}"

    @property
    def description(self) -> str:
        """Return words for staff, such as "credit of $5.00 on each of 3 bills"."""
        is_plain = self.timing == self.Timing.ONCE and self.code is None
        noun = self.get_kind_display().lower() if is_plain else self.kind
        words = f"{noun} of {dollars(from_cents(self.cents))}"
        if self.code:
            words += f" ({self.code.name})"
        if self.timing == self.Timing.ONCE:
            return words
        if self.timing == self.Timing.SPREAD:
            return f"{words} spread over {counted(self.bill_count or 0, 'bill')}"
        if self.bill_count:
            return f"{words} on each of {counted(self.bill_count, 'bill')}"
        return f"{words} on each bill {f'through {long_date(self.until)}' if self.until else 'until it is stopped'}"
