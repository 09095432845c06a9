"""Opening balances."""

from django.db import transaction
from django.db.models import Min

from accounts.imports.accounts import store_accounts
from accounts.models import Account
from accounts.operations.locks import lock_accounts
from billing.ledger.posting import Posting, post
from billing.models import Entry
from common.access import Actor, require
from common.db import chunks
from common.money import dollars, from_cents, to_cents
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
        accounts = Account.objects.filter(pk__in=[balance.account_id for balance in some])
        starts = dict(accounts.values_list("pk").annotate(Min("services__start_date")))
        for key, (account_id, amount, row) in keys.items():
            if key not in posted:
                kind = Entry.Kind.OPENING
                postings.append(
                    Posting(
                        account_id,
                        kind,
                        utility.today(),
                        "opening",
                        to_cents(amount),
                        key,
                        kind.label,
                        aged_from=starts[account_id],
                    )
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
