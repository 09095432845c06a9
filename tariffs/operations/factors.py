"""Importing a rider's factors."""

from decimal import Decimal

from django.db import transaction

from common.access import Actor, require
from common.errors import Refusal
from common.periods import Month
from common.tables.reading import BadCell, Column, Imported, Layout, Source, open_table
from tariffs.models import Factor, Schedule
from tariffs.operations.publishing import check_factor, lock_book, put_in_force

FACTORS = Layout(
    "a file of factors",
    (Column("month", "date", required=True, aliases=("revenue month",)), Column("factor", "number", required=True)),
)


@transaction.atomic
def import_factors(*, rider: Schedule, source: Source, actor: Actor) -> Imported:
    """Publish a file's factors at once. One that has been billed cannot be changed."""
    require(actor, "rates.load", rider.utility_id)
    lock_book(rider.utility)
    problems, done = source.problems(), Imported()
    seen: dict[Month, tuple[Decimal, int]] = {}
    with open_table(source, FACTORS, most_bytes=1 << 20) as table:
        for row in table.rows(problems):
            with problems.of_row(row.number):
                month, value = row.need("month", row.spelling.month), row.need("factor", row.spelling.number)
                earlier, earlier_row = seen.setdefault(month, (value, row.number))
                if earlier != value:
                    raise BadCell("factor", f"row {earlier_row} gives {month} another factor.")
                try:
                    changed = check_factor(rider, month, value)
                except Refusal as refusal:
                    raise BadCell("factor", str(refusal)) from None
                if changed:
                    factor = Factor(utility=rider.utility, schedule=rider, month=str(month), value=format(value, "f"))
                    put_in_force(factor, actor, f"Imported from {source.name}")
                done.add("factors published" if changed else "unchanged")
        done.take_from(table)
    problems.refuse()
    done.skipped(problems)
    return done
