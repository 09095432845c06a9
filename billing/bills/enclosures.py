"""One statement with one amount: the replacement bills of a day go out inside the last bill of that day."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Q, QuerySet

from accounts.models import Mail
from billing.bills.totals.updating import BillsToRecount
from billing.models import Bill, Delivery, Enclosure


def enclose_replacements(*, bill_date: date, statement_ids: Mapping[int, int]) -> None:
    """Put each account's replacements of a date that have yet to go out into its new statement, given by account.

    The caller holds the accounts' locks.
    """
    waiting = Bill.objects.filter(
        account__in=statement_ids,
        bill_date=bill_date,
        replaces__isnull=False,
        delivery=None,
        enclosure=None,
    )
    own_ids = set(statement_ids.values())
    owners = {pk: account for pk, account in waiting.values_list("pk", "account") if pk not in own_ids}
    will_not_go_out = Q(sent_with__in=owners) | Q(sent_with__status=Bill.Status.CANCELED, sent_with__delivery=None)
    stranded = Enclosure.objects.filter(will_not_go_out, bill__account__in=statement_ids)
    owners |= dict(stranded.values_list("bill", "bill__account"))
    Enclosure.objects.bulk_create(
        [Enclosure(bill_id=pk, sent_with_id=statement_ids[account]) for pk, account in owners.items()],
        update_conflicts=True,
        unique_fields=["bill"],
        update_fields=["sent_with"],
    )
    BillsToRecount(Bill.objects.filter(pk__in=owners)).recount()


def enclose_earlier_rebills(bills: QuerySet[Bill]) -> None:
    """Gather the replacements among some undelivered bills, which the first release issued as a statement each."""
    by_date: dict[date, dict[int, int]] = {}
    replacements = bills.filter(replaces__isnull=False, delivery=None).order_by("number")
    for pk, account_id, bill_date in replacements.values_list("pk", "account", "bill_date"):
        if bill_date:
            by_date.setdefault(bill_date, {})[account_id] = pk
    for bill_date, statement_ids in by_date.items():
        enclose_replacements(bill_date=bill_date, statement_ids=statement_ids)


def sent_with(bill: Bill) -> Bill | None:
    """Return the bill in whose statement a replacement goes out, if that is not its own."""
    if bill.replaces_id and hasattr(bill, "enclosure"):
        return bill.enclosure.sent_with
    return None


def amount_due_cents(bill: Bill) -> int | None:
    """Return the one amount of the statement that a bill is part of. A canceled statement asks for nothing."""
    statement = sent_with(bill) or bill
    if Bill.Status.CANCELED in (bill.status, statement.status):
        return 0
    return statement.amount_due_cents


def withdraw_mail(bill: Bill) -> None:
    """Take a canceled bill's statement out of the outbox, unless it has gone. The caller holds the account's lock."""
    unsent = Delivery.objects.filter(bill=bill, mail__isnull=False).exclude(mail__state=Mail.State.SENT)
    mail_ids = list(unsent.values_list("mail", flat=True))
    Delivery.objects.filter(mail__in=mail_ids).delete()
    Mail.objects.filter(pk__in=mail_ids).delete()
