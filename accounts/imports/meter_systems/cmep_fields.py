"""The fields of a CMEP record of metering data, MEPMD01."""

import csv
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, TypeVar

from dateutil.relativedelta import relativedelta

from accounts.imports.interval_times import SHORTEST_MINUTES
from accounts.imports.interval_units import ONE, IntervalUnit, interval_unit
from accounts.models import Meter
from accounts.models.packed_intervals import RECEIVED, Quality
from common.errors import BadValue
from common.files.parsing import Spelling, shown, tidy
from common.files.problems import BadCell
from common.periods import DAY, FIRST_YEAR, LAST_YEAR

T = TypeVar("T")

METERING_DATA = "MEPMD01"
UNMEASURED_PURPOSES = ("SUMMARY", "PROFILE", "TEMPLATE")
# Demand, net and summed energy, and the quality of power. No bill is worked out from these.
UNUSED_UNIT = re.compile(r"G?KW|G?KVAR?|G?KVAH|GKVARH|[NS]KWH|VOLTS?|V|AMPS?|PF")
FIELDS_A_READING = 3
SHORTEST_SECONDS = SHORTEST_MINUTES * 60
COUNT = re.compile(r"[0-9]{1,6}")
KIND_OF_COMMODITY = {"E": Meter.Kind.ELECTRIC, "W": Meter.Kind.WATER, "G": Meter.Kind.GAS}
# A flag's first letter is the protocol's: raw, adjusted, estimated or no value. Vendors add their own digits to it.
QUALITY_OF_FLAG = {
    "": Quality.ACTUAL,
    "R": Quality.ACTUAL,
    "A": Quality.ACTUAL,
    "E": Quality.ESTIMATED,
    "N": Quality.MISSING,
}
CHECKSUM = re.compile(r"H[0-9A-F]{1,4}", re.I)
SPELLING = Spelling(numbers=lambda: ["0.5"])  # The decimal mark is always a point.


class Header(NamedTuple):
    """The fields before the readings, in their order."""

    record: str
    version: str
    sender: str
    senders_customer: str
    receiver: str
    receivers_customer: str
    written_at: str
    meter: str
    purpose: str
    commodity: str
    unit: str
    constant: str
    interval: str
    reading_count: str


class Triplet(NamedTuple):
    time: str
    flag: str
    value: str


HEADER_FIELDS = len(Header._fields)


def parsed(field: str, text: str, parse: Callable[[str], T]) -> T:
    """Parse a field, and name it if it is bad."""
    try:
        return parse(text)
    except BadValue as bad:
        raise BadCell(field, str(bad)) from None


def with_points(line: str, separator: str) -> str:
    """Return a line without its ending. Where semicolons separate the fields, a comma is the decimal mark."""
    line = line.rstrip("\r\n")
    return line.replace(",", ".") if separator == ";" else line


def fields_of(line: str, separator: str) -> list[str]:
    line = with_points(line, separator)
    if line.isascii() and line.isprintable() and " " not in line and '"' not in line:
        return line.split(separator)  # This is nearly every line, and it needs no tidying.
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise BadCell("", "it has a stray quotation mark.") from None
    return [tidy(field) for field in fields]


def header_of(fields: Sequence[str]) -> Header:
    if len(fields) < HEADER_FIELDS:
        raise BadCell(
            "", f"it has {len(fields)} fields, and {HEADER_FIELDS} come before the readings. Is it cut short?"
        )
    return Header(*fields[:HEADER_FIELDS])


def triplets_of(header: Header, fields: Sequence[str]) -> list[Triplet]:
    """Return a record's readings, which must be as many as it says."""
    if not COUNT.fullmatch(header.reading_count):
        raise BadCell("count", f"{shown(header.reading_count)} is not a number of readings.")
    count = int(header.reading_count)
    wanted = count * FIELDS_A_READING
    given = list(fields[HEADER_FIELDS:])
    if len(given) == wanted - 1 and given[-1].upper().startswith("N"):
        given.append("")  # The last reading is missing, and so is its empty value.
    beyond = "".join(given[wanted:])
    if len(given) < wanted or (beyond and not CHECKSUM.fullmatch(beyond)):
        raise BadCell(
            "count", f"it is {count:,}, so {wanted:,} fields must follow, and {len(given):,} do. Is the record whole?"
        )
    return [Triplet(*given[place : place + FIELDS_A_READING]) for place in range(0, wanted, FIELDS_A_READING)]


def meter_kind_of(commodity: str) -> str:
    kind = KIND_OF_COMMODITY.get(commodity.upper())
    if kind is None:
        raise BadValue(f"{shown(commodity)} is not E, W or G, for electricity, water or gas.")
    return kind


def unit_of(code: str) -> IntervalUnit:
    """Read a unit without its REG. GKWH is the energy that a customer generated."""
    if code == "GKWH":
        return IntervalUnit(name="kWh", channel=RECEIVED)
    return interval_unit(code)


@lru_cache(maxsize=256)
def constant_of(text: str) -> Decimal:
    constant = SPELLING.number(text) if text else ONE
    if constant <= 0:
        raise BadValue(f"{shown(text)} is not above zero.")
    return constant


@lru_cache(maxsize=256)
def interval_of(text: str) -> relativedelta:
    """Read MMDDHHMM, whose leading zeros a spreadsheet may have dropped."""
    if not re.fullmatch(r"[0-9]{0,8}", text):
        raise BadValue(f"{shown(text)} is not a length of time. Write an hour as 00000100.")
    months, days, hours, minutes = map(int, re.findall("..", text.zfill(8)))
    return relativedelta(months=months, days=days, hours=hours, minutes=minutes)


def clock_seconds(interval: relativedelta) -> int:
    """Return the seconds in an interval that is shorter than a day, and 0 for any other."""
    if interval.years or interval.months or interval.days:
        return 0
    return (interval.hours * 60 + interval.minutes) * 60


@lru_cache(maxsize=20_000)
def moment_of(text: str) -> datetime:
    """Read CCYYMMDDHHMM, in which 2400 is the end of the day."""
    if not re.fullmatch(r"[0-9]{12}", text) or not FIRST_YEAR <= int(text[:4]) <= LAST_YEAR:
        hint = " Has a spreadsheet rounded it?" if "E+" in text.upper() else ""
        raise BadValue(f"{shown(text)} is not a time like 202607011300.{hint}")
    try:
        if text.endswith("2400"):
            return datetime.strptime(text[:8], "%Y%m%d") + DAY
        return datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
    except ValueError:
        raise BadValue(f"{shown(text)} is not a real date and time.") from None


def quality_of(flag: str) -> Quality:
    quality = QUALITY_OF_FLAG.get(flag[:1].upper())
    if quality is None:
        raise BadValue(f"{shown(flag)} does not begin with R, A, E or N, so the reading cannot be trusted.")
    return quality


@lru_cache(maxsize=50_000)
def value_of(text: str) -> Decimal:
    if not text:
        raise BadValue("it is empty, and its flag is not N.")
    return SPELLING.number(text)
