"""What each account held as a deposit on a day. The database adds up the years of interest."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Case, Max, Min, Q, QuerySet, Sum, When

from accounts.models import Account
from billing.ledger.queries import debited_to
from billing.models import Entry, EntryTotal, LedgerAccount
from billing.models.ledger import TOUCHES_DEPOSITS
from billing.models.totals import ALL_DAYS
from billing.receivables.held_deposits import KINDS
from tariffs.models import Utility

Kind = Entry.Kind
HELD = -debited_to(LedgerAccount.DEPOSITS)  # A deposit is owed to the customer, so it is a credit.


class Deposit(NamedTuple):
    paid_on: date
    aged_from: date  # It earns interest from this day.
    amount_cents: int


@dataclass(slots=True)
class DepositSums:
    """One account's deposits and their interest. The counters are by service."""

    account_id: int
    account_number: str
    first_service: str
    deposits: list[Any] = field(default_factory=list)  # Each is a `Deposit`.
    deposit_cents: Counter[str] = field(default_factory=Counter)
    interest_cents: Counter[str] = field(default_factory=Counter)
    interest_posted_here_cents: int = 0  # This leaves out what an old system still owed.

    @property
    def services(self) -> set[str]:
        return self.deposit_cents.keys() | self.interest_cents.keys()


def deposit_entries(utility: Utility, account_ids: Collection[int] | None = None) -> QuerySet[Entry]:
    accounts = Account.objects.filter(utility=utility) if account_ids is None else account_ids
    return Entry.objects.filter(TOUCHES_DEPOSITS, account__in=accounts)


def deposit_entry_count(utility: Utility) -> int:
    """Count the entries that ever touched a deposit. None is changed or deleted, so any change to deposits adds one."""
    totals = EntryTotal.objects.filter(TOUCHES_DEPOSITS, utility=utility, day=ALL_DAYS)
    return int(totals.aggregate(entry_count=Sum("count", default=0))["entry_count"])


def deposit_sums(
    utility: Utility, *, as_of: date = date.max, account_ids: Collection[int] | None = None
) -> list[DepositSums]:
    """Return the accounts that held something at the end of a day, by number."""
    entries = deposit_entries(utility, account_ids).filter(kind__in=KINDS, date__lte=as_of)
    standing = entries.filter(Q(reversed_by=None) | Q(reversed_by__date__gt=as_of))
    holding = []
    for _account_id, groups in groupby(_groups(standing), key=lambda group: group.account):
        held_groups = sorted(_not_applied(list(groups), standing), key=lambda group: group.first_id)
        if not held_groups:
            continue
        sums = _sums_of(held_groups)
        if sums.deposit_cents.total() or sums.interest_cents.total():
            holding.append(sums)
    return sorted(holding, key=lambda sums: sums.account_number)


def _groups(entries: Any) -> Any:
    """Return each entry by itself, except that an account's interest is added up by service and by where it is from."""
    is_no_interest = ~Q(kind=Kind.INTEREST)
    described = entries.annotate(
        entry_id=Case(When(is_no_interest, then="pk")),
        is_from_old_system=Q(debit=LedgerAccount.OPENING),
    )
    key = ("account", "account__number", "service", "kind", "is_from_old_system", "entry_id")
    sums = {
        "first_id": Min("pk"),
        "last_id": Max("pk"),
        "paid_on": Min("date"),
        "earns_from": Min("aged_from"),
        "cents": Sum(HELD),
    }
    return described.values(*key).annotate(**sums).order_by("account").values_list(*key, *sums, named=True)


def _not_applied(groups: list[Any], standing: QuerySet[Entry]) -> Iterator[Any]:
    """Applying a service's deposit takes all that was held for that service until then."""
    applied = sorted((group for group in groups if group.kind == Kind.APPLIED), key=lambda group: group.last_id)
    applied_through = {group.service: group.last_id for group in applied}
    for service in {group.service for group in groups}:
        last_applied_id = applied_through.get(service, 0)
        held = [group for group in groups if group.service == service and group.last_id > last_applied_id]
        if any(group.first_id < last_applied_id for group in held):
            yield from _groups(standing.filter(account=groups[0].account, service=service, pk__gt=last_applied_id))
        else:
            yield from held


def _sums_of(groups: list[Any]) -> DepositSums:
    first = groups[0]
    sums = DepositSums(account_id=first.account, account_number=first.account__number, first_service=first.service)
    for group in groups:
        cents = int(group.cents)
        if group.kind == Kind.DEPOSIT:
            sums.deposits.append(Deposit(paid_on=group.paid_on, aged_from=group.earns_from, amount_cents=abs(cents)))
            sums.deposit_cents[group.service] += cents
            continue
        sums.interest_cents[group.service] += cents
        if not group.is_from_old_system:
            sums.interest_posted_here_cents += cents
    return sums
