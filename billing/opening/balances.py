"""Opening balances by service and age. The ledger is their only record, so a file is compared with the ledger."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from accounts.imports.mappings import with_mappings
from billing.ledger.keys import aged_balance_key, opening_balance_key
from billing.ledger.posting import Posting, post
from billing.models import Entry, LedgerAccount
from billing.opening.balance_rows import AGED_BALANCES, BALANCES, Balance, BalanceReader, BalanceRow, NeedsReportDate
from billing.opening.rows import AccountInFile, accounts_in, naming, service_codes
from billing.receivables import late_charges
from billing.receivables.corrections import after_debt_lowered
from common.access import Actor, require
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, previewed_on_a_copy
from common.files.problems import BadCell
from common.files.sources import Source
from common.permissions import Permission
from common.plausibility import check_not_far_ahead
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility
from tariffs.rating.rates import COMMODITIES

ALL_BALANCES = "All balances"
REMEDY = "To change it, first reverse it on the account's page."
# Each of these is a note on an import, followed by the accounts that it is about.
HAS_ONE_SUM = "The same total came as one opening_balance in the file of accounts, so nothing more was posted."
STAYS_REVERSED = "Staff have reversed a balance that this file repeats, and it was not posted again."
HAS_OTHERS = "These balances were added to others that an earlier file brought. Check that none is there twice."
LACKS_SERVICE = "A balance is for a service that the account does not have. It was posted all the same."


@previewed_on_a_copy
def import_balances(
    *,
    utility: Utility,
    source: Source,
    actor: Actor,
    progress: Progress = quietly,
    preview: bool = False,
    as_of: date | None = None,
) -> Imported:
    """Post each balance that is not posted yet. A file with columns by age needs `as_of`, the date of its report."""
    require(actor, Permission.POST_MONEY, utility.pk)
    table = parse_table(with_mappings(source, utility, "balances"), BALANCES, other_layouts=[AGED_BALANCES])
    columns = {column.name for column in table.done.understood.columns}
    if "due_date" not in columns:
        if as_of is None:
            raise NeedsReportDate(source.name)
        check_not_far_ahead(what="The date of the report", day=as_of, today=utility.today())
    reader = BalanceReader(columns=columns, codes=service_codes(utility, table), as_of=as_of, today=utility.today())

    with import_transaction(preview=preview, row_count=len(table.rows)):
        writer = _BalanceWriter(utility=utility, table=table, reader=reader, actor=actor)
        for batch in accounts_in(utility=utility, table=table, progress=progress):
            writer.store(batch)
        table.problems.refuse()
        table.done.skipped(table.problems)
    for sentence, numbers in writer.noted.items():
        table.done.notes += naming(numbers, sentence)
    return table.done


def _balance_of(entry: Entry) -> Balance:
    return Balance(service=entry.service, due_date=entry.due_date, cents=entry.owed_cents)


class _PostedBalances:
    """One account's opening balances in the ledger, set against those that a file gives it."""

    def __init__(self, account_id: int, entries: Sequence[Entry], rows: Sequence[BalanceRow]) -> None:
        standing = [entry for entry in entries if not hasattr(entry, "reversed_by")]
        in_file = Counter(balance for row in rows for balance in row.balances.values())
        self.file_cents = sum(balance.cents for balance in in_file.elements())
        self.one_sum = next((entry for entry in standing if entry.key == opening_balance_key(account_id)), None)
        # The file's rows take these away as they are matched. Two rows that are alike need two entries.
        self.unmatched = Counter(map(_balance_of, standing))
        self.not_in_file = self.unmatched - in_file
        # A file that brings the account nothing new is a repeat, and must not undo what staff have reversed.
        self.is_repeat = in_file <= Counter(map(_balance_of, entries))

    def check(self, column: str, balance: Balance) -> None:
        """Refuse a balance that would double one which stands."""
        if self.one_sum and self.one_sum.owed_cents != self.file_cents:
            raise BadCell(
                column,
                f"this account already has an opening balance of {cents(self.one_sum.owed_cents)} from the file of "
                f"accounts, and this file gives it {cents(self.file_cents)}. {REMEDY}",
            )
        if not self.unmatched[balance] and not self.is_repeat:
            self.check_is_no_change(column, balance)

    def check_is_no_change(self, column: str, balance: Balance) -> None:
        """Refuse a balance that looks like a changed copy of one which stands, and which the file leaves out."""
        for posted in self.not_in_file:
            is_like = posted.due_date == balance.due_date or posted.cents == balance.cents
            if posted.service == balance.service and is_like:
                due = f", due {posted.due_date}," if posted.due_date else ""
                what = posted.service or "this account"
                raise BadCell(column, f"{cents(posted.cents)}{due} is already posted for {what}, and stands. {REMEDY}")


class _BalanceWriter:
    def __init__(self, *, utility: Utility, table: ParsedTable, reader: BalanceReader, actor: Actor) -> None:
        self.utility = utility
        self.problems = table.problems
        self.done = table.done
        self.reader = reader
        self.actor = actor
        self.noted: dict[str, set[str]] = defaultdict(set)  # account numbers, by the note that is about them
        self.done.add_cents(ALL_BALANCES, 0)

    def store(self, batch: Mapping[int, AccountInFile]) -> None:
        entries_by_account = defaultdict(list)
        for entry in Entry.objects.filter(account__in=batch, kind=Entry.Kind.OPENING).select_related("reversed_by"):
            entries_by_account[entry.account_id].append(entry)
        postings = []
        for account_id, in_file in batch.items():
            entries = entries_by_account[account_id]
            oldest_first = sorted(self._new_balances(in_file, entries), key=_age)
            for place, balance in enumerate(oldest_first, start=len(entries) + 1):
                postings.append(_posting(in_file, balance, place=place))
        post(self.utility.pk, postings, user_id=self.actor.pk)

        # A credit that comes late may show that a late charge, a plan or a case was never called for.
        credited = {posting.account_id or 0: date.min for posting in postings if posting.owed_cents < 0}
        late_charges.reconsider(self.utility, credited, self.actor.pk, memo=late_charges.CORRECTED)
        after_debt_lowered(self.utility, credited, self.actor)

    def _new_balances(self, in_file: AccountInFile, entries: Sequence[Entry]) -> list[Balance]:
        rows = in_file.read_rows(partial(self.reader.read, in_file=in_file), self.problems)
        posted = _PostedBalances(in_file.account.pk, entries, rows)
        new_balances: list[Balance] = []
        for row in rows:
            with self.problems.of_row(row.number):
                for column, balance in row.balances.items():
                    posted.check(column, balance)
                for column, zero in row.zeros.items():
                    posted.check_is_no_change(column, zero)
                new_balances += [balance for balance in row.balances.values() if self._take(in_file, balance, posted)]
                if not row.balances:
                    self.done.add("rows with no balance")
        return new_balances

    def _take(self, in_file: AccountInFile, balance: Balance, posted: _PostedBalances) -> bool:
        """Count a good balance, and say whether it is to be posted."""
        number = in_file.account.number
        self.done.add_cents(ALL_BALANCES, balance.cents)
        self.done.add_cents(f"Balances for {balance.service or 'no service'}", balance.cents)
        if posted.unmatched[balance]:
            posted.unmatched[balance] -= 1
        elif posted.one_sum:
            self.noted[HAS_ONE_SUM].add(number)
        elif posted.is_repeat:
            self.noted[STAYS_REVERSED].add(number)
        else:
            if posted.not_in_file:
                self.noted[HAS_OTHERS].add(number)
            if balance.service in COMMODITIES and balance.service not in in_file.commodities:
                self.noted[LACKS_SERVICE].add(number)
            self.done.add("balances posted")
            return True
        self.done.add("already posted")
        return False


def _age(balance: Balance) -> tuple[date, str, int]:
    """Order balances so that the ledger is the same whatever the order of the file's rows."""
    return balance.due_date or date.max, balance.service, balance.cents


def _posting(in_file: AccountInFile, balance: Balance, *, place: int) -> Posting:
    counts_from = min(balance.due_date or date.max, in_file.start_date)
    return Posting(
        account_id=in_file.account.pk,
        kind=Entry.Kind.OPENING,
        date=counts_from,
        ledger_account=LedgerAccount.OPENING,
        owed_cents=balance.cents,
        key=aged_balance_key(account_id=in_file.account.pk, place=place),
        memo=Entry.Kind.OPENING.label,
        aged_from=counts_from,
        service=balance.service,
        due_date=balance.due_date,
    )
