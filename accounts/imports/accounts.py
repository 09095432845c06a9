"""Storing a file's accounts, services and meters, and bringing stored ones up to date."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Prefetch

from accounts.customers import search
from accounts.customers.locks import lock_accounts
from accounts.customers.operations import forward_mail_after_transfer
from accounts.customers.rate_warnings import import_warnings
from accounts.imports.account_batch import AccountBatch, AccountsJob
from accounts.imports.account_ends import earliest_end
from accounts.imports.account_layout import accounts_layout
from accounts.imports.account_notes import store_notes
from accounts.imports.account_owners import leave_out_bad_owners, store_owners
from accounts.imports.account_parcels import update_parcel_numbers
from accounts.imports.account_rows import (
    AccountRows,
    gather_accounts,
)
from accounts.imports.attribute_warnings import AttributeWarnings
from accounts.imports.contact_warnings import contact_warnings
from accounts.imports.mappings import with_mappings
from accounts.imports.old_codes import CodeMap
from accounts.metering.reversions import settle_reversions
from accounts.models import Account, OldCode, Premises, Service
from accounts.programs import service_programs
from common.access import Actor, require
from common.db.queries import chunks
from common.files.importing import Imported
from common.files.problems import Problems
from common.files.sources import Source
from common.files.table_reader import open_table
from common.permissions import Permission
from common.progress import Progress, quietly
from common.wiring import wired
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book
from tariffs.queries import contract_codes, published_book, rates_on_offer

ACCOUNTS_PER_BATCH = 400


class OpeningBalance(NamedTuple):
    account_id: int
    dollars: Decimal
    row: int


@dataclass(frozen=True)
class ParsedAccounts:
    job: AccountsJob
    accounts: dict[str, AccountRows]
    problems: Problems
    stored_numbers: set[str] = field(default_factory=set)  # of the accounts whose rows were all good


def parse_accounts(*, utility: Utility, source: Source, actor: Actor) -> ParsedAccounts:
    """Read a file of accounts. This writes nothing, and needs no transaction."""
    require(actor, Permission.EDIT_CUSTOMERS, utility.pk)
    problems = source.problems()
    rates = rates_on_offer(utility)
    book = published_book(utility)
    with open_table(with_mappings(source, utility, "accounts"), accounts_layout(book.attributes)) as table:
        job = AccountsJob(
            utility=utility,
            actor=actor,
            reason=f"Imported from {source.name}",
            columns=table.places,
            rates=rates,
            contracts=contract_codes(book),
            attribute_warnings=AttributeWarnings(book),
        )
        codes = CodeMap(utility=utility, kind=OldCode.Kind.RATE, ours=rates)
        accounts = gather_accounts(table, rates, problems, attributes=book.attributes, codes=codes)
        job.done.take_from(table)
    job.done.notes += contact_warnings(accounts)
    return ParsedAccounts(job=job, accounts=accounts, problems=problems)


@transaction.atomic
def store_accounts(parsed: ParsedAccounts, progress: Progress = quietly) -> list[OpeningBalance]:
    """Store a file's accounts and return its opening balances. The caller posts those, then refuses any problems."""
    utility = parsed.job.utility
    stored = Account.objects.filter(utility=utility).values_list("number", "pk")
    lock_accounts([pk for number, pk in stored.iterator() if number in parsed.accounts])
    lock_book(utility)  # This keeps two imports of one file from both adding its rows.
    leave_out_bad_owners(utility=utility, accounts=parsed.accounts, problems=parsed.problems)
    balances = []
    done_count = 0
    ordered_numbers = sorted(parsed.accounts, key=lambda number: earliest_end(parsed.accounts[number]))
    for numbers in chunks(ordered_numbers, ACCOUNTS_PER_BATCH):
        balances += _store_batch(parsed, numbers)
        done_count += len(numbers)
        progress("Storing", done_count, len(parsed.accounts))
    stored_rows = {number: rows for number, rows in parsed.accounts.items() if number in parsed.stored_numbers}
    _add_totals(parsed.job.done, stored_rows.values())
    store_owners(job=parsed.job, accounts=stored_rows, problems=parsed.problems)
    _settle_reversions(parsed)
    for account in parsed.job.moved_out:
        forward_mail_after_transfer(account=account, actor=parsed.job.actor)
        wired("SETTLE_ENDED_ACCOUNT")(account=account, actor=parsed.job.actor)
    for program in service_programs():
        program.accounts_imported(utility=utility, actor=parsed.job.actor)
    for code, account_numbers in parsed.job.numbers_by_rate.items():
        parsed.job.done.notes += import_warnings(parsed.job.rates[code], account_numbers=account_numbers)
    parsed.job.done.notes += parsed.job.attribute_warnings.notes()
    return balances


def _add_totals(done: Imported, accounts: Collection[AccountRows]) -> None:
    """Count what an old system's reports count. A meter that has served several accounts counts once."""
    closed = [rows for rows in accounts if rows.is_closed]
    running = [service for rows in accounts for service in rows.services.values() if not service.end_date]
    done.add_total("Open accounts", len(accounts) - len(closed))
    done.add_total("Closed accounts", len(closed))
    done.add_total("Meters in service", len({number for service in running for number in service.meters}))
    for code, count in sorted(Counter(service.rate.schedule.code for service in running).items()):
        done.add_total(f"Services on rate {code}", count)


def _settle_reversions(parsed: ParsedAccounts) -> None:
    """Bring owners' services up to date at each of the file's addresses that has ever been vacant."""
    job = parsed.job
    ended = Service.objects.filter(utility=job.utility, end_date__isnull=False, premises__ownerships__isnull=False)
    places = Premises.objects.filter(pk__in=ended.values("premises")).select_related("utility")
    services = Prefetch("services", Service.objects.select_related("account"))
    for premises in places.prefetch_related(services).order_by("pk"):
        if any(service.account.number in parsed.accounts for service in premises.services.all()):
            sentences = settle_reversions(premises=premises, actor=job.actor, offers=job.rates)
            job.done.notes += [f"{premises.address}: {sentence}" for sentence in sentences]


def _store_batch(parsed: ParsedAccounts, numbers: list[str]) -> list[OpeningBalance]:
    rows_by_number = {number: parsed.accounts[number] for number in numbers}
    batch = AccountBatch(parsed.job, rows_by_number)
    good_accounts = []
    for number, rows in rows_by_number.items():
        account = batch.add(number, rows, parsed.problems)
        if account:
            good_accounts.append(account)
    parsed.job.done.add("accounts read", len(good_accounts))
    batch.store()
    parsed.stored_numbers.update(account.number for account in good_accounts)
    store_notes(job=parsed.job, notes={account.pk: rows_by_number[account.number].notes for account in good_accounts})
    parcel_numbers = {account.pk: rows_by_number[account.number].parcel_numbers for account in good_accounts}
    update_parcel_numbers(job=parsed.job, parcel_numbers=parcel_numbers)
    if batch.new:
        search.index([account.pk for account in good_accounts])

    balances = []
    for account in good_accounts:
        details = rows_by_number[account.number].details
        if "opening_balance" in details.values:
            dollars = details.values["opening_balance"]
            balances.append(OpeningBalance(account_id=account.pk, dollars=dollars, row=details.row))
    return balances
