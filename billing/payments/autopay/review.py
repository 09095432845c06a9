"""What staff decide after a return: whether autopay resumes, and whether a debit is presented again."""

from collections.abc import Collection, Iterator

from django.db import transaction
from django.db.models import Exists, QuerySet

from accounts.customers.locks import lock_accounts
from billing.letters import tell
from billing.models import Autopay, Debit
from billing.payments.autopay.enrollment import current
from billing.payments.autopay.outstanding import (
    ReturnedDebit,
    Standing,
    reversed_debits_of_account,
    standings_of,
    with_returns,
    with_unsettled_returns,
)
from billing.payments.autopay.previews import reviewing_effects
from common.access import Actor, require
from common.db import audit
from common.db.queries import chunks
from common.errors import Refusal
from common.permissions import Permission
from common.previews import Review, skip_review
from tariffs.models import Utility

BATCH_SIZE = 400


def paused_autopays() -> QuerySet[Autopay]:
    return Autopay.objects.filter(ended_on=None, paused_on__isnull=False)


def standings_with_returns(
    utility: Utility, *, codes: Collection[str] | None = None, account_ids: Collection[int] | None = None
) -> Iterator[Standing]:
    """Yield the standing of each account that may owe a returned debit or fee, with any code or with one of `codes`."""
    enrolled = Autopay.objects.filter(utility=utility, ended_on=None).select_related("account")
    if account_ids is not None:
        enrolled = enrolled.filter(account__in=account_ids)
    if codes is not None:
        enrolled = enrolled.filter(Exists(reversed_debits_of_account().filter(returned__in=codes)))
    for autopays in chunks(with_returns(enrolled).order_by("account__number"), BATCH_SIZE):
        yield from standings_of(utility=utility, autopays=with_unsettled_returns(autopays), day=utility.today())


@transaction.atomic
def resume_autopay(*, autopay: Autopay, reason: str, actor: Actor, review: Review = skip_review) -> None:
    require(actor, Permission.POST_MONEY, autopay.utility_id)
    lock_accounts([autopay.account_id])
    autopay.refresh_from_db()
    if autopay.ended_on or not autopay.paused_on:
        raise Refusal("That autopay is not paused.")
    autopay.paused_on = None
    audit.save(autopay, actor, f"Resumed: {reason}")
    mail_key = f"autopay:{autopay.pk}:resumed:{autopay.history.count()}"
    sentences = [f"Autopay debits the bank account ending {autopay.last_four} again."]
    with reviewing_effects(autopay.account, review, sentences=sentences):
        tell(autopay.account, key=mail_key, template="autopay", autopay=autopay)


def _still_owed(debit: Debit, autopay: Autopay) -> ReturnedDebit:
    [standing] = standings_of(utility=debit.utility, autopays=[autopay], day=debit.utility.today())
    for returned in standing.returned:
        if returned.last == debit:
            return returned
    raise Refusal("That debit has been paid, or has already been presented again.")


@transaction.atomic
def decide_retry(*, debit: Debit, decision: str, reason: str, actor: Actor) -> None:
    """Have a returned debit presented in the next file, or not at all. No decision lifts Nacha's limits."""
    require(actor, Permission.POST_MONEY, debit.utility_id)
    lock_accounts([debit.autopay.account_id])
    autopay = current(debit.autopay.account)
    if not autopay:
        raise Refusal("The account is no longer on autopay.")
    obstacle = _still_owed(debit, autopay).why_no_retry(debit.utility.today())
    if obstacle:
        raise Refusal(obstacle)
    debit.decision = Debit.Decision(decision)
    debit.save(update_fields=["decision"])
    audit.save(autopay, actor, f"Debit {debit.trace}. {debit.get_decision_display()}: {reason}")
