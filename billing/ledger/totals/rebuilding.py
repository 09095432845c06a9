"""Building a utility's stored sums from its ledger. An upgrade runs this too, on the tables of its day."""

from collections.abc import Collection
from typing import Any

from billing.ledger.allocations.open_items import insert_open_items, open_cents_from_allocations
from billing.ledger.totals import ages
from billing.ledger.totals.adding_up import allocation_tallies, entry_tallies
from billing.ledger.totals.balances import AccountSums, add_entries, insert_balances, tally_ages
from billing.ledger.totals.tally import Tally
from common.db.queries import chunks

BATCH_SIZE = 200


def balances_from_ledger(apps: Any, account_ids: Collection[int]) -> dict[int, AccountSums]:
    return add_entries({}, apps.get_model("billing", "Entry").objects.filter(account__in=account_ids))


def tallies_from_ledger(apps: Any, utility_id: int) -> list[Tally]:
    """Add up all of a utility's totals but those by age, which come from its balances."""
    entries = apps.get_model("billing", "Entry").objects.filter(utility=utility_id)
    allocations = apps.get_model("billing", "Allocation").objects.filter(utility=utility_id)
    return [*entry_tallies(entries), *allocation_tallies(allocations)]


def rebuild_totals(apps: Any, utility_id: int) -> None:
    """Replace a utility's balances, open items and totals. Nothing may be posted meanwhile."""
    for model_name in ("Balance", "OpenItem"):
        apps.get_model("billing", model_name).objects.filter(utility=utility_id).delete()
    by_age = ages.new_tally()
    accounts = apps.get_model("accounts", "Account").objects.filter(utility=utility_id)
    for account_ids in chunks(list(accounts.values_list("pk", flat=True)), BATCH_SIZE):
        balances = balances_from_ledger(apps, account_ids)
        insert_balances(apps, balances, utility_id=utility_id)
        tally_ages(by_age, balances.values())
        insert_open_items(apps, open_cents_from_allocations(apps, account_ids), utility_id=utility_id)

    for tally in (by_age, *tallies_from_ledger(apps, utility_id)):
        apps.get_model("billing", tally.model_name).objects.filter(utility=utility_id).delete()
        tally.store(apps, utility_id=utility_id, slot=0)
