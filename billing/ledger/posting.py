"""The one way into the ledger."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from django.db import connection
from django.utils import timezone

from accounts.models import Account
from billing.models import RECEIVABLE, Entry
from common.db import insert_rows

COLUMNS = ("account", "kind", "date", "debit", "credit", "amount_cents", "key", "memo", "bill")


class Posting(NamedTuple):
    account_id: int
    kind: str
    date: date
    book: str  # the other side from the account's receivable
    owed_cents: int  # what it adds to the account's balance: below zero for a payment or a credit
    key: str
    memo: str
    bill_id: int | None = None


def lock_accounts(account_ids: Collection[int]) -> None:
    """Wait for other work on some accounts. Whoever posts holds this, so one account's rows are numbered in order."""
    if connection.features.has_select_for_update:
        list(Account.objects.filter(pk__in=account_ids).order_by("pk").select_for_update(no_key=True).values_list("pk"))


def post(utility_id: int, postings: Sequence[Posting], user_id: int | None) -> None:
    """Append rows in the caller's transaction, which holds the accounts' locks. A repeated key is refused."""
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    rows = [
        (
            *(p.account_id, p.kind, p.date.isoformat()),
            *((RECEIVABLE, p.book) if p.owed_cents > 0 else (p.book, RECEIVABLE)),
            *(abs(p.owed_cents), p.key, p.memo[:300], p.bill_id, utility_id, now, user_id),
        )
        for p in postings
        if p.owed_cents
    ]
    insert_rows(Entry, (*COLUMNS, "utility", "posted_at", "posted_by"), rows)
