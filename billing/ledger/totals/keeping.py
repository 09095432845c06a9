"""Adding what has just been posted to the stored sums. The caller holds the accounts' locks."""

from collections.abc import Collection

from django.apps import apps
from django.db.models import QuerySet

from billing.ledger.totals import ages
from billing.ledger.totals.adding_up import allocation_tallies, entry_tallies
from billing.ledger.totals.balances import add_entries, insert_balances, stored_balances, tally_ages
from billing.models import Allocation, Balance, Entry
from common.db.totals import take_slot


def add_to_totals(
    *, utility_id: int, account_ids: Collection[int], entries: QuerySet[Entry], allocations: QuerySet[Allocation]
) -> None:
    by_age = ages.new_tally()
    balances = stored_balances(apps, account_ids)
    tally_ages(by_age, balances.values(), sign=-1)
    balances = add_entries(balances, entries)
    tally_ages(by_age, balances.values())
    Balance.objects.filter(account__in=account_ids).delete()
    insert_balances(apps, balances, utility_id=utility_id)

    slot = take_slot()
    for tally in (by_age, *entry_tallies(entries), *allocation_tallies(allocations)):
        tally.store(apps, utility_id=utility_id, slot=slot)
