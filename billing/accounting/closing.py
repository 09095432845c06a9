"""Month-end. The bills themselves say what was billed, so the ledger can disagree with them."""

from collections import Counter
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Sum

from billing.accounting.chart import chosen_by
from billing.ledger.posting import lock_ledger
from billing.ledger.queries import OWED, booked, booked_totals, debited_through_cents
from billing.ledger.totals.adding_up import with_causes
from billing.ledger.totals.by_day import on_days
from billing.models import Bill, BookedBillTotal, CashBatch, Close, Entry, LedgerAccount
from common.access import Actor, require
from common.db import audit
from common.db.queries import snapshot
from common.errors import Refusal
from common.periods import DAY, Month
from common.permissions import Permission
from common.web.filters import cents
from tariffs.models import Utility

Kind = Entry.Kind


@dataclass
class Figures:
    """Receivables through a month, in cents."""

    opening: int
    billed: int  # less what was canceled
    paid: int  # less what was reversed, returned, or refunded to a card
    adjustments: dict[str, int]
    closing: int

    @property
    def unexplained(self) -> int:
        return self.closing - (self.opening + self.billed - self.paid + sum(self.adjustments.values()))


class StoredTotals:
    """Reads a month's sums from the totals by day."""

    def __init__(self, utility: Utility, month: Month) -> None:
        self.utility = utility
        self.first = month.day(1)
        self.last = month.day(31)

    def owed_cents_through(self, day: date) -> int:
        return debited_through_cents(self.utility, LedgerAccount.RECEIVABLE, day)

    def bill_totals_cents(self, kind: str) -> int:
        """Add up the bills that had an entry of one kind booked in the month, by the totals on the bills themselves."""
        totals = on_days(BookedBillTotal.objects.filter(utility=self.utility, kind=kind), self.first, self.last)
        return int(totals.aggregate(cents=Sum("amount_cents", default=0))["cents"])

    def owed_cents_by_kind(self) -> Counter[str]:
        """A reversal counts under the kind of the entry that it reverses."""
        rows = self.months_rows().values_list("first_kind").annotate(owed=Sum(OWED))
        return Counter({kind: int(owed_cents) for kind, owed_cents in rows})

    def months_rows(self) -> Any:
        return booked_totals(self.utility, self.first, self.last)


class LedgerItself(StoredTotals):
    """Reads the same sums from the entries and the bills. `check_books` trusts nothing else."""

    def owed_cents_through(self, day: date) -> int:
        return int(booked(self.utility, date.min, day).aggregate(owed=Sum(OWED, default=0))["owed"])

    def bill_totals_cents(self, kind: str) -> int:
        entries = booked(self.utility, self.first, self.last).filter(kind=kind)
        bills = Bill.objects.filter(pk__in=entries.values("bill"))
        return int(bills.aggregate(cents=Sum("total_cents", default=0))["cents"])

    def months_rows(self) -> Any:
        return with_causes(booked(self.utility, self.first, self.last))


def figures_of(utility: Utility, month: Month, *, source: type[StoredTotals] = StoredTotals) -> Figures:
    sums = source(utility, month)
    with snapshot():
        cents_by_kind = sums.owed_cents_by_kind()
        previous_close = Close.objects.filter(utility=utility, month=month - 1).first()
        if previous_close:
            opening_cents = int(previous_close.figures["closing"])
        else:
            opening_cents = sums.owed_cents_through(month.day(1) - DAY)
        issued_cents = sums.bill_totals_cents(Kind.BILL)
        canceled_cents = sums.bill_totals_cents(Kind.CANCEL)
        closing_cents = sums.owed_cents_through(month.day(31))
    adjustments = {
        kind: owed_cents
        for kind, owed_cents in sorted(cents_by_kind.items())
        if owed_cents and kind not in (Kind.BILL, Kind.PAYMENT, Kind.CARD)
    }
    return Figures(
        opening=opening_cents,
        billed=issued_cents - canceled_cents,
        paid=-(cents_by_kind[Kind.PAYMENT] + cents_by_kind[Kind.CARD]),
        adjustments=adjustments,
        closing=closing_cents,
    )


def why_not_close(utility: Utility, month: Month) -> str:
    """Return the reason that a month cannot be closed yet, or an empty string if it can."""
    last_close = Close.objects.filter(utility=utility).order_by("month").last()
    if last_close and last_close.month >= month:
        return f"The books are closed through {last_close.month.name}."
    if month >= Month.of(utility.today()):
        return f"{month.name} has not ended."
    if last_close and last_close.month != month - 1:
        next_month = last_close.month + 1
        return f"Close {next_month.name} first."
    open_batch = CashBatch.objects.filter(utility=utility, closed_on=None, opened_on__lte=month.day(31)).first()
    if open_batch:
        return f"{open_batch} at the counter is still open."
    return ""


@transaction.atomic
def close_month(*, utility: Utility, month: Month, actor: Actor, seen: str | None = None) -> Close:
    """Close a month and all before it. `seen` is the closing figure that the actor was shown."""
    require(actor, Permission.APPROVE_MONEY, utility.pk)
    lock_ledger(utility.pk, alone=True)
    obstacle = why_not_close(utility, month)
    if obstacle:
        raise Refusal(obstacle)
    figures = figures_of(utility, month)
    if figures.unexplained:
        raise Refusal(
            f"The month is out by {cents(figures.unexplained)}. Ask whoever runs the server to check the books."
        )
    if seen is not None and seen != str(figures.closing):
        raise Refusal("The figures have changed since you saw them. Look at them again.")
    close = Close(utility=utility, month=month, figures=asdict(figures), chart=chosen_by(utility))
    return audit.save(close, actor, f"{month.name} closed")
