"""The stored `OpenItem` rows, as plain values. An upgrade runs this too, on the tables of its day."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from billing.ledger.allocations.records import Charge
from billing.ledger.allocations.rows import CHARGE_COLUMNS, charge_of, charge_values, sums_by
from common.db.queries import insert_rows

ITEM_COLUMNS = ("account", "credit", *CHARGE_COLUMNS)


class Item(NamedTuple):
    """A charge, or else a credit that settles nothing yet."""

    account_id: int
    credit_id: int | None
    charge: Charge | None


def item_for(account_id: int, *, credit_id: int | None, charge: Charge | None) -> Item:
    """Return the item that an allocation counts toward."""
    return Item(account_id=account_id, credit_id=None if charge else credit_id, charge=charge)


def item_of(row: Any) -> Item:
    """Return the item of a row that was read with ITEM_COLUMNS."""
    return item_for(row.account, credit_id=row.credit, charge=charge_of(row))


def open_cents_from_allocations(apps: Any, account_ids: Collection[int]) -> Counter[Item]:
    allocations = apps.get_model("billing", "Allocation").objects.filter(account__in=account_ids)
    open_cents: Counter[Item] = Counter()
    for row in sums_by(allocations.filter(charge=None), "account", "credit"):
        open_cents[Item(account_id=row.account, credit_id=row.credit, charge=None)] = int(row.sum_cents)
    for row in sums_by(allocations.exclude(charge=None), "account", *CHARGE_COLUMNS):
        open_cents[Item(account_id=row.account, credit_id=None, charge=charge_of(row))] = int(row.sum_cents)
    return open_cents


def insert_open_items(apps: Any, open_cents: Mapping[Item, int], *, utility_id: int) -> None:
    rows = [
        (utility_id, cents, item.account_id, item.credit_id, *charge_values(item.charge))
        for item, cents in open_cents.items()
        if cents
    ]
    insert_rows(apps.get_model("billing", "OpenItem"), ("utility", "cents", *ITEM_COLUMNS), rows)
