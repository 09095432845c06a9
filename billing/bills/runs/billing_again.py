"""What a run must know about accounts whose bills were canceled with an earlier run."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.models import Bill, CanceledBill, Run, RunCancellation
from common.periods import Month


def awaiting_new_bills() -> QuerySet[CanceledBill]:
    """Return the canceled bills whose month nobody has drafted again."""
    later_run = Run.objects.filter(
        Q(cycle=None) | Q(cycle=OuterRef("bill__account__cycle")),
        utility=OuterRef("bill__utility"),
        month=OuterRef("bill__month"),
        started_at__gte=OuterRef("cancellation__asked_at"),
        pk__gt=OuterRef("cancellation__run"),
    )
    live_bills = Bill.objects.filter(account=OuterRef("bill__account"), month__gte=OuterRef("bill__month"))
    later_bill = live_bills.filter(status=Bill.Status.ISSUED)
    return CanceledBill.objects.filter(~Exists(later_run), ~Exists(later_bill), state=CanceledBill.State.CANCELED)


def canceled_months_before(month: Month, account_ids: Collection[int]) -> dict[int, Month]:
    """Return, by account, an earlier month that must be billed again first, or its days would join this month's."""
    cancellations = RunCancellation.objects.filter(kind=RunCancellation.Kind.CANCEL, run__month__lt=month)
    canceled_months = set(cancellations.values_list("run__month", flat=True))
    if not canceled_months:
        return {}
    items = awaiting_new_bills().filter(bill__account__in=account_ids, bill__month__in=canceled_months)
    return dict(items.values_list("bill__account", "bill__month"))


def accounts_billed_again(month: Month, account_ids: Collection[int]) -> set[int]:
    items = CanceledBill.objects.filter(
        bill__account__in=account_ids, bill__month=month, state=CanceledBill.State.CANCELED
    )
    return set(items.values_list("bill__account", flat=True))
