"""Repairing the stored sums."""

from django.apps import apps
from django.db import transaction

from billing.ledger.posting import lock_ledger
from billing.ledger.totals.rebuilding import rebuild_totals
from common.access import Actor, require
from common.permissions import Permission
from tariffs.models import Utility


@transaction.atomic
def rebuild_ledger_totals(*, utility: Utility, actor: Actor) -> None:
    """Build a utility's balances, open items and totals again from its ledger. Posting waits until it has finished."""
    require(actor, Permission.APPROVE_MONEY, utility.pk)
    lock_ledger(utility.pk, alone=True)
    rebuild_totals(apps, utility.pk)
