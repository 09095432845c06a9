"""Reading balances."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.db.models import BigIntegerField, Case, F, Q, QuerySet, Sum, When

from accounts.models import Account
from billing.models import RECEIVABLE, Entry
from common.money import from_cents
from tariffs.models import Utility

OWED = Case(
    When(debit=RECEIVABLE, then=F("amount_cents")),
    When(credit=RECEIVABLE, then=-F("amount_cents")),
    default=0,
    output_field=BigIntegerField(),
)
# By kind, since SQLite would take `reverses IS NULL` for a unique key and read the whole ledger through its index.
STANDS = ~Q(kind__in=[Entry.Kind.REVERSAL, Entry.Kind.CANCEL]) & Q(reversed_by=None)


def standing_entries() -> QuerySet[Entry]:
    """Return the rows that are neither reversals nor reversed."""
    return Entry.objects.filter(STANDS)


def balances_cents(account_ids: Iterable[int]) -> dict[int, int]:
    ids = list(account_ids)
    owed = Entry.objects.filter(account__in=ids).values_list("account").annotate(owed=Sum(OWED))
    return dict.fromkeys(ids, 0) | {account: int(cents) for account, cents in owed}


def balance_cents(account: Account) -> int:
    return balances_cents([account.pk])[account.pk]


def all_balances(utility: Utility) -> Iterator[tuple[str, Decimal]]:
    owed = dict(Entry.objects.filter(utility=utility).values_list("account").annotate(owed=Sum(OWED)))
    for pk, number in Account.objects.filter(utility=utility).order_by("number").values_list("pk", "number"):
        yield number, from_cents(int(owed.get(pk, 0)))
