"""Stripe Checkout."""

import json
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from billing.cards.processor import Move, Unverified
from billing.models import CardMove
from common.errors import Refusal
from tariffs.models import Utility

Kind = CardMove.Kind
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stripe:
    key: str = field(repr=False)
    webhook_secret: str = field(repr=False)

    def checkout(self, *, cents: int, title: str, language: str, back: str, done: str) -> tuple[str, str]:
        import stripe  # noqa: PLC0415 - slow to import

        client = stripe.StripeClient(
            self.key,
            base_addresses={"api": settings.STRIPE_API},
            max_network_retries=1,
            http_client=stripe.RequestsClient(timeout=15),
        )
        price: Any = {"currency": "usd", "unit_amount": cents, "product_data": {"name": title}}
        try:
            session = client.v1.checkout.sessions.create({
                "mode": "payment",
                "allowed_payment_method_types": ["card"],
                "adaptive_pricing": {"enabled": False},
                "line_items": [{"quantity": 1, "price_data": price}],
                "payment_intent_data": {"description": title},
                "locale": "es-419" if language == "es" else "en",
                "success_url": done,
                "cancel_url": back,
            })  # fmt: skip
        except stripe.StripeError as error:
            logger.exception("Stripe did not start a checkout.")
            raise Refusal(_("Card payments cannot be taken at the moment. Nothing was charged.")) from error
        return session.id, session.url or ""

    def moves_in(self, body: bytes, headers: Mapping[str, str]) -> list[Move]:
        import stripe  # noqa: PLC0415

        try:
            stripe.Webhook.construct_event(body, headers.get("Stripe-Signature"), self.webhook_secret)
            event = json.loads(body)
            return list(_moves(event["data"]["object"], event["created"]))
        except (stripe.SignatureVerificationError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise Unverified("The event is not signed by Stripe, is stale, or cannot be read.") from error


def _moves(thing: dict[str, Any], at: int) -> Iterator[Move]:
    """Read the object that an event carries. Whichever event it is, the object tells all that has happened to it."""
    if not (payment := thing.get("payment_intent")) or thing.get("currency") != "usd":
        return
    if thing["object"] == "checkout.session" and thing["payment_status"] == "paid":
        yield Move(Kind.PAID, payment, payment, thing["amount_total"], at, thing["id"])
    elif thing["object"] == "refund" and thing["status"] != "requires_action":
        yield Move(Kind.REFUNDED, thing["id"], payment, thing["amount"], thing["created"])
        if thing["status"] in ("failed", "canceled"):
            yield Move(Kind.REFUND_FAILED, thing["id"], payment, thing["amount"], at)
    elif thing["object"] == "dispute":  # an inquiry has no transfers
        for transfer in thing["balance_transactions"]:
            kind = Kind.DISPUTED if transfer["amount"] < 0 else Kind.REINSTATED
            yield Move(kind, transfer["id"], payment, abs(transfer["amount"]), transfer["created"])


def for_utility(utility: Utility) -> Stripe | None:
    code = utility.code.upper().replace("-", "_")
    keys = [settings.STRIPE_KEYS.get(f"{name}_{code}", "") for name in ("KEY", "WEBHOOK_SECRET")]
    return Stripe(*keys) if all(keys) else None
