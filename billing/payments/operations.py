"""Payments, one at a time and from files. A reference is posted once."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.imports.mappings import with_mappings
from accounts.models import Account
from billing.ledger.keys import payment_key
from billing.ledger.posting import Posting, checked_cents, post
from billing.ledger.unusual_amounts import Amount, amount_warning, amount_warnings
from billing.models import Entry, LedgerAccount
from billing.receivables.corrections import after_payments
from common.access import Actor, require
from common.db.queries import EnteredAtOnce, chunks, refuse_collision, retry_on_collision
from common.errors import BadValue, Refusal
from common.files.importing import Imported, ParsedTable, parse_table
from common.files.layouts import Column, Layout
from common.files.parsing import shown
from common.files.problems import BadCell, Problems
from common.files.rows import Row
from common.files.sources import Source
from common.money import dollars, from_cents
from common.permissions import Permission
from common.plausibility import Confirm, check_has_happened, go_on
from common.progress import Progress, quietly
from tariffs.models import Utility

PAYMENTS = Layout(
    "a file of payments",
    (
        Column("account", required=True, aliases=("account number", "account no")),
        Column("date", "date", required=True, aliases=("payment date",)),
        Column("amount", "number", required=True, aliases=("payment amount",)),
        Column("reference", required=True, aliases=("ref",)),
    ),
)
LONGEST_REFERENCE = 120
ROWS_AT_A_TIME = 1000
COLLISION = "Someone else has just posted a payment with the same reference. Nothing was posted."


class Payment(NamedTuple):
    """A payment that is yet to be posted. Its reference need only be unique within its source."""

    account_id: int
    day: date
    cents: int
    reference: str
    memo: str = "Payment"
    source: Entry.Source = Entry.Source.DIRECT
    ledger_account: LedgerAccount = LedgerAccount.CASH
    booked_on: date | None = None
    lockbox_number: str = ""
    card_move_id: int | None = None

    @property
    def key(self) -> str:
        return payment_key(source=self.source, reference=self.reference)

    def posting(self) -> Posting:
        return Posting(
            account_id=self.account_id,
            kind=Entry.Kind.PAYMENT,
            date=self.day,
            ledger_account=self.ledger_account,
            owed_cents=-self.cents,
            key=self.key,
            memo=self.memo,
            booked_on=self.booked_on,
            source=self.source,
            reference=self.reference,
            lockbox_number=self.lockbox_number,
            card_move_id=self.card_move_id,
        )


class PaymentOutcome(Enum):
    """What became of a payment that was given to `post_payments`."""

    POSTED = auto()
    ALREADY_POSTED = auto()
    REFERENCE_IN_USE = auto()  # Its reference stands for another account, date or amount.


def checked_reference(text: str) -> str:
    if not 0 < len(text) <= LONGEST_REFERENCE:
        raise BadValue(f"A reference must have from 1 to {LONGEST_REFERENCE} characters.")
    return text


def check_payment_date(*, utility: Utility, day: date) -> None:
    """Check a payment that a person or a bank reports. Our own ACH debits are posted ahead of their day."""
    check_has_happened(what="A payment", day=day, today=utility.today())


def _outcomes_of(utility: Utility, payments: Sequence[Payment]) -> list[PaymentOutcome]:
    """Compare each payment with the ledger, and with the payments before it in the list."""
    facts_by_key = {}
    for keys in chunks((payment.key for payment in payments), ROWS_AT_A_TIME):
        for entry in Entry.objects.filter(utility=utility, key__in=keys):
            facts_by_key[entry.key] = (entry.account_id, entry.date, -entry.owed_cents)
    outcomes = []
    for payment in payments:
        facts = (payment.account_id, payment.day, payment.cents)
        if payment.key not in facts_by_key:
            facts_by_key[payment.key] = facts
            outcomes.append(PaymentOutcome.POSTED)
        elif facts_by_key[payment.key] == facts:
            outcomes.append(PaymentOutcome.ALREADY_POSTED)
        else:
            outcomes.append(PaymentOutcome.REFERENCE_IN_USE)
    return outcomes


def post_payments(utility: Utility, payments: Sequence[Payment], actor: Actor) -> list[PaymentOutcome]:
    """Post the payments that are new, and return the outcome of each, in the order given."""
    lock_accounts({payment.account_id for payment in payments})
    outcomes = _outcomes_of(utility, payments)
    new_payments = [
        payment for payment, outcome in zip(payments, outcomes, strict=True) if outcome is PaymentOutcome.POSTED
    ]
    new_payments.sort(key=lambda payment: payment.day)
    with refuse_collision(COLLISION):
        post(utility.pk, [payment.posting() for payment in new_payments], user_id=actor.pk)
    # Going from the latest to the earliest leaves each account with the day of its earliest payment.
    first_paid_on = {payment.account_id: payment.day for payment in reversed(new_payments)}
    after_payments(utility, first_paid_on, actor)
    return outcomes


def _reference_in_use(reference: str) -> str:
    return f"the reference {shown(reference)} is already used, for another account, date or amount."


@transaction.atomic
def post_payment(
    *,
    account: Account,
    amount: Decimal,
    day: date,
    reference: str,
    actor: Actor,
    memo: str = "Payment",
    confirm: Confirm = go_on,
) -> bool:
    """Post a payment, and say whether it was new."""
    require(actor, Permission.POST_MONEY, account.utility_id)
    check_payment_date(utility=account.utility, day=day)
    payment = Payment(
        account_id=account.pk,
        day=day,
        cents=checked_cents(amount),
        reference=checked_reference(reference),
        memo=memo,
    )
    confirm(amount_warning(what="payment", account=account, amount_cents=payment.cents))
    [outcome] = post_payments(account.utility, [payment], actor)
    if outcome is PaymentOutcome.REFERENCE_IN_USE:
        raise Refusal(f"Nothing was posted: {_reference_in_use(reference)}")
    return outcome is PaymentOutcome.POSTED


def import_payments(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    require(actor, Permission.POST_MONEY, utility.pk)
    source = with_mappings(source, utility, "payments")

    def attempt() -> Imported:
        table = parse_table(source, PAYMENTS)
        new_payments = _check_table(utility=utility, table=table)
        if new_payments and not preview:
            with transaction.atomic():
                lock_accounts({payment.account_id for payment in new_payments})
                post_checked_payments(utility, new_payments, actor=actor, progress=progress)
        return table.done

    return retry_on_collision(attempt)


def post_checked_payments(utility: Utility, payments: Sequence[Payment], *, actor: Actor, progress: Progress) -> None:
    """Post a file's payments, which were found to be new before the caller took its locks."""
    posted_count = 0
    for batch in chunks(payments, ROWS_AT_A_TIME):
        if set(post_payments(utility, batch, actor)) != {PaymentOutcome.POSTED}:
            raise EnteredAtOnce(COLLISION)
        posted_count += len(batch)
        progress("Posting", posted_count, len(payments))


def _check_table(*, utility: Utility, table: ParsedTable) -> list[Payment]:
    """Say what will become of each row, and return the payments that are new. This takes no lock."""
    problems = table.problems
    done = table.done
    payments: dict[int, Payment] = {}
    for rows in chunks(table.rows, ROWS_AT_A_TIME):
        payments |= _payments_by_row(utility=utility, rows=rows, problems=problems)

    new_payments = {}
    outcomes = _outcomes_of(utility, list(payments.values()))
    for (row, payment), outcome in zip(payments.items(), outcomes, strict=True):
        if outcome is PaymentOutcome.REFERENCE_IN_USE:
            problems.add(row, "reference", _reference_in_use(payment.reference))
        elif outcome is PaymentOutcome.POSTED:
            done.add("payments posted")
            new_payments[row] = payment
        else:
            done.add("already posted")
    problems.refuse()
    done.notes += _amount_warnings(new_payments)
    done.skipped(problems)
    total_cents = sum(payment.cents for payment in new_payments.values())
    if total_cents:
        done.notes.append(f"The new payments come to {dollars(from_cents(total_cents))}.")
    return list(new_payments.values())


def _payments_by_row(*, utility: Utility, rows: Sequence[Row], problems: Problems) -> dict[int, Payment]:
    named = Account.objects.filter(utility=utility, number__in={row.text("account") for row in rows})
    account_ids = dict(named.values_list("number", "pk"))
    payments = {}
    for row in rows:
        with problems.of_row(row.number):
            payments[row.number] = _read_payment(utility=utility, row=row, account_ids=account_ids)
    return payments


def _read_payment(*, utility: Utility, row: Row, account_ids: Mapping[str, int]) -> Payment:
    number = row.need("account", str)
    if number not in account_ids:
        raise BadCell("account", f"{utility} has no account {shown(number)}.")
    amount_cents = row.need("amount", lambda text: checked_cents(row.spelling.number(text)))
    day = row.day("date")
    try:
        check_payment_date(utility=utility, day=day)
    except BadValue as bad:
        raise BadCell("date", str(bad)) from None
    return Payment(
        account_id=account_ids[number],
        day=day,
        cents=amount_cents,
        reference=row.need("reference", checked_reference),
    )


def _amount_warnings(payments: Mapping[int, Payment]) -> Iterator[str]:
    """Yield a warning for each row whose amount is unlikely."""
    for batch in chunks(payments.items(), ROWS_AT_A_TIME):
        amounts = {row: Amount(account_id=payment.account_id, cents=payment.cents) for row, payment in batch}
        warnings = amount_warnings(what="payment", amounts=list(amounts.values()))
        for row, amount in amounts.items():
            if amount in warnings:
                yield f"Warning, row {row}: {warnings[amount]}"
