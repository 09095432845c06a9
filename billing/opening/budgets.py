"""Budget billing that an old system began: the level amount, and the difference that it had put off."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from django.db.models import Max

from accounts.imports.mappings import with_mappings
from billing.ledger.keys import opening_difference_key
from billing.ledger.posting import Posting, post, reversal_of
from billing.models import Bill, Budget, Entry, LedgerAccount
from billing.opening.rows import ACCOUNT, AccountInFile, accounts_in, cents_in, positive_cents
from billing.receivables.budget import BROUGHT_OVER
from common.access import Actor, require
from common.db import audit
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, previewed_on_a_copy
from common.files.layouts import Column, Layout
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.periods import Month
from common.permissions import Permission
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility

BUDGETS = Layout(
    "a file of budget billing",
    (
        ACCOUNT,
        Column("amount", "number", required=True, aliases=("level", "level amount", "budget", "budget amount")),
        Column("difference", "number", aliases=("deferred", "deferred difference", "deferred balance")),
        Column("true_up_month", "date", aliases=("true up", "settle up month")),
    ),
    may_have_totals=True,
)
ALL_LEVELS = "Level amounts"
ALL_DIFFERENCES = "Differences put off"
DIFFERENCE = "Budget billing: difference from the old system"


class OldBudget(NamedTuple):
    level_cents: int
    difference_cents: int  # how far the charges had run ahead of the level amounts
    true_up_month: Month | None


class _Stored(NamedTuple):
    """What is stored of one account's budget billing."""

    latest: Budget | None
    brought: Any  # This is the history record of the last import, if there was one.
    entries: Sequence[Entry]
    last_billed_month: Month | None

    @property
    def differences(self) -> list[Entry]:
        """Return the old system's difference, as a list of one standing entry or none."""
        brought = [entry for entry in self.entries if LedgerAccount.OPENING in (entry.debit, entry.credit)]
        return [entry for entry in brought if not hasattr(entry, "reversed_by")]

    def repeats(self, old: OldBudget) -> bool:
        if self.brought is None:
            return False
        difference_cents = sum(entry.debited_cents(LedgerAccount.BUDGET) for entry in self.differences)
        true_up_month = self.brought.true_up_month if old.true_up_month else None
        return old == OldBudget(self.brought.level_cents, difference_cents, true_up_month)


@previewed_on_a_copy
def import_budgets(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Put each account on budget billing. Until a bill has been leveled, a changed row corrects an earlier one."""
    require(actor, Permission.POST_MONEY, utility.pk)
    table = parse_table(with_mappings(source, utility, "budgets"), BUDGETS)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        for batch in accounts_in(utility=utility, table=table, progress=progress):
            _store_batch(utility=utility, batch=batch, table=table, actor=actor)
        table.problems.refuse()
        table.done.skipped(table.problems)
    return table.done


def _store_batch(*, utility: Utility, batch: Mapping[int, AccountInFile], table: ParsedTable, actor: Actor) -> None:
    postings = []
    for account_id, stored in _load_stored(batch).items():
        in_file = batch[account_id]
        row = in_file.only_row(table.problems, what="budget")
        with table.problems.of_row(row.number):
            old = _read_row(row)
            if stored.repeats(old):
                table.done.add("already there")
            else:
                budget = _budget_for(in_file, old, stored=stored)
                table.done.add("budgets corrected" if budget.pk else "budgets added")
                audit.save(budget, actor, BROUGHT_OVER)
                postings += _difference_postings(in_file, old, stored=stored)
            table.done.add_cents(ALL_LEVELS, old.level_cents)
            table.done.add_cents(ALL_DIFFERENCES, old.difference_cents)
    post(utility.pk, postings, user_id=actor.pk)


def _load_stored(batch: Mapping[int, AccountInFile]) -> dict[int, _Stored]:
    budgets = {budget.account_id: budget for budget in Budget.objects.filter(account__in=batch).order_by("pk")}
    records = Budget.history.filter(account__in=batch).order_by("history_id")
    brought = {record.account_id: record for record in records if audit.has_reason(record, [BROUGHT_OVER])}
    entries = defaultdict(list)
    for entry in Entry.objects.filter(account__in=batch, kind=Entry.Kind.BUDGET).select_related("reversed_by"):
        entries[entry.account_id].append(entry)
    issued = Bill.objects.filter(account__in=batch, status=Bill.Status.ISSUED)
    last_months = dict(issued.values_list("account").annotate(Max("month")))
    return {
        account_id: _Stored(
            latest=budgets.get(account_id),
            brought=brought.get(account_id),
            entries=entries[account_id],
            last_billed_month=last_months.get(account_id),
        )
        for account_id in batch
    }


def _read_row(row: Row) -> OldBudget:
    return OldBudget(
        level_cents=positive_cents(row, "amount"),
        difference_cents=cents_in(row, "difference") or 0,
        true_up_month=row.maybe("true_up_month", row.spelling.month),
    )


def _budget_for(in_file: AccountInFile, old: OldBudget, *, stored: _Stored) -> Budget:
    """Return the new or corrected budget, which is not saved yet."""
    account = in_file.account
    if in_file.is_closed:
        raise BadCell("account", "this account is closed. Put any difference in the file of balances.")
    _check_may_be_corrected(stored)
    last_month = stored.last_billed_month or Month.of(in_file.start_date) - 1
    true_up_month = old.true_up_month or last_month + 12
    if not last_month < true_up_month <= last_month + 12:
        raise BadCell("true_up_month", f"{true_up_month} is not from {last_month + 1} to {last_month + 12}.")

    is_running = stored.latest is not None and stored.latest.ended_on is None
    budget = stored.latest if stored.latest and is_running else Budget(utility_id=account.utility_id, account=account)
    budget.level_cents = old.level_cents
    budget.billed_every = account.billed_every
    budget.true_up_month = true_up_month
    return budget


def _check_may_be_corrected(stored: _Stored) -> None:
    latest = stored.latest
    if latest is None:
        return
    if stored.brought is None:
        if latest.ended_on is None:
            raise BadCell("account", f"it already has budget billing at {cents(latest.level_cents)}, begun here.")
        return
    has_been_used = any(LedgerAccount.RECEIVABLE in (entry.debit, entry.credit) for entry in stored.entries)
    if latest.ended_on or has_been_used:
        raise BadCell(
            "amount",
            f"an earlier file brought this budget at {cents(stored.brought.level_cents)}, with other figures, and it "
            "has since been billed or ended. Change it on the account's page.",
        )


def _difference_postings(in_file: AccountInFile, old: OldBudget, *, stored: _Stored) -> list[Posting]:
    """The difference is no part of the balance. It reaches that at the true-up, or when budget billing ends."""
    reversals = [reversal_of(entry, day=entry.date, memo=f"{DIFFERENCE}, corrected") for entry in stored.differences]
    difference = Posting(
        account_id=in_file.account.pk,
        kind=Entry.Kind.BUDGET,
        date=in_file.start_date,
        ledger_account=LedgerAccount.OPENING,
        against=LedgerAccount.BUDGET,
        owed_cents=old.difference_cents,
        key=opening_difference_key(account_id=in_file.account.pk, place=len(stored.entries) + 1),
        memo=DIFFERENCE,
    )
    return [*reversals, difference]
