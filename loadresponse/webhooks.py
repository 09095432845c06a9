"""Posting an event's notices, signed, to the addresses that a utility has given."""

import hashlib
import hmac
import http.client
import ipaddress
import json
import socket
import time
import uuid
from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.utils import timezone

from loadresponse.models import Delivery, Event, Webhook

MOST_TRIES, TIMEOUT_SECONDS = 12, 5


def post(event: Event, news: str, contacts: list[dict[str, str]]) -> None:
    """Put a message in the outbox, in the caller's transaction."""
    body = {
        "id": str(uuid.uuid4()),
        "news": news,
        "event": event.pk,
        "utility": event.utility.code,
        "programme": event.programme.code,
        "start": event.local_start.isoformat(),
        "end": event.local_end.isoformat(),
        "voluntary": event.allowance is None,
        "contacts": contacts,
    }
    hooks = Webhook.objects.filter(utility=event.utility, active=True)
    Delivery.objects.bulk_create(Delivery(webhook=hook, event=event, body=json.dumps(body)) for hook in hooks)


def _deliver(delivery: Delivery) -> None:
    url, stamp = urlsplit(delivery.webhook.url), int(time.time())
    host, secure = url.hostname or "", url.scheme == "https"
    # An address that staff can edit must not reach into the server's own network.
    if not settings.LOCAL_WEBHOOKS and not (
        secure and all(ipaddress.ip_address(found[4][0]).is_global for found in socket.getaddrinfo(host, None))
    ):
        raise ValueError("The address must be public, and use https.")
    signature = hmac.new(delivery.webhook.secret.encode(), f"{stamp}.{delivery.body}".encode(), hashlib.sha256)
    headers = {"Content-Type": "application/json", "Meterbook-Signature": f"t={stamp},v1={signature.hexdigest()}"}
    server = (http.client.HTTPSConnection if secure else http.client.HTTPConnection)(
        host, url.port, timeout=TIMEOUT_SECONDS
    )
    try:
        server.request("POST", url._replace(scheme="", netloc="", fragment="").geturl() or "/", delivery.body, headers)
        if not 200 <= (status := server.getresponse().status) < 300:
            raise ValueError(f"It answered {status}.")
    finally:
        server.close()


def send_due() -> None:
    due = Delivery.objects.filter(next_try_at__lte=timezone.now())
    for delivery in due.select_related("webhook").order_by("pk")[:10]:
        own, tries = Delivery.objects.filter(pk=delivery.pk), delivery.attempts + 1
        again = (
            timezone.now() + timedelta(seconds=min(3 * TIMEOUT_SECONDS * tries, 300)) if tries < MOST_TRIES else None
        )
        if due.filter(pk=delivery.pk).update(attempts=tries, next_try_at=again, error="It was cut off."):
            try:
                _deliver(delivery)
            except (OSError, ValueError, http.client.HTTPException) as error:
                own.update(error=str(error)[:200] or type(error).__name__)
            else:
                own.update(next_try_at=None, error="")
