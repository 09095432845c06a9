"""Payments, one at a time and from files. A reference is posted once."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from accounts.imports.mappings import with_mappings
from accounts.models import Account
from accounts.operations.locks import lock_accounts
from billing.arrangements.plans import end_paid_off
from billing.collections.cases import after_payment
from billing.ledger.late import reconsider
from billing.ledger.posting import Posting, checked_cents, post
from billing.models import CASH, Entry
from common.access import Actor, require
from common.db import chunks
from common.errors import BadValue, Refusal
from common.money import dollars, from_cents
from common.progress import Progress, quietly
from common.tables.reading import BadCell, Column, Imported, Layout, Source, open_table
from common.tables.spelling import shown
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


class Payment(NamedTuple):
    account_id: int
    day: date
    cents: int
    reference: str
    memo: str = "Payment"
    source: str = "payment"  # each has its own references
    book: str = CASH
    booked_on: date | None = None

    @property
    def key(self) -> str:
        return f"{self.source}:{self.reference}"

    def posting(self) -> Posting:
        kind = Entry.Kind.PAYMENT
        return Posting(
            self.account_id, kind, self.day, self.book, -self.cents, self.key, self.memo, booked_on=self.booked_on
        )


def checked_reference(text: str) -> str:
    if not 0 < len(text) <= LONGEST_REFERENCE:
        raise BadValue(f"A reference must have from 1 to {LONGEST_REFERENCE} characters.")
    return text


def post_payments(utility: Utility, payments: Sequence[Payment], actor: Actor) -> list[bool | None]:
    """Post what is new. Say of each whether it was, or None where its reference stands for another payment."""
    lock_accounts({payment.account_id for payment in payments})
    postings, outcomes = [payment.posting() for payment in payments], list[bool | None]()
    earlier = Entry.objects.filter(utility=utility, key__in=[posting.key for posting in postings])
    posted = {entry.key: (entry.account_id, entry.owed_cents) for entry in earlier}
    for posting in postings:
        new, own = posting.key not in posted, (posting.account_id, posting.owed_cents)
        outcomes.append(new if posted.setdefault(posting.key, own) == own else None)
    fresh = sorted((payment for payment, new in zip(payments, outcomes, strict=True) if new), key=lambda p: p.day)
    post(utility.pk, [payment.posting() for payment in fresh], actor.pk)
    paid_on = {payment.account_id: payment.day for payment in reversed(fresh)}
    reconsider(utility, paid_on, actor.pk)
    after_payment(utility, paid_on, actor)
    end_paid_off(paid_on, actor)
    return outcomes


def _clash(reference: str) -> str:
    return f"the reference {shown(reference)} is already used, for another account or amount."


@transaction.atomic
def post_payment(
    *, account: Account, amount: Decimal, day: date, reference: str, actor: Actor, memo: str = "Payment"
) -> bool:
    """Post a payment, and say whether it was new."""
    require(actor, "money.post", account.utility_id)
    payment = Payment(account.pk, day, checked_cents(amount), checked_reference(reference), memo)
    if (new := post_payments(account.utility, [payment], actor)[0]) is None:
        raise Refusal(f"Nothing was posted: {_clash(reference)}")
    return new


@transaction.atomic
def import_payments(*, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly) -> Imported:
    require(actor, "money.post", utility.pk)
    problems, done, total = source.problems(), Imported(), 0
    with open_table(with_mappings(source, utility, "payments"), PAYMENTS) as table:
        done.take_from(table)
        for count, rows in enumerate(chunks(table.rows(problems), 1000), 1):
            named = Account.objects.filter(utility=utility, number__in={row.text("account") for row in rows})
            accounts, payments = dict(named.values_list("number", "pk")), {}
            for row in rows:
                with problems.of_row(row.number):
                    if not (account := accounts.get(row.need("account", str))):
                        raise BadCell("account", f"{utility} has no account {shown(row.text('account'))}.")
                    cents = row.need("amount", lambda text: checked_cents(table.spelling.number(text)))
                    payments[row.number] = Payment(
                        account, row.day("date"), cents, row.need("reference", checked_reference)
                    )
            for (number, payment), new in zip(
                payments.items(), post_payments(utility, list(payments.values()), actor), strict=True
            ):
                if new is None:
                    problems.add(number, "reference", _clash(payment.reference))
                else:
                    done.add("payments posted" if new else "already posted")
                    total += payment.cents * new
            progress("Posting", count, count + (len(rows) == 1000))
    problems.refuse()
    done.skipped(problems)
    done.notes += [f"The new payments come to {dollars(from_cents(total))}."] if total else []
    return done
