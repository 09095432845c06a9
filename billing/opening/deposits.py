"""Deposits that an old system held, and the list of all that are held now."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from django.apps import apps

from accounts.imports.mappings import with_mappings
from accounts.imports.old_codes import CodeMap
from billing.ledger.allocations.movements import main_services
from billing.ledger.keys import opening_deposit_key, opening_interest_key
from billing.ledger.posting import Posting, post
from billing.models import Entry, LedgerAccount
from billing.opening.rows import (
    ACCOUNT,
    SERVICE_ALIASES,
    AccountInFile,
    accounts_in,
    cents_in,
    naming,
    needed_cents,
    service_codes,
)
from common.access import Actor, require
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, previewed_on_a_copy
from common.files.layouts import Column, Layout
from common.files.parsing import shown
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.permissions import Permission
from common.plausibility import last_day_to_record
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility

DEPOSITS = Layout(
    "a file of deposits",
    (
        ACCOUNT,
        Column("amount", "number", required=True, aliases=("deposit", "deposit amount")),
        Column("paid_on", "date", required=True, aliases=("date paid", "paid", "deposit date", "date")),
        Column("interest_through", "date", aliases=("interest paid through", "interest paid thru", "interest thru")),
        Column("interest", "number", aliases=("accrued interest", "unpaid interest")),
        Column("service", aliases=SERVICE_ALIASES),
    ),
    may_have_totals=True,
)
ALL_DEPOSITS = "Deposits"
ALL_INTEREST = "Unpaid interest on deposits"
# Each of these is a note on an import, followed by the accounts that it is about.
IS_CLOSED = "A closed account has a deposit. Unless a final bill is to come, apply it from the home page."
STAYS_REVERSED = "Staff have reversed a deposit that this file repeats, and it was not posted again."
HAS_OTHERS = "These deposits were added to others that were already recorded. Check that none is there twice."


class OldDeposit(NamedTuple):
    paid_on: date
    cents: int
    earns_from: date
    interest_cents: int  # what it had earned by then, and the customer has not been paid


class DepositRow(NamedTuple):
    number: int
    deposit: OldDeposit
    service: str


@previewed_on_a_copy
def import_deposits(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Record each deposit that is not recorded yet. It brings in no cash."""
    require(actor, Permission.POST_MONEY, utility.pk)
    table = parse_table(with_mappings(source, utility, "deposits"), DEPOSITS)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        writer = _DepositWriter(utility=utility, table=table, actor=actor)
        for batch in accounts_in(utility=utility, table=table, progress=progress):
            writer.store(batch)
        table.problems.refuse()
        table.done.skipped(table.problems)
    for sentence, numbers in writer.noted.items():
        table.done.notes += naming(numbers, sentence)
    return table.done


def _read_row(row: Row, *, codes: CodeMap, last_day: date) -> DepositRow:
    amount_cents = needed_cents(row, "amount")
    interest_cents = cents_in(row, "interest") or 0
    if amount_cents <= 0:
        raise BadCell("amount", f"{shown(row.text('amount'))} is not above zero. Write a deposit without a sign.")
    if interest_cents < 0:
        raise BadCell("interest", f"{shown(row.text('interest'))} is below zero.")
    paid_on = row.day("paid_on")
    through = row.maybe("interest_through", row.spelling.day)
    if interest_cents and through is None:
        raise BadCell("interest_through", "it is empty. Give the day up to which the interest was worked out.")
    earns_from = through or paid_on
    for column, day in (("paid_on", paid_on), ("interest_through", earns_from)):
        if day > last_day:
            raise BadCell(column, f"{day} is in the future. Check the date.")
    if earns_from < paid_on:
        raise BadCell("interest_through", f"{earns_from} is before the deposit was paid, on {paid_on}.")
    deposit = OldDeposit(paid_on=paid_on, cents=amount_cents, earns_from=earns_from, interest_cents=interest_cents)
    return DepositRow(number=row.number, deposit=deposit, service=row.maybe("service", codes.meaning_of) or "")


class _PostedDeposits:
    """The old deposits that one account's ledger has, set against those that a file gives it."""

    def __init__(self, entries: Sequence[Entry], rows: Sequence[DepositRow]) -> None:
        cents_by_key = {entry.key: entry.amount_cents for entry in entries}
        ever_posted: Counter[OldDeposit] = Counter()
        self.unmatched: Counter[OldDeposit] = Counter()  # The file's rows take these away as they are matched.
        for entry in entries:
            if entry.kind != Entry.Kind.DEPOSIT:
                continue
            deposit = OldDeposit(
                paid_on=entry.date,
                cents=entry.amount_cents,
                earns_from=entry.aged_from,
                interest_cents=cents_by_key.get(opening_interest_key(entry.key), 0),
            )
            ever_posted[deposit] += 1
            if not hasattr(entry, "reversed_by"):
                self.unmatched[deposit] += 1
        in_file = Counter(row.deposit for row in rows)
        self.not_in_file = self.unmatched - in_file
        self.is_repeat = in_file <= ever_posted

    def check(self, deposit: OldDeposit) -> None:
        """Refuse a deposit that looks like a changed copy of one which stands."""
        if self.unmatched[deposit] or self.is_repeat:
            return
        for posted in self.not_in_file:
            if posted.paid_on == deposit.paid_on or posted.cents == deposit.cents:
                raise BadCell(
                    "amount",
                    f"a deposit of {cents(posted.cents)}, paid on {posted.paid_on}, is already recorded with interest "
                    f"through {posted.earns_from} and {cents(posted.interest_cents)} of it unpaid. To change it, first "
                    "reverse it on the account's page. If both are real, give both in one file.",
                )


class _DepositWriter:
    def __init__(self, *, utility: Utility, table: ParsedTable, actor: Actor) -> None:
        self.utility = utility
        self.problems = table.problems
        self.done = table.done
        self.actor = actor
        self.codes = service_codes(utility, table)
        self.today = utility.today()
        self.noted: dict[str, set[str]] = defaultdict(set)  # account numbers, by the note that is about them

    def store(self, batch: Mapping[int, AccountInFile]) -> None:
        brought = Entry.objects.filter(account__in=batch, debit=LedgerAccount.OPENING, credit=LedgerAccount.DEPOSITS)
        entries_by_account = defaultdict(list)
        for entry in brought.select_related("reversed_by"):
            entries_by_account[entry.account_id].append(entry)
        first_services = main_services(apps, batch)
        postings: list[Posting] = []
        for account_id, in_file in batch.items():
            entries = entries_by_account[account_id]
            for place, row in enumerate(self._new_rows(in_file, entries), start=len(entries) + 1):
                postings += _postings(in_file, row, service=row.service or first_services[account_id], place=place)
        post(self.utility.pk, postings, user_id=self.actor.pk)

    def _new_rows(self, in_file: AccountInFile, entries: Sequence[Entry]) -> list[DepositRow]:
        last_day = last_day_to_record(max(self.today, in_file.start_date))
        rows = in_file.read_rows(partial(_read_row, codes=self.codes, last_day=last_day), self.problems)
        posted = _PostedDeposits(entries, rows)
        new_rows = []
        for row in rows:
            with self.problems.of_row(row.number):
                posted.check(row.deposit)
                if self._take(in_file, row.deposit, posted):
                    new_rows.append(row)
        return new_rows

    def _take(self, in_file: AccountInFile, deposit: OldDeposit, posted: _PostedDeposits) -> bool:
        """Count a good deposit, and say whether it is to be posted."""
        number = in_file.account.number
        self.done.add_cents(ALL_DEPOSITS, deposit.cents)
        self.done.add_cents(ALL_INTEREST, deposit.interest_cents)
        if posted.unmatched[deposit]:
            posted.unmatched[deposit] -= 1
        elif posted.is_repeat:
            self.noted[STAYS_REVERSED].add(number)
        else:
            if posted.not_in_file:
                self.noted[HAS_OTHERS].add(number)
            if in_file.is_closed:
                self.noted[IS_CLOSED].add(number)
            self.done.add("deposits recorded")
            return True
        self.done.add("already recorded")
        return False


def _postings(in_file: AccountInFile, row: DepositRow, *, service: str, place: int) -> list[Posting]:
    """A deposit keeps the day on which it was paid, and enters our books when billing starts."""
    account_id = in_file.account.pk
    deposit = Posting(
        account_id=account_id,
        kind=Entry.Kind.DEPOSIT,
        date=row.deposit.paid_on,
        ledger_account=LedgerAccount.DEPOSITS,
        against=LedgerAccount.OPENING,
        owed_cents=row.deposit.cents,
        key=opening_deposit_key(account_id=account_id, place=place),
        memo="Deposit",
        aged_from=row.deposit.earns_from,
        booked_on=max(row.deposit.paid_on, in_file.start_date),
        service=service,
    )
    interest = deposit._replace(
        kind=Entry.Kind.INTEREST,
        date=row.deposit.earns_from,
        owed_cents=row.deposit.interest_cents,
        key=opening_interest_key(deposit.key),
        memo="Interest on deposit",
        booked_on=max(row.deposit.earns_from, in_file.start_date),
    )
    return [deposit, interest]
