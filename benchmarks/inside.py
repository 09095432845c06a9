"""The parts of the benchmarks that need an installation's models. `Installation.call` runs each in its own process."""

import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

from django.db import transaction
from django.test import Client
from django.urls import reverse

from accounts.models import Account, User
from accounts.models.roles import RoleName
from accounts.users.operations import grant_access, grant_role
from billing.bills.runs.operations import ACCOUNTS_PER_CHUNK
from billing.models import Allocation, Bill, BilledPeriod, Entry, Run, RunItem
from billing.reports.catalog import REPORTS
from common.access import OPERATOR
from common.db.queries import chunks
from common.periods import Month
from common.web.views import url_of
from common.workers import workers
from tariffs.models import Utility

ID_OFFSET = 10**9  # It is added to the ids and numbers of copied bills, so that they clash with none.


def time_bulk_create(*, month: str) -> float:
    """Return the seconds that it takes only to store copies of a run's rows, in transactions of the run's size."""
    run = Run.objects.get(month=month)
    if run.bills.exclude(status=Bill.Status.ISSUED).exists():
        sys.exit("The run did not issue every bill.")
    later_run = Run.objects.create(utility=run.utility, month=Month(2100, 1), bill_date=run.bill_date)
    bill_ids = list(run.bills.values_list("pk", flat=True))
    return sum(_time_copying(chunk, later_run=later_run) for chunk in chunks(bill_ids, ACCOUNTS_PER_CHUNK))


def _time_copying(bill_ids: Sequence[int], *, later_run: Run) -> float:
    bills: list[Any] = list(Bill.objects.filter(pk__in=bill_ids).values())
    periods: list[Any] = list(BilledPeriod.objects.filter(bill__in=bill_ids).values())
    entries: list[Any] = list(Entry.objects.filter(bill__in=bill_ids).values())
    entry_ids = [entry["id"] for entry in entries]
    allocations: list[Any] = list(
        Allocation.objects.filter(account__in=[bill["account_id"] for bill in bills], entry__in=entry_ids).values()
    )
    for bill in bills:
        bill.update(id=bill["id"] + ID_OFFSET, number=bill["number"] + ID_OFFSET, month=later_run.month)
    for period in periods:
        period.update(id=None, bill_id=period["bill_id"] + ID_OFFSET)
    for entry in entries:
        entry.update(id=None, key=f"copy:{entry['key']}")
    for allocation in allocations:
        allocation.update(id=None)

    began = time.perf_counter()
    with transaction.atomic():
        RunItem.objects.bulk_create(RunItem(run=later_run, account_id=bill["account_id"]) for bill in bills)
        Bill.objects.bulk_create(Bill(**bill) for bill in bills)
        BilledPeriod.objects.bulk_create(BilledPeriod(**period) for period in periods)
        Entry.objects.bulk_create(Entry(**entry) for entry in entries)
        Allocation.objects.bulk_create(Allocation(**allocation) for allocation in allocations)
    return time.perf_counter() - began


def wait_for_workers(*, worker_count: int) -> None:
    while len(workers() or ()) < worker_count:
        time.sleep(0.5)


def _new_session_key(user: User) -> str:
    client = Client()
    client.force_login(user)
    return client.session.session_key or ""


def staff_session_key(utility: Utility, *, mailbox: str, roles: Iterable[RoleName]) -> str:
    user = User.objects.create_user(f"{mailbox}@example.org")
    for role in roles:
        grant_role(user=user, utility=utility, name=role, actor=OPERATOR, reason="Benchmark")
    return _new_session_key(user)


def sign_in() -> dict[str, Any]:
    """Sign in staff, and the customer of the oldest open account. Return the fields of a `browsing.Server`."""
    run = Run.objects.latest("pk")
    account = Account.objects.filter(bills__run=run).earliest("pk")
    customer = User.objects.create_user("customer@example.org")
    grant_access(user=customer, account=account, actor=OPERATOR, reason="Benchmark")
    return {
        "staff_session_key": staff_session_key(run.utility, mailbox="staff", roles=RoleName),
        "clerk_session_key": staff_session_key(run.utility, mailbox="clerk", roles=[RoleName.CLERK]),
        "customer_session_key": _new_session_key(customer),
        "account_number": account.number,
        "account_path": f"/admin/account/{account.pk}/",
        "run_review_path": url_of(run),
        "report_paths": {name: reverse("report", args=[name]) for name in REPORTS},
    }
