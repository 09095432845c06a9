"""Keeping the tallies and totals right. Whatever changes a bill or a service calls this afterward, in its transaction.

Each function compares what some accounts were counted as with what they are now, and stores the difference. So calling
one twice does no harm.
"""

from collections.abc import Collection
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.bills.totals.bills import BILL_TALLIES, POSTED, count_bills
from billing.bills.totals.customers import SALES_TALLIES, count_sales
from billing.bills.totals.peaks import PEAK_TALLIES, count_peaks
from billing.bills.totals.services import ACCOUNT_TALLIES, count_accounts
from billing.bills.totals.tables import TOTAL_TABLES, Sums, TallyTable, add_to_totals
from billing.bills.totals.unbilled import UNBILLED_TALLIES, count_unbilled
from billing.models import AccountTally, Bill
from common.db.queries import chunks
from common.periods import Month
from common.progress import Progress, quietly
from tariffs.models import Utility

TALLY_TABLES = (BILL_TALLIES, SALES_TALLIES, UNBILLED_TALLIES, PEAK_TALLIES, ACCOUNT_TALLIES)
ACCOUNTS_AT_ONCE = 400
WHOLE_HISTORIES_AT_ONCE = 100


class _Recount:
    def __init__(self, utility_id: int, account_ids: Collection[int]) -> None:
        lock_accounts(account_ids)
        self.utility_id = utility_id
        self.account_ids = account_ids
        self.changes = Sums()

    def _replace(self, table: TallyTable, wanted: list[Any], **where: Any) -> list[Any]:
        stored = table.stored(self.account_ids, **where)
        return table.replace(self.utility_id, stored=stored, wanted=wanted, changes=self.changes)

    def bills(self, since: Month | None) -> bool:
        """Say whether an issued bill was among those that had changed."""
        months = {"month__gte": since} if since else {}
        counted = count_bills(self.account_ids, since=since)
        changed = self._replace(BILL_TALLIES, counted, **months)
        if not any(bill.status in POSTED for bill in changed):
            return False
        self._replace(SALES_TALLIES, count_sales(counted, since=since), **months)
        return True

    def last_periods(self) -> None:
        self._replace(UNBILLED_TALLIES, count_unbilled(self.account_ids))
        self._replace(PEAK_TALLIES, count_peaks(self.account_ids))

    def services(self) -> None:
        self._replace(ACCOUNT_TALLIES, count_accounts(self.account_ids))

    def store(self) -> None:
        add_to_totals(self.utility_id, self.changes)


@transaction.atomic(savepoint=False)
def recount_bills(utility_id: int, account_ids: Collection[int], *, since: Month) -> None:
    """Follow any change to some accounts' bills, their entries or their delivery, in a revenue month or later ones."""
    for batch in chunks(sorted(account_ids), ACCOUNTS_AT_ONCE):
        recount = _Recount(utility_id, batch)
        if recount.bills(since):
            recount.last_periods()
        recount.store()


class BillsToRecount:
    """Remembers whose some bills are, so that they can be counted again after they are changed or deleted."""

    def __init__(self, bills: QuerySet[Bill]) -> None:
        self._places = list(bills.order_by().values_list("utility", "account", "month"))

    def recount(self) -> None:
        earliest = {(utility_id, account_id): month for utility_id, account_id, month in sorted(self._places)[::-1]}
        accounts_by_start: dict[tuple[int, Month], list[int]] = {}
        for (utility_id, account_id), month in earliest.items():
            accounts_by_start.setdefault((utility_id, month), []).append(account_id)
        for (utility_id, month), account_ids in accounts_by_start.items():
            recount_bills(utility_id, account_ids, since=month)


@transaction.atomic(savepoint=False)
def recount_accounts(utility_id: int, account_ids: Collection[int], *, with_bills: bool = True) -> None:
    """Follow any change to some accounts or their services. Their bills take a cycle and a class from those."""
    for batch in chunks(sorted(account_ids), WHOLE_HISTORIES_AT_ONCE if with_bills else ACCOUNTS_AT_ONCE):
        recount = _Recount(utility_id, batch)
        if with_bills:
            recount.bills(since=None)
        recount.last_periods()
        recount.services()
        recount.store()


def count_the_rest() -> None:
    """Count the accounts that never were, as after an upgrade. If it is stopped, it goes on from there next time."""
    uncounted = Account.objects.filter(~Exists(AccountTally.objects.filter(account=OuterRef("pk"))))
    for utility_id in Utility.objects.values_list("pk", flat=True):
        account_ids = list(uncounted.filter(utility=utility_id).order_by("pk").values_list("pk", flat=True))
        for batch in chunks(account_ids, WHOLE_HISTORIES_AT_ONCE):
            recount_accounts(utility_id, batch)


@transaction.atomic
def rebuild_bill_totals(utility: Utility, progress: Progress = quietly) -> None:
    """Throw away all of a utility's tallies and totals, and work them out again."""
    account_ids = list(Account.objects.filter(utility=utility).order_by("pk").values_list("pk", flat=True))
    for batch in chunks(account_ids, ACCOUNTS_AT_ONCE):
        lock_accounts(batch)
    for table in (*TALLY_TABLES, *TOTAL_TABLES):
        table.model._default_manager.filter(utility=utility).delete()
    done_count = 0
    for batch in chunks(account_ids, WHOLE_HISTORIES_AT_ONCE):
        recount_accounts(utility.pk, batch)
        done_count += len(batch)
        progress(f"Counting the bills of {utility.code}", done_count, len(account_ids))
