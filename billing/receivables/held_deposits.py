"""The deposits that a utility holds, with the interest that has been posted on them."""

from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from accounts.models import Account
from billing.models import Entry, LedgerAccount
from billing.models.ledger import TOUCHES_DEPOSITS

KINDS = (Entry.Kind.DEPOSIT, Entry.Kind.INTEREST, Entry.Kind.APPLIED)


@dataclass
class HeldDeposit:
    """One account's deposits and interest, in the order in which they were posted."""

    account: Account
    entries: list[Entry]

    @property
    def deposits(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == Entry.Kind.DEPOSIT]

    @property
    def interest_entries(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == Entry.Kind.INTEREST]

    @property
    def paid_on(self) -> date | None:
        """Return the day of the oldest deposit."""
        return min((deposit.date for deposit in self.deposits), default=None)

    @property
    def amount_cents(self) -> int:
        return credited_cents(self.deposits)

    @property
    def interest_cents(self) -> int:
        return credited_cents(self.interest_entries)


def credited_cents(entries: list[Entry]) -> int:
    """Return what some entries add to the deposits that are held."""
    return -sum(entry.debited_cents(LedgerAccount.DEPOSITS) for entry in entries)


def held_deposits(accounts: QuerySet[Account], *, as_of: date = date.max) -> list[HeldDeposit]:
    """Return what some accounts held at the end of a day, by number. Those that held nothing are left out."""
    entries = Entry.objects.filter(TOUCHES_DEPOSITS, account__in=accounts, kind__in=KINDS, date__lte=as_of)
    standing = entries.exclude(reversed_by__date__lte=as_of).select_related("account__customer")
    held: dict[int, HeldDeposit] = {}
    for entry in standing.order_by("pk"):
        if entry.account is None:
            continue
        deposit = held.setdefault(entry.account.pk, HeldDeposit(account=entry.account, entries=[]))
        if entry.kind == Entry.Kind.APPLIED:
            deposit.entries = [other for other in deposit.entries if other.service != entry.service]
        else:
            deposit.entries.append(entry)
    holding = [deposit for deposit in held.values() if deposit.amount_cents or deposit.interest_cents]
    return sorted(holding, key=lambda deposit: deposit.account.number)
