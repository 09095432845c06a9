"""The bills of a canceled run that were issued again after autopay had debited their due date."""

from collections.abc import Collection
from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.models import Bill, CanceledBill, Debit, RunCancellation
from tariffs.models import Utility


def bills_awaiting_second_debit(debits: QuerySet[Debit], *, utility: Utility) -> QuerySet[Bill]:
    """The first debit took only what the canceled bill asked for, so whatever these add needs a debit of its own."""
    cancellations = RunCancellation.objects.filter(utility=utility, kind=RunCancellation.Kind.CANCEL)
    # The months are read first. Most utilities have none, and then no bill is looked at.
    canceled_months = set(cancellations.values_list("run__month", flat=True))
    canceled_earlier = CanceledBill.objects.filter(
        bill__account=OuterRef("account"), bill__month=OuterRef("month"), bill__number__lt=OuterRef("number")
    )
    own_debits = debits.filter(autopay__account=OuterRef("account"), purpose=Debit.Purpose.BILL)
    return Bill.objects.filter(
        Exists(canceled_earlier),
        Exists(own_debits.filter(due_on__gte=OuterRef("due_date"))),
        ~Exists(own_debits.filter(entry__gt=OuterRef("ledger_mark"))),
        ~Q(replaces__gt=0),
        month__in=canceled_months,
    )


def awaiting_second_debit(
    *, utility: Utility, account_ids: Collection[int], debits: QuerySet[Debit]
) -> dict[int, date]:
    """Return, by bill, the day on which it was really issued. Its bill date may be much earlier."""
    bills = bills_awaiting_second_debit(debits, utility=utility).filter(account__in=account_ids)
    issued_at_by_bill = bills.values_list("pk", "issued_at")
    return {pk: issued_at.astimezone(utility.zone).date() for pk, issued_at in issued_at_by_bill if issued_at}
