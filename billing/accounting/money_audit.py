"""The part of check_books that sets the ledger against every other record of money."""

from collections.abc import Iterator
from dataclasses import asdict

from django.db.models import Q, Sum

from accounts.models import Account
from billing.accounting.closing import LedgerItself, figures_of
from billing.ledger.keys import over_or_short_key
from billing.ledger.queries import summed_from_entries
from billing.models import AchFile, Budget, CardMove, CashBatch, Close, Debit, Entry, LedgerAccount
from billing.payments.counter.batches import expected_cents
from billing.payments.counter.unmatched import waiting
from common.web.filters import cents
from tariffs.models import Utility


def money_findings(utility: Utility) -> Iterator[str]:
    yield from _autopay_findings(utility)
    yield from _card_findings(utility)
    yield from _counter_findings(utility)
    yield from _unmatched_findings(utility)
    yield from _budget_findings(utility)
    yield from _deposit_findings(utility)
    yield from _closed_month_findings(utility)


def _autopay_findings(utility: Utility) -> Iterator[str]:
    for file in AchFile.objects.filter(utility=utility).defer("sealed"):
        posted_cents = list(file.debits.values_list("entry__amount_cents", flat=True))
        if len(posted_cents) != file.count or sum(posted_cents) != file.cents:
            yield f"the {file} asks for {cents(file.cents)}, but {cents(sum(posted_cents))} is posted."

    debits = Debit.objects.filter(utility=utility)
    returned_or_void = ~Q(returned="") | Q(file__void=True)
    for debit in debits.filter(returned_or_void, entry__reversed_by=None):
        yield f"debit {debit} was returned or is void, but its payment stands."
    autopay_entries = Entry.objects.filter(utility=utility, source=Entry.Source.AUTOPAY)
    for entry in autopay_entries.exclude(pk__in=debits.values("entry")):
        yield f"ledger row {entry.pk} is a debit that no ACH file holds."


def _card_findings(utility: Utility) -> Iterator[str]:
    """A move that is not yet posted is no fault: the processor repeats its message until it is."""
    reported_cents = {move.pk: move.owed_cents for move in CardMove.objects.filter(utility=utility).iterator()}
    for entry in Entry.objects.filter(utility=utility, source=Entry.Source.CARD).iterator():
        if reported_cents.get(entry.card_move_id or 0) != entry.owed_cents:
            yield f"ledger row {entry.pk} is not what the card processor reported."


def _batch_balances(batch: CashBatch, utility: Utility) -> bool:
    receipts_cents = expected_cents(batch)
    over_short_entry = Entry.objects.filter(utility=utility, key=over_or_short_key(batch.pk)).first()
    over_short_cents = over_short_entry.amount_cents if over_short_entry else 0
    return (
        batch.cash_cents - batch.over_cents == receipts_cents["cash"]
        and batch.check_cents == receipts_cents["checks"]
        and abs(batch.over_cents) == over_short_cents
    )


def _counter_findings(utility: Utility) -> Iterator[str]:
    for batch in CashBatch.objects.filter(utility=utility, closed_on__isnull=False):
        if not _batch_balances(batch, utility):
            yield f"{str(batch).lower()} is closed, but what was counted is not what its receipts come to."


def _unmatched_findings(utility: Utility) -> Iterator[str]:
    queued_cents = waiting().filter(utility=utility).aggregate(cents=Sum("entry__amount_cents", default=0))["cents"]
    held_cents = -sum(summed_from_entries(LedgerAccount.UNMATCHED, utility=utility).values())
    if held_cents != queued_cents:
        yield f"the ledger holds {cents(held_cents)} of unmatched money, but the queue holds {cents(queued_cents)}."


def _budget_findings(utility: Utility) -> Iterator[str]:
    on_budget_ids = set(Budget.objects.filter(utility=utility, ended_on=None).values_list("account", flat=True))
    for account_id, deferred_cents in summed_from_entries(LedgerAccount.BUDGET, utility=utility).items():
        if deferred_cents and account_id not in on_budget_ids:
            number = Account.objects.get(pk=account_id).number
            yield f"account {number}: has no budget billing, but {cents(deferred_cents)} is put off."


def _deposit_findings(utility: Utility) -> Iterator[str]:
    for account_id, overdrawn_cents in summed_from_entries(LedgerAccount.DEPOSITS, utility=utility).items():
        if overdrawn_cents > 0:
            number = Account.objects.get(pk=account_id).number
            yield f"account {number}: {cents(overdrawn_cents)} more deposit was applied than held."


def _closed_month_findings(utility: Utility) -> Iterator[str]:
    for close in Close.objects.filter(utility=utility).order_by("month"):
        figures = figures_of(utility, close.month, source=LedgerItself)
        if asdict(figures) != close.figures:
            yield f"{close.month} is closed, but its figures have changed since."
