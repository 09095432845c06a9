"""The part of check_books that proves the stored balances, open items and totals from the ledger."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from django.apps import apps

from billing.ledger.allocations.open_items import ITEM_COLUMNS, item_of, open_cents_from_allocations
from billing.ledger.totals import ages
from billing.ledger.totals.balances import COLUMNS, AccountSums, tally_ages
from billing.ledger.totals.rebuilding import balances_from_ledger, tallies_from_ledger
from billing.ledger.totals.tally import Tally
from billing.models import Balance, OpenItem
from billing.models.totals import ALL_DAYS
from common.db.queries import chunks
from common.web.filters import cents
from tariffs.models import Utility

REMEDY = "Unless the ledger itself is at fault, run rebuild_totals."
SUBJECTS = {
    "EntryTotal": "ledger entries",
    "BookedBillTotal": "booked bills",
    "AllocationTotal": "allocations",
    "DueTotal": "charges by due date",
    "AgeTotal": "debts by age",
}
BATCH_SIZE = 2000


def total_findings(utility: Utility) -> Iterator[str]:
    for tally in (*tallies_from_ledger(apps, utility.pk), _ages_from_balances(utility)):
        # Taking off the stored rows leaves the differences.
        stored = apps.get_model("billing", tally.model_name).objects.filter(utility=utility)
        for *key, amount_cents, count in stored.values_list(*tally.key_class._fields, "amount_cents", "count"):
            tally.add(tally.key_class(*key), -amount_cents, -count)
        days = {key.day for key in tally.sums()}
        if days:
            when = "all days together" if min(days) == ALL_DAYS else min(days)
            subject = SUBJECTS[tally.model_name]
            yield f"the stored totals of {subject} differ from the ledger, first for {when}. {REMEDY}"


def _ages_from_balances(utility: Utility) -> Tally:
    """Each balance is proved from the ledger with its account."""
    tally = ages.new_tally()
    rows = Balance.objects.filter(utility=utility).values_list(*COLUMNS, named=True)
    for batch in chunks(rows.iterator(), BATCH_SIZE):
        tally_ages(tally, [AccountSums.of(row) for row in batch])
    return tally


def stored_sum_findings(utility: Utility, account_ids: Collection[int]) -> dict[int, list[str]]:
    """Return the faults in some accounts' balances and open items, by account."""
    balances = Balance.objects.filter(utility=utility, account__in=account_ids)
    stored: Mapping[int, Any] = {balance.account_id: balance for balance in balances}
    expected = balances_from_ledger(apps, account_ids)
    findings = {
        account_id: list(_balance_findings(stored.get(account_id), expected.get(account_id, AccountSums())))
        for account_id in account_ids
    }
    for account_id in _with_wrong_open_items(utility, account_ids):
        findings[account_id].append(f"its stored open items differ from its allocations. {REMEDY}")
    return findings


def _balance_findings(row: Balance | None, expected: AccountSums) -> Iterator[str]:
    stored = AccountSums.of(row) if row else AccountSums()
    if stored.owed_cents != expected.owed_cents:
        yield (
            f"its stored balance is {cents(stored.owed_cents)}, "
            f"but its ledger rows come to {cents(expected.owed_cents)}. {REMEDY}"
        )
    elif stored != expected or (row and row.ages_hold_from != expected.ages_hold_from):
        yield f"its stored deposit, budget difference or recent charges differ from the ledger. {REMEDY}"


def _with_wrong_open_items(utility: Utility, account_ids: Collection[int]) -> set[int]:
    rows = OpenItem.objects.filter(utility=utility, account__in=account_ids).values_list(
        *ITEM_COLUMNS, "cents", named=True
    )
    differences = Counter((item_of(row), row.cents) for row in rows)
    differences.subtract(open_cents_from_allocations(apps, account_ids).items())
    return {item.account_id for (item, _cents), row_count in differences.items() if row_count}
