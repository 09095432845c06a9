"""Questions that can be answered only from inside an installation."""

import logging
import sys
import time
from collections import defaultdict
from contextlib import suppress

from allauth.mfa.models import Authenticator
from allauth.mfa.utils import decrypt
from django.conf import settings
from django.core.cache import cache
from django.db import transaction
from django.urls import get_resolver
from redis import RedisError

from billing.models import BilledPeriod
from common.workers import send
from tariffs.models import Utility


def settings_named(*names):
    return {name: getattr(settings, name) for name in names}


def reach_redis():
    """Write to the cache and to the broker, and return which of them could reach REDIS_URL."""
    reached = []
    with suppress(RedisError):
        cache.set("probe", 1)
        reached.append("cache")
    if send("billing.sweep"):
        reached.append("broker")
    return reached


def two_factor_secrets():
    """Return each two-factor secret as sign-in reads it."""
    stored = [row.data.get("secret") or row.data["seed"] for row in Authenticator.objects.order_by("pk")]
    return [decrypt(secret) for secret in stored]


def billed_months_by_rate():
    """Return the months that have a bill, by the codes of the utility and the rate."""
    months = defaultdict(set)
    for utility, rate, month in BilledPeriod.objects.values_list("bill__utility__code", "rate", "bill__month"):
        months[utility, rate].add(str(month))
    return months


def log_an_error_about_a_customer():
    try:
        int("Wilhelmina")
    except ValueError as error:
        logging.exception("No mail to %s: %s", "wilhelmina@example.org", error)


def is_imported(module_name):
    """Say whether loading every page imports a module."""
    get_resolver().check()
    return module_name in sys.modules


def keep_writing(*, seconds):
    """Hold one transaction and stay at work in it, as a long import does."""
    with transaction.atomic():
        Utility.objects.update(phone="")
        (settings.METERBOOK_HOME / "writing").touch()
        stop_at = time.monotonic() + seconds
        while time.monotonic() < stop_at:
            Utility.objects.update(phone="")
            time.sleep(0.05)
