"""Credits, one-off charges, and taking back what was posted."""

from decimal import Decimal

from django.db import transaction

from accounts.models import Account
from accounts.operations.locks import lock_accounts
from billing.ledger.posting import Posting, checked_cents, post, reversal_of
from billing.models import Adjustment, Entry
from common import audit
from common.access import Actor, require
from common.errors import Refusal

# What each kind's reversal is called, and who may make it.
REVERSIBLE = {
    Entry.Kind.PAYMENT: ("Payment reversed", "money.post"),
    Entry.Kind.LATE: ("Late charge waived", "money.post"),
    Entry.Kind.CREDIT: ("Credit reversed", "money.approve"),
    Entry.Kind.CHARGE: ("Charge reversed", "money.approve"),
    Entry.Kind.OPENING: ("Opening balance reversed", "money.approve"),
}


def _need_reason(reason: str) -> None:
    if not reason.strip():
        raise Refusal("Give a reason. It is printed on the next statement.")


def _post(adjustment: Adjustment, actor: Actor) -> None:
    credit, today = adjustment.kind == Adjustment.Kind.CREDIT, adjustment.utility.today()
    book, cents = ("adjustments", -adjustment.cents) if credit else ("revenue.other", adjustment.cents)
    posting = Posting(
        adjustment.account_id, adjustment.kind, today, book, cents, f"adjustment:{adjustment.pk}", adjustment.reason
    )
    post(adjustment.utility_id, [posting], actor.pk)


@transaction.atomic
def adjust(*, account: Account, kind: str, amount: Decimal, reason: str, token: str, actor: Actor) -> Adjustment:
    """Post a credit or a charge or, above the limit, leave it for a second person. A repeated token adds nothing."""
    require(actor, "money.post", account.utility_id)
    _need_reason(reason)
    lock_accounts([account.pk])
    if earlier := account.adjustments.filter(token=token).first():
        return earlier
    utility, cents = account.utility, checked_cents(amount)
    waits = actor.pk and utility.second_approver and cents > utility.adjustment_limit * 100
    adjustment = Adjustment(
        utility=utility,
        account=account,
        kind=Adjustment.Kind(kind),
        cents=cents,
        reason=reason,
        token=token,
        asked_by_id=actor.pk,
    )
    adjustment.state = Adjustment.State.WAITING if waits else Adjustment.State.POSTED
    audit.save(adjustment, actor, reason)
    if not waits:
        _post(adjustment, actor)
    return adjustment


@transaction.atomic
def decide(*, adjustment: Adjustment, approved: bool, actor: Actor) -> None:
    require(actor, "money.approve", adjustment.utility_id)
    lock_accounts([adjustment.account_id])
    adjustment.refresh_from_db()
    if adjustment.state != Adjustment.State.WAITING:
        raise Refusal(f"It has already been {adjustment.state}.")
    if approved and actor.pk == adjustment.asked_by_id and adjustment.utility.second_approver:
        raise Refusal("You asked for this, so a second person must approve it.")
    adjustment.state, adjustment.decided_by_id = (
        Adjustment.State.POSTED if approved else Adjustment.State.REFUSED,
        actor.pk,
    )
    audit.save(adjustment, actor, "Approved" if approved else "Refused")
    if approved:
        _post(adjustment, actor)


@transaction.atomic
def reverse(*, entry: Entry, reason: str, actor: Actor) -> None:
    """Post a row's opposite, once."""
    if entry.kind not in REVERSIBLE:
        raise Refusal("That cannot be reversed by itself. A bill is put right by rebilling it.")
    wording, ability = REVERSIBLE[Entry.Kind(entry.kind)]
    require(actor, ability, entry.utility_id)
    _need_reason(reason)
    lock_accounts([entry.account_id])
    if Entry.objects.filter(reverses=entry).exists():
        raise Refusal("It has already been reversed.")
    post(entry.utility_id, [reversal_of(entry, entry.utility.today(), f"{wording}: {reason}")], actor.pk)
