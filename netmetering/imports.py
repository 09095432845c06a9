"""What an earlier system hands over: generators that are already in service, and their banks of credit."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Q

from accounts.customers.locks import lock_accounts
from accounts.imports.mappings import with_mappings
from accounts.models import OpeningCredit, ServiceTerms
from billing.bills.chain import issued_periods
from common.access import OPERATOR, Actor, require
from common.db import audit
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table, previewed_on_a_copy
from common.files.layouts import Column, Layout
from common.files.parsing import shown
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.money import round_money, to_cents, trimmed
from common.periods import Month
from common.permissions import Permission
from common.progress import Progress, quietly
from netmetering.marked_services import marked_terms, rider_of
from netmetering.models import Facility, State
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import Options, RateBook
from tariffs.rating.errors import MissingOption
from tariffs.rating.riders import Generation, NetMetering

UNITS = {"kwh": "kWh", "dollars": "$"}
BANKS = Layout(
    "a file of generation credit",
    (
        Column("account", required=True, aliases=("account number", "account no")),
        Column("kwh", "number"),
        Column("dollars", "number", aliases=("amount",)),
        Column("lapses_after", "date", aliases=("expires",)),
    ),
    either=(tuple(UNITS),),
    may_have_totals=True,
)


@dataclass
class Bank:
    """The opening credit that a file gives one service."""

    first_row: int
    credits: dict[tuple[Month, str], dict[str, Any]] = field(default_factory=dict)  # by month of lapse, and unit

    def add(self, credit: dict[str, Any]) -> None:
        key = (credit["lapses_after"], credit["unit"])
        earlier = self.credits.setdefault(key, credit)
        if earlier != credit:
            raise BadCell("account", "an earlier row gives it another amount that lapses in the same month.")

    def in_order(self) -> list[dict[str, Any]]:
        return [self.credits[key] for key in sorted(self.credits)]


def register_generators(utility: Utility, actor: Actor = OPERATOR) -> None:
    """Put in the register each generator that a service's options name, and that has no record."""
    has_generator = Q(options__has_key="generator_in_service") | Q(options__has_key="cogeneration_rate")
    marked_ids = [terms.pk for terms in marked_terms(utility, published_book(utility))]
    has_generator |= Q(pk__in=marked_ids)
    unregistered = ServiceTerms.objects.filter(has_generator, utility=utility, service__facilities=None)
    facility_by_service = {}
    for terms in unregistered.order_by("-effective_from"):  # A service's earliest terms come last, and so are kept.
        options = Options(**terms.options)
        facility_by_service[terms.service_id] = Facility(
            utility=utility,
            service_id=terms.service_id,
            state=State.RETIRED if options.generator_retired else State.IN_SERVICE,
            in_service_on=options.generator_in_service or terms.effective_from,
            retired_on=options.generator_retired,
            cogeneration_rate=options.cogeneration_rate,
        )
    audit.create_all(list(facility_by_service.values()), actor, "Found in the service's options")


def _read_credits(row: Row, terms: ServiceTerms, book: RateBook) -> list[dict[str, Any]]:
    """Return the fields of an `OpeningCredit` for each unit in which a row gives an amount."""
    start = terms.service.start_date
    net_metering = (rider for _version, rider in book.riders_on(start) if isinstance(rider, NetMetering))
    rider = rider_of(book, terms) or next(net_metering, None)
    if not rider:
        raise BadCell("account", f"no net metering rider is in force on {start}, when its billing starts.")
    if all(row.quantity(column) is None for column in UNITS):
        raise BadCell("kwh", "the row has no figure. For an empty bank, write 0.")

    credits = []
    for column, unit in UNITS.items():
        amount = row.quantity(column)
        if not amount:
            continue
        in_dollars = unit == "$"
        if isinstance(rider, Generation):
            _check_general_bank(row, rider, column=column)
        if in_dollars and (amount != round_money(amount) or not _banks_dollars(rider)):
            raise BadCell(column, "dollars must be whole cents, under a rider that banks dollars.")
        try:
            credit = rider.opening(
                amount=amount,
                in_dollars=in_dollars,
                options=Options(**terms.options),
                rulings=book.rulings_on(start),
                day=start,
            )
        except MissingOption:
            raise BadCell(
                "account", "its bank is settled on its anniversary, so it needs generator_in_service."
            ) from None
        lapses_after = row.maybe("lapses_after", row.spelling.month) or credit.lapses_after
        if lapses_after < Month.of(start):
            raise BadCell("lapses_after", f"it lapsed before billing starts here, on {start}.")
        credits.append({"unit": unit, "lapses_after": lapses_after, "method": credit.method, "amount": trimmed(amount)})
    return credits


def _banks_dollars(rider: Generation | NetMetering) -> bool:
    return rider.bank_unit == "$" if isinstance(rider, Generation) else rider.avoided_cost is not None


def _check_general_bank(row: Row, rider: Generation, *, column: str) -> None:
    if rider.bank_unit is None:
        raise BadCell(column, "its rider pays credit at once, and has no bank. Import it as an opening balance.")
    if rider.bank_unit != UNITS[column]:
        banked = "dollars" if rider.bank_unit == "$" else "kWh"
        raise BadCell(column, f"its rider banks {banked}. Give the credit in {banked}.")
    if row.text("lapses_after"):
        raise BadCell("lapses_after", "its rider says when the whole bank is settled. Leave this blank.")


@previewed_on_a_copy
def import_banks(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Store each account's opening credit. The rows for an account replace any that were imported before."""
    require(actor, Permission.POST_MONEY, utility.pk)
    table = parse_table(with_mappings(source, utility, "banks"), BANKS)
    with import_transaction(preview=preview, row_count=len(table.rows)):
        return _store_banks(utility=utility, table=table, actor=actor, file_name=source.name)


def _generators_at_start(utility: Utility, book: RateBook) -> dict[str, dict[int, ServiceTerms]]:
    """Return the terms of each service that had a generator when its billing began, by account number and service."""
    with_generator = ServiceTerms.objects.filter(utility=utility, options__has_key="generator_in_service")
    by_account: dict[str, dict[int, ServiceTerms]] = {}
    for terms in with_generator.select_related("service__account"):
        in_service_on = date.fromisoformat(terms.options["generator_in_service"])
        if in_service_on <= terms.service.start_date:
            by_service = by_account.setdefault(terms.service.account.number, {})
            by_service.setdefault(terms.service_id, terms)
    for terms in marked_terms(utility, book):
        if terms.effective_from <= terms.service.start_date:
            by_account.setdefault(terms.service.account.number, {})[terms.service_id] = terms
    return by_account


def _read_banks(*, utility: Utility, table: ParsedTable) -> dict[ServiceTerms, Bank]:
    book = published_book(utility)
    generators = _generators_at_start(utility, book)
    banks: dict[ServiceTerms, Bank] = {}
    for row in table.rows:
        with table.problems.of_row(row.number):
            account_number = row.need("account", str)
            terms_by_service = generators.get(account_number, {})
            if len(terms_by_service) != 1:
                raise BadCell(
                    "account",
                    f"account {shown(account_number)} must have one generator in service when its billing starts.",
                )
            [terms] = terms_by_service.values()
            credits = _read_credits(row, terms, book)
            bank = banks.setdefault(terms, Bank(first_row=row.number))
            for credit in credits:
                bank.add(credit)
    return banks


def _store_banks(*, utility: Utility, table: ParsedTable, actor: Actor, file_name: str) -> Imported:
    problems = table.problems
    done = table.done
    banks = _read_banks(utility=utility, table=table)
    lock_accounts([terms.service.account_id for terms in banks])
    for terms, bank in banks.items():
        stored = terms.service.opening_credits.order_by("lapses_after", "unit")
        wanted = bank.in_order()
        if list(stored.values("unit", "lapses_after", "method", "amount")) == wanted:
            done.add("unchanged")
        elif issued_periods().filter(service=terms.service).exists():
            problems.add(bank.first_row, "account", "it has been billed here, so its opening credit cannot change.")
            continue
        else:
            for old in stored:
                audit.attributed(old, actor, f"Replaced from {file_name}").delete()
            new = [OpeningCredit(utility=utility, service=terms.service, **credit) for credit in wanted]
            audit.create_all(new, actor, f"Imported from {file_name}")
            done.add("banks stored")
        _add_to_totals(done, wanted)
    problems.refuse()
    done.skipped(problems)
    return done


def _add_to_totals(done: Imported, credits: list[dict[str, Any]]) -> None:
    for credit in credits:
        if credit["unit"] == "$":
            done.add_cents("Credit banks", to_cents(credit["amount"]))
        else:
            done.add_total("Credit banks, in kWh", credit["amount"])
