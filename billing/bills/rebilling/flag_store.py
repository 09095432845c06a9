"""Turning corrections into stored flags. No page waits for this, and it is safe to stop and to repeat."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import Min

from accounts.models import Account
from billing.bills.rebilling.flag_rule import reasons_to_rebill
from billing.bills.rebilling.reach import bills_reached
from billing.models import Bill, BilledPeriod, BillFlag, Correction
from common.db.queries import chunks

ACCOUNTS_AT_ONCE = 200
ACCOUNTS_IN_A_SWEEP = 1000  # The sweep has mail and runs to see to as well.
IDS_AT_ONCE = 2000


def sweep() -> None:
    for utility_id in set(Correction.objects.values_list("utility", flat=True).distinct()):
        store_flags(utility_id, most_accounts=ACCOUNTS_IN_A_SWEEP)


def store_flags(utility_id: int, *, most_accounts: int | None = None) -> None:
    """Store the flags of the bills that a utility's corrections reach, and remove those corrections."""
    corrections = Correction.objects.filter(utility=utility_id)
    if of_the_book := list(corrections.filter(account=None)):
        _pass_on_to_accounts(utility_id, of_the_book)
    account_ids = corrections.exclude(account=None).order_by("account").values_list("account", flat=True).distinct()
    for batch in chunks(account_ids[:most_accounts], ACCOUNTS_AT_ONCE):
        _store_batch(utility_id, account_ids=batch)


def rebuild_flags(utility_id: int) -> None:
    """Put every bill of a utility to the rule again."""
    account_ids = Account.objects.filter(utility=utility_id).values_list("pk", flat=True)
    with transaction.atomic():
        BillFlag.objects.filter(utility=utility_id).delete()
        corrections = [Correction(utility_id=utility_id, account_id=account_id) for account_id in account_ids]
        Correction.objects.bulk_create(corrections, batch_size=IDS_AT_ONCE)
    store_flags(utility_id)


def _pass_on_to_accounts(utility_id: int, corrections: Sequence[Correction]) -> None:
    """Replace some corrections of the rate book with one for each account that they reach."""
    first_ends: list[tuple[int, date]] = []
    for bill_ids in chunks(bills_reached(corrections), IDS_AT_ONCE):
        periods = BilledPeriod.objects.filter(bill__in=bill_ids).order_by()
        first_ends += periods.values_list("bill__account").annotate(Min("end"))
    passed_on = [Correction(utility_id=utility_id, account_id=account_id, since=end) for account_id, end in first_ends]
    with transaction.atomic():
        Correction.objects.bulk_create(passed_on, batch_size=IDS_AT_ONCE)
        Correction.objects.filter(pk__in=[correction.pk for correction in corrections]).delete()


def _store_batch(utility_id: int, *, account_ids: Sequence[int]) -> None:
    """Apply the rule first and lock afterward, so that no payment waits for the rule.

    A change that is made meanwhile leaves a correction of its own. If a bill was issued or canceled meanwhile, or
    someone else has stored these flags, the batch is left for the next sweep.
    """
    waiting = Correction.objects.filter(account__in=account_ids)
    corrections = list(waiting)
    bill_ids = bills_reached(corrections)
    reasons = reasons_to_rebill(utility_id, bill_ids)

    correction_ids = {correction.pk for correction in corrections}
    with transaction.atomic():
        if not _try_to_lock(account_ids) or not correction_ids.issubset(waiting.values_list("pk", flat=True)):
            return
        if bills_reached(corrections) != bill_ids:
            return
        for batch in chunks(bill_ids, IDS_AT_ONCE):
            _replace_flags(batch, reasons=reasons)
        for batch in chunks(correction_ids, IDS_AT_ONCE):
            Correction.objects.filter(pk__in=batch).delete()


def _try_to_lock(account_ids: Sequence[int]) -> bool:
    """Take the locks of `lock_accounts`, but wait for nobody."""
    locked = Account.objects.filter(pk__in=account_ids).select_for_update(no_key=True, skip_locked=True)
    return len(locked.values_list("pk")) == len(account_ids)


def _replace_flags(bill_ids: Sequence[int], *, reasons: dict[int, str]) -> None:
    BillFlag.objects.filter(bill__in=bill_ids).delete()
    flagged = Bill.objects.filter(pk__in=[bill_id for bill_id in bill_ids if bill_id in reasons])
    BillFlag.objects.bulk_create(
        BillFlag(utility_id=utility_id, account_id=account_id, bill_id=bill_id, reason=reasons[bill_id])
        for bill_id, utility_id, account_id in flagged.values_list("pk", "utility", "account")
    )
