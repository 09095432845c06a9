"""Counting an account again whenever it, or a row about its services, is saved or deleted.

Pages, the admin, moves and the programs all save such rows one at a time, so these are signals, as the search's are.
"""

from collections.abc import Collection
from typing import Any

from django.db.models.signals import post_delete, post_save

from accounts.models import Account, MeterLink, Service, ServiceTerms
from billing.bills.totals.updating import recount_accounts
from billing.models import AccountTally, ServiceClass


def connect() -> None:
    post_save.connect(_follow_account, Account)
    for signal in (post_save, post_delete):
        signal.connect(_follow_service, Service)
        for model in (ServiceTerms, ServiceClass, MeterLink):
            signal.connect(_follow_part_of_service, model)


def follow_import(utility_id: int, account_ids: Collection[int]) -> None:
    """Follow the rows that an import has inserted in bulk, which sends no signal."""
    water_classes = ServiceTerms.objects.filter(service__account__in=account_ids, options__has_key="water_class")
    _recount(utility_id, account_ids, may_change_class=water_classes.exists())


def _follow_account(instance: Account, **signal: Any) -> None:
    counted = AccountTally.objects.filter(account=instance.pk, account_number=instance.number, cycle=instance.cycle)
    if not counted.exists():
        recount_accounts(instance.utility_id, [instance.pk])


def _follow_service(instance: Service, **signal: Any) -> None:
    _recount(instance.utility_id, [instance.account_id], may_change_class=False)


def _follow_part_of_service(instance: ServiceTerms | ServiceClass | MeterLink, **signal: Any) -> None:
    account_ids = list(Service._base_manager.filter(pk=instance.service_id).values_list("account", flat=True))
    may_change_class = isinstance(instance, ServiceClass)
    if isinstance(instance, ServiceTerms):
        ever_held = ServiceTerms.history.filter(service=instance.service_id, options__has_key="water_class")
        may_change_class = "water_class" in instance.options or ever_held.exists()
    _recount(instance.utility_id, account_ids, may_change_class=may_change_class)


def _recount(utility_id: int, account_ids: Collection[int], *, may_change_class: bool) -> None:
    """Read the account's whole history of bills only if that can have changed, or was never counted."""
    is_counted = AccountTally.objects.filter(account__in=account_ids).count() == len(account_ids)
    recount_accounts(utility_id, account_ids, with_bills=may_change_class or not is_counted)
