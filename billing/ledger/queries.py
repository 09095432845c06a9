"""Reading balances."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import BigIntegerField, Case, F, Max, Q, QuerySet, Sum, When
from django.db.models.functions import Coalesce

from accounts.models import Account
from billing.ledger.totals.by_day import on_days, through_day
from billing.models import Balance, Entry, EntryTotal, LedgerAccount
from common.money import from_cents
from tariffs.models import Utility


def debited_to(ledger_account: str) -> Case:
    """Return an expression for the cents that an entry debits to a ledger account. A credit counts as negative."""
    return Case(
        When(debit=ledger_account, then=F("amount_cents")),
        When(credit=ledger_account, then=-F("amount_cents")),
        default=0,
        output_field=BigIntegerField(),
    )


# The cents that an entry adds to what its customer owes: positive for a charge, and negative for a payment.
# `Sum(OWED)` over an account's entries is its balance.
OWED = debited_to(LedgerAccount.RECEIVABLE)
# Matches an entry that still counts: it does not undo another, and no other has undone it. The first half goes by kind,
# since SQLite would take `reverses IS NULL` for a unique key and read the whole ledger through its index.
STANDS = ~Q(kind__in=[Entry.Kind.REVERSAL, Entry.Kind.CANCEL]) & Q(reversed_by=None)
BALANCE_COLUMNS: dict[str, str] = {
    LedgerAccount.RECEIVABLE: "owed_cents",
    LedgerAccount.DEPOSITS: "deposits_cents",
    LedgerAccount.BUDGET: "budget_cents",
}
BALANCE_FILTERS = {"utility", "account", "account__in"}


def last_entry_id() -> int:
    return int(Entry.objects.aggregate(last=Max("pk", default=0))["last"])


def standing_entries() -> QuerySet[Entry]:
    """Return the entries that are neither reversals nor reversed."""
    return Entry.objects.filter(STANDS)


def booked(utility: Utility, first: date, last: date) -> QuerySet[Entry]:
    """Return the entries booked from `first` through `last`, each annotated with the `day` on which it was booked."""
    rows = Entry.objects.filter(utility=utility).annotate(day=Coalesce("booked_on", "date"))
    return rows.filter(day__range=(first, last))


def ledger_account_balances(ledger_account: str, **where: object) -> Counter[int]:
    """Return the debits less the credits in one ledger account, in cents, by the id of the customer's account.

    Those that come to zero are left out. It reads the stored balances where they can answer, and otherwise the ledger.
    """
    column = BALANCE_COLUMNS.get(ledger_account)
    if column is None or not where.keys() <= BALANCE_FILTERS:
        return summed_from_entries(ledger_account, **where)
    balances = Balance.objects.filter(**where).exclude(**{column: 0}).order_by("account")
    return Counter(dict(balances.values_list("account", column)))


def summed_from_entries(ledger_account: str, **where: object) -> Counter[int]:
    """Return what `ledger_account_balances` does, by reading every entry."""
    rows = Entry.objects.filter(Q(debit=ledger_account) | Q(credit=ledger_account), **where).values_list("account")
    sums = rows.annotate(cents=Sum(debited_to(ledger_account)))
    return Counter({account: int(cents) for account, cents in sums if cents})


def balances_cents(account_ids: Iterable[int]) -> dict[int, int]:
    """Return the cents that each of these accounts owes, by its id. An account in credit has a negative balance."""
    ids = list(account_ids)
    return dict.fromkeys(ids, 0) | dict(Balance.objects.filter(account__in=ids).values_list("account", "owed_cents"))


def balance_cents(account: Account) -> int:
    """Return the cents that one account owes. An account in credit has a negative balance."""
    return balances_cents([account.pk])[account.pk]


def all_balances(utility: Utility) -> Iterator[tuple[str, Decimal]]:
    """Yield the number of each of a utility's accounts, in order, with what it owes in dollars (not cents)."""
    accounts = Account.objects.filter(utility=utility).order_by("number")
    for number, owed_cents in accounts.values_list("number", "ledger_balance__owed_cents"):
        yield number, from_cents(owed_cents or 0)


def booked_totals(utility: Utility, first: date, last: date) -> QuerySet[EntryTotal]:
    """Return the totals of what `booked` returns. They have an entry's `day`, `kind`, sides and `amount_cents`."""
    totals: QuerySet[EntryTotal] = on_days(EntryTotal.objects.filter(utility=utility), first, last)
    return totals


def debited_through_cents(utility: Utility, ledger_account: str, day: date = date.max) -> int:
    """Return the debits less the credits that a utility had booked to one ledger account by the end of a day."""
    totals = through_day(EntryTotal.objects.filter(utility=utility), day)
    sides = totals.aggregate(
        debited=Sum("cents", filter=Q(debit=ledger_account), default=0),
        credited=Sum("cents", filter=Q(credit=ledger_account), default=0),
    )
    return int(sides["debited"] - sides["credited"])
