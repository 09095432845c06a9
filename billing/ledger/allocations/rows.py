"""Reading and writing `Allocation` rows as plain values. A bill run writes thousands, so none becomes a model."""

from datetime import date
from typing import Any

from django.db.models import QuerySet, Sum

from billing.ledger.allocations.records import Charge, Share

CHARGE_COLUMNS = ("charge", "service", "rate", "bill_number", "aged_from", "due_date")
COLUMNS = ("utility", "account", "entry", "credit", "cents", "date", "booked_on", "from_upgrade", *CHARGE_COLUMNS)
NO_CHARGE = (None, "", "", 0, None, None)


def sums_by(rows: QuerySet[Any], *columns: str, adding: str = "cents") -> QuerySet[Any]:
    """Add up rows by some columns, as named rows with `sum_cents`. Sums of zero are left out."""
    sums = rows.values(*columns).annotate(sum_cents=Sum(adding)).exclude(sum_cents=0)
    named_rows: QuerySet[Any] = sums.values_list(*columns, "sum_cents", named=True)
    return named_rows


def charge_of(row: Any) -> Charge | None:
    """Return the charge of a row that was read with CHARGE_COLUMNS, if it has one."""
    return None if row.charge is None else named_charge(row)


def named_charge(row: Any) -> Charge:
    return Charge(
        entry_id=row.charge,
        service=row.service,
        rate=row.rate,
        bill_number=row.bill_number,
        aged_from=row.aged_from,
        due_date=row.due_date,
    )


def row_values(
    share: Share, *, cents: int, utility_id: int, account_id: int, booked_on: date, from_upgrade: bool = False
) -> tuple[Any, ...]:
    """Return a row's values, in the order of COLUMNS."""
    return (
        utility_id,
        account_id,
        share.entry_id,
        share.credit_id,
        cents,
        share.day.isoformat(),
        booked_on.isoformat(),
        from_upgrade,
        *charge_values(share.charge),
    )


def charge_values(charge: Charge | None) -> tuple[Any, ...]:
    if charge is None:
        return NO_CHARGE
    return (
        charge.entry_id,
        charge.service,
        charge.rate,
        charge.bill_number,
        charge.aged_from.isoformat(),
        charge.due_date.isoformat() if charge.due_date else None,
    )
