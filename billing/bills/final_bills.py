"""Moving out, with a final bill."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.customers.operations import FORWARDED, forward_mail_after_transfer, set_mailing
from accounts.metering.reversions import settle_reversions
from accounts.metering.service_changes import Figures, end_service
from accounts.metering.service_facts import services_of
from accounts.models import Account, Meter, Service
from billing.bills.chain import latest_periods, openings
from billing.bills.drafts import Draft, addressees
from billing.bills.issuing import Batch, Outcome, store_bills
from billing.bills.rater import Rater
from billing.bills.rebilling.operations import ESTIMATE_PUT_RIGHT, rebill
from billing.bills.service_meters import readings_for
from billing.bills.totals.updating import BillsToRecount
from billing.models import Bill, BilledPeriod, ReadCheck
from billing.receivables.budget import leave
from billing.receivables.deposits import apply_held
from billing.receivables.installments import end_with_account
from common.access import Actor, require
from common.errors import Refusal
from common.periods import DAY, Month
from common.permissions import Permission
from common.plausibility import Confirm, check_bill_date, far_ahead_warnings, go_on
from tariffs.operations.publishing import lock_book
from tariffs.queries import published_book
from tariffs.rating import RateBook


@transaction.atomic
def move_out(
    *,
    account: Account,
    services: Sequence[Service],
    day: date,
    reads: Mapping[Meter, Figures],
    forward_to: Mapping[str, str],
    actor: Actor,
    confirm: Confirm = go_on,
) -> list[str]:
    """End some of an account's services, and send its mail to a new address. Say what reverts to an owner."""
    require(actor, Permission.EDIT_CUSTOMERS, account.utility_id)
    if not services or any(service.account_id != account.pk for service in services):
        raise Refusal("Choose the services that end.")
    for service in services:
        end_service(service=service, day=day, reads=reads, actor=actor)
    # The question comes after the checks, so that nobody confirms a move that is then refused.
    confirm(far_ahead_warnings(what="The day of the final read", day=day, today=account.utility.today()))
    owner_news = []
    for premises in dict.fromkeys(service.premises for service in services):
        owner_news += settle_reversions(premises=premises, actor=actor)
    if forward_to:
        set_mailing(account=account, mailing=forward_to, reason=FORWARDED, actor=actor)
    else:
        forward_mail_after_transfer(account=account, actor=actor)
    settle_if_billed_to_its_end(account=account, actor=actor)
    return owner_news


def settle_if_billed_to_its_end(*, account: Account, actor: Actor) -> None:
    """Settle budget billing, spread fees and the deposit, if no final bill or rebill will follow to do that."""
    if _is_billed_to_its_end(account):
        leave(account=account, actor=actor)
        end_with_account(account, user_id=actor.pk)
        apply_held(account.utility, account.pk, day=account.utility.today(), user_id=actor.pk)


def _is_billed_to_its_end(account: Account) -> bool:
    latest = latest_periods([account.pk])
    ends = account.services.values_list("pk", "end_date")
    return bool(ends) and all(service_id in latest and latest[service_id].end == end for service_id, end in ends)


def final_draft(book: RateBook, account: Account) -> tuple[Draft, Month]:
    """Rate all that is still unbilled on an account whose services have all ended."""
    services = services_of([account.pk])[account.pk]
    last_end = max((service.end for service in services), default=date.max)
    if last_end == date.max:
        raise Refusal("The account still has service, so what ended goes on its next regular bill.")

    month = Month.of(last_end - DAY)
    latest_bill = account.bills.filter(status=Bill.Status.ISSUED).order_by("month").last()
    if latest_bill:
        month = max(month, latest_bill.month)

    previous = openings(book, services) | latest_periods([account.pk])
    starts = {service_id: period.end for service_id, period in previous.items()}
    readings = readings_for([services], starts, until=last_end)
    rater = Rater(book=book, readings=readings, services=services, cycle=account.cycle)
    [draft] = addressees([account.pk])
    for service in services:
        rater.try_period(draft, service, month, previous[service.id], end=service.end)
    return draft, month


@transaction.atomic
def issue_final_bill(*, account: Account, actor: Actor, bill_date: date | None = None, seen: str | None = None) -> Bill:
    """Issue the last bill of an account whose services have all ended.

    `seen` is the total that a preview showed, in cents, as its page sent it back. Any other total is refused.
    """
    require(actor, Permission.RUN_BILLS, account.utility_id)
    lock_accounts([account.pk])
    utility = account.utility
    lock_book(utility)
    book = published_book(utility)
    day = bill_date or utility.today()

    trial_draft, _month = final_draft(book, account)
    if trial_draft.corrects_estimate:
        rebill(account=account, month=None, reason=ESTIMATE_PUT_RIGHT, bill_date=bill_date, actor=actor)
    draft, month = final_draft(book, account)
    if draft.problems or not draft.periods:
        raise Refusal(draft.plain_problems or "Everything on this account has been billed.")
    if bill_date:
        period_start = max(period.usage.start for period in draft.periods)
        check_bill_date(bill_date=bill_date, period_start=period_start, today=utility.today())
    if seen is not None and seen != str(draft.total_cents):
        raise Refusal("The figures have changed since you saw them. Look at them again.")

    discard_unissued_bills(account)
    batch = Batch(
        utility=utility,
        month=month,
        bill_date=day,
        due_date=book.due_date_for(day),
        user_id=actor.pk,
        final=True,
    )
    bill_ids = store_bills(batch, [Outcome(draft=draft, status=Bill.Status.ISSUED.value)], ids={})
    return Bill.objects.get(pk=bill_ids[account.pk])


def discard_unissued_bills(account: Account) -> None:
    """Delete an account's drafts, held bills and open read checks. Whatever is billed next covers their days."""
    unissued = account.bills.filter(number=None)
    discarded = BillsToRecount(unissued)
    BilledPeriod.objects.filter(bill__in=unissued).delete()
    unissued.delete()
    discarded.recount()
    ReadCheck.objects.filter(account=account, accepted_at=None).delete()
