"""Opening balances."""

from django.db.models import Min, Sum

from accounts.customers.locks import lock_accounts
from accounts.imports.accounts import OpeningBalance, parse_accounts, store_accounts
from accounts.models import Account
from billing.ledger.keys import opening_balance_key
from billing.ledger.posting import Posting, post
from billing.ledger.queries import OWED, standing_entries
from billing.models import Entry, LedgerAccount
from common.access import Actor, require
from common.db.queries import chunks
from common.files.importing import Imported, import_transaction, prepared_on_a_copy
from common.files.problems import Problems
from common.files.sources import Source
from common.money import dollars, from_cents, to_cents
from common.permissions import Permission
from common.progress import Progress, quietly
from tariffs.models import Utility

BATCH_SIZE = 500


@prepared_on_a_copy
def import_accounts(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Import a file of accounts, and post each opening balance once."""
    parsed = parse_accounts(utility=utility, source=source, actor=actor)
    with import_transaction(preview=preview, row_count=len(parsed.accounts)) as take_lock:
        balances = store_accounts(parsed, progress)
        if balances and not parsed.problems.spoil_the_file:
            take_lock()  # Payments are posted all the while, so a copy of the ledger could never be published.
        _post_opening_balances(
            utility=utility, balances=balances, problems=parsed.problems, done=parsed.job.done, actor=actor
        )
        parsed.problems.refuse()
        parsed.job.done.skipped(parsed.problems)
    return parsed.job.done


def _post_opening_balances(
    *, utility: Utility, balances: list[OpeningBalance], problems: Problems, done: Imported, actor: Actor
) -> None:
    for batch in chunks(balances, BATCH_SIZE):
        require(actor, Permission.POST_MONEY, utility.pk)
        account_ids = [balance.account_id for balance in batch]
        lock_accounts(account_ids)
        balances_by_key = {opening_balance_key(balance.account_id): balance for balance in batch}
        posted_entries = Entry.objects.filter(utility=utility, key__in=balances_by_key)
        posted_cents = {entry.key: entry.owed_cents for entry in posted_entries}
        accounts = Account.objects.filter(pk__in=account_ids)
        service_starts = dict(accounts.values_list("pk").annotate(Min("services__start_date")))
        by_service = standing_entries().filter(account__in=account_ids, kind=Entry.Kind.OPENING)
        aged_cents = dict(by_service.exclude(key__in=balances_by_key).values_list("account").annotate(owed=Sum(OWED)))

        postings = []
        for key, balance in balances_by_key.items():
            owed_cents = to_cents(balance.dollars)
            done.add_cents("Opening balances", owed_cents)
            if balance.account_id in aged_cents:
                if aged_cents[balance.account_id] != owed_cents:
                    posted_amount = dollars(from_cents(aged_cents[balance.account_id]))
                    cause = f"a file of balances has already brought {posted_amount}, which stands. Clear this cell."
                    problems.add(balance.row, "opening_balance", cause)
            elif key not in posted_cents:
                posting = Posting(
                    account_id=balance.account_id,
                    kind=Entry.Kind.OPENING,
                    date=utility.today(),
                    ledger_account=LedgerAccount.OPENING,
                    owed_cents=owed_cents,
                    key=key,
                    memo=Entry.Kind.OPENING.label,
                    aged_from=service_starts[balance.account_id],
                )
                postings.append(posting)
            elif posted_cents[key] != owed_cents:
                posted_amount = dollars(from_cents(posted_cents[key]))
                problems.add(balance.row, "opening_balance", f"{posted_amount} is already posted, and stands.")
        post(utility.pk, postings, user_id=actor.pk)
        done.add("opening balances posted", len(postings))
