"""A bank's lockbox file, in the BAI layout that docs/files.md gives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.ledger.keys import payment_key
from billing.ledger.unusual_amounts import Amount, amount_warnings
from billing.models import Entry
from billing.payments.counter.lockbox_owner import require_own_lockboxes
from billing.payments.counter.unmatched import hold
from billing.payments.fixed_width import Record, records_of, with_encoding
from billing.payments.operations import COLLISION, Payment, check_payment_date, post_checked_payments
from billing.statements.scan_line import account_named
from common.access import Actor, require
from common.db.queries import EnteredAtOnce, chunks, retry_on_collision
from common.errors import BadFile
from common.files.importing import Imported
from common.files.sources import Source
from common.permissions import Permission
from common.progress import Progress, quietly
from common.web.filters import cents
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book

HEADER = re.compile(r"1[0-9]{2}.{10}[0-9]{20}\s*$")
WIDTH = 104
NARROW_WIDTH = 80
CHECKS_AT_A_TIME = 500

# A record's first character gives its kind.
START_OF_FILE = ""
FILE_HEADER = "1"
SERVICE_HEADER = "2"
MEMO = "4"
BATCH_HEADER = "5"
CHECK = "6"
BATCH_TOTAL = "7"
LOCKBOX_TOTAL = "8"
FILE_TRAILER = "9"

# The kinds of record that may follow each kind.
MAY_FOLLOW = {
    START_OF_FILE: {FILE_HEADER},
    FILE_HEADER: {SERVICE_HEADER, BATCH_HEADER, FILE_TRAILER},
    SERVICE_HEADER: {BATCH_HEADER, FILE_TRAILER},
    BATCH_HEADER: {CHECK, BATCH_TOTAL},
    CHECK: {MEMO, CHECK, BATCH_TOTAL},
    MEMO: {MEMO, CHECK, BATCH_TOTAL},
    BATCH_TOTAL: {BATCH_HEADER, CHECK, LOCKBOX_TOTAL, FILE_TRAILER},
    LOCKBOX_TOTAL: {BATCH_HEADER, FILE_TRAILER},
    FILE_TRAILER: {FILE_HEADER},
}


@dataclass
class Check:
    lockbox: str
    reference: str
    deposited_on: date
    cents: int
    number: str
    written_on: str  # month, day and year, as the bank keyed them
    remitter: str
    memos: list[str] = field(default_factory=list)

    @property
    def key(self) -> str:
        return payment_key(source=Entry.Source.LOCKBOX, reference=self.reference)

    @property
    def printed_number(self) -> str:
        return self.number.lstrip("0")

    def payment_to(self, account_id: int) -> Payment:
        return Payment(
            account_id=account_id,
            day=self.deposited_on,
            cents=self.cents,
            reference=self.reference,
            memo=f"Payment by check {self.printed_number}",
            source=Entry.Source.LOCKBOX,
            lockbox_number=self.lockbox,
        )


def is_lockbox(path: Path) -> bool:
    with path.open("rb") as file:
        first_line = b"".join(file.read(200).splitlines()[:1]).decode("utf-8-sig", "replace")
    return bool(HEADER.match(first_line[:NARROW_WIDTH]))


def _records(source: Source) -> list[Record]:
    """With no line breaks, the width shows in where the second record starts, since the header ends in blanks."""
    records = records_of(source, WIDTH)
    if records and records[0].text[NARROW_WIDTH:].strip():
        return records_of(source, NARROW_WIDTH)
    return records


def _account_ids_named(utility: Utility, memo: str) -> set[int]:
    """Return the account that a memo names, or each one whose number the bank may have filled out with zeros."""
    account, _ = account_named(utility, memo)
    if account:
        return {account.pk}
    zeros = len(memo) - len(memo.lstrip("0"))
    numbers = [memo[start:] for start in range(1, zeros + 1)]
    return set(Account.objects.filter(utility=utility, number__in=numbers).values_list("pk", flat=True))


def _account_ids_named_on(check: Check, *, utility: Utility) -> set[int]:
    account_ids: set[int] = set()
    for memo in check.memos:
        account_ids |= _account_ids_named(utility, memo)
    return account_ids


def _read_check(record: Record, batch_header: Record) -> Check:
    try:
        short_date = batch_header.digits(14, 20, "the deposit date")
        deposited_on = datetime.strptime(f"20{short_date:06}", "%Y%m%d").date()
    except ValueError:
        raise batch_header.fault("the deposit date is not a date.") from None
    amount_cents = record.digits(7, 17, "the amount")
    check_number = record.text[36:46].strip()
    lockbox = batch_header.text[7:14]
    batch_and_item = record.digits(1, 7, "the batch and item")
    return Check(
        lockbox=lockbox,
        reference=f"{lockbox}-{deposited_on}-{batch_and_item}-{check_number}-{amount_cents}",
        deposited_on=deposited_on,
        cents=amount_cents,
        number=check_number,
        written_on=record.text[46:52],
        remitter=record.text[52:82].strip(),
    )


def _check_control_totals(record: Record, checks: Sequence[Check], *, count_digits: int) -> None:
    """Refuse a total record unless its count and its amount, which follows the count, match these checks."""
    count_start = 20
    amount_start = count_start + count_digits
    total_cents = sum(check.cents for check in checks)
    record.check_total(start=count_start, end=amount_start, what="the count of checks", counted=len(checks))
    record.check_total(start=amount_start, end=amount_start + 10, what="the total in cents", counted=total_cents)


def checks_in(source: Source) -> list[Check]:
    """Read a file whose records are in order and whose control totals hold."""
    records = _records(source)
    if not records or not HEADER.match(records[0].text):
        raise BadFile(f"{source.name} is not a BAI lockbox file: it does not begin with that header.")
    checks: list[Check] = []
    previous_kind = START_OF_FILE
    batch_header = records[0]  # The order of records ensures that a real one replaces this before any check.
    first_of_batch = 0
    first_of_lockbox = 0
    for record in records:
        kind = record.text[0]
        if kind not in MAY_FOLLOW[previous_kind]:
            raise record.fault("the record is out of order. Ask the bank for the BAI layout in Meterbook's manual.")
        previous_kind = kind
        if kind == BATCH_HEADER:
            batch_header = record
        elif kind == CHECK:
            checks.append(_read_check(record, batch_header))
        elif kind == MEMO:
            checks[-1].memos.append(record.text[11:].strip())
        elif kind == BATCH_TOTAL:
            _check_control_totals(record, checks[first_of_batch:], count_digits=3)
            first_of_batch = len(checks)
        elif kind == LOCKBOX_TOTAL:
            _check_control_totals(record, checks[first_of_lockbox:], count_digits=4)
            first_of_batch = len(checks)
            first_of_lockbox = len(checks)
    if previous_kind != FILE_TRAILER:
        raise records[-1].fault("the file is cut short, with no trailer record.")
    return checks


def import_lockbox(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Post each check once: to the one account that its memos name, or else to the queue of unmatched money."""
    require(actor, Permission.POST_MONEY, utility.pk)
    source = with_encoding(source)
    checks = checks_in(source)

    def attempt() -> Imported:
        sorted_checks = _sort_checks(utility=utility, checks=checks, file_name=source.name)
        if not preview and (sorted_checks.payments or sorted_checks.unmatched):
            _post_checks(sorted_checks, utility=utility, actor=actor, file_name=source.name, progress=progress)
        return sorted_checks.done

    done = retry_on_collision(attempt)
    done.encoding = source.find_encoding()
    return done


@dataclass
class _SortedChecks:
    """What is to be done with a file's checks."""

    lockboxes: set[str]
    payments: list[Payment] = field(default_factory=list)
    unmatched: list[Check] = field(default_factory=list)
    seen_keys: set[str] = field(default_factory=set)  # of the checks that are posted, or come earlier in the file
    done: Imported = field(default_factory=Imported)


def _sort_checks(*, utility: Utility, checks: list[Check], file_name: str) -> _SortedChecks:
    """Find the account of each check that is new. This takes no lock."""
    sorted_checks = _SortedChecks(lockboxes={check.lockbox for check in checks})
    require_own_lockboxes(sorted_checks.lockboxes, utility=utility, file_name=file_name)
    for check in checks:
        check_payment_date(utility=utility, day=check.deposited_on)
    for batch in chunks(checks, CHECKS_AT_A_TIME):
        _sort_batch(batch, sorted_checks, utility=utility)
    total = cents(sum(check.cents for check in checks))
    sorted_checks.done.understood.what = f"A lockbox file of {total}, whose control totals hold."
    sorted_checks.done.notes.append(f"The file comes to {total}.")
    return sorted_checks


def _posted_keys(checks: Sequence[Check], *, utility: Utility) -> set[str]:
    earlier = Entry.objects.filter(utility=utility, key__in=[check.key for check in checks])
    return set(earlier.values_list("key", flat=True))


def _sort_batch(checks: Sequence[Check], sorted_checks: _SortedChecks, *, utility: Utility) -> None:
    done = sorted_checks.done
    sorted_checks.seen_keys |= _posted_keys(checks, utility=utility)
    matched = []
    for check in checks:
        if not check.cents:
            done.add("items with no money")
            continue
        if check.key in sorted_checks.seen_keys:
            done.add("already posted")
            continue
        sorted_checks.seen_keys.add(check.key)
        account_ids = _account_ids_named_on(check, utility=utility)
        if len(account_ids) == 1:
            [account_id] = account_ids
            matched.append((check, Amount(account_id=account_id, cents=check.cents)))
            done.add("payments posted")
        else:
            sorted_checks.unmatched.append(check)
            done.add("checks that match no account, put in the queue")

    warnings = amount_warnings(what="payment", amounts=[amount for _, amount in matched])
    for check, amount in matched:
        sorted_checks.payments.append(check.payment_to(amount.account_id))
        if amount in warnings:
            done.notes.append(f"Warning, check {check.printed_number}: {warnings[amount]}")


@transaction.atomic
def _post_checks(checks: _SortedChecks, *, utility: Utility, actor: Actor, file_name: str, progress: Progress) -> None:
    lock_accounts({payment.account_id for payment in checks.payments})
    lock_book(utility)  # This lock covers the checks that have no account to lock.
    require_own_lockboxes(checks.lockboxes, utility=utility, file_name=file_name)  # Another file may have come since.
    for batch in chunks(checks.unmatched, CHECKS_AT_A_TIME):
        if _posted_keys(batch, utility=utility):
            raise EnteredAtOnce(COLLISION)
        for check in batch:
            _hold_check(check, utility=utility, actor=actor)
    post_checked_payments(utility, checks.payments, actor=actor, progress=progress)


def _hold_check(check: Check, *, utility: Utility, actor: Actor) -> None:
    hold(
        utility_id=utility.pk,
        day=check.deposited_on,
        cents=check.cents,
        source=Entry.Source.LOCKBOX,
        reference=check.reference,
        lockbox_number=check.lockbox,
        payer=check.remitter or "an unnamed payer",
        note=f"Check {check.printed_number}, memo: {' '.join(check.memos) or 'none'}",
        actor=actor,
    )
