"""Opening balances and payments."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.imports.accounts import store_accounts
from accounts.models import Account
from billing.ledger.posting import Posting, lock_accounts, post
from billing.models import Entry
from common.access import Actor, require
from common.db import chunks
from common.errors import Refusal
from common.money import dollars, from_cents, round_money, to_cents
from common.progress import Progress, quietly
from common.tables.reading import Imported, Source
from tariffs.models import Utility


@transaction.atomic
def import_accounts(*, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly) -> Imported:
    """Import a file of accounts, and post each opening balance once."""
    problems = source.problems()
    done, balances = store_accounts(utility=utility, source=source, problems=problems, actor=actor, progress=progress)
    for some in chunks(balances, 500):
        require(actor, "money.post", utility.pk)
        lock_accounts([balance.account_id for balance in some])
        keys = {f"opening:{balance.account_id}": balance for balance in some}
        posted = {entry.key: entry.owed_cents for entry in Entry.objects.filter(utility=utility, key__in=keys)}
        postings = []
        for key, (account_id, amount, row) in keys.items():
            if key not in posted:
                kind = Entry.Kind.OPENING
                postings.append(
                    Posting(account_id, kind, utility.today(), "opening", to_cents(amount), key, kind.label)
                )
            elif posted[key] != to_cents(amount):
                problems.add(
                    row, "opening_balance", f"{dollars(from_cents(posted[key]))} is already posted, and stands."
                )
        post(utility.pk, postings, actor.pk)
        done.add("opening balances posted", len(postings))
    problems.refuse()
    done.skipped(problems)
    return done


@transaction.atomic
def post_payment(*, account: Account, amount: Decimal, day: date, reference: str, actor: Actor) -> bool:
    """Post a payment, and say whether it was new. A reference is posted once."""
    require(actor, "money.post", account.utility_id)
    if amount <= 0 or amount != round_money(amount):
        raise Refusal(f"A payment must be whole cents above zero, and {amount} is not.")
    lock_accounts([account.pk])
    payment = Posting(account.pk, Entry.Kind.PAYMENT, day, "cash", -to_cents(amount), f"payment:{reference}", "Payment")
    if earlier := Entry.objects.filter(utility=account.utility_id, key=payment.key).first():
        if (earlier.account_id, earlier.owed_cents) != (account.pk, payment.owed_cents):
            raise Refusal(f"The reference {reference} is already posted, for another account or amount.")
        return False
    post(account.utility_id, [payment], actor.pk)
    return True
