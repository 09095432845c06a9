"""Storing readings. A stored reading is never changed: its correction is a new revision."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import connection, transaction
from django.utils import timezone

from accounts.models import IntervalDay, Meter, Read
from accounts.models.meters import FIGURES, REGISTERS
from accounts.packing import PackedDay
from common.access import Actor, require
from common.db import chunks, insert_rows
from common.tables.reading import BadCell
from tariffs.models import Utility

SIGNATURE = ("utility", "superseded", "entered_at", "entered_by", "source")


@dataclass(frozen=True)
class Entry:
    """Who is entering readings, and why."""

    utility: Utility
    actor: Actor
    reason: str

    def signature(self) -> tuple[Any, ...]:
        source = self.reason if self.actor.pk else f"Operator: {self.reason}"
        return (
            self.utility.pk,
            False,
            connection.ops.adapt_datetimefield_value(timezone.now()),
            self.actor.pk,
            source[:300],
        )


class NewRead(NamedTuple):
    meter_id: int
    date: date
    figures: Mapping[str, str]  # a figure that is left out keeps its stored value


def check_dials(meter: Meter, figures: Mapping[str, str]) -> None:
    for name in REGISTERS:
        if meter.dials and Decimal(figures.get(name) or 0) >= 10**meter.dials:
            raise BadCell(name, f"{figures[name]} does not fit the {meter.dials} dials of meter {meter.number}.")


def store_reads(reads: Sequence[NewRead], entry: Entry) -> Counter[str]:
    """Store a few hundred meters' reads inside the caller's transaction, and count what happened."""
    counts: Counter[str] = Counter()
    if not reads:
        return counts
    dates = [read.date for read in reads]
    live = Read.objects.filter(
        meter__in={r.meter_id for r in reads}, date__range=(min(dates), max(dates)), superseded=False
    )
    stored = {(row[0], row[1]): row[2:] for row in live.values_list("meter", "date", "pk", "revision", *FIGURES)}
    rows, replaced, signature = [], [], entry.signature()
    for meter_id, day, figures in reads:
        pk, revision, *old = stored.get((meter_id, day), (None, 0, *[""] * len(FIGURES)))
        new = [figures.get(name, value) for name, value in zip(FIGURES, old, strict=True)]
        counts["unchanged" if new == old else "reads corrected" if pk else "reads added"] += 1
        if new != old:
            rows.append((meter_id, day.isoformat(), revision + 1, *new, *signature))
            replaced += [pk] if pk else []
    for some in chunks(replaced, 5000):
        Read.objects.filter(pk__in=some).update(superseded=True)
    insert_rows(Read, ("meter", "date", "revision", *FIGURES, *SIGNATURE), rows)
    return counts


def store_days(changes: Sequence[tuple[int, int, PackedDay, PackedDay | None]], entry: Entry) -> None:
    """Store days, each given with its meter, its channel and the day that it replaces."""
    for some in chunks((old.id for *_, old in changes if old), 5000):
        IntervalDay.objects.filter(pk__in=some).update(superseded=True)
    signature = entry.signature()
    rows = [
        (meter_id, channel, day.date.isoformat(), *day[1:5], old.revision + 1 if old else 1, *signature)
        for meter_id, channel, day, old in changes
    ]
    insert_rows(
        IntervalDay, ("meter", "channel", "date", "first_at", "minutes", "wh", "quality", "revision", *SIGNATURE), rows
    )


@transaction.atomic
def enter_read(*, meter: Meter, day: date, figures: Mapping[str, str], reason: str, actor: Actor) -> Read:
    """Store one read, or correct the one stored for that day."""
    require(actor, "reads.edit", meter.utility_id)
    check_dials(meter, figures)
    store_reads([NewRead(meter.pk, day, figures)], Entry(meter.utility, actor, reason))
    return Read.objects.get(meter=meter, date=day, superseded=False)
