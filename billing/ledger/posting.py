"""Posting to the ledger. Every entry is written by `post`, and none is ever changed or deleted."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django.db import connection
from django.db.models import BigIntegerField, Max, Q, QuerySet
from django.utils import timezone

from accounts.customers.locks import lock_accounts
from billing.ledger.allocations.storing import allocate_entries
from billing.ledger.keys import reversal_key
from billing.ledger.queries import last_entry_id
from billing.ledger.totals.keeping import add_to_totals
from billing.models import Allocation, Close, Entry, LedgerAccount
from common.db.queries import insert_rows
from common.errors import BadValue
from common.money import round_money, to_cents
from common.periods import Month

ENTRY_COLUMNS = (
    "account",
    "kind",
    "date",
    "debit",
    "credit",
    "amount_cents",
    "key",
    "memo",
    "bill",
    "reverses",
    "aged_from",
    "booked_on",
    "utility",
    "posted_at",
    "posted_by",
    "service",
    "due_date",
    "source",
    "reference",
    "lockbox_number",
    "card_move",
    "adjustment",
    "code",
    "fee_type",
    "case",
    "original_bill_number",
    "waives_late_charge",
)
LEDGER_LOCK = 1  # With a utility's id, this identifies a PostgreSQL advisory lock.
AMOUNT_LIMIT_DOLLARS = 10**9
MEMO_LENGTH = 300


class Posting(NamedTuple):
    """An entry that is yet to be posted.

    A positive `owed_cents` debits `against` and credits `ledger_account`. A negative one, such as a payment or a
    credit, does the opposite.
    """

    account_id: int | None
    kind: str
    date: dt.date
    ledger_account: str  # This is a LedgerAccount, or the name of a ChargeAccount.
    owed_cents: int  # What the entry adds to the customer's balance.
    key: str  # One of the functions in `keys` builds it, so that the same thing cannot be posted twice.
    memo: str
    bill_id: int | None = None
    reverses_id: int | None = None
    aged_from: dt.date | None = None  # The day from which the amount ages, if that is not `date`.
    against: str = LedgerAccount.RECEIVABLE  # Money outside a balance, such as a deposit, names another account.
    booked_on: dt.date | None = None  # The day on which the journal shows it, if that is not `date`.
    service: str = ""  # A commodity, or the code of a fee that belongs to none. It decides the fund.
    due_date: dt.date | None = None  # The day on which a charge falls due, if not with the next statement.
    # The rest say where the money came from or what the entry is for. The Entry model describes them.
    source: str = ""
    reference: str = ""
    lockbox_number: str = ""
    card_move_id: int | None = None
    adjustment_id: int | None = None
    code_id: int | None = None
    fee_type: str = ""
    case_id: int | None = None
    original_bill_number: int | None = None
    waives_late_charge: bool = False


def checked_cents(amount: Decimal) -> int:
    """Convert dollars that a person entered to cents, and refuse an amount that cannot be posted."""
    is_in_range = amount.is_finite() and 0 < amount < AMOUNT_LIMIT_DOLLARS
    if not is_in_range or amount != round_money(amount):
        raise BadValue(f"An amount must be whole cents, above zero and below a billion dollars, and {amount} is not.")
    return to_cents(amount)


def reversal_of(
    entry: Entry, day: dt.date, memo: str, kind: str = Entry.Kind.REVERSAL, *, waives_late_charge: bool = False
) -> Posting:
    """Return the posting that undoes an entry. It is never booked before the entry itself."""
    entry_booked_on = entry.booked_on or entry.date
    return Posting(
        account_id=entry.account_id,
        kind=kind,
        date=day,
        ledger_account=entry.debit,
        against=entry.credit,
        owed_cents=entry.amount_cents,
        key=reversal_key(entry.pk),
        memo=memo,
        bill_id=entry.bill_id,
        reverses_id=entry.pk,
        booked_on=max(day, entry_booked_on),
        service=entry.service,
        code_id=entry.code_id,
        waives_late_charge=waives_late_charge,
    )


def lock_ledger(utility_id: int, alone: bool = False) -> None:
    """Lock a utility's ledger until the transaction ends.

    Transactions that post share the lock. Closing a month takes it `alone`, so that nothing is posted to the month
    while it is being closed. SQLite needs no lock, because it has only one writer at a time.
    """
    if connection.vendor != "postgresql":
        return
    function = "pg_advisory_xact_lock" if alone else "pg_advisory_xact_lock_shared"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(%s::int, %s::int)", [LEDGER_LOCK, utility_id])


def post(utility_id: int, postings: Sequence[Posting], user_id: int | None) -> None:
    """Append entries and their allocations, and add them to the stored sums, in the caller's transaction.

    A posting of zero is skipped, and a repeated key is refused. An entry that is dated in a closed month keeps its
    date, and is booked on the first day of the open month.
    """
    postings = [posting for posting in postings if posting.owed_cents]
    if not postings:
        return
    account_ids = {posting.account_id for posting in postings if posting.account_id is not None}
    lock_accounts(account_ids)  # Without the lock, two postings at once would spoil a stored balance.
    lock_ledger(utility_id)
    first_open_day = _first_open_day(utility_id)
    posted_at = connection.ops.adapt_datetimefield_value(timezone.now())

    rows = []
    for posting in postings:
        if posting.owed_cents > 0:
            debit = posting.against
            credit = posting.ledger_account
        else:
            debit = posting.ledger_account
            credit = posting.against
        aged_from = posting.aged_from or posting.date
        booked_on = max(posting.booked_on or posting.date, first_open_day)
        # The values follow the order of ENTRY_COLUMNS.
        row = (
            posting.account_id,
            posting.kind,
            posting.date.isoformat(),
            debit,
            credit,
            abs(posting.owed_cents),
            posting.key,
            posting.memo[:MEMO_LENGTH],
            posting.bill_id,
            posting.reverses_id,
            aged_from.isoformat(),
            None if booked_on == posting.date else booked_on.isoformat(),
            utility_id,
            posted_at,
            user_id,
            posting.service,
            posting.due_date.isoformat() if posting.due_date else None,
            posting.source,
            posting.reference,
            posting.lockbox_number,
            posting.card_move_id,
            posting.adjustment_id,
            posting.code_id,
            posting.fee_type,
            posting.case_id,
            posting.original_bill_number,
            posting.waives_late_charge,
        )
        rows.append(row)
    new_entries, new_allocations = _rows_to_come(utility_id, postings)
    insert_rows(Entry, ENTRY_COLUMNS, rows)
    allocate_entries(utility_id=utility_id, entries=new_entries, first_open_day=first_open_day)
    add_to_totals(utility_id=utility_id, account_ids=account_ids, entries=new_entries, allocations=new_allocations)


def _rows_to_come(utility_id: int, postings: Sequence[Posting]) -> tuple[QuerySet[Entry], QuerySet[Allocation]]:
    """Return queries that will find the entries and allocations of some postings, once those are written."""
    last_allocation_id = Allocation.objects.aggregate(last=Max("pk", default=0))["last"]
    # The upper bounds only tell SQLite's planner that the ranges are narrow, so that it reads no index whole.
    entries = Entry.objects.filter(pk__range=(last_entry_id() + 1, BigIntegerField.MAX_BIGINT))
    allocations = Allocation.objects.filter(pk__range=(last_allocation_id + 1, BigIntegerField.MAX_BIGINT))
    if connection.vendor != "postgresql":
        return entries, allocations
    # Others write at the same time, though never to the same accounts or with the same keys.
    on_accounts = Q(account__in={posting.account_id for posting in postings})
    keys_without_account = [posting.key for posting in postings if posting.account_id is None]
    own_entries = entries.filter(on_accounts | Q(utility=utility_id, key__in=keys_without_account))
    return own_entries, allocations.filter(on_accounts)


def _first_open_day(utility_id: int) -> dt.date:
    closes = Close.objects.filter(utility=utility_id).order_by("month")
    last_closed_month = closes.values_list("month", flat=True).last()
    if not last_closed_month:
        return dt.date.min
    open_month = Month.parse(last_closed_month) + 1
    return open_month.day(1)
