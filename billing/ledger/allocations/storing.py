"""Storing the allocations of entries that have just been posted. The caller holds the accounts' locks.

An entry may be dated before others that are already allocated, as when a lockbox file comes late. So each account is
allocated again from its earliest new day, and only the differences are stored. No allocation ever changes.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any

from django.apps import apps
from django.db.models import F, Min, Q, QuerySet
from django.db.models.functions import Coalesce, Least

from billing.ledger.allocations.movements import main_services, movements_of
from billing.ledger.allocations.open_items import ITEM_COLUMNS, Item, insert_open_items, item_for, item_of
from billing.ledger.allocations.payment_order import PaymentOrder
from billing.ledger.allocations.records import Movement, Share
from billing.ledger.allocations.rows import CHARGE_COLUMNS, COLUMNS, charge_of, named_charge, row_values, sums_by
from billing.ledger.allocations.settling import OpenItems
from billing.models import Allocation, Entry, OpenItem
from common.db.queries import chunks, insert_rows
from tariffs.models import Utility

Movements = Mapping[int, Sequence[Movement]]  # These are by account.
ITEMS_PER_DELETE = 5000


def allocate_entries(*, utility_id: int, entries: QuerySet[Entry], first_open_day: date) -> None:
    """Allocate some entries that have no allocations yet, and bring their accounts' open items up to date."""
    movements = movements_of(apps, entries)
    if not movements:
        return
    first_days = {account_id: min(movement.day for movement in new) for account_id, new in movements.items()}
    later_rows = _rows_from(first_days)
    for account_id, allocated in _allocated_movements(later_rows).items():
        movements[account_id] += [movement for movement in allocated if movement.day >= first_days[account_id]]
    stored_items = _stored_items(movements, later_rows)
    open_items = _open_items(utility_id, movements=movements, stored_items=stored_items, later_rows=later_rows)

    rows = []
    added_cents: Counter[Item] = Counter()
    for account_id, its_movements in movements.items():
        stored_rows = later_rows.get(account_id, ())
        shares = open_items[account_id].allocate(its_movements)
        shares.subtract(_shares_of(stored_rows))
        for share, cents in shares.items():
            added_cents[item_for(account_id, credit_id=share.credit_id, charge=share.charge)] += cents
        booking_days = _earliest_booking_days(its_movements, stored_rows)
        rows += [
            row_values(
                share,
                cents=cents,
                utility_id=utility_id,
                account_id=account_id,
                booked_on=max(share.day, first_open_day, booking_days.get(share.entry_id, date.min)),
            )
            for share, cents in shares.items()
            if cents
        ]
    insert_rows(Allocation, COLUMNS, rows)
    _store_open_items(utility_id, added_cents=added_cents, stored_items=stored_items)


def _rows_from(first_days: Mapping[int, date]) -> dict[int, list[Any]]:
    """Return each account's rows from a day of its own on."""
    stored = Allocation.objects.filter(account__in=first_days, date__gte=min(first_days.values()))
    rows = defaultdict(list)
    for row in stored.values_list(*COLUMNS, named=True):
        if row.date >= first_days[row.account]:
            rows[row.account].append(row)
    return rows


def _shares_of(rows: Sequence[Any]) -> Counter[Share]:
    shares: Counter[Share] = Counter()
    for row in rows:
        shares[Share(entry_id=row.entry, credit_id=row.credit, charge=charge_of(row), day=row.date)] += row.cents
    return shares


def _earliest_booking_days(movements: Sequence[Movement], stored_rows: Sequence[Any]) -> dict[int, date]:
    """Return, by entry, its booking day or, for one from before there were funds, the day of the upgrade."""
    days = {movement.entry_id: movement.booked_on for movement in movements}
    return days | {row.entry: row.booked_on for row in stored_rows if row.from_upgrade}


def _allocated_movements(later_rows: Mapping[int, Sequence[Any]]) -> dict[int, list[Movement]]:
    entry_ids = {row.entry for rows in later_rows.values() for row in rows}
    return movements_of(apps, Entry.objects.filter(pk__in=entry_ids))


def _stored_items(movements: Movements, later_rows: Mapping[int, Sequence[Any]]) -> dict[Item, Any]:
    """Return the rows of the open items that some movements can touch."""
    # A new bill on an account that has no credit settles nothing, so a bill run reads few accounts' charges.
    settling_ids = _accounts_where(movements, _needs_unpaid_charges) | later_rows.keys()
    credits = OpenItem.objects.filter(account__in=movements.keys() - settling_ids, charge=None)
    settling_ids.update(credits.values_list("account", flat=True))
    rows = OpenItem.objects.filter(account__in=settling_ids).values_list("pk", "cents", *ITEM_COLUMNS, named=True)
    return {item_of(row): row for row in rows.order_by("account", *CHARGE_COLUMNS)}


def _open_items(
    utility_id: int, *, movements: Movements, stored_items: Mapping[Item, Any], later_rows: Mapping[int, Sequence[Any]]
) -> dict[int, OpenItems]:
    """Return what was open on each account before its later rows."""
    settings = Utility.objects.values("payment_order", "payments_pro_rata").get(pk=utility_id)
    order = PaymentOrder.from_settings(payment_order=settings["payment_order"], pro_rata=settings["payments_pro_rata"])
    services = main_services(apps, _accounts_where(movements, _may_lack_a_service))
    open_items = {
        account_id: OpenItems(order=order, main_service=services.get(account_id, "")) for account_id in movements
    }
    for item, row in stored_items.items():
        open_items[item.account_id].count(credit_id=item.credit_id, charge=item.charge, cents=row.cents)
    _load_taken_back(open_items, movements)

    for account_id, rows in later_rows.items():
        for row in rows:
            open_items[account_id].count(credit_id=row.credit, charge=charge_of(row), cents=-row.cents)
        for movement in movements[account_id]:
            open_items[account_id].billed.pop(movement.bill_id or 0, None)
    return open_items


def _store_open_items(utility_id: int, *, added_cents: Counter[Item], stored_items: Mapping[Item, Any]) -> None:
    """Replace each open item that has changed. One that comes to nothing is not written again."""
    changed = {item: row for item, row in stored_items.items() if added_cents.get(item)}
    for item_ids in chunks((row.pk for row in changed.values()), ITEMS_PER_DELETE):
        OpenItem.objects.filter(pk__in=item_ids).delete()
    added_cents.update({item: row.cents for item, row in changed.items()})
    insert_open_items(apps, added_cents, utility_id=utility_id)


def _accounts_where(movements: Movements, test: Callable[[Movement], bool]) -> set[int]:
    return {account_id for account_id, its_movements in movements.items() if any(map(test, its_movements))}


def _may_lack_a_service(movement: Movement) -> bool:
    return movement.owed_cents > 0 and not movement.service and not movement.reverses_id


def _takes_back(movement: Movement) -> bool:
    return bool(movement.reverses_id or movement.refunds_id or movement.replaces_bill_id)


def _needs_unpaid_charges(movement: Movement) -> bool:
    has_credit = movement.owed_cents < 0 or any(part.cents < 0 for part in movement.bill_parts)
    return has_credit or movement.kind == Entry.Kind.LATE or _takes_back(movement)


def _load_taken_back(open_items: Mapping[int, OpenItems], movements: Movements) -> None:
    """Load what settled, or was settled by, each entry that is taken back, and what each replaced bill asked for."""
    taking_back = [
        movement for its_movements in movements.values() for movement in its_movements if _takes_back(movement)
    ]
    if not taking_back:
        return
    entry_ids = {movement.reverses_id or movement.refunds_id for movement in taking_back} - {None}
    bill_ids = {movement.replaces_bill_id for movement in taking_back} - {None}
    entries = Entry.objects.filter(Q(pk__in=entry_ids) | Q(bill__in=bill_ids))
    first_day = entries.aggregate(day=Min(Least("aged_from", Coalesce("booked_on", "date")), default=date.min))["day"]
    rows = Allocation.objects.filter(account__in=_accounts_where(movements, _takes_back), date__gte=first_day)

    settlements = (
        rows.filter(Q(charge__in=entry_ids) | Q(credit__in=entry_ids)).exclude(credit=None).exclude(charge=None)
    )
    for row in sums_by(settlements, "account", "credit", *CHARGE_COLUMNS):
        open_items[row.account].settled[row.credit, named_charge(row)] = -int(row.sum_cents)
    raised_by_bills = rows.filter(entry=F("charge"), credit=None, charge__kind=Entry.Kind.BILL)
    for row in sums_by(raised_by_bills, "account", "charge__bill", *CHARGE_COLUMNS):
        open_items[row.account].billed[row.charge__bill][named_charge(row)] = int(row.sum_cents)
