"""What a Green Button feed's series mean: their units, directions and meters."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np

from accounts.imports.collector import MOST_KWH, PER_WH, RECORD, Collector
from accounts.imports.espi import THOUSANDTHS, Entry, Stream
from accounts.packing import DELIVERED, REACTIVE, RECEIVED, Quality
from common.errors import BadFile
from common.money import number, round_quantity
from tariffs.rating.intervals import HOUR, SECONDS_A_DAY, Integers

WH, VARH = "72", "73"
NET = -1
FLOWS = {"0": DELIVERED, "1": DELIVERED, "19": RECEIVED, "4": NET}
CCF_IN = {"128": Decimal(231) / 172_800, "119": Decimal("0.01"), "42": 1 / Decimal("2.8316846592")}  # gal, ft³, m³
RUNNING_TOTALS = ("1", "3", "9")  # accumulationBehaviour
A_LOT_OF_WATER_CCF = 10_000


@dataclass
class Series:
    starts: Integers
    seconds: Integers
    values: Integers  # in thousandths of `unit`
    estimated: Integers
    unit: Decimal  # of a kWh, a kvarh or a CCF


@dataclass
class Point:
    """One usage point: the names that its meter might go by, and its usable series by channel."""

    names: list[str]
    kind: str = "electric"
    series: dict[int, Series] = field(default_factory=dict)

    @property
    def is_periodic(self) -> bool:
        """Say whether it is kept as register reads, since it is water or its readings last over a day."""
        return self.kind == "water" or any(each.seconds.max() > SECONDS_A_DAY + HOUR for each in self.series.values())


def points_of(streams: Iterable[Stream], name: str, notes: list[str]) -> list[Point]:
    by_point: dict[int, list[Stream]] = defaultdict(list)
    for stream in streams:
        by_point[id(stream.point)].append(stream)
    points = [point for some in by_point.values() if (point := _point(some, name, notes)).series]
    if not points:
        raise BadFile(" ".join([f"{name} holds no electric energy or water readings.", *notes]))
    return points


def _names(entry: Entry) -> list[str]:
    names = entry.link("self").rpartition("/")[2], *(entry.fields.get(key) for key in ("serialNumber", "name", "title"))
    return list(filter(None, names)) or [""]


def _point(streams: list[Stream], name: str, notes: list[str]) -> Point:
    point, service = Point(_names(streams[0].point)), streams[0].point.fields.get("kind", "")
    for stream in streams:
        uom, commodity = stream.type.get("uom", ""), stream.type.get("commodity", "")
        flow = FLOWS.get(stream.type.get("flowDirection", "1"))
        water = uom in CCF_IN and (service == "2" or commodity == "9")
        if not (water or (uom in (WH, VARH) and service in ("", "0"))) or flow is None or (uom == VARH and flow):
            what = "Demand readings" if uom == "38" else f"Readings in the unit {uom or '(none)'}"
            notes.append(f"{what} are not used: they are not delivered or received electric energy, or water.")
            continue
        series = _series(stream, CCF_IN[uom] if water else Decimal("0.001"), name)
        if (
            stream.type.get("accumulationBehaviour") in RUNNING_TOTALS
            and len(series.values) > 1
            and (np.diff(series.values) >= 0).all()
            and series.values.any()
        ):
            notes.append("Readings that are running totals are not used.")
            continue
        point.kind, channel = "water" if water else "electric", REACTIVE if uom == VARH else flow
        if (other := point.series.get(channel)) and other.seconds[0] != series.seconds[0]:
            notes.append("The same use is given at two intervals. The finer is used.")
            series = min(series, other, key=lambda each: int(each.seconds[0]))
        elif other:
            if other.unit != series.unit:
                raise BadFile(f"{name} gives one meter's use twice, in different units.")
            joined = (np.concatenate(pair) for pair in zip(*map(_arrays, (other, series)), strict=True))
            series = Series(*joined, series.unit)  # type: ignore[call-arg, arg-type]
        point.series[channel] = series
    _separate_directions(point, notes)
    if estimates := sum(int(series.estimated.sum()) for series in point.series.values()):
        notes.append(f"Marked as estimates: {estimates:,} readings.")
    return point


def _arrays(series: Series) -> tuple[Integers, ...]:
    return series.starts, series.seconds, series.values, series.estimated


def _series(stream: Stream, unit: Decimal, name: str) -> Series:
    power = stream.type.get("powerOfTenMultiplier", "0")
    if not power.removeprefix("-").isdecimal() or abs(int(power)) > 9:
        raise BadFile(f"{name} has a powerOfTenMultiplier of “{power[:20]}”, which is not from -9 to 9.")
    rows = np.unique(np.frombuffer(stream.readings, np.int64).reshape(-1, 4), axis=0)  # in order, less exact repeats
    starts, seconds, values, estimated = rows.T
    # At a clock change some feeds give a duration that runs past the next reading, or none.
    steps = np.append(np.diff(starts), 0)
    usual = int(np.median(seconds))
    seconds = np.where((seconds == 0) | ((steps == usual) & (seconds > steps)), usual, seconds)
    return Series(starts, seconds, values, estimated, unit.scaleb(int(power)))


def _separate_directions(point: Point, notes: list[str]) -> None:
    net = point.series.pop(NET, None)
    if net is None and RECEIVED not in point.series and DELIVERED in point.series:
        net = point.series.pop(DELIVERED) if point.series[DELIVERED].values.min() < 0 else None
    if net is not None and DELIVERED not in point.series:
        notes.append(
            "The file gives net use only. Each interval is taken as all delivered or all received, by its sign."
        )
        for channel, sign in ((DELIVERED, 1), (RECEIVED, -1)):
            point.series[channel] = replace(net, values=np.maximum(net.values * sign, 0))
    elif net is not None:
        notes.append("The net readings are not used, since delivered energy is given apart.")
    if (received := point.series.get(RECEIVED)) and received.values.max() <= 0:
        received.values = -received.values


def collect(point: Point, meter: str, collector: Collector) -> None:
    for channel, series in point.series.items():
        scale = series.unit * 1000 * PER_WH / THOUSANDTHS
        if series.values.min() < 0 or int(series.values.max()) * series.unit / THOUSANDTHS > MOST_KWH:
            raise BadFile(f"{collector.problems.name} has a reading below zero, or over {MOST_KWH:,} kWh.")
        if (series.starts % 60).any() or (series.seconds % 60).any() or not series.seconds.all():
            raise BadFile(f"{collector.problems.name} has readings that do not start and end on a whole minute.")
        records = np.empty(len(series.starts), RECORD)
        records["value"] = series.values * int(scale) if scale >= 1 else series.values // int(1 / scale)
        records["stamp"], records["minutes"] = series.starts * 2, series.seconds // 60
        records["meter"], records["channel"] = collector.meter_index(meter), channel
        records["quality"] = np.where(series.estimated, Quality.ESTIMATED, Quality.ACTUAL)
        records["row"] = np.arange(1, len(records) + 1)
        collector.add(records)


def running_totals(series: Series, zone: ZoneInfo, name: str, notes: list[str]) -> dict[date, Decimal]:
    """Return the use since the series began, at each midnight that a reading starts or ends near."""
    ends = series.starts + series.seconds
    if (abs(ends[:-1] - series.starts[1:]) > HOUR).any() or series.values.min() < 0:
        raise BadFile(f"{name} has gaps, overlaps or figures below zero, so its readings cannot be added up.")
    nearest: dict[date, tuple[timedelta, int]] = {}
    for instant, total in zip(
        [int(series.starts[0]), *ends.tolist()], [0, *np.cumsum(series.values).tolist()], strict=True
    ):
        moment = datetime.fromtimestamp(instant, zone)
        day = (moment + timedelta(hours=12)).date()
        off = abs(moment - datetime.combine(day, datetime.min.time(), zone))
        if off <= timedelta(hours=3) or series.seconds.min() >= SECONDS_A_DAY - HOUR:
            nearest[day] = min(nearest.get(day, (off, total)), (off, total))
    if len(nearest) < 2:
        raise BadFile(f"{name} does not cover a whole day.")
    first = nearest[min(nearest)][1]
    totals = {day: round_quantity((total - first) * series.unit / THOUSANDTHS) for day, (_, total) in nearest.items()}
    if series.unit not in (Decimal(1).scaleb(n) for n in range(-12, 7)) and max(totals.values()) > A_LOT_OF_WATER_CCF:
        notes.append(f"By its own units the file holds {number(max(totals.values()))} CCF. Check that before billing.")
    return totals
