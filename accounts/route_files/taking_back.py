"""Importing the file that comes back from a reader."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from itertools import islice

from accounts.imports.register_rows import ParsedRead, ParsedReads
from accounts.metering.estimates import advance
from accounts.metering.move_reads import FROM_A_READER
from accounts.metering.operations import COLLISION, Entry, NewRead, check_read, store_reads
from accounts.metering.service_facts import StoredRead
from accounts.metering.skips import skip_codes_of, store_skips
from accounts.models import Meter
from accounts.route_files.meter_finder import MeterFinder
from accounts.route_files.returned_reads import LineReader
from accounts.route_files.sending import close_finished_routes, notes_on_open_routes
from accounts.route_files.splitting import refuse_empty, split_file
from accounts.route_files.stops import METERS_PER_BATCH, Stop, stops_at
from accounts.route_files.stored_layouts import layout_named
from common.access import Actor, require
from common.db.queries import chunks, retry_on_collision
from common.db.staging import Writes, staged_writes
from common.errors import BadFile
from common.files.importing import Imported, ParsedTable
from common.files.parsing import shown
from common.files.problems import BadCell
from common.files.rows import Row
from common.files.sources import Source
from common.files.table_preview import ColumnUsed, FilePreview
from common.money import plain
from common.permissions import Permission
from common.progress import Progress, quietly
from tariffs.models import Utility
from tariffs.rating.measures import MAIN_REGISTER

NOT_READ = "lines with no reading"
METERS_PREVIEWED = 10
PREVIEW_HEADINGS = ("Meter", "Read on", "Reading before", "Reading", "Advance", "Other figures", "Skip code")
ReadsByMeter = Mapping[Meter, Mapping[date, ParsedRead]]


def import_route(
    *,
    utility: Utility,
    source: Source,
    actor: Actor,
    layout_name: str = "",
    read_on: date | None = None,
    progress: Progress = quietly,
    preview: bool = False,
) -> Imported:
    """Store the reads and skips in a reader's file. `read_on` is the day of each line that has no date."""
    require(actor, Permission.EDIT_READS, utility.pk)
    name, layout = layout_named(utility, layout_name)
    table = split_file(source, layout)
    refuse_empty(table, layout_name=name)
    lines = _lines_with_meters(table, MeterFinder(utility, layout))
    meters = dict.fromkeys(meter for _row, meter in lines)
    stops = {stop.meter.number: stop for stop in stops_at(meters, today=utility.today())}
    reader = LineReader(layout, skip_codes=skip_codes_of(utility), read_on=read_on)
    reads = _parse(table, lines, stops=stops, reader=reader, today=utility.today())
    table.problems.refuse()
    _refuse_if_nothing_was_read(table, reads)

    done = table.done
    done.understood = _preview(reads, stops=stops, layout_name=name)
    entry = Entry(utility=utility, actor=actor, reason=f"{FROM_A_READER} {source.name}")
    reads_by_meter = {stops[number].meter: reads_by_day for number, reads_by_day in reads.by_meter.items()}
    counts = retry_on_collision(partial(_store, reads_by_meter, entry=entry, progress=progress, preview=preview))
    for what, count in counts.items():
        done.add(what, count)
    coming_back_on = {meter.pk: max(reads_by_day) for meter, reads_by_day in reads_by_meter.items()} if preview else {}
    done.notes += notes_on_open_routes(utility, coming_back_on=coming_back_on)
    done.skipped(table.problems)
    return done


def _lines_with_meters(table: ParsedTable, finder: MeterFinder) -> list[tuple[Row, Meter]]:
    lines = []
    for row in table.rows:
        with table.problems.of_row(row.number):
            lines.append((row, finder.meter_of(row)))
    return lines


def _parse(
    table: ParsedTable,
    lines: Sequence[tuple[Row, Meter]],
    *,
    stops: Mapping[str, Stop],
    reader: LineReader,
    today: date,
) -> ParsedReads:
    reads = ParsedReads()
    for row, meter in lines:
        with table.problems.of_row(row.number):
            read = reader.read_in(row, stops[meter.number])
            if read is None:
                table.done.add(NOT_READ)
                continue
            day = reader.day_of(row)
            _check_was_in_place(meter, day)
            check_read(meter=meter, day=day, figures=read.figures, today=today)
            reads.add(number=meter.number, day=day, read=read)
    return reads


def _check_was_in_place(meter: Meter, day: date) -> None:
    if meter.premises_id is None and not meter.links.filter(start_date__lte=day, end_date__gte=day).exists():
        where = "retired" if meter.retired_on else "in stock"
        raise BadCell("", f"meter {meter} is {where}. If it has been set, record the exchange first.")


def _refuse_if_nothing_was_read(table: ParsedTable, reads: ParsedReads) -> None:
    if reads.by_meter:
        return
    if table.problems.count:
        table.problems.refuse_whole()
    raise BadFile(f"{table.problems.name} has no reading and no skip code. Is it the file that went out to the reader?")


def _store(reads_by_meter: ReadsByMeter, *, entry: Entry, progress: Progress, preview: bool) -> Counter[str]:
    counts: Counter[str] = Counter()
    with staged_writes(preview=preview) as writes:
        meters_done = 0
        for batch in chunks(reads_by_meter.items(), METERS_PER_BATCH):
            counts += _stage_batch(dict(batch), entry, writes)
            meters_done += len(batch)
            progress("Storing", meters_done, len(reads_by_meter))
        writes.last(partial(close_finished_routes, utility=entry.utility, actor=entry.actor))
        writes.apply(collision=COLLISION)
    return counts


def _stage_batch(reads_by_meter: ReadsByMeter, entry: Entry, writes: Writes) -> Counter[str]:
    reads = []
    skips = []
    for meter, reads_by_day in reads_by_meter.items():
        for day, read in reads_by_day.items():
            if read.figures:
                reads.append(NewRead(meter_id=meter.pk, date=day, figures=read.figures))
            if read.skip_code:
                skips.append(read.as_skip(meter_id=meter.pk, day=day))
    return store_reads(reads, entry, writes) + store_skips(skips, entry, writes, staged_reads=reads)


def _preview(reads: ParsedReads, *, stops: Mapping[str, Stop], layout_name: str) -> FilePreview:
    """Put the first reads beside those before them, where a wrong width or decimal place is easy to see."""
    rows = [
        _preview_row(stops[number], day=day, read=read)
        for number, reads_by_day in islice(reads.by_meter.items(), METERS_PREVIEWED)
        for day, read in islice(reads_by_day.items(), 1)
    ]
    return FilePreview(
        what=f"A route in the layout {shown(layout_name)}. These are its first meters.",
        columns=[ColumnUsed(heading=heading, name=heading.lower()) for heading in PREVIEW_HEADINGS],
        rows=rows,
    )


def _preview_row(stop: Stop, *, day: date, read: ParsedRead) -> list[str]:
    new = StoredRead(id=0, date=day, figures=read.figures, estimate="")
    before = next((stored for stored in reversed(stop.reads) if stored.date < day), new._replace(figures={}))
    turned = advance(before, new, register=MAIN_REGISTER, dials=stop.meter.dials)
    figures = (before.figures.get(MAIN_REGISTER), read.figures.get(MAIN_REGISTER), turned)
    others = ", ".join(f"{name} {plain(figure)}" for name, figure in read.figures.items() if name != MAIN_REGISTER)
    texts = ["" if figure is None else plain(figure) for figure in figures]
    return [stop.meter.number, day.isoformat(), *texts, others, read.skip_code]
