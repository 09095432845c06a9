"""Planning and writing the rows that a few hundred of a file's accounts add or change."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Model
from pydantic import ValidationError

from accounts.customers.terms_checks import check_terms
from accounts.imports.account_ends import check_end_after_starts, links_to_end, may_describe
from accounts.imports.account_layout import ADDRESS_PARTS, column_of
from accounts.imports.account_meters import check_deduct_change, check_unit_change
from accounts.imports.account_rows import (
    AccountRows,
    AgreedValues,
    ServiceRows,
    report_rows_lost,
)
from accounts.imports.attribute_warnings import AttributeWarnings
from accounts.models import Account, Customer, Meter, MeterLink, Premises, Service, ServiceTerms
from common.access import Actor
from common.db import audit
from common.documents.schema import complaints
from common.files.importing import Imported
from common.files.problems import BadCell, Problems
from common.wiring import wired
from tariffs.models import Utility
from tariffs.option_text import KINDS
from tariffs.queries import RateOnOffer
from tariffs.rating import Options

INSERT_ORDER = (Customer, Premises, Account, Service, ServiceTerms, Meter, MeterLink)
CUSTOMER_COLUMNS = ("name", "email", "phone", "language")
ACCOUNT_COLUMNS = ("co_applicant", "cycle", "paperless", "billed_every", "penalty_exempt")
METER_COLUMNS = ("multiplier", "dials", "route", "sequence")


@dataclass
class AccountsJob:
    utility: Utility
    actor: Actor
    reason: str
    columns: Iterable[str]
    rates: Mapping[str, RateOnOffer]
    contracts: set[str]
    attribute_warnings: AttributeWarnings
    done: Imported = field(default_factory=Imported)
    numbers_by_rate: dict[str, list[str]] = field(default_factory=dict)  # of the accounts that the file puts on each
    moved_out: set[Account] = field(default_factory=set)  # the stored accounts of which the file ends a service


class AccountBatch:
    """A few hundred accounts, with all that is stored about them loaded at once.

    `add` plans the rows to insert and change, and writes nothing. `store` then writes them all.
    """

    def __init__(self, job: AccountsJob, rows: Mapping[str, AccountRows]) -> None:
        self.job = job
        premises_keys: set[str] = set()
        meter_numbers: set[str] = set()
        for account_rows in rows.values():
            for (premises_key, _rate_code), service_rows in account_rows.services.items():
                premises_keys.add(premises_key)
                meter_numbers.update(service_rows.meters)

        accounts = Account.objects.filter(utility=job.utility, number__in=rows).select_related("customer")
        self.accounts = {account.number: account for account in accounts}
        stored_premises = Premises.objects.filter(utility=job.utility, key__in=premises_keys)
        self.premises = {premises.key: premises for premises in stored_premises}
        meters = Meter.objects.filter(utility=job.utility, number__in=meter_numbers)
        self.meters = {meter.number: meter for meter in meters}

        self.terms: dict[int, list[ServiceTerms]] = defaultdict(list)  # by account id
        # What has reverted to an owner is left out, because it gives way to whatever the file says.
        stored_terms = ServiceTerms.objects.filter(
            service__account__in=self.accounts.values(), service__reverted_from=None
        )
        for terms in stored_terms.select_related("rate", "service__premises"):
            self.terms[terms.service.account_id].append(terms)
        self.links: dict[str, list[MeterLink]] = defaultdict(list)  # by meter number
        stored_links = MeterLink.objects.filter(meter__in=self.meters.values(), service__reverted_from=None)
        for link in stored_links.select_related("meter", "service__account"):
            self.links[link.meter.number].append(link)

        self.units: dict[str, AgreedValues] = {}  # by meter number, since two services may share a meter
        self.ends: dict[int, date] = {}  # by id, for the stored services that the file ends
        self.new: list[Model] = []
        self.changed: list[tuple[Model, dict[str, Any]]] = []

    def add(self, number: str, rows: AccountRows, problems: Problems) -> Account | None:
        """Plan all of one account's rows or, if any is bad, none of them."""
        new_count = len(self.new)
        changed_count = len(self.changed)
        account = self._plan_account(number, rows)
        current_row = rows.details.row
        try:
            for (premises_key, _rate_code), service_rows in sorted(rows.services.items(), key=_planning_order):
                current_row = service_rows.options.row
                self._plan_service(account=account, premises_key=premises_key, rows=service_rows, account_rows=rows)
        except BadCell as bad:
            bad_row = bad.row or current_row
            problems.add(row=bad_row, column=bad.column, cause=str(bad))
            report_rows_lost([row for row in rows.good_rows if row != bad_row], problems)
            self._forget(self.new[new_count:])
            for terms in self.terms.get(account.pk, ()):
                self.ends.pop(terms.service_id, None)
            del self.new[new_count:]
            del self.changed[changed_count:]
            return None
        return account

    def _forget(self, planned: list[Model]) -> None:
        """Take rows that will not be stored out of the lookups, so that no later account refers to them."""
        for row in planned:
            if isinstance(row, Premises):
                del self.premises[row.key]
            elif isinstance(row, Meter):
                del self.meters[row.number]
            elif isinstance(row, MeterLink):
                self.links[row.meter.number] = [link for link in self.links[row.meter.number] if link is not row]

    def _plan_insert(self, row: Any) -> Any:
        row.utility = self.job.utility
        self.new.append(row)
        return row

    def _plan_update(self, row: Model, values: Mapping[str, Any]) -> None:
        differing = {name: value for name, value in values.items() if getattr(row, name) != value}
        if differing:
            self.changed.append((row, differing))

    def _plan_account(self, number: str, rows: AccountRows) -> Account:
        given = rows.details.values
        customer_values = {name: given[name] for name in CUSTOMER_COLUMNS if name in given}
        account_values = {name: value for name, value in given.items() if _is_account_column(name)}
        account = self.accounts.get(number)
        if account:
            self._plan_update(account.customer, customer_values)
            self._plan_update(account, account_values)
            return account

        address = rows.own_address or _first_service_address(rows)
        default_mailing = {f"mail_{part}": address[part] for part in ADDRESS_PARTS}
        customer = self._plan_insert(Customer(**customer_values))
        account = Account(number=number, customer=customer, **(default_mailing | account_values))
        self._plan_insert(account)
        return account

    def _plan_service(
        self, *, account: Account, premises_key: str, rows: ServiceRows, account_rows: AccountRows
    ) -> None:
        check_end_after_starts(rows)
        stored = self._stored_terms(account=account, premises_key=premises_key, rows=rows, account_rows=account_rows)
        earlier_terms = [terms for terms in stored if terms.effective_from <= rows.start_date]
        if stored and not earlier_terms:
            raise BadCell("start_date", f"this service already starts on {stored[0].service.start_date}.")
        in_force = earlier_terms[-1] if earlier_terms else None
        options = self._checked_options(rows, in_force)
        self.job.attribute_warnings.look_at(account_number=account.number, rate=rows.rate, options=options)

        if in_force:
            service = in_force.service
            if rows.end_date and rows.end_date != service.end_date:
                self._plan_end(service, rows.end_date)
        else:
            if premises_key not in self.premises:
                parcel_number = account_rows.parcel_numbers.get(premises_key, "")
                new_premises = Premises(key=premises_key, parcel_number=parcel_number, **rows.place)
                self.premises[premises_key] = self._plan_insert(new_premises)
            premises = self.premises[premises_key]
            service = Service(account=account, premises=premises, start_date=rows.start_date, end_date=rows.end_date)
            self._plan_insert(service)
        self._plan_terms(service=service, rows=rows, options=options, in_force=in_force)

        for number, meter_rows in sorted(rows.meters.items()):
            try:
                self._plan_meter(service=service, number=number, rows=meter_rows, rate=rows.rate)
            except BadCell as bad:
                raise BadCell(bad.column, str(bad), row=meter_rows.row) from None

    def _plan_end(self, service: Service, day: date) -> None:
        for row in (service, *links_to_end(service, day)):
            self._plan_update(row, {"end_date": day})
        self.ends[service.pk] = day

    def _end_of(self, service: Service) -> date | None:
        return self.ends.get(service.pk, service.end_date)

    def _plan_terms(
        self, *, service: Service, rows: ServiceRows, options: Options, in_force: ServiceTerms | None
    ) -> None:
        """Correct the terms that start on the file's date, or add new ones, unless those in force already agree."""
        rate = rows.rate.schedule
        if in_force:
            stored_options = Options(**in_force.options)
            if in_force.rate_id == rate.pk and stored_options == options:
                return
            if in_force.effective_from == rows.start_date:
                self._plan_update(in_force, {"rate": rate, "options": options.data()})
                return
        self._plan_insert(
            ServiceTerms(service=service, effective_from=rows.start_date, rate=rate, options=options.data())
        )

    def _stored_terms(
        self, *, account: Account, premises_key: str, rows: ServiceRows, account_rows: AccountRows
    ) -> list[ServiceTerms]:
        """Return the terms of the stored service that some rows describe, found by address and rate or by meter."""
        running = [terms for terms in self.terms.get(account.pk, ()) if may_describe(rows, terms.service)]
        matches = [
            terms
            for terms in running
            if terms.service.premises.key == premises_key and terms.rate_id == rows.rate.schedule.pk
        ]
        if not matches:
            matches = self._match_by_meter(running, rows=rows, account_rows=account_rows)
        if not matches:
            return []
        service_id = matches[-1].service_id
        return [terms for terms in running if terms.service_id == service_id]

    def _match_by_meter(
        self, candidates: list[ServiceTerms], *, rows: ServiceRows, account_rows: AccountRows
    ) -> list[ServiceTerms]:
        """Keep the terms for the same meter and commodity, unless other rows of the file describe their service."""
        metered_service_ids = {link.service_id for number in rows.meters for link in self.links[number]}
        return [
            terms
            for terms in candidates
            if terms.service_id in metered_service_ids
            and self.job.rates[terms.rate.code].rules.commodity == rows.rate.rules.commodity
            and (terms.service.premises.key, terms.rate.code) not in account_rows.services
        ]

    def _checked_options(self, rows: ServiceRows, in_force: ServiceTerms | None) -> Options:
        # An option that the file has no column for keeps its stored value.
        stored = in_force.options if in_force else {}
        kept = {name: value for name, value in stored.items() if column_of(name) not in self.job.columns}
        try:
            options = Options(**kept, **rows.options.values)
        except ValidationError as error:
            location, cause = next(complaints(error))
            # A complaint that names no single option is reported against the contract's end.
            column = str(location[0]) if location and location[0] in KINDS else "contract_end"
            raise BadCell(column, f"{cause}.") from None
        check_terms(rows.rate, options, self.job.contracts)
        return options

    def _plan_meter(self, *, service: Service, number: str, rows: AgreedValues, rate: RateOnOffer) -> None:
        meter_values = {name: value for name, value in rows.values.items() if name in METER_COLUMNS}
        kind = rate.rules.meter_kind or Meter.Kind.ELECTRIC
        meter = self.meters.get(number)
        if meter is None:
            meter = Meter(number=number, premises=service.premises, kind=kind, **meter_values)
            self.meters[number] = self._plan_insert(meter)
        elif meter.kind != kind:
            raise BadCell("meter", f"{number} measures {meter.kind} use, which {rate.schedule.title} does not bill.")

        if "unit" in rows.values:
            unit = rows.values["unit"]
            self.units.setdefault(number, AgreedValues(rows.row)).take({"unit": unit}, what="this meter")
            check_unit_change(meter, unit)
            meter_values["volume_unit"] = unit
            if not meter.pk:
                meter.volume_unit = unit
        self._plan_link(service=service, meter=meter, rows=rows, rate=rate)
        if meter.pk:
            self._plan_update(meter, meter_values)

    def _plan_link(self, *, service: Service, meter: Meter, rows: AgreedValues, rate: RateOnOffer) -> None:
        start_date = rows.values["start_date"]
        is_deduct = rows.values.get("deduct")
        own_links = [link for link in self.links[meter.number] if _is_same_row(link.service, service)]
        if not own_links:
            end_date = self._end_of(service)
            if end_date and end_date <= start_date:
                return  # The meter never measured this service.
            self._check_meter_is_free(meter.number, service=service, rate=rate, start_date=start_date)
            if meter.retired_on:
                raise BadCell("meter", f"{meter} is retired. Check its number, or return it to stock first.")
            if meter.pk and not meter.premises_id and not end_date:
                self._plan_update(meter, {"premises": service.premises})
            link = MeterLink(
                service=service, meter=meter, start_date=start_date, end_date=end_date, deduct=bool(is_deduct)
            )
            self.links[meter.number].append(self._plan_insert(link))
            return
        link = max(own_links, key=lambda each: each.start_date)
        if is_deduct is not None and is_deduct != link.deduct:
            check_deduct_change(link, start_date)
            self._plan_update(link, {"deduct": is_deduct})

    def _check_meter_is_free(self, number: str, *, service: Service, rate: RateOnOffer, start_date: date) -> None:
        """Refuse a meter that measures another service. Only a sewer service may share its own account's meter."""
        end_date = self._end_of(service) or date.max
        for link in self.links[number]:
            link_end_date = min(link.end_date or date.max, self._end_of(link.service) or date.max)
            may_share = rate.rules.commodity == "sewer" and _is_same_row(link.service.account, service.account)
            if not may_share and link.start_date < end_date and start_date < link_end_date:
                raise BadCell("meter", f"{number} already measures a service of account {link.service.account.number}.")

    def store(self) -> None:
        job = self.job
        for model in INSERT_ORDER:
            rows = [row for row in self.new if type(row) is model]
            audit.create_all(rows, job.actor, job.reason)
            if model in (Account, Service, Meter):
                job.done.add(f"{model._meta.verbose_name_plural} added", len(rows))
        wired("COUNT_IMPORTED_ACCOUNTS")(job.utility.pk, {_account_id_of(row) for row in self.new} - {None})
        for row, values in self.changed:
            for name, value in values.items():
                setattr(row, name, value)
            audit.save(row, job.actor, job.reason)
            if isinstance(row, Service):
                job.moved_out.add(row.account)
        changes_of_terms = [row for row in self.new if _is_change_of_terms(row)]
        job.done.add("records changed", len(self.changed) + len(changes_of_terms))
        given_a_rate = [*self.new, *(row for row, values in self.changed if "rate" in values)]
        for row in given_a_rate:
            if isinstance(row, ServiceTerms):
                job.numbers_by_rate.setdefault(row.rate.code, []).append(row.service.account.number)


def _account_id_of(row: Model) -> int | None:
    if isinstance(row, ServiceTerms | MeterLink):
        return row.service.account_id
    if isinstance(row, Service):
        return row.account_id
    return row.pk if isinstance(row, Account) else None


def _first_service_address(rows: AccountRows) -> dict[str, str]:
    """Where the file gives no mailing address, mail goes to the earliest service, of those that still run if any do."""
    running_keys = [key for key, service in rows.services.items() if not service.end_date]
    earliest_key = min(running_keys or rows.services, key=lambda key: (rows.services[key].start_date, key))
    return rows.services[earliest_key].place


def _planning_order(item: tuple[tuple[str, str], ServiceRows]) -> tuple[bool, date, tuple[str, str]]:
    """Put sewer after the water whose meter it may share, and a service that ends before one that takes its meter."""
    key, service_rows = item
    return service_rows.rate.rules.commodity == "sewer", service_rows.end_date or date.max, key


def _is_account_column(name: str) -> bool:
    return name in ACCOUNT_COLUMNS or name.startswith("mail_")


def _is_same_row(one: Model, other: Model) -> bool:
    """Compare two rows, either of which may not be saved yet."""
    return one is other or (one.pk is not None and one.pk == other.pk)


def _is_change_of_terms(row: Model) -> bool:
    return isinstance(row, ServiceTerms) and row.effective_from != row.service.start_date
