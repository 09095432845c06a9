"""The one way into the ledger."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django.db import connection
from django.utils import timezone

from billing.models import RECEIVABLE, Entry
from common.db import insert_rows
from common.errors import BadValue
from common.money import round_money, to_cents

COLUMNS = ("account", "kind", "date", "debit", "credit", "amount_cents", "key", "memo", "bill", "reverses", "aged_from")
LARGEST_AMOUNT = 10**9


class Posting(NamedTuple):
    account_id: int
    kind: str
    date: dt.date
    book: str  # the other side from the account's receivable
    owed_cents: int  # what it adds to the account's balance: below zero for a payment or a credit
    key: str
    memo: str
    bill_id: int | None = None
    reverses_id: int | None = None
    aged_from: dt.date | None = None


def checked_cents(amount: Decimal) -> int:
    if not 0 < amount < LARGEST_AMOUNT or amount != round_money(amount):
        raise BadValue(f"An amount must be whole cents, above zero and below a billion dollars, and {amount} is not.")
    return to_cents(amount)


def reversal_of(entry: Entry, day: dt.date, memo: str, kind: str = Entry.Kind.REVERSAL) -> Posting:
    book = entry.credit if entry.debit == RECEIVABLE else entry.debit
    return Posting(
        entry.account_id, kind, day, book, -entry.owed_cents, f"reversal:{entry.pk}", memo, entry.bill_id, entry.pk
    )


def post(utility_id: int, postings: Sequence[Posting], user_id: int | None) -> None:
    """Append rows in the caller's transaction, which holds the accounts' locks. A repeated key is refused."""
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    rows = [
        (
            *(p.account_id, p.kind, p.date.isoformat()),
            *((RECEIVABLE, p.book) if p.owed_cents > 0 else (p.book, RECEIVABLE)),
            *(
                abs(p.owed_cents),
                p.key,
                p.memo[:300],
                p.bill_id,
                p.reverses_id,
                (p.aged_from or p.date).isoformat(),
                utility_id,
                now,
                user_id,
            ),
        )
        for p in postings
        if p.owed_cents
    ]
    insert_rows(Entry, (*COLUMNS, "utility", "posted_at", "posted_by"), rows)
