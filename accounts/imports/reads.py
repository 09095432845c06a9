"""Importing a file of readings, whichever kind its content shows it to be."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from tempfile import TemporaryFile
from zoneinfo import ZoneInfo

from django.db import transaction

from accounts.imports.collector import Channel, Collector
from accounts.imports.days import dates_of, is_correction, new_days
from accounts.imports.interval_table import INTERVALS, IntervalReader
from accounts.models import Meter
from accounts.models.meters import FIGURES
from accounts.operations.readings import Entry, NewRead, check_dials, store_days, store_reads
from accounts.packing import PackedDay, intervals_of
from accounts.queries import meter_numbered, stored_days
from common.access import Actor, require
from common.db import chunks
from common.errors import BadFile
from common.money import plain
from common.progress import Progress, quietly
from common.tables.reading import (
    MOST_BYTES,
    BadCell,
    Column,
    Imported,
    Layout,
    Problems,
    Row,
    Source,
    Table,
    open_table,
)
from common.tables.spelling import shown
from tariffs.models import Utility
from tariffs.rating.intervals import Intervals

REGISTER_READS = Layout(
    "a file of register reads",
    (
        INTERVALS.columns[0],
        Column("date", "date", required=True, aliases=("read date", "reading date")),
        *(Column(name, "number", required=name == "reading") for name in FIGURES),
    ),
)


@dataclass
class _Import:
    utility: Utility
    entry: Entry
    problems: Problems
    meter: Meter | None  # named by whoever imports, for a file of one meter
    progress: Progress
    done: Imported = field(default_factory=Imported)

    def meters(self, numbers: Iterable[str]) -> dict[str, Meter]:
        if self.meter:
            return dict.fromkeys(numbers, self.meter)
        return {meter.number: meter for meter in Meter.objects.filter(utility=self.utility, number__in=numbers)}

    def check_named(self, numbers: Iterable[str]) -> None:
        if self.meter and len(found := sorted(set(numbers))) > 1:
            raise BadFile(
                f"{self.problems.name} holds {len(found)} meters ({', '.join(found[:5])}), but one was named."
            )

    def unknown(self, number: str, row: int) -> None:
        hint = " Has a spreadsheet dropped its leading zeros?" if number.isdigit() else ""
        self.problems.add(row, "meter", f"{self.utility} has no meter {shown(number)}.{hint}")


@transaction.atomic
def import_reads(
    *,
    utility: Utility,
    source: Source,
    actor: Actor,
    meter: str | None = None,
    zone: ZoneInfo | None = None,
    progress: Progress = quietly,
) -> Imported:
    """Store a file's readings. A new value for a stored one is kept beside it, as a correction."""
    require(actor, "reads.edit", utility.pk)
    named = meter_numbered(utility, meter) if meter else None
    job = _Import(utility, Entry(utility, actor, f"Imported from {source.name}"), source.problems(), named, progress)
    with open_table(source, REGISTER_READS, INTERVALS, most_bytes=MOST_BYTES) as table:
        if "meter" not in table.places and not named:
            raise BadFile(f"{source.name} has no column for the meter. Add one, or name the meter with --meter.")
        if table.layout is REGISTER_READS:
            _import_registers(job, table)
        else:
            with TemporaryFile() as spill:
                reader = IntervalReader(table, Collector(spill, zone or utility.zone, job.problems))
                reader.read(progress)
                job.done.add("empty intervals left missing", reader.empty_cells)
                _import_intervals(job, reader.collector)
        job.done.notes += table.notes()
    job.problems.refuse()
    job.done.skipped(job.problems)
    return job.done


def _register_row(row: Row, needs_meter: bool) -> tuple[str, date, dict[str, str]]:
    number = row.need("meter", str) if needs_meter else row.text("meter")
    figures = {name: plain(value) for name in FIGURES if (value := row.quantity(name)) is not None}
    if not figures:
        raise BadCell("reading", "it is empty. Leave out the row of a meter that was not read.")
    return number, row.day("date"), figures


def _import_registers(job: _Import, table: Table) -> None:
    reads: dict[str, dict[date, tuple[int, dict[str, str]]]] = defaultdict(dict)
    for row in table.rows(job.problems):
        with job.problems.of_row(row.number):
            number, day, figures = _register_row(row, not job.meter)
            earlier_row, earlier = reads[number].setdefault(day, (row.number, figures))
            if differs := next((name for name in figures if earlier.get(name, figures[name]) != figures[name]), None):
                raise BadCell(differs, f"row {earlier_row} gives this meter another value on {day}.")
            earlier.update(figures)
    job.check_named(reads)
    for count, numbers in enumerate(chunks(sorted(reads), 500)):
        meters, good = job.meters(numbers), []
        for number in numbers:
            for day, (row_number, figures) in sorted(reads[number].items()):
                if number not in meters:
                    job.unknown(number, row_number)
                    continue
                with job.problems.of_row(row_number):
                    check_dials(meters[number], figures)
                    good.append(NewRead(meters[number].pk, day, figures))
        for what, added in store_reads(good, job.entry).items():
            job.done.add(what, added)
        job.progress("Storing", count * 500 + len(numbers), len(reads))


def _import_intervals(job: _Import, collector: Collector) -> None:
    job.check_named(collector.meters)
    zone, count = job.utility.zone, 0
    for bucket in collector.buckets():
        meters = job.meters(bucket)
        spans = [dates_of(channel, zone) for channels in bucket.values() for channel in channels.values()]
        stored = stored_days([m.pk for m in meters.values()], min(s[0] for s in spans), max(s[1] for s in spans))
        changes: list[tuple[int, int, PackedDay, PackedDay | None]] = []
        for number, channels in bucket.items():
            first_row = min(int(channel.rows.min()) for channel in channels.values())
            if number not in meters:
                job.unknown(number, first_row)
            elif meters[number].kind != Meter.Kind.ELECTRIC:
                job.problems.add(first_row, "meter", f"{meters[number]} is a water meter, and these readings are kWh.")
            else:
                for kind, channel in channels.items():
                    old = {day.date: day for day in stored[meters[number].pk].get(kind, ())}
                    days = new_days(channel, zone, old, job.problems)
                    changes += [(meters[number].pk, kind, day, old.get(day.date)) for day in days]
                    job.done.add("intervals read", len(channel.starts))
        corrected = sum(1 for _, _, day, old in changes if old and is_correction(old, day))
        job.done.add("days added", len(changes) - corrected)
        job.done.add("days corrected", corrected)
        store_days(changes, job.entry)
        count += len(bucket)
        job.progress("Storing", count, len(collector.meters))


def read_intervals(source: Source, zone: ZoneInfo) -> Intervals:
    """Return a file's readings as one meter's, and store nothing."""
    problems = source.problems()
    channels: dict[int, Channel] = {}
    with open_table(source, INTERVALS) as table, TemporaryFile() as spill:
        collector = Collector(spill, zone, problems)
        IntervalReader(table, collector, one_meter=True).read(quietly)
        for bucket in collector.buckets():
            channels = bucket[""]
    days = {kind: list(new_days(channel, zone, {}, problems)) for kind, channel in channels.items()}
    problems.refuse()
    return intervals_of(days)
