"""The proof of the tallies and totals that reviews and reports read. Each is worked out again from the bills."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from accounts.models import Account
from billing.bills.totals.bills import BILL_TALLIES, count_bills
from billing.bills.totals.customers import SALES_TALLIES, count_sales
from billing.bills.totals.peaks import PEAK_TALLIES, count_peaks
from billing.bills.totals.services import ACCOUNT_TALLIES, count_accounts
from billing.bills.totals.tables import TOTAL_TABLES, Sums, TallyTable, stored_shares
from billing.bills.totals.unbilled import UNBILLED_TALLIES, count_unbilled
from billing.bills.totals.updating import TALLY_TABLES, WHOLE_HISTORIES_AT_ONCE
from common.db.queries import chunks
from tariffs.models import Utility

REMEDY = "Run rebuild_totals."


def bill_totals_findings(utility: Utility) -> Iterator[str]:
    """The caller holds a snapshot, since a total adds up every account."""
    numbers = dict(Account.objects.filter(utility=utility).order_by("number").values_list("pk", "number"))
    expected = Sums()
    row_counts: Counter[TallyTable] = Counter()
    for account_ids in chunks(numbers, WHOLE_HISTORIES_AT_ONCE):
        wrong_ids = set()
        for table, wanted in _tallies_of(account_ids).items():
            stored = Counter(table.stored(account_ids).values())
            row_counts[table] += stored.total()
            stored.subtract(wanted)
            wrong_ids |= {row.account for row, surplus in stored.items() if surplus}
            for row in wanted:
                expected.add(table.shares_of(row))
        for number in sorted(numbers[account_id] for account_id in wrong_ids):
            yield f"account {number}: what the reports count for it differs from its bills and services. {REMEDY}"

    if any(table.model._default_manager.filter(utility=utility).count() != row_counts[table] for table in TALLY_TABLES):
        yield f"the reports count an account that is not this utility's. {REMEDY}"
    yield from _total_findings(utility, expected)


def _tallies_of(account_ids: list[int]) -> Mapping[TallyTable, list[Any]]:
    bills = count_bills(account_ids, since=None)
    return {
        BILL_TALLIES: bills,
        SALES_TALLIES: count_sales(bills, since=None),
        UNBILLED_TALLIES: count_unbilled(account_ids),
        PEAK_TALLIES: count_peaks(account_ids),
        ACCOUNT_TALLIES: count_accounts(account_ids),
    }


def _total_findings(utility: Utility, expected: Sums) -> Iterator[str]:
    expected.count_all_cycles()
    wrong_months = set()
    for table in TOTAL_TABLES:
        expected.subtract(stored_shares(table, table.rows_of(utility.pk)).values())
        wrong_months |= {month for month, *_rest in expected.of(table)}
    for month in sorted(wrong_months):
        yield f"the reports' totals for {month} differ from the bills and services. {REMEDY}"
