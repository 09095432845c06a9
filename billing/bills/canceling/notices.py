"""Telling the customers who have had a bill that it is canceled: by email where that reaches them, or by letter."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from django.db.models import Q

from accounts.models import Account, AccountAccess, Mail
from billing.bills.canceling.letters import canceled_letter
from billing.bills.canceling.planning import BATCH_SIZE, StandingBill
from billing.letters import can_mail
from billing.models import CanceledBill, Delivery, Entry, Run
from common.db.queries import chunks
from tariffs.models import Utility


class Recipient(NamedTuple):
    """How one account is told. It has addresses only if it is told by email."""

    notice: CanceledBill.Notice
    language: str = "en"
    addresses: tuple[str, ...] = ()


def recipients_of(
    utility: Utility, bills: Collection[StandingBill], *, also_told: Collection[int] = ()
) -> dict[int, Recipient]:
    """Return how each bill's customer is to be told, by account. `also_told` names accounts that must be."""
    recipients = {bill.account_id: Recipient(notice=CanceledBill.Notice.NONE) for bill in bills}
    for batch in chunks(bills, BATCH_SIZE):
        recipients.update(_recipients_to_tell(utility, batch, also_told=also_told))
    return recipients


def _recipients_to_tell(
    utility: Utility, bills: Collection[StandingBill], *, also_told: Collection[int]
) -> Iterator[tuple[int, Recipient]]:
    """Tell whoever was sent the statement, can see it in the portal, or has paid since its date."""
    account_ids = [bill.account_id for bill in bills]
    statement_addresses = _statement_addresses(utility, bills)
    holder_addresses = defaultdict(list)
    holders = AccountAccess.objects.filter(account__in=account_ids, guest=False, user__is_active=True)
    for account_id, address in holders.values_list("account", "user__email"):
        holder_addresses[account_id].append(address)
    told_ids = {*statement_addresses, *holder_addresses, *_paid_since(bills)}
    told_ids.update(account_id for account_id in account_ids if account_id in also_told)

    accounts = Account.objects.filter(pk__in=told_ids)
    for account_id, own_address, language in accounts.values_list("pk", "customer__email", "customer__language"):
        known = [statement_addresses.get(account_id), *(holder_addresses[account_id] or [own_address])]
        addresses = tuple(sorted({address.lower() for address in known if address}))
        if addresses and can_mail(utility):
            yield account_id, Recipient(notice=CanceledBill.Notice.EMAIL, language=language, addresses=addresses)
        else:
            yield account_id, Recipient(notice=CanceledBill.Notice.LETTER, language=language)


def _statement_addresses(utility: Utility, bills: Collection[StandingBill]) -> dict[int, str | None]:
    """Return, by account, where each statement that went out was emailed. One that was printed has no address."""
    # The demo has no mail server, and counts what it wrote to a file as sent.
    sent_states = [Mail.State.SENT, Mail.State.UNSENT] if utility.is_demo else [Mail.State.SENT]
    bill_ids = [bill_id for bill in bills for bill_id in bill.version_ids]
    deliveries = Delivery.objects.filter(Q(mail=None) | Q(mail__state__in=sent_states), bill__in=bill_ids)
    return dict(deliveries.order_by("bill").values_list("bill__account", "mail__to"))


def _paid_since(bills: Collection[StandingBill]) -> set[int]:
    bill_dates = {bill.account_id: bill.bill_date for bill in bills}
    activity = Entry.objects.exclude(kind=Entry.Kind.BILL)  # An index has this very condition.
    payments = activity.filter(account__in=bill_dates, kind=Entry.Kind.PAYMENT, date__gte=min(bill_dates.values()))
    return {account_id for account_id, day in payments.values_list("account", "date") if day >= bill_dates[account_id]}


def cancellation_mail(run: Run, bill: StandingBill, recipient: Recipient) -> list[Mail]:
    letter = canceled_letter(
        run.utility,
        bill,
        month=run.month,
        account_number=bill.account_number,
        language=recipient.language,
        on=run.utility.today(),
    )
    return [
        letter.as_mail(key=f"bill-canceled:{bill.id}:{index}", to=address)
        for index, address in enumerate(recipient.addresses)
    ]
