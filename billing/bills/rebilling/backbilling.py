"""The limit on back-billing: what is forgone when bills are corrected too late to collect more.

A bill and its replacements form a lineage, which is known by its first bill's number. Each lineage that was last
corrected too late is set against what it billed in time. Only the net undercharge of those lineages is forgone, so use
that merely moves between two old months brings no credit. The credit is worked out afresh at every rebill.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from accounts.models import Account
from billing.ledger.keys import forgone_key
from billing.ledger.posting import Posting, reversal_of
from billing.ledger.queries import standing_entries
from billing.models import Bill, Entry, LedgerAccount
from billing.receivables.first_bills import first_number_of
from common.periods import Month


class Billed(NamedTuple):
    """What one bill of a lineage charged. A cancellation with no replacement charged nothing."""

    total_cents: int
    too_late: bool


@dataclass
class BillLineage:
    """A bill and its replacements, oldest first."""

    month: Month
    numbers: list[int] = field(default_factory=list)
    billed: list[Billed] = field(default_factory=list)

    @property
    def undercharge_cents(self) -> int:
        """Return how far a correction that came too late is above what was billed in time, or below it."""
        latest = self.billed[-1]
        in_time = [billed.total_cents for billed in self.billed if not billed.too_late]
        if latest.total_cents in in_time:
            return 0  # it was corrected in time, or put back to an amount that was billed in time
        return latest.total_cents - in_time[-1]


class CreditChange(NamedTuple):
    """A lineage whose standing credit is not what should be forgone."""

    first_number: int
    month: Month
    standing: list[Entry]
    forgone_cents: int

    @property
    def added_cents(self) -> int:
        credited_cents = -sum(entry.owed_cents for entry in self.standing)
        return self.forgone_cents - credited_cents


def is_too_late(*, month: Month, corrected_on: date, limit_months: int | None) -> bool:
    return limit_months is not None and Month.of(corrected_on).since(month) > limit_months


def lineages_of(account: Account, *, to_be_replaced: Collection[int] = ()) -> dict[int, BillLineage]:
    """Return an account's lineages, by the numbers of their first bills.

    A bill that stands as it was first issued has no undercharge, so it is left out unless its id is given.
    """
    limit_months = account.utility.backbill_months
    is_corrected = Q(status=Bill.Status.CANCELED) | Q(replaces__gt=0) | Q(pk__in=to_be_replaced)
    bills = list(account.bills.filter(is_corrected).order_by("number"))
    cancellations = Entry.objects.filter(bill__in=bills, kind=Entry.Kind.CANCEL)
    canceled_on = dict(cancellations.values_list("bill", "date"))
    replaced_ids = {bill.replaces_id for bill in bills}
    lineages: dict[int, BillLineage] = {}
    for bill in bills:
        lineage = lineages.setdefault(first_number_of(bill), BillLineage(month=bill.month))
        lineage.numbers.append(bill.number or 0)
        lineage.billed.append(Billed(total_cents=bill.total_cents or 0, too_late=_came_too_late(bill, limit_months)))
        if bill.pk in canceled_on and bill.pk not in replaced_ids:
            too_late = is_too_late(month=lineage.month, corrected_on=canceled_on[bill.pk], limit_months=limit_months)
            lineage.billed.append(Billed(total_cents=0, too_late=too_late))
    return lineages


def _came_too_late(bill: Bill, limit_months: int | None) -> bool:
    replaces = bill.details.replaces
    if not replaces or not bill.bill_date:
        return False
    if replaces.too_late is not None:
        return replaces.too_late
    # The first release kept only the credit, which it gave for every increase that came too late.
    if replaces.forgone_cents:
        return True
    if (bill.total_cents or 0) > replaces.total_cents:
        return False
    return is_too_late(month=bill.month, corrected_on=bill.bill_date, limit_months=limit_months)


def forgone_by_lineage(lineages: Mapping[int, BillLineage]) -> Counter[int]:
    """Share the net undercharge among the undercharged lineages, oldest first."""
    left_cents = max(0, sum(lineage.undercharge_cents for lineage in lineages.values()))
    forgone: Counter[int] = Counter()
    for first_number in sorted(lineages, key=lambda number: lineages[number].month):
        share_cents = min(left_cents, lineages[first_number].undercharge_cents)
        if share_cents > 0:
            forgone[first_number] = share_cents
            left_cents -= share_cents
    return forgone


def _standing_credits(account: Account) -> dict[int | None, list[Entry]]:
    """Return each lineage's credits for an undercharge, by the number of its first bill."""
    by_lineage: dict[int | None, list[Entry]] = defaultdict(list)
    for entry in standing_entries().filter(~Q(kind=Entry.Kind.BILL), account=account, kind=Entry.Kind.FORGONE):
        by_lineage[entry.original_bill_number].append(entry)
    return by_lineage


def credit_changes(account: Account, lineages: Mapping[int, BillLineage]) -> list[CreditChange]:
    forgone = forgone_by_lineage(lineages)
    standing = _standing_credits(account)
    changes = [
        CreditChange(first_number=first, month=lineage.month, standing=standing[first], forgone_cents=forgone[first])
        for first, lineage in lineages.items()
    ]
    return [change for change in changes if change.added_cents]


def credit_postings(change: CreditChange, *, account_id: int, day: date, canceled_number: int) -> list[Posting]:
    """Withdraw a lineage's credit and give the right one. The new key names a bill that this rebill cancels."""
    memo = f"Credit for {change.month.name} withdrawn"
    withdrawals = [reversal_of(entry, day, memo) for entry in change.standing]
    credit = Posting(
        account_id=account_id,
        kind=Entry.Kind.FORGONE,
        date=day,
        ledger_account=LedgerAccount.FORGONE,
        owed_cents=-change.forgone_cents,
        key=forgone_key(original_bill_number=change.first_number, canceled_bill_number=canceled_number),
        memo=f"Undercharge for {change.month.name} not collected",
        original_bill_number=change.first_number,
    )
    return [*withdrawals, credit]
