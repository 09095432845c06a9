"""The deposits that were held at the end of any day."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache, partial
from typing import Any, NamedTuple

from django.db.models import Q, Sum

from accounts.models import Account
from billing.accounting.billing_reports import account_link
from billing.accounting.deposit_sums import HELD, DepositSums, deposit_entries, deposit_entry_count, deposit_sums
from billing.accounting.tie_out import TieSheet, tie_sheet
from billing.ledger.queries import debited_through_cents
from billing.models import Entry, LedgerAccount
from billing.receivables.deposits import interest_at_rates_cents, interest_rates
from common.db.caching import cached_parts
from common.files.long_rows import LongRows
from common.files.table_writer import Sheet, money
from tariffs.models import Utility

AMOUNT_HEADINGS = ("With interest posted", "Deposit", "Interest posted", "Interest not yet posted")
AMOUNT = "Amount"


class _Summary(NamedTuple):
    """The part of the report that has to read every deposit."""

    account_ids: list[int]  # These held a deposit, and are in the order of their numbers.
    by_service: Sheet
    held_cents: int
    booked_later_cents: int
    booked_earlier_cents: int


def _unposted_interest_cents(utility: Utility, all_held: Sequence[DepositSums], as_of: date) -> dict[int, int]:
    """Return it by account. Each account's interest is rounded by itself, so no stored total can give it."""
    rates = interest_rates(utility)

    @cache
    def earned_cents(*deposits: Any) -> int:
        return interest_at_rates_cents(rates, list(deposits), until=as_of)

    # What an old system still owed was earned before the days that are worked out here.
    return {held.account_id: earned_cents(*held.deposits) - held.interest_posted_here_cents for held in all_held}


def _service_name(service: str) -> str:
    return service.capitalize() or "Not recorded"


def _amounts(*, deposit_cents: int, interest_cents: int, unposted_cents: int) -> list[Any]:
    return [money(deposit_cents + interest_cents), money(deposit_cents), money(interest_cents), money(unposted_cents)]


def _account_rows(account_ids: list[int], *, utility: Utility, as_of: date) -> Iterator[list[Any]]:
    some_held = deposit_sums(utility, as_of=as_of, account_ids=account_ids)
    unposted_by_account = _unposted_interest_cents(utility, some_held, as_of)
    names = dict(Account.objects.filter(pk__in=account_ids).values_list("pk", "customer__name"))
    for held in some_held:
        link = account_link(held.account_id, held.account_number)
        amounts = _amounts(
            deposit_cents=held.deposit_cents.total(),
            interest_cents=held.interest_cents.total(),
            unposted_cents=unposted_by_account[held.account_id],
        )
        services = ", ".join(sorted({_service_name(service) for service in held.services}))
        paid_on = min((deposit.paid_on for deposit in held.deposits), default=None)
        yield [link, names[held.account_id], *amounts, services, paid_on]


def _accounts_sheet(utility: Utility, as_of: date, summary: _Summary) -> Sheet:
    headings = ["Account", "Name", *AMOUNT_HEADINGS, "Service", "Paid on"]
    rows = LongRows(summary.account_ids, partial(_account_rows, utility=utility, as_of=as_of))
    total = [*summary.by_service.total, None, None] if summary.account_ids else ()
    return Sheet("Deposits held", headings, rows, total=total)


def _services_sheet(all_held: Sequence[DepositSums], unposted_by_account: Mapping[int, int]) -> Sheet:
    account_ids = defaultdict(set)
    deposit_cents: Counter[str] = Counter()
    interest_cents: Counter[str] = Counter()
    unposted_cents: Counter[str] = Counter()
    for held in all_held:
        # Interest will be posted to the service of the account's first deposit.
        unposted_cents[_service_name(held.first_service)] += unposted_by_account[held.account_id]
        for service in held.services:
            name = _service_name(service)
            account_ids[name].add(held.account_id)
            deposit_cents[name] += held.deposit_cents[service]
            interest_cents[name] += held.interest_cents[service]

    rows = []
    for name in sorted(account_ids):
        amounts = _amounts(
            deposit_cents=deposit_cents[name], interest_cents=interest_cents[name], unposted_cents=unposted_cents[name]
        )
        rows.append([name, len(account_ids[name]), *amounts])
    headings = ["Service", "Accounts", *AMOUNT_HEADINGS]
    note = "Interest is posted each new year and when a deposit is applied. Until then it is not in the ledger."
    return Sheet("By service", headings, rows, note=note).summed(*map(headings.index, AMOUNT_HEADINGS))


def _summarize(utility: Utility, as_of: date) -> _Summary:
    all_held = deposit_sums(utility, as_of=as_of)
    booked_on_another_day = deposit_entries(utility).exclude(booked_on=None)
    sums = booked_on_another_day.aggregate(
        later=Sum(HELD, filter=Q(date__lte=as_of, booked_on__gt=as_of), default=0),
        earlier=Sum(HELD, filter=Q(date__gt=as_of, booked_on__lte=as_of), default=0),
    )
    return _Summary(
        account_ids=[held.account_id for held in all_held],
        by_service=_services_sheet(all_held, _unposted_interest_cents(utility, all_held, as_of)),
        held_cents=sum(held.deposit_cents.total() + held.interest_cents.total() for held in all_held),
        booked_later_cents=int(sums["later"]),
        booked_earlier_cents=int(sums["earlier"]),
    )


def _cached_summary(utility: Utility, as_of: date) -> _Summary:
    """Work it out again only after a change to a deposit, an interest rate or an account, not after each payment."""
    summaries = cached_parts(
        f"deposits-held:{utility.pk}:{as_of}",
        lambda _utility_ids: {utility.pk: _summarize(utility, as_of)},
        versions={utility.pk: deposit_entry_count(utility)},
        versioned=[Entry],
    )
    return summaries[utility.pk]


def _tie(utility: Utility, as_of: date, summary: _Summary) -> TieSheet:
    return tie_sheet(
        reported={AMOUNT: summary.held_cents},
        items={
            "Less what was booked after this day, such as an old system's": {AMOUNT: -summary.booked_later_cents},
            "Plus what was booked by this day, and is dated later": {AMOUNT: summary.booked_earlier_cents},
        },
        ledger={AMOUNT: -debited_through_cents(utility, LedgerAccount.DEPOSITS, as_of)},
        ledger_words="The ledger's account for customers' deposits",
    )


def deposit_sheets(utility: Utility, as_of: date) -> list[Sheet]:
    summary = _cached_summary(utility, as_of)
    return [summary.by_service, _tie(utility, as_of, summary), _accounts_sheet(utility, as_of, summary)]
