"""Importing a file of readings, whichever kind its content shows it to be."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, partial
from tempfile import TemporaryFile
from zoneinfo import ZoneInfo

import numpy as np

from accounts.imports import espi, greenbutton
from accounts.imports.blocks import Blocks, Meaning, find_blocks, is_net_the_difference, name_blocks, remember_answer
from accounts.imports.channels import TOTALS_UNUSED, VOLUME, Channel, LeftOut, Records
from accounts.imports.collector import Collector
from accounts.imports.days import dates_of, is_correction, lay_days
from accounts.imports.interval_layout import INTERVALS
from accounts.imports.interval_skips import IntervalSkips
from accounts.imports.interval_table import IntervalReader
from accounts.imports.mappings import with_mappings
from accounts.imports.meter_systems.beacon import BEACON, BeaconReader
from accounts.imports.meter_systems.cmep import CmepReader, is_cmep
from accounts.imports.meter_systems.day_rows import DAY_ROWS, DayRowReader
from accounts.imports.meter_systems.storing import TimedStore
from accounts.imports.meter_systems.timed import Gathered, TimedFigures
from accounts.imports.periodic_use import reads_from_use
from accounts.imports.register_rows import REGISTER_READS, ParsedRead, ParsedReads, parse_reads
from accounts.imports.units import wrong_unit_cause
from accounts.imports.unsupported import naming_unsupported_tables
from accounts.imports.volumes import in_stored_units, reading_in_meters_unit
from accounts.metering.operations import (
    COLLISION,
    DayChange,
    Entry,
    NewRead,
    check_read,
    store_days,
    store_reads,
)
from accounts.metering.skips import NewSkip, skip_codes_of, store_skips
from accounts.models import Meter
from accounts.models.packed_intervals import DELIVERED, PackedDay, intervals_of
from accounts.queries import meter_numbered, stored_days
from common.access import Actor, require
from common.db.queries import chunks, retry_on_collision
from common.db.staging import StagedWrites, staged_writes
from common.errors import BadFile
from common.files.importing import Imported
from common.files.parsing import shown
from common.files.problems import BadCell, Problems
from common.files.sources import MOST_BYTES, Source, check_size, is_xml, unpacked
from common.files.table_reader import Table, open_table
from common.periods import DAY, long_time, midnight
from common.permissions import Permission
from common.plausibility import last_day_to_record
from common.progress import Progress, quietly
from tariffs.models import Utility
from tariffs.rating.intervals import HOUR, Intervals
from tariffs.rating.measures import KWH, MAIN_REGISTER

# A table is read in the first of these that fits. A row of hours may have a total, which would pass for an interval.
LAYOUTS = (DAY_ROWS, REGISTER_READS, INTERVALS, BEACON)
MOST_NOTES = 20
METERS_PER_BATCH = 500
ABOUT_A_DAY_SECONDS = 80_000


@dataclass
class _Import:
    """One import of readings: what was asked for, what has been parsed, and what has been staged so far."""

    utility: Utility
    entry: Entry
    problems: Problems
    meter: Meter | None  # named by whoever imports, for a file of one meter
    progress: Progress
    writes: StagedWrites
    zone: ZoneInfo | None = None  # named by whoever imports, for times with no offset
    block_meanings: Sequence[Meaning] = ()
    done: Imported = field(default_factory=Imported)
    registers: ParsedReads = field(default_factory=ParsedReads)
    periodic_points: dict[Meter, greenbutton.Point] = field(default_factory=dict)
    good_readings: int = 0  # those that are stored now, or were already
    reads_on_skip_days: dict[int, list[NewRead]] = field(default_factory=dict)  # by meter

    def meters(self, numbers: Iterable[str]) -> dict[str, Meter]:
        if self.meter:
            return dict.fromkeys(numbers, self.meter)
        return {meter.number: meter for meter in Meter.objects.filter(utility=self.utility, number__in=numbers)}

    def check_one_meter_if_named(self, numbers: Iterable[str]) -> None:
        if not self.meter:
            return
        distinct = sorted(set(numbers))
        if len(distinct) > 1:
            examples = ", ".join(distinct[:5])
            raise BadFile(f"{self.problems.name} holds {len(distinct)} meters ({examples}), but one was named.")

    def no_such_meter(self, number: str) -> str:
        hint = " Has a spreadsheet dropped its leading zeros?" if number.isdigit() else ""
        return f"{self.utility} has no meter {shown(number)}.{hint}"

    def store(self, reads: list[NewRead]) -> None:
        self.good_readings += len(reads)
        for what, count in store_reads(reads, self.entry, self.writes).items():
            self.done.add(what, count)
        for read in reads:
            if read.date in self.skip_days:
                self.reads_on_skip_days.setdefault(read.meter_id, []).append(read)

    @cached_property
    def skip_days(self) -> set[date]:
        """Return the days on which the parsed file skips any meter."""
        return {day for by_day in self.registers.by_meter.values() for day, read in by_day.items() if read.skip_code}

    def store_skips(self, skips: list[NewSkip]) -> None:
        self.good_readings += len(skips)
        meter_ids = {skip.meter_id for skip in skips}
        staged_reads = [read for meter_id in meter_ids for read in self.reads_on_skip_days.get(meter_id, ())]
        for what, count in store_skips(skips, self.entry, self.writes, staged_reads=staged_reads).items():
            self.done.add(what, count)


def import_reads(
    *,
    utility: Utility,
    source: Source,
    actor: Actor,
    meter: str | None = None,
    zone: ZoneInfo | None = None,
    blocks: Sequence[Meaning] = (),
    progress: Progress = quietly,
    preview: bool = False,
) -> Imported:
    """Store a file's readings. A new value for a stored one is kept beside it, as a correction.

    `blocks` says which is which in a download that has several for the same hours, and is remembered for the meter.
    """
    require(actor, Permission.EDIT_READS, utility.pk)
    named_meter = meter_numbered(utility, meter) if meter else None

    def attempt() -> Imported:
        with staged_writes(preview=preview) as writes:
            job = _Import(
                utility=utility,
                entry=Entry(utility=utility, actor=actor, reason=f"Imported from {source.name}"),
                problems=source.problems(),
                meter=named_meter,
                progress=progress,
                writes=writes,
                zone=zone,
                block_meanings=blocks,
            )
            _stage_file(job, with_mappings(source, utility, "reads"))
            writes.apply(collision=COLLISION)
        return job.done

    return retry_on_collision(attempt)


def _stage_file(job: _Import, source: Source) -> None:
    """Read and check a whole file, and stage what it adds or corrects. This takes no lock."""
    with TemporaryFile() as spill, TemporaryFile() as timed_spill:
        collector = Collector(spill, job.zone or job.utility.zone, job.problems)
        gathered = Gathered(
            utility=job.utility,
            named_meter=job.meter,
            intervals=collector,
            timed=TimedFigures(timed_spill),
            skips=job.registers,
        )
        _parse(job, source, gathered)
        if job.meter and job.block_meanings:
            job.writes.last(
                partial(remember_answer, meter=job.meter, meanings=job.block_meanings, actor=job.entry.actor)
            )
        _store_timed(job, gathered)
        _store_registers(job)
        for periodic_meter, point in job.periodic_points.items():
            _store_totals(job, point, periodic_meter)
        _store_intervals(job, collector)
    job.problems.refuse()
    _refuse_if_nothing_is_good(job)
    job.done.notes = list(dict.fromkeys(job.done.notes))
    job.done.skipped(job.problems)


def _parse(job: _Import, source: Source, gathered: Gathered) -> None:
    with unpacked(source, MOST_BYTES) as source:
        if is_xml(source.path):
            _parse_feed(job, source, gathered.intervals)
        elif is_cmep(source.path):
            CmepReader(gathered, done=job.done, zone=job.zone).read(source, job.progress)
        else:
            with naming_unsupported_tables(source):
                _parse_table(job, source, gathered)
    job.check_one_meter_if_named([*job.registers.by_meter, *gathered.intervals.meters, *gathered.timed.meters])
    job.done.notes += gathered.notes
    if job.block_meanings and not job.done.understood.blocks:
        job.block_meanings = ()
        job.done.notes.append("The file has no blocks for the same hours, so the answer about them is not used.")


def _parse_table(job: _Import, source: Source, gathered: Gathered) -> None:
    with open_table(source, *LAYOUTS, most_bytes=MOST_BYTES) as table:
        if "meter" not in table.places and not job.meter:
            raise BadFile(f"{source.name} has no column for the meter. Add one, or name the meter.")
        if table.layout is DAY_ROWS:
            DayRowReader(table, gathered).read(job.progress)
            job.done.take_from(table)
            return
        job.done.take_from(table)
        if table.layout is REGISTER_READS:
            job.registers = parse_reads(
                table,
                problems=job.problems,
                done=job.done,
                needs_meter=not job.meter,
                skip_codes=skip_codes_of(job.utility),
            )
        elif table.layout is BEACON:
            job.done.understood.what = f"A BEACON water report, with its headings in row {table.heading_row}."
            BeaconReader(table, gathered).read(job.progress)
        else:
            _parse_intervals(job, table, gathered.intervals)


def _parse_intervals(job: _Import, table: Table, collector: Collector) -> None:
    skips = IntervalSkips(codes=skip_codes_of(job.utility), found=job.registers)
    reader = IntervalReader(table, collector, blocks=_named_blocks(job, table), skips=skips)
    reader.read(job.progress)
    if reader.has_volume_under_bare_heading:
        _rename_in_preview(job.done, old="kwh", new="use in the file's unit")
    for what, count in reader.unused.items():
        job.done.add(what, count)
    job.done.notes += reader.notes()


def _named_blocks(job: _Import, table: Table) -> Blocks | None:
    """Return the blocks of one meter's download, with what each is, if it has several for the same hours."""
    if job.meter is None or "meter" in table.places:
        return None
    found = find_blocks(table)
    if found is None:
        return None
    name_blocks(found, answer=job.block_meanings, meter=job.meter, file_name=table.name)
    job.done.understood.blocks = found.as_shown(found.meanings)
    job.done.notes.append(f"The blocks are taken, in order, as {', '.join(found.meanings)}.")
    if not is_net_the_difference(found.blocks, found.meanings):
        job.done.notes.append("Delivered less received energy is not the net use. Check which block is which.")
    return found


def _store_timed(job: _Import, gathered: Gathered) -> None:
    timed_store = TimedStore(
        utility=job.utility,
        gathered=gathered,
        problems=job.problems,
        find_meters=job.meters,
        no_such_meter=job.no_such_meter,
        store_reads=job.store,
        writes=job.writes,
    )
    timed_store.store(job.progress)
    job.good_readings += timed_store.good_count
    for what, count in gathered.unused.items():
        job.done.add(what, count)


def _rename_in_preview(done: Imported, *, old: str, new: str) -> None:
    columns = done.understood.columns
    done.understood.columns = [column._replace(name=new) if column.name == old else column for column in columns]


def _points_in(source: Source, done: Imported, progress: Progress) -> list[greenbutton.Point]:
    check_size(source.path, source.name, espi.MOST_BYTES)
    return greenbutton.points_of(espi.streams_in(source.path, source.name, progress), source, done)


def _parse_feed(job: _Import, source: Source, collector: Collector) -> None:
    points = _points_in(source, job.done, job.progress)
    job.check_one_meter_if_named(point.names[0] or str(place) for place, point in enumerate(points))
    noun = "usage points" if len(points) > 1 else "usage point"
    job.done.understood.what = f"A Green Button feed with {len(points):,} {noun}."
    meters_seen = set()
    for point in points:
        known = job.meters(point.names)
        meter = next((known[name] for name in point.names if name in known), None)
        if meter is None or meter in meters_seen:
            raise BadFile(
                f"{source.name} has the usage point {shown(point.names[0])}, and {job.utility} has no meter of that "
                "number. For a file of one meter, name the meter."
            )
        if meter.kind != point.kind:
            raise BadFile(f"{source.name} holds {point.kind} readings, and meter {meter} measures {meter.kind} use.")
        meters_seen.add(meter)
        if point.is_periodic:
            job.periodic_points[meter] = point
        else:
            greenbutton.collect(point, meter.number, collector)


def _refuse_if_nothing_is_good(job: _Import) -> None:
    if job.good_readings:
        return
    if job.problems.count:
        job.problems.refuse_whole()
    causes = [f"{job.done}.", *job.done.notes]
    raise BadFile(" ".join([f"{job.problems.name} holds no readings to store.", *causes]))


def _store_totals(job: _Import, point: greenbutton.Point, meter: Meter) -> None:
    """Store use by period as the register reads that it adds up to."""
    zone = job.utility.zone
    job.store(reads_from_use(point, meter=meter, zone=zone, file_name=job.problems.name, notes=job.done.notes))


def _store_registers(job: _Import) -> None:
    by_meter = job.registers.by_meter
    today = job.utility.today()
    meters_done = 0
    for numbers in chunks(sorted(by_meter), METERS_PER_BATCH):
        meters = job.meters(numbers)
        good_reads = []
        for number in numbers:
            good_reads += _checked_reads(job, number=number, meter=meters.get(number), today=today)
        job.store([read for read in good_reads if isinstance(read, NewRead)])
        job.store_skips([skip for skip in good_reads if isinstance(skip, NewSkip)])
        meters_done += len(numbers)
        job.progress("Storing", meters_done, len(by_meter))


def _checked_reads(job: _Import, *, number: str, meter: Meter | None, today: date) -> list[NewRead | NewSkip]:
    """Return the file's good reads and skips for one meter, and report the others as problems."""
    good_reads: list[NewRead | NewSkip] = []
    for day, read in sorted(job.registers.by_meter[number].items()):
        try:
            if meter is None:
                raise BadCell("meter", job.no_such_meter(number))
            figures = _in_meters_unit(job, read, meter)
            check_read(meter=meter, day=day, figures=figures, today=today)
        except BadCell as bad:
            job.problems.add(row=read.row, column=bad.column, cause=str(bad), rows=read.row_count)
            continue
        if read.skip_code:
            good_reads.append(read.as_skip(meter_id=meter.pk, day=day))
        if figures:
            good_reads.append(NewRead(meter_id=meter.pk, date=day, figures=figures))
    return good_reads


def _in_meters_unit(job: _Import, read: ParsedRead, meter: Meter) -> dict[str, Decimal]:
    if not read.unit or read.unit == meter.unit:
        return read.figures
    column = job.registers.unit_column
    if MAIN_REGISTER not in read.figures:
        raise BadCell(column, wrong_unit_cause(read.unit, meter))
    reading = reading_in_meters_unit(read.figures[MAIN_REGISTER], unit=read.unit, meter=meter, column=column)
    job.done.add("reads converted to their meter's unit")
    return read.figures | {MAIN_REGISTER: reading}


def _store_intervals(job: _Import, collector: Collector) -> None:
    meters_done = 0
    for bucket in collector.buckets(partial(_convert_volumes, job, collector.left_out)):
        _store_bucket(job, bucket, collector.left_out)
        meters_done += len(bucket)
        job.progress("Storing", meters_done, len(collector.meters))
    for what, count in collector.left_out.counts.items():
        job.done.add(what, count)
    if job.done.counts.get(TOTALS_UNUSED):
        job.done.notes.append("Where there are finer readings, those are kept. A total does not fill their gaps.")


def _convert_volumes(job: _Import, left_out: LeftOut, records: Records, numbers: dict[int, str]) -> Records:
    known = job.meters(numbers.values())
    meters = {index: known.get(number) for index, number in numbers.items()}
    return in_stored_units(records, meters=meters, left_out=left_out)


def _store_bucket(job: _Import, bucket: dict[str, dict[int, Channel]], left_out: LeftOut) -> None:
    """Store the intervals of a few meters, which are given by meter number and then by channel."""
    zone = job.utility.zone
    meters = job.meters(bucket)
    spans = [dates_of(channel, zone) for channels in bucket.values() for channel in channels.values()]
    first_days, last_days = zip(*spans, strict=True)
    stored = stored_days([meter.pk for meter in meters.values()], first=min(first_days), last=max(last_days))

    changes: list[DayChange] = []
    for number, channels in bucket.items():
        meter = meters.get(number)
        if meter is None:
            _reject(channels.values(), job.no_such_meter(number), left_out)
            continue
        if meter.kind != Meter.Kind.ELECTRIC:
            volume = channels.pop(VOLUME, None)
            _reject(channels.values(), wrong_unit_cause(KWH, meter), left_out)
            channels = {DELIVERED: volume} if volume else {}
        changes += _meter_changes(job, meter=meter, channels=channels, stored=stored[meter.pk], left_out=left_out)

    corrected_count = sum(1 for _meter_id, _channel, day, old in changes if old and is_correction(old, day))
    job.done.add("days added", len(changes) - corrected_count)
    job.done.add("days corrected", corrected_count)
    store_days(changes, job.entry, job.writes)


def _meter_changes(
    job: _Import, *, meter: Meter, channels: dict[int, Channel], stored: dict[int, list[PackedDay]], left_out: LeftOut
) -> list[DayChange]:
    changes: list[DayChange] = []
    for kind, channel in channels.items():
        old_days = {day.date: day for day in stored.get(kind, ())}
        days = _changed_days(job, channel, old=old_days, left_out=left_out)
        changes += [(meter.pk, kind, day, old_days.get(day.date)) for day in days]
        if kind == DELIVERED and len(job.done.notes) < MOST_NOTES:
            job.done.notes += _cautions(meter, channel, job.utility.zone)
    return changes


def _reject(channels: Collection[Channel], cause: str, left_out: LeftOut) -> None:
    if channels:
        left_out.reject(np.concatenate([channel.rows for channel in channels]), cause, column="meter")


def _changed_days(job: _Import, channel: Channel, old: dict[date, PackedDay], left_out: LeftOut) -> list[PackedDay]:
    """Return the days that a channel adds or changes. Each row that is dated after tomorrow is a bad one."""
    zone = job.utility.zone
    last_day = last_day_to_record(job.utility.today())
    in_future = channel.starts >= midnight(last_day + DAY, zone)
    if in_future.any():
        cause = f"a reading cannot be dated in the future, after tomorrow ({last_day})."
        left_out.reject(channel.rows[in_future], cause)
    laid = lay_days(channel, zone, old, left_out, last_day=last_day)
    job.good_readings += laid.good_readings
    job.done.add("intervals read", laid.good_readings)
    return laid.changed


def _cautions(meter: Meter, channel: Channel, zone: ZoneInfo) -> Iterator[str]:
    """Yield notes about gaps in a channel, and about readings that are too long for some rates."""
    steps = np.diff(channel.starts)
    usual_seconds = int(channel.minutes.max()) * 60
    if not usual_seconds and len(steps):
        usual_seconds = int(np.sort(steps)[(len(steps) - 1) // 2])  # This is a median that is one of the steps.
    if not usual_seconds:
        return

    # Daily readings are an hour further apart when the clocks go back, and that is not a gap.
    allowance_seconds = HOUR if usual_seconds > ABOUT_A_DAY_SECONDS else 0
    gaps = np.flatnonzero(steps > usual_seconds + allowance_seconds)
    if len(gaps):
        first_gap_start = int(channel.starts[gaps[0]]) + usual_seconds
        first = long_time(datetime.fromtimestamp(first_gap_start, zone))
        noun = "gaps" if len(gaps) > 1 else "gap"
        yield f"The file has {len(gaps):,} {noun} for meter {meter}, the first at {first}."
    if usual_seconds > HOUR and meter.kind == Meter.Kind.ELECTRIC:
        yield "Readings over an hour long cannot price time of day or give a demand."


def read_intervals(source: Source, zone: ZoneInfo) -> Intervals:
    """Return a file's readings as one meter's, and store nothing."""
    problems = source.problems()
    channels: dict[int, Channel] = {}
    with unpacked(source, MOST_BYTES) as source, TemporaryFile() as spill:
        collector = Collector(spill, zone, problems)
        if is_xml(source.path):
            point, *others = _points_in(source, Imported(), quietly)
            if others or point.is_periodic or point.volume_unit:
                raise BadFile(f"{source.name} does not hold one electric meter's intervals.")
            greenbutton.collect(point, "", collector)
        elif is_cmep(source.path):
            raise BadFile(f"{source.name} is a CMEP file. Import it, and use what export_usage writes for its meter.")
        else:
            with naming_unsupported_tables(source), open_table(source, INTERVALS) as table:
                IntervalReader(table, collector, one_meter=True).read(quietly)
        for bucket in collector.buckets(partial(_refuse_volumes, source.name)):
            channels = bucket[""]
    days = {}
    for kind, channel in channels.items():
        days[kind] = lay_days(channel, zone, stored={}, left_out=collector.left_out).changed
    problems.refuse()
    if not days:
        raise BadFile(f"{source.name} holds no readings.")
    return intervals_of(days)


def _refuse_volumes(file_name: str, _records: Records, _numbers: dict[int, str]) -> Records:
    raise BadFile(f"{file_name} holds water or gas, and only an electric meter's intervals can be used here.")
