"""What customers owe, by the days since it was billed. Accounts in credit are left out."""

from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import QuerySet, Sum

from billing.ledger.queries import OWED
from billing.ledger.totals import ages
from billing.ledger.totals.balances import COLUMNS, AccountSums, is_charge
from billing.models import AgeTotal, Balance, Entry
from billing.models.totals import ALL_DAYS
from common.db.queries import snapshot
from tariffs.models import Utility


class DebtTotals(NamedTuple):
    debtor_count: int
    cents_by_age: list[int]


def debt_totals(utility: Utility, today: date) -> DebtTotals:
    """Return what all accounts owe in each age. It takes no longer in a large town, or in an old one."""
    totals: Any = AgeTotal.objects.filter(utility=utility, day__gte=min(ages.first_days(today)))
    with snapshot():
        rows = list(totals.values_list("day").annotate(Sum("amount_cents"), Sum("count")))
        exceptions = _sums_by_account(Balance.objects.filter(utility=utility, ages_hold_from__gt=today))
        true_ages = [_ages_of(account_id, sums, today) for account_id, sums in exceptions.items()]

    cents_by_day = {day: int(cents) for day, cents, _count in rows}
    owed_cents = cents_by_day.pop(ALL_DAYS, 0)
    for sums in exceptions.values():
        owed_cents -= sums.owed_cents
        for day, cents in sums.debt_by_day().items():
            cents_by_day[day] = cents_by_day.get(day, 0) - cents
    running_cents = [0, *ages.sums_within(cents_by_day, today), owed_cents]
    other_ages = [through - before for before, through in pairwise(running_cents)]
    return DebtTotals(
        debtor_count=sum(int(count) for _day, _cents, count in rows),
        cents_by_age=[sum(column) for column in zip(other_ages, *true_ages, strict=True)],
    )


def debts_by_account(balances: QuerySet[Balance], today: date) -> dict[int, list[int]]:
    """Return what each of some accounts owes in each age, by its id."""
    debtors = _sums_by_account(balances.filter(owed_cents__gt=0))
    return {account_id: _ages_of(account_id, sums, today) for account_id, sums in debtors.items()}


def _sums_by_account(balances: QuerySet[Balance]) -> dict[int, AccountSums]:
    rows: Iterable[Any] = balances.values_list(*COLUMNS, named=True)
    return {row.account: AccountSums.of(row) for row in rows}


def _ages_of(account_id: int, sums: AccountSums, today: date) -> list[int]:
    charges = sums.recent_charges
    if sums.last_charged_on and today < ages.first_day_covered(sums.last_charged_on):
        standing = Entry.objects.filter(is_charge(), account=account_id, reversed_by=None)
        charges = {day: int(cents) for day, cents in standing.values_list("aged_from").annotate(cents=Sum(OWED))}
    return ages.split_by_age(owed_cents=sums.owed_cents, charged_within_cents=ages.sums_within(charges, today))
