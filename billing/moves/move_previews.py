"""Who and how much a move-out, or a move-in onto an existing account, concerns."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q

from accounts.customers.locks import lock_accounts
from accounts.customers.mailing_address import vacated_mailing_address
from accounts.customers.service_names import service_name
from accounts.metering.move_in import move_in
from accounts.metering.service_changes import Figures
from accounts.models import Account, Meter, Service
from accounts.queries import account_numbered
from billing.bills.final_bills import final_draft, move_out
from billing.bills.rebilling.flags import flagged_bills
from billing.ledger.queries import balance_cents
from billing.receivables import budget
from billing.receivables.deposits import held_cents
from billing.receivables.open_items import open_receivables
from billing.receivables.schedules import running_schedules
from billing.records.reasons import in_plain_words, with_long_dates
from common.access import Actor
from common.addresses import MAIL, Address
from common.money import plain
from common.periods import long_date
from common.plausibility import Confirm, go_on
from common.previews import Preview, Review, skip_review
from common.web.filters import cents
from tariffs.models import Schedule
from tariffs.queries import published_book
from tariffs.rating.measures import MAIN_REGISTER


def balance_in_words(owed_cents: int) -> str:
    return f"a credit of {cents(-owed_cents)}" if owed_cents < 0 else cents(owed_cents)


@transaction.atomic
def reviewed_move_out(
    *,
    account: Account,
    services: Sequence[Service],
    day: date,
    reads: Mapping[Meter, Figures],
    forward_to: Mapping[str, str],
    actor: Actor,
    confirm: Confirm = go_on,
    review: Review = skip_review,
) -> None:
    """Move out, and then show what that does. If that has not been seen yet, the transaction is rolled back."""
    lock_accounts([account.pk])
    standing = [_balance(account), *_arrangements(account, closes=_ends_all(account, services))]
    owner_news = move_out(
        account=account, services=services, day=day, reads=reads, forward_to=forward_to, actor=actor, confirm=confirm
    )
    sentences = [
        f"{account.customer.name}, account {account.number}, moves out on {long_date(day)}.",
        *(f"{service_name(service)} at {service.premises} ends." for service in services),
        *_reads(services, day=day, which="final"),
        *owner_news,
        *standing,
        *_final_bill(account, day=day),
        _mailing(account),
    ]
    review(Preview(sentences=sentences))


@transaction.atomic
def reviewed_move_in(
    *,
    rates: Mapping[Service, Schedule | None],
    account_number: str,
    mailing: Mapping[str, str],
    day: date,
    reads: Mapping[Meter, Figures],
    actor: Actor,
    confirm: Confirm = go_on,
    review: Review = skip_review,
    options: Mapping[Service, Mapping[str, Any]] | None = None,
) -> Account:
    """Move an existing account in, and then show whose it is. One mistyped digit would name someone else."""
    account = account_numbered(next(iter(rates)).utility, account_number)
    lock_accounts([account.pk])
    earlier = list(account.services.filter(reverted_from=None).order_by("pk"))
    owner_news: list[str] = []
    account = move_in(
        owner_news=owner_news,
        rates=rates,
        account_number=account_number,
        new_customer=None,
        options=options,
        mailing=mailing,
        day=day,
        reads=reads,
        actor=actor,
        confirm=confirm,
    )
    own_services = account.services.filter(reverted_from=None)
    started = list(own_services.exclude(pk__in=[service.pk for service in earlier]).order_by("pk"))
    sentences = [
        f"Account {account.number} belongs to {account.customer.name}, who will be billed from {long_date(day)}.",
        *(f"{service_name(service)} at {service.premises} starts." for service in started),
        *_reads(started, day=day, which="opening"),
        *owner_news,
        *(f"They keep {service_name(kept)} at {kept.premises}." for kept in earlier if kept.end_date is None),
        _balance(account),
        *_arrangements(account, closes=False),
        _mailing(account),
    ]
    review(Preview(sentences=sentences))
    return account


def _ends_all(account: Account, services: Sequence[Service]) -> bool:
    return not account.services.filter(end_date=None).exclude(pk__in=[service.pk for service in services]).exists()


def _reads(services: Sequence[Service], *, day: date, which: str) -> Iterator[str]:
    meters = Meter.objects.filter(Q(links__start_date=day) | Q(links__end_date=day), links__service__in=services)
    for meter in meters.distinct().order_by("pk"):
        read = meter.reads.filter(date=day, superseded=False).first()
        if read and MAIN_REGISTER in read.figures:
            yield f"The {which} read of meter {meter} is {plain(read.figures[MAIN_REGISTER])}."
        elif not meter.interval_days.exists():
            yield f"Meter {meter} has no {which} read yet, and cannot be billed until it has."


def _balance(account: Account) -> str:
    sentence = f"The balance is {balance_in_words(balance_cents(account))}"
    today = account.utility.today()
    past_due_cents = open_receivables(account, since=today).past_due_cents(today)
    return f"{sentence}, of which {cents(past_due_cents)} is past due." if past_due_cents else f"{sentence}."


def _arrangements(account: Account, *, closes: bool) -> Iterator[str]:
    deposit_cents = held_cents(account.pk)
    if deposit_cents:
        fate = "is applied when the account is billed to its end" if closes else "stays held"
        yield f"The deposit of {cents(deposit_cents)} {fate}."
    if closes and budget.current(account):
        difference = balance_in_words(budget.difference_cents(account.pk))
        yield f"Budget billing ends, and its running difference, {difference}, is settled."
    for schedule in running_schedules(account.pk) if closes else ():
        if schedule.is_spread:
            yield f"The remaining {cents(schedule.rest_cents)} of “{schedule.title}” goes on the last bill."
    if account.autopays.filter(ended_on=None, paused_on=None).exists():
        yield "Autopay goes on, and takes what is billed."
    if account.plans.filter(ended_on=None).exists():
        yield "The payment plan goes on."


def _final_bill(account: Account, *, day: date) -> Iterator[str]:
    if flagged_bills(account.utility_id, account.pk):
        yield "A bill that was issued must then be rebilled. The account's page links to that."
    elif account.services.filter(end_date=None).exists():
        yield "The account still has service, so what ends goes on its next regular bill."
    else:
        draft, _month = final_draft(published_book(account.utility), account)
        if draft.problems and day > account.utility.today():
            yield "The final bill comes to your inbox on that day."
        elif draft.problems:
            problems = with_long_dates(in_plain_words(" ".join(draft.problems)))
            yield f"The final bill cannot be worked out yet. {problems}"
        elif draft.periods:
            yield f"The final bill's new charges come to {cents(draft.total_cents)}. You issue it afterward."
        else:
            yield "Everything has been billed, so there is no final bill."


def _mailing(account: Account) -> str:
    account.refresh_from_db()
    address = Address.of(account, MAIL)
    if vacated_mailing_address(account, list(account.services.select_related("premises"))):
        return f"Mail still goes to {address}, which they are leaving. Enter another address if you have one."
    return f"Mail goes to {address}."
