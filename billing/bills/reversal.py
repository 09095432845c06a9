"""Canceling issued bills, as a rebill, an undone move and a canceled run all do. The caller holds the locks."""

from collections.abc import Collection
from datetime import date

from billing.bills.enclosures import withdraw_mail
from billing.bills.totals.updating import BillsToRecount
from billing.ledger.posting import post, reversal_of
from billing.models import Bill, BillFlag, Entry


def cancel_and_reverse(*, utility_id: int, bill_ids: Collection[int], day: date, user_id: int | None) -> None:
    """Mark some bills as canceled, reverse their charges, and withdraw any email of them that has not gone out."""
    bills = Bill.objects.filter(pk__in=bill_ids)
    bills.update(status=Bill.Status.CANCELED)
    BillFlag.objects.filter(bill__in=bill_ids).delete()
    for bill in bills.filter(delivery__mail__isnull=False).only("pk"):
        withdraw_mail(bill)
    numbers = dict(bills.values_list("pk", "number"))
    reversals = [
        reversal_of(entry, day=day, memo=f"Bill {numbers[entry.bill_id or 0]} canceled", kind=Entry.Kind.CANCEL)
        for entry in Entry.objects.filter(bill__in=bill_ids, kind=Entry.Kind.BILL).order_by("pk")
    ]
    post(utility_id, reversals, user_id=user_id)
    BillsToRecount(bills).recount()
