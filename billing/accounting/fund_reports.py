"""The reports by service and fund, as of any day: the aging, the trial balance, and the split of the day's cash."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import Q
from django.utils.text import capfirst

from accounts.models import Account
from billing.accounting.billing_reports import account_link
from billing.accounting.chart import ChartAccount, Chosen, chart_account_of, chosen_by, fund_of
from billing.accounting.fund_movements import FundMovement, fund_movements, fund_movements_through, upgrade_waits_for
from billing.accounting.tie_out import TieSheet, verdict_on
from billing.ledger.allocations.rows import sums_by
from billing.ledger.totals.by_day import LAST_DAY, on_days
from billing.models import AllocationTotal, Entry, LedgerAccount
from billing.models.totals import NO_DAY
from billing.receivables.aging import (
    AGE_COLUMNS,
    CREDIT,
    accounts_in_aging,
    aged_by_service,
    aged_receivables,
    owed_by_service,
)
from billing.receivables.service_names import service_names
from common.db.queries import snapshot
from common.files.table_writer import Sheet, money
from common.files.uncounted_rows import UncountedRows
from common.periods import long_date
from tariffs.models import Utility

Kind = Entry.Kind
RECEIVABLES_HEADINGS = ("account", "service", *AGE_COLUMNS, "total")
AGE_HEADINGS = ("Not due", "1 to 30 days", "31 to 60", "61 to 90", "Over 90")
ACCOUNTS_AT_A_TIME = 120
CASH_ACCOUNTS = (LedgerAccount.CASH, LedgerAccount.CARD_CASH)
# The trial balance's column for each kind of entry. A reversal goes with what it reverses.
HEADING_BY_KIND: dict[str, str] = {
    Kind.BILL: "Billed",
    Kind.LATE: "Penalties",
    Kind.PAYMENT: "Paid",
    Kind.CARD: "Paid",
    Kind.APPLIED: "Deposits applied",
    Kind.WRITE_OFF: "Written off",
}
OTHER_KINDS = "Fees and adjustments"
CREDIT_MOVED = "Credit used or freed"
MOVEMENT_HEADINGS = ("Billed", "Penalties", OTHER_KINDS, "Paid", "Deposits applied", "Written off", CREDIT_MOVED)


def receivables_rows(utility: Utility, as_of: date | None) -> list[list[Any]]:
    """Return the aging for a program to read, under RECEIVABLES_HEADINGS. With no day, it adds up to the balances."""
    with snapshot():
        aged = aged_receivables(utility, as_of=as_of or utility.today(), with_later_entries=as_of is None)
        numbers = dict(Account.objects.filter(utility=utility).values_list("pk", "number"))
    in_order = sorted(aged, key=lambda row: (numbers[row.account_id], row.service))
    return [[numbers[row.account_id], row.service, *_amounts(row.cents_by_age)] for row in in_order]


def _amounts(cents_by_age: Sequence[int]) -> list[Any]:
    return [*map(money, cents_by_age), money(sum(cents_by_age))]


def aging(utility: Utility, as_of: date) -> list[Sheet]:
    with snapshot():
        aged = aged_by_service(utility, as_of=as_of)
        owed_cents = {service: sum(cents_by_age) for service, cents_by_age in aged.items()}
        movements = list(fund_movements_through(utility, as_of))
        return [
            _aging_by_service(utility, aged, as_of=as_of),
            _tie_to_the_ledger(utility, owed_cents, movements=movements, as_of=as_of),
            _aging_by_account(utility, aged, as_of=as_of),
        ]


def _aging_by_service(utility: Utility, aged: Mapping[str, list[int]], *, as_of: date) -> Sheet:
    names = service_names(utility)
    chart = chosen_by(utility)
    rows = [
        [names[service], fund_of(service, chart), *_amounts(aged[service])]
        for service in sorted(aged, key=lambda service: (service == CREDIT, names[service], service))
    ]
    headings = ["Service", "Fund", *AGE_HEADINGS, "Total"]
    note = f"By days past due at the end of {long_date(as_of)}."
    return Sheet("By service", headings, rows, note=note).summed(*range(2, len(headings)))


def _aging_by_account(utility: Utility, aged: Mapping[str, list[int]], *, as_of: date) -> Sheet:
    headings = ["Account", "Name", "Service", *AGE_HEADINGS, "Total"]
    if not aged:
        return Sheet("By account", headings, [])
    cents_by_age = [sum(column) for column in zip(*aged.values(), strict=True)]
    rows = UncountedRows(lambda: _account_rows(utility, as_of))
    return Sheet("By account", headings, rows, total=["Total", None, None, *_amounts(cents_by_age)])


def _account_rows(utility: Utility, as_of: date) -> Iterator[list[Any]]:
    names = service_names(utility)
    accounts = accounts_in_aging(utility, as_of=as_of).order_by("number")
    remaining = accounts
    while batch := list(remaining.values_list("pk", "number", "customer__name")[:ACCOUNTS_AT_A_TIME]):
        aged_by_account = defaultdict(list)
        for row in aged_receivables(utility, as_of=as_of, account_ids=[account_id for account_id, *_ in batch]):
            aged_by_account[row.account_id].append(row)
        for account_id, number, name in batch:
            link = account_link(account_id, number)
            for row in aged_by_account[account_id]:
                yield [link, name, names[row.service], *_amounts(row.cents_by_age)]
        _last_id, last_number, _last_name = batch[-1]
        remaining = accounts.filter(number__gt=last_number)


def _tie_to_the_ledger(
    utility: Utility, owed_cents: Mapping[str, int], *, movements: Sequence[FundMovement], as_of: date
) -> Sheet:
    chart = chosen_by(utility)
    aged_cents: Counter[str] = Counter()
    for service, cents_owed in owed_cents.items():
        aged_cents[fund_of(service, chart)] += cents_owed
    ledger_cents = _receivable_by_fund(movements, chart)
    later_cents = _booked_later_by_fund(utility, chart, as_of=as_of)

    rows = []
    differences_cents = []
    for fund in sorted(aged_cents.keys() | ledger_cents.keys()):
        difference_cents = aged_cents[fund] - ledger_cents[fund] - later_cents[fund]
        differences_cents.append(difference_cents)
        cents = (ledger_cents[fund], later_cents[fund], aged_cents[fund], difference_cents)
        if any(cents):
            rows.append([fund, *map(money, cents)])
    headings = ["Fund", "Receivable in the journal", "Booked on a later day", "Aging", "Difference"]
    note = verdict_on(differences_cents)
    if any(later_cents.values()):
        note += " An opening balance, or a debt from before there were funds, is owed before its fund books it."
    tie = TieSheet("Tie to the ledger", headings, rows, note=note, is_out=any(differences_cents))
    return tie.summed(*range(1, len(headings)))


def _receivable_by_fund(movements: Sequence[FundMovement], chart: Chosen) -> Counter[str]:
    cents_by_fund: Counter[str] = Counter()
    for movement in movements:
        for side in movement.sides(chart):
            if side.ledger_account == LedgerAccount.RECEIVABLE:
                cents_by_fund[side.chart_account.fund] += -movement.cents if side.is_credit else movement.cents
    return cents_by_fund


def _booked_later_by_fund(utility: Utility, chart: Chosen, *, as_of: date) -> Counter[str]:
    """Return what the aging counts by a day, and the journal shows in that fund only afterward."""
    totals = AllocationTotal.objects.filter(utility=utility).exclude(day__gt=min(as_of, LAST_DAY))
    is_later = Q(booked_on__gt=as_of)
    upgrade_shown_from = upgrade_waits_for(utility)
    if upgrade_shown_from > min(as_of, LAST_DAY):
        is_later |= Q(from_upgrade=True)
    rows = totals.filter(is_later)
    cents_by_fund: Counter[str] = Counter()
    for total in sums_by(rows, "service", adding="amount_cents"):
        cents_by_fund[fund_of(total.service, chart)] += int(total.sum_cents)
    # Where the entry itself was booked by then, the journal had that money in the fund of the entry's own service.
    for total in sums_by(rows.filter(entry_booked_on__lte=as_of), "entry_service", adding="amount_cents"):
        cents_by_fund[fund_of(total.entry_service, chart)] -= int(total.sum_cents)
    return cents_by_fund


def trial_balance(utility: Utility, as_of: date) -> list[Sheet]:
    with snapshot():
        movements = list(fund_movements_through(utility, as_of))
        owed_cents = owed_by_service(utility, as_of=as_of)
        return [
            _receivables_through_the_month(utility, as_of, closing_cents=owed_cents),
            _balances_by_fund(utility, movements),
            _tie_to_the_ledger(utility, owed_cents, movements=movements, as_of=as_of),
        ]


def _receivables_through_the_month(utility: Utility, as_of: date, *, closing_cents: Mapping[str, int]) -> Sheet:
    first_day = as_of.replace(day=1)
    in_month = on_days(AllocationTotal.objects.filter(utility=utility), first_day, as_of)
    # After its own day, an entry only moves between charges and the credit, as when a later bill uses an overpayment.
    in_month = in_month.annotate(is_later=Q(entry_booked_on=NO_DAY))
    moved_cents: dict[str, Counter[str]] = defaultdict(Counter)
    for total in sums_by(in_month, "service", "first_kind", "is_later", adding="amount_cents"):
        heading = CREDIT_MOVED if total.is_later else HEADING_BY_KIND.get(total.first_kind, OTHER_KINDS)
        moved_cents[total.service][heading] += int(total.sum_cents)

    names = service_names(utility)
    rows = []
    for service in sorted(closing_cents.keys() | moved_cents.keys(), key=lambda service: (not service, service)):
        opening_cents = closing_cents.get(service, 0) - moved_cents[service].total()
        cents = [opening_cents, *(moved_cents[service][heading] for heading in MOVEMENT_HEADINGS)]
        if any(cents):
            rows.append([names[service or CREDIT], *_amounts(cents)])
    headings = ["Service", "At the start", *MOVEMENT_HEADINGS, "At the end"]
    note = f"From {long_date(first_day)} through {long_date(as_of)}. Whatever was reversed is taken off its own column."
    return Sheet("Receivables by service", headings, rows, note=note).summed(*range(1, len(headings)))


def _balances_by_fund(utility: Utility, movements: Sequence[FundMovement]) -> Sheet:
    chart = chosen_by(utility)
    interfund_name = chart_account_of(LedgerAccount.INTERFUND, chart).name
    balances_cents: Counter[ChartAccount] = Counter()
    for movement in movements:
        for side in movement.sides(chart):
            chart_account = side.chart_account
            if side.ledger_account == LedgerAccount.INTERFUND:
                chart_account = chart_account._replace(name=interfund_name)
            balances_cents[chart_account] += -movement.cents if side.is_credit else movement.cents
    rows = [
        [account.fund, account.gl_account, account.name, money(max(cents, 0)), money(max(-cents, 0))]
        for account, cents in sorted(balances_cents.items())
        if cents
    ]
    headings = ["Fund", "General-ledger account", "What", "Debit", "Credit"]
    note = "All that Meterbook has booked since it began, by today's chart of accounts. Each fund balances by itself."
    return Sheet("Trial balance by fund", headings, rows, note=note).summed(3, 4)


def cash_by_fund(utility: Utility, first: date, last: date) -> Sheet:
    chart = chosen_by(utility)
    cents_by_day: dict[date, Counter[str]] = defaultdict(Counter)
    with snapshot():
        movements = list(fund_movements(utility, first, last))
    for movement in movements:
        if movement.debit.ledger_account in CASH_ACCOUNTS:
            cents_by_day[movement.day][fund_of(movement.debit.service, chart)] += movement.cents
        if movement.credit.ledger_account in CASH_ACCOUNTS:
            cents_by_day[movement.day][fund_of(movement.credit.service, chart)] -= movement.cents
    funds = sorted({fund for by_fund in cents_by_day.values() for fund, cents in by_fund.items() if cents})
    rows = [[day, *_amounts([cents_by_day[day][fund] for fund in funds])] for day in sorted(cents_by_day)]
    headings = ["Day", *(capfirst(fund) for fund in funds), "Net"]
    note = (
        "Money goes to the funds whose charges it settled. A credit moves to its fund on the day that it is used, "
        "and out of it on the day that a paid bill is lowered, so a fund's day can be below zero."
    )
    return Sheet("All money, by fund", headings, rows, note=note).summed(*range(1, len(headings)))
