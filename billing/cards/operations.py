"""Sending a customer to pay, and posting what the processor then says."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from accounts.models import Account
from accounts.operations.locks import lock_accounts
from accounts.operations.users import require_holder
from billing.cards.processor import Unverified, processor_for
from billing.ledger.payments import Payment, post_payments
from billing.ledger.posting import Posting, post
from billing.models import CARD_CASH, CardMove, Checkout, Entry
from common.access import OPERATOR, Actor
from common.errors import Refusal
from common.money import round_money, to_cents
from tariffs.models import Utility

LEAST, MOST = Decimal("0.50"), Decimal("999999.99")


def start_checkout(*, account: Account, amount: Decimal, actor: Actor) -> str:
    """Return the address of the page on which to pay."""
    require_holder(actor, account)
    if not (processor := processor_for(account.utility)):
        raise Refusal(_("Card payments cannot be taken at the moment. Nothing was charged."))
    if not LEAST <= amount <= MOST or amount != round_money(amount):
        raise Refusal(_("Enter dollars and cents, from $0.50 to $999,999.99."))
    back = settings.SITE_URL + reverse("portal-pay", args=[account.pk])
    title = f"{account.utility.name}, {_('Account').lower()} {account.number}"
    reference, address = processor.checkout(
        cents=to_cents(amount), title=title, language=get_language(), back=back, done=f"{back}?paid"
    )
    Checkout.objects.create(utility=account.utility, account=account, reference=reference)
    return address


def take_webhook(utility: Utility, body: bytes, headers: Mapping[str, str]) -> None:
    """Keep each move once, and only then post. Two events at once then cannot miss each other."""
    if not (processor := processor_for(utility)):
        raise Unverified("This utility takes no cards.")
    moves = [move for move in processor.moves_in(body, headers) if move.cents]
    with transaction.atomic():
        for move in moves:
            checkout = Checkout.objects.filter(utility=utility, reference=move.checkout).first()
            if checkout or move.kind != CardMove.Kind.PAID:  # the city may sell other things through its processor
                day = datetime.fromtimestamp(move.at, utility.zone).date()
                facts = {"payment": move.payment, "cents": move.cents, "date": day, "checkout": checkout}
                CardMove.objects.get_or_create(
                    utility=utility, kind=move.kind, reference=move.reference, defaults=facts
                )
    for payment in {move.payment for move in moves}:
        _settle(utility, payment)


@transaction.atomic
def _settle(utility: Utility, payment: str) -> None:
    moves = CardMove.objects.filter(utility=utility, payment=payment).order_by("date", "pk")
    if not (paid := moves.filter(kind=CardMove.Kind.PAID).first()) or not paid.checkout:
        return
    lock_accounts([account_id := paid.checkout.account_id])
    label, reference = paid.get_kind_display(), paid.key.partition(":")[2]
    post_payments(utility, [Payment(account_id, paid.date, paid.cents, reference, label, "card", CARD_CASH)], OPERATOR)
    for move in moves.all():
        if not Entry.objects.filter(utility=utility, key=move.key).exists():
            memo = move.get_kind_display()
            post(
                utility.pk,
                [Posting(account_id, Entry.Kind.CARD, move.date, CARD_CASH, move.owed_cents, move.key, memo)],
                None,
            )
