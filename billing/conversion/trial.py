"""The three ways out of a trial: going live, beginning again, and deleting it whole."""

import logging

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.models import Account, Mail, User
from accounts.users.operations import update_is_staff
from billing.bills.totals.updating import BillsToRecount
from billing.conversion.trial_rows import remove_customers_and_money, remove_everything
from billing.ledger.posting import lock_ledger
from billing.models import Bill, Case, Delivery
from billing.receivables.cases import open_cases, set_state, take_off_list
from common.access import Actor, require
from common.db import audit
from common.db.ownership import delete_rows
from common.db.queries import chunks
from common.errors import Refusal
from common.permissions import Permission
from tariffs.models import Factor, Utility
from tariffs.operations.publishing import lock_book

NEVER_TOLD = "the trial sent the customer nothing"
MAIL_PER_BATCH = 500
logger = logging.getLogger(__name__)


class NotATrial(Refusal):
    """The utility is live."""


class NotConfirmed(Refusal):
    """What was typed is not the utility's code."""

    column = "typed"


def _lock_trial(utility: Utility, actor: Actor, *, otherwise: str) -> Utility:
    """Wait for all other work on a utility, and return it as it now stands."""
    require(actor, Permission.EDIT_SETTINGS, utility.pk)
    if not Utility.objects.filter(pk=utility.pk).exists():
        raise Refusal(f"{utility} has been deleted.")
    lock_accounts(list(Account.objects.filter(utility=utility).values_list("pk", flat=True)))
    lock_book(utility)
    lock_ledger(utility.pk, alone=True)
    locked = Utility.objects.get(pk=utility.pk)
    if not locked.is_trial:
        raise NotATrial(f"{locked} is live, {otherwise}.")
    return locked


def _check_typed(utility: Utility, typed: str) -> None:
    if typed.strip().casefold() != utility.code.casefold():
        raise NotConfirmed(f"Nothing was deleted. To confirm, type the utility's code, which is {utility.code}.")


@transaction.atomic
def go_live(*, utility: Utility, actor: Actor) -> None:
    """End a trial for good. Its rows stay as they are, and the mail that it kept back is never sent."""
    locked = _lock_trial(utility, actor, otherwise="so there is no trial to end")
    Mail.objects.filter(utility=utility, state=Mail.State.WAITING).update(state=Mail.State.TRIAL)
    _close_untold_cases(utility, actor)
    _forget_deliveries(utility)
    locked.is_trial = False
    audit.save(locked, actor, "Went live")
    utility.is_trial = False


def _forget_deliveries(utility: Utility) -> None:
    """A trial's statements were kept back or marked as a trial's, so each waits to be delivered again."""
    deliveries = Delivery.objects.filter(bill__utility=utility)
    delivered = BillsToRecount(Bill.objects.filter(pk__in=deliveries.values("bill")))
    mail_ids = list(deliveries.exclude(mail=None).values_list("mail", flat=True))
    deliveries.delete()
    delivered.recount()
    for batch in chunks(mail_ids, MAIL_PER_BATCH):
        Mail.objects.filter(pk__in=batch).delete()  # Its key would keep the real one from being written.


def _close_untold_cases(utility: Utility, actor: Actor) -> None:
    """No shutoff may rest on a reminder that was kept back, so collections start again from a real one."""
    cases = open_cases().filter(utility=utility).exclude(state=Case.State.DISCONNECTED)
    take_off_list(list(cases.values_list("account", flat=True)), NEVER_TOLD, actor)
    for case in cases:
        set_state(case, Case.State.CLOSED, actor, f"Closed on going live: {NEVER_TOLD}")


@transaction.atomic
def begin_again(*, utility: Utility, actor: Actor, typed: str) -> None:
    """Delete a trial's customers and money. Its rate book, settings, roles, mappings and parallel run stay.

    `typed` must be the utility's code.
    """
    locked = _lock_trial(utility, actor, otherwise="and a live utility's records are never deleted")
    _check_typed(locked, typed)
    remove_customers_and_money(locked)
    _unlock_factors(locked)
    audit.save(locked, actor, "Began again: every customer and all money were deleted")


def _unlock_factors(utility: Utility) -> None:
    """No bill rests on a factor now. The database never lets a lock be lifted, so each is written again without it."""
    locked_factors = Factor.objects.filter(utility=utility, locked=True)
    factors = list(locked_factors.all())
    delete_rows(locked_factors)
    for factor in factors:
        factor.locked = False
    Factor.objects.bulk_create(factors)


@transaction.atomic
def delete_trial(*, utility: Utility, actor: Actor, typed: str) -> None:
    """Delete a trial utility with all its rows, history and files. `typed` must be its code.

    Users belong to the installation, so they stay, and lose only their roles here.
    """
    locked = _lock_trial(utility, actor, otherwise="and a live utility's records are never deleted")
    _check_typed(locked, typed)
    staff = list(User.objects.filter(roles__utility=utility).distinct())
    remove_everything(locked)
    for user in staff:
        update_is_staff(user, actor, f"The trial of {locked} was deleted")
    logger.info("The trial utility %s was deleted by user %s.", locked.code, actor.pk or "the operator")
