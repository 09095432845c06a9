"""Storing readings. A stored reading is never changed: its correction is a new revision."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from django.db import transaction

from accounts.metering.estimates import CannotEstimate, filled_days, make_estimate, revise_estimates
from accounts.metering.replaced_meters import periods_before_exchange
from accounts.metering.service_facts import StoredRead, readings_of
from accounts.models import IntervalDay, Meter, Read
from accounts.models.meters import FIGURE
from accounts.models.packed_intervals import PackedDay
from accounts.queries import stored_days
from common.access import Actor, require
from common.db import audit
from common.db.queries import DEADLOCK, UNIQUE_VIOLATION, EnteredAtOnce, chunks, refuse_collision
from common.db.staging import AT_ONCE, Rows, Writes
from common.errors import Refusal
from common.files.parsing import shown
from common.files.problems import BadCell
from common.money import plain
from common.periods import DAY
from common.permissions import Permission
from common.plausibility import ImpossibleDate, check_has_happened, last_day_to_record
from tariffs.models import Utility
from tariffs.rating.measures import MAIN_REGISTER, READ_FIGURES, REGISTERS

# Rows are inserted as plain tuples, for speed. These name their columns, in order.
SIGNATURE_COLUMNS = ("utility", "superseded", "entered_by", "source")
READ_COLUMNS = ("meter", "date", "revision", *READ_FIGURES, "estimate", *SIGNATURE_COLUMNS)
DAY_COLUMNS = ("meter", "channel", "date", "first_at", "minutes", "wh", "quality", "revision", *SIGNATURE_COLUMNS)
IDS_PER_UPDATE = 5000
# A meter's id, a channel, the day to store, and the stored day that it replaces.
DayChange = tuple[int, int, PackedDay, PackedDay | None]
# A read's figures, by column. One that is left out keeps its stored value, and None erases it.
TypedFigures = Mapping[str, Decimal | None]
COLLISION = "Someone else has just entered a reading for the same meter and day. Look at it before you enter yours."


@dataclass(frozen=True)
class Entry:
    """Who is entering readings, and why."""

    utility: Utility
    actor: Actor
    reason: str

    def signature(self) -> tuple[Any, ...]:
        """Return the values of SIGNATURE_COLUMNS, which end every new row."""
        superseded = False
        source = self.reason if self.actor.pk else f"Operator: {self.reason}"
        return (self.utility.pk, superseded, self.actor.pk, source[:300])


class NewRead(NamedTuple):
    meter_id: int
    date: date
    figures: TypedFigures
    estimate: str = ""


class ReadRevision(NamedTuple):
    """The current revision of a meter's read on one day."""

    id: int | None
    number: int
    figures: Mapping[str, Decimal | None]
    estimate: str


NO_FIGURES: Mapping[str, Decimal | None] = dict.fromkeys(READ_FIGURES)
NOT_READ_YET = ReadRevision(id=None, number=0, figures=NO_FIGURES, estimate="")


def check_read(*, meter: Meter, day: date, figures: TypedFigures, today: date) -> None:
    """Refuse a register read that cannot be stored, and name the column that is at fault."""
    try:
        check_has_happened(what="A read", day=day, today=today)
    except ImpossibleDate as impossible:
        raise BadCell("date", str(impossible)) from None
    for name, figure in figures.items():
        text = _stored_text(figure)
        if text and not re.search(FIGURE.regex, text):
            raise BadCell(name, f"{shown(text)} is not a reading. Enter a number from zero to a trillion.")
    check_dials(meter, figures)


def check_dials(meter: Meter, figures: TypedFigures) -> None:
    for name in REGISTERS:
        reading = figures.get(name)
        if meter.dials and reading and reading >= 10**meter.dials:
            raise BadCell(name, f"{plain(reading)} does not fit the {meter.dials} dials of meter {meter.number}.")


def store_reads(reads: Sequence[NewRead], entry: Entry, writes: Writes = AT_ONCE) -> Counter[str]:
    """Store a few hundred meters' reads, by default inside the caller's transaction, and count what happens."""
    counts: Counter[str] = Counter()
    if not reads:
        return counts
    real_dates = [read.date for read in reads if not read.estimate]
    if real_dates:
        check_has_happened(what="A read", day=max(real_dates), today=entry.utility.today())

    stored = _stored_reads_near(reads)
    signature = entry.signature()
    rows = []
    replaced_ids = []
    changed_reads = []
    for read in reads:
        old = stored.get((read.meter_id, read.date), NOT_READ_YET)
        figures = _merged_figures(read, old)
        if figures == old.figures and read.estimate == old.estimate:
            counts["unchanged"] += 1
            continue
        if old.id:
            counts["reads corrected"] += 1
            replaced_ids.append(old.id)
        else:
            counts["reads added"] += 1
        texts = [_stored_text(figures[name]) for name in READ_FIGURES]
        rows.append((read.meter_id, read.date.isoformat(), old.number + 1, *texts, read.estimate, *signature))
        changed_reads.append(NewRead(meter_id=read.meter_id, date=read.date, figures=figures, estimate=read.estimate))

    _write_revisions(Read, READ_COLUMNS, rows=rows, replaced_ids=replaced_ids, writes=writes)
    if any(not read.estimate for read in changed_reads):
        counts["estimates put right"] = _put_estimates_right(changed_reads, entry, writes)
    return counts


def _write_revisions(
    model: type[Read | IntervalDay], columns: Sequence[str], *, rows: Rows, replaced_ids: Sequence[int], writes: Writes
) -> None:
    for ids in chunks(replaced_ids, IDS_PER_UPDATE):
        writes.first(partial(_supersede, model, ids))
    with refuse_collision(COLLISION):
        # A bill that is rated while these are staged must look older than they do, or it would not be flagged.
        writes.insert(model, columns, rows, time_field="entered_at")


def _supersede(model: type[Read | IntervalDay], ids: Sequence[int]) -> None:
    superseded_count = model.objects.filter(pk__in=ids, superseded=False).update(superseded=True)
    if superseded_count != len(ids):
        raise EnteredAtOnce(COLLISION)


def _stored_reads_near(reads: Sequence[NewRead]) -> dict[tuple[int, date], ReadRevision]:
    """Return each read that these may replace, by meter and date."""
    dates = [read.date for read in reads]
    current = Read.objects.filter(
        meter__in={read.meter_id for read in reads},
        date__range=(min(dates), max(dates)),
        superseded=False,
    )
    rows = current.values_list("meter", "date", "pk", "revision", "estimate", *READ_FIGURES)
    revisions = {}
    for meter_id, day, read_id, revision, estimate, *values in rows:
        figures = dict(zip(READ_FIGURES, values, strict=True))
        revisions[meter_id, day] = ReadRevision(id=read_id, number=revision, figures=figures, estimate=estimate)
    return revisions


def _merged_figures(read: NewRead, old: ReadRevision) -> dict[str, Decimal | None]:
    """Return every figure of a read. One that it leaves out keeps its stored value."""
    if old.estimate and not read.estimate:
        return {**NO_FIGURES, **read.figures}  # A real read keeps nothing of an estimate.
    return {**old.figures, **read.figures}


def _stored_text(figure: Decimal | None) -> str:
    return "" if figure is None else plain(figure)


def _put_estimates_right(new_reads: Sequence[NewRead], entry: Entry, writes: Writes) -> int:
    """Lower the estimates that new real reads show to have been too high, and return how many there are."""
    revised = _revised_estimates(new_reads)
    entry = replace(entry, reason="The estimate was above the next real read")
    new_days = {(read.meter_id, read.date) for read in new_reads}
    stored_before = [read for read in revised if (read.meter_id, read.date) not in new_days]
    counts = store_reads(stored_before, entry, writes)
    # An estimate that came with the real read may only be staged so far, and must be stored before it is revised.
    came_along = [read for read in revised if (read.meter_id, read.date) in new_days]
    if came_along:
        writes.last(partial(store_reads, came_along, entry))
    return counts["reads corrected"] + len(came_along)


def _revised_estimates(new_reads: Sequence[NewRead]) -> list[NewRead]:
    """Lay new reads over the stored ones, and return new figures for each estimate that is then too high."""
    really_read_ids = {read.meter_id for read in new_reads if not read.estimate}
    estimates = Read.objects.filter(meter__in=really_read_ids, superseded=False).exclude(estimate="")
    estimated_ids = set(estimates.values_list("meter", flat=True))
    estimated_ids |= {read.meter_id for read in new_reads if read.estimate} & really_read_ids
    if not estimated_ids:
        return []

    stored = readings_of(since=dict.fromkeys(estimated_ids, date.min), until=date.max, intervals=False).reads
    reads_by_day = {meter_id: {read.date: read for read in stored[meter_id]} for meter_id in estimated_ids}
    for read in new_reads:
        if read.meter_id in estimated_ids:
            figures = {name: figure for name, figure in read.figures.items() if figure is not None}
            as_stored = StoredRead(id=0, date=read.date, figures=figures, estimate=read.estimate)
            reads_by_day[read.meter_id][read.date] = as_stored
    return [
        NewRead(meter_id=meter_id, date=estimate.date, figures=estimate.figures, estimate=estimate.explanation)
        for meter_id, dials in Meter.objects.filter(pk__in=estimated_ids).order_by("pk").values_list("pk", "dials")
        for estimate in revise_estimates(sorted(reads_by_day[meter_id].values(), key=attrgetter("date")), dials)
    ]


def store_days(changes: Sequence[DayChange], entry: Entry, writes: Writes = AT_ONCE) -> None:
    """Store days of intervals, and mark those that they replace as superseded."""
    replaced_ids = [old.id for _meter_id, _channel, _day, old in changes if old]
    signature = entry.signature()
    rows = []
    for meter_id, channel, day, old in changes:
        revision = old.revision + 1 if old else 1
        day_values = (day.date.isoformat(), day.first_at, day.minutes, day.wh, day.quality)
        rows.append((meter_id, channel, *day_values, revision, *signature))
    _write_revisions(IntervalDay, DAY_COLUMNS, rows=rows, replaced_ids=replaced_ids, writes=writes)


@transaction.atomic
def enter_read(*, meter: Meter, day: date, figures: TypedFigures, reason: str, actor: Actor) -> Read:
    """Store one read, or correct the one stored for that day."""
    require(actor, Permission.EDIT_READS, meter.utility_id)
    check_read(meter=meter, day=day, figures=figures, today=meter.utility.today())
    # Two lists of reads in different orders can deadlock. An import is then tried again, but a person must be told.
    with refuse_collision(COLLISION, codes=(UNIQUE_VIOLATION, DEADLOCK)):
        read = NewRead(meter_id=meter.pk, date=day, figures=figures)
        store_reads([read], Entry(utility=meter.utility, actor=actor, reason=reason))
    return Read.objects.get(meter=meter, date=day, superseded=False)


@transaction.atomic
def withdraw_read(*, meter: Meter, day: date, actor: Actor) -> None:
    """Withdraw a read that is dated in the future, as the first release allowed. It stays as a superseded revision."""
    require(actor, Permission.EDIT_READS, meter.utility_id)
    if day <= last_day_to_record(meter.utility.today()):
        raise Refusal(
            "Only a read that is dated after tomorrow can be withdrawn. Correct, re-date or remove any other."
        )
    withdrawn = meter.reads.filter(date=day, superseded=False).update(superseded=True)
    if not withdrawn:
        raise Refusal(f"Meter {meter} has no read on {day}.")
    audit.save(meter, actor, f"The read of {day} was withdrawn, because it was dated in the future")


def take_out_of_use(*, read: Read, what_happened: str, reason: str, actor: Actor) -> None:
    """Supersede a read by a last revision that has no figures, and says why. The caller has checked the permission."""
    if not Read.objects.filter(pk=read.pk, superseded=False).update(superseded=True):
        raise Refusal(COLLISION)
    source = f"{what_happened.capitalize()}: {reason}"
    Read.objects.create(
        utility_id=read.utility_id,
        meter=read.meter,
        date=read.date,
        revision=read.revision + 1,
        superseded=True,
        entered_by_id=actor.pk,
        source=(source if actor.pk else f"Operator: {source}")[:300],
    )
    meter = Meter.objects.get(pk=read.meter_id)
    audit.save(meter, actor, f"The read of {read.date} was {what_happened}: {reason}")


@transaction.atomic
def estimate_read(*, meter: Meter, day: date, actor: Actor) -> Read:
    """Store an estimate for a day, in place of any read that is there."""
    require(actor, Permission.EDIT_READS, meter.utility_id)
    check_has_happened(what="An estimate", day=day, today=meter.utility.today())
    link = meter.links.filter(start_date__lt=day).order_by("start_date").last()
    if link is None:
        raise CannotEstimate(f"Meter {meter} was not in service before {day}, so it must be read.")
    reads = readings_of(since={meter.pk: link.start_date}, until=day - DAY, intervals=False).reads[meter.pk]
    estimate = make_estimate(
        reads,
        day=day,
        dials=meter.dials,
        most_in_a_row=meter.utility.most_estimates,
        before_exchange=periods_before_exchange(link),
    )
    if MAIN_REGISTER not in estimate.figures:
        raise CannotEstimate("The last read has no reading to count on from.")
    read = NewRead(meter_id=meter.pk, date=day, figures=estimate.figures, estimate=estimate.explanation)
    store_reads([read], Entry(utility=meter.utility, actor=actor, reason="Estimated"))
    return Read.objects.get(meter=meter, date=day, superseded=False)


@transaction.atomic
def fill_gaps(*, meter: Meter, start: date, end: date, actor: Actor) -> None:
    """Fill each short gap in a period's intervals, and mark what was filled."""
    require(actor, Permission.EDIT_READS, meter.utility_id)
    longest_minutes = meter.utility.longest_fill_minutes
    # A gap at either end of the period needs a reading from the day beyond it.
    days_by_channel = stored_days([meter.pk], first=start - DAY, last=end)[meter.pk]
    changes: list[DayChange] = []
    for channel, days in days_by_channel.items():
        for filled, original in filled_days(days, longest_minutes):
            if start <= filled.date < end:
                changes.append((meter.pk, channel, filled, original))
    if not changes:
        raise CannotEstimate(
            f"No gap is {longest_minutes} minutes or shorter, with a reading on each side. "
            "Import the missing intervals, or enter register reads for both ends of the period."
        )
    store_days(changes, Entry(utility=meter.utility, actor=actor, reason="Short gaps filled"))
