"""Adding entries to their accounts' balances. An upgrade runs this too, on the tables of its day."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from django.db.models import Q, Sum
from django.db.models.functions import Coalesce

from billing.ledger.queries import OWED, debited_to
from billing.ledger.totals import ages
from billing.ledger.totals.tally import Tally
from billing.models import Entry, LedgerAccount
from billing.models.totals import ALL_DAYS
from common.db.queries import insert_rows

COLUMNS = (
    "account",
    "owed_cents",
    "deposits_cents",
    "budget_cents",
    "last_charged_on",
    "recent_charges",
    "ages_hold_from",
)
CHARGING_KINDS = (Entry.Kind.BILL, Entry.Kind.BUDGET)  # These count as charges even where they are below zero.
UNDOING_KINDS = (Entry.Kind.REVERSAL, Entry.Kind.CANCEL)


def is_charge(path: str = "") -> Q:
    """Match an entry that is a charge or, with the path "reverses__", one that undoes a charge."""
    charges = Q((f"{path}kind__in", CHARGING_KINDS)) | Q((f"{path}debit", LedgerAccount.RECEIVABLE))
    return charges & ~Q((f"{path}kind__in", UNDOING_KINDS))


@dataclass(slots=True)
class AccountSums:
    """A `Balance` row as plain values."""

    owed_cents: int = 0
    deposits_cents: int = 0
    budget_cents: int = 0
    last_charged_on: date | None = None
    recent_charges: dict[date, int] = field(default_factory=dict)

    @classmethod
    def of(cls, row: Any) -> "AccountSums":
        return cls(
            owed_cents=row.owed_cents,
            deposits_cents=row.deposits_cents,
            budget_cents=row.budget_cents,
            last_charged_on=row.last_charged_on,
            recent_charges={date.fromisoformat(day): cents for day, cents in row.recent_charges.items()},
        )

    def add_charge(self, day: date, cents: int) -> None:
        self.last_charged_on = max(day, self.last_charged_on or day)
        charges = self.recent_charges
        charges[day] = charges.get(day, 0) + cents
        first_kept = self.last_charged_on - timedelta(ages.DAYS_KEPT)
        self.recent_charges = {day: cents for day, cents in charges.items() if cents and day >= first_kept}

    def debt_by_day(self) -> dict[date, int]:
        return ages.debt_by_day(owed_cents=self.owed_cents, charges=self.recent_charges)

    @property
    def ages_hold_from(self) -> date:
        """Return the first day on which the utility's `AgeTotal` rows give this account's ages."""
        if self.owed_cents <= 0 or self.last_charged_on is None:
            return date.min
        if any(cents < 0 for cents in self.debt_by_day().values()):
            return date.max
        return ages.first_day_covered(self.last_charged_on)


def stored_balances(apps: Any, account_ids: Collection[int]) -> dict[int, AccountSums]:
    rows = apps.get_model("billing", "Balance").objects.filter(account__in=account_ids)
    return {row.account: AccountSums.of(row) for row in rows.values_list(*COLUMNS, named=True)}


def add_entries(balances: Mapping[int, AccountSums], entries: Any) -> dict[int, AccountSums]:
    """Add some entries to balances, which this changes, and return them with those of any other accounts."""
    after: dict[int, AccountSums] = defaultdict(AccountSums, balances)
    groups = entries.values_list("account", Coalesce("reverses__aged_from", "aged_from")).annotate(
        owed=Sum(OWED),
        deposits=Sum(debited_to(LedgerAccount.DEPOSITS)),
        budget=Sum(debited_to(LedgerAccount.BUDGET)),
        charged=Sum(OWED, filter=is_charge() | is_charge("reverses__")),
    )
    for account_id, aged_from, owed_cents, deposits_cents, budget_cents, charged_cents in groups:
        if account_id is None:
            continue
        sums = after[account_id]
        sums.owed_cents += int(owed_cents)
        sums.deposits_cents += int(deposits_cents)
        sums.budget_cents += int(budget_cents)
        if charged_cents is not None:
            sums.add_charge(aged_from, int(charged_cents))
    return dict(after)


def tally_ages(tally: Tally, balances: Collection[AccountSums], *, sign: int = 1) -> None:
    """Count some accounts' debts in the totals by age or, with a sign of -1, take them out."""
    debtors = [sums for sums in balances if sums.owed_cents > 0]
    cents_by_day: Counter[date] = Counter()
    for sums in debtors:
        cents_by_day.update(sums.debt_by_day())
    for day, cents in cents_by_day.items():
        tally.add(ages.AgeKey(day), sign * cents)
    tally.add(ages.AgeKey(ALL_DAYS), sign * sum(sums.owed_cents for sums in debtors), sign * len(debtors))


def insert_balances(apps: Any, balances: Mapping[int, AccountSums], *, utility_id: int) -> None:
    rows = [
        (
            utility_id,
            account_id,
            sums.owed_cents,
            sums.deposits_cents,
            sums.budget_cents,
            sums.last_charged_on.isoformat() if sums.last_charged_on else None,
            json.dumps({day.isoformat(): cents for day, cents in sums.recent_charges.items()}),
            sums.ages_hold_from.isoformat(),
        )
        for account_id, sums in balances.items()
    ]
    insert_rows(apps.get_model("billing", "Balance"), ("utility", *COLUMNS), rows)
