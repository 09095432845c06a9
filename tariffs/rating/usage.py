"""What a service used in one period, and the figures that a rate reads from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from common.periods import DAY, Month
from tariffs.rating.calendars import Timetable
from tariffs.rating.errors import MissingReading
from tariffs.rating.intervals import Intervals, LocalClock, Peak
from tariffs.rating.measures import CCF as CCF
from tariffs.rating.measures import DEMAND_NAMES, GALLONS, KW, MEASURES
from tariffs.rating.measures import KVARH as KVARH
from tariffs.rating.measures import KWH as KWH
from tariffs.rating.measures import RECEIVED as RECEIVED
from tariffs.rating.measures import Registers as Registers
from tariffs.rating.messages import Sentences
from tariffs.rating.units import UNITS_BY_CODE, convert

if TYPE_CHECKING:
    from tariffs.rating.leaks import Leak
    from tariffs.rating.working_bill import Heading

# Time periods. A rate may name others, but on-peak is the only one that a meter's registers keep apart.
ON_PEAK = "on-peak"
ALL_HOURS = ""


# This and `Usage` are never changed, but declaring them frozen would make a study measurably slower.
@dataclass(slots=True, unsafe_hash=True)
class MeterUsage:
    """One meter's part of a period. Where it has intervals, they supply the figures that they can."""

    start: date
    end: date
    registers: Registers = Registers()
    intervals: Intervals | None = None
    meter: str = ""
    figures: "Figures | None" = None  # already divided into the rate's time periods, in place of any readings
    is_deduct: bool = False  # It measures water that never reaches the sewer.

    @property
    def name(self) -> str:
        """Return what an error calls the meter."""
        return f"meter {self.meter}" if self.meter else "the usage"


class Interruption(NamedTuple):
    """What a customer shed and still drew in the hour of the system peak."""

    reduced_kw: Decimal
    metered_kw: Decimal


class Penalty(NamedTuple):
    """Load that was not interrupted when called, and what each kW of it costs."""

    heading: "Heading"
    kw: Decimal
    price: Decimal
    why: Sentences
    day: date | None = None  # of the interruption, if that may lie outside the period


@dataclass(slots=True)
class Usage:
    """One period of one service. It includes `start` and excludes `end`, and `month` is its revenue month."""

    start: date
    end: date
    month: Month
    meters: Sequence[MeterUsage] = ()
    factor: Decimal | None = None  # in place of the published power cost factor
    interruption: Interruption | None = None
    estimated: bool = False  # its peak then sets no ratchet
    season: str | None = None  # in place of the one that the calendar gives
    final: bool = False  # the service ends with it
    penalties: Sequence[Penalty] = ()
    factors: Mapping[str, Decimal] = field(default_factory=dict)  # by code, in place of the published ones
    billed_every: int | None = None  # the months between the account's bills; if None, those of the rate's prices
    leak: "Leak | None" = None  # that staff have forgiven
    coincident: Peak | None = None  # from the intervals in the system's peak hour, in place of the registers'
    peak_hours: tuple[datetime, ...] = ()  # the start of each hour that was looked at for it

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def last_day(self) -> date:
        return self.end - DAY


class Metering(NamedTuple):
    """How a rate wants usage divided."""

    clock: LocalClock
    hours: Timetable | None = None
    demand_hours: Timetable | None = None
    demand_minutes: int = 15
    coarser_demand: bool = False
    demand_measures: frozenset[str] = frozenset()  # Any but kW is worked out only if it is here.


class Unknown(NamedTuple):
    """Why a figure is not known, and the number of the meter that lacks it, if there is one."""

    why: str
    meter_number: str = ""


@dataclass(slots=True)
class Figures:
    """Totals by measure and time period, peaks by time period, and why any other is not known."""

    totals: dict[tuple[str, str], Decimal] = field(default_factory=dict)
    peaks: dict[str, Peak] = field(default_factory=dict)
    unknown: dict[str, Unknown] = field(default_factory=dict)
    meter_number: str = ""  # This is blank unless these are one meter's figures.
    other_peaks: dict[tuple[str, str], Peak] = field(default_factory=dict)  # those not in kW, by measure and period
    # The one meter that these are from. What its registers lack is put into words only if a rate asks for it.
    meter: MeterUsage | None = field(default=None, compare=False, repr=False)

    def all_unknown(self) -> dict[str, Unknown]:
        """Return why each figure that is not known is not."""
        if self.meter is None:
            return self.unknown
        registers = self.meter.registers
        lacking = {
            measure.total: measure.total
            for measure in MEASURES
            if measure.total and getattr(registers, measure.name) is None
        }
        if not self.meter.intervals and registers.kw is None:
            lacking["kW"] = "peak kW"
        if not self.meter.intervals and registers.on_peak_kw is None:
            lacking[f"{ON_PEAK} kW"] = "on-peak kW"
        return {
            name: Unknown(why=f"{self.meter.name} has no {reading} reading", meter_number=self.meter.meter)
            for name, reading in lacking.items()
        } | self.unknown

    def note_unknown(self, name: str, *, why: str) -> None:
        self.unknown[name] = Unknown(why=why, meter_number=self.meter_number)

    def get(self, measure: str, period: str = ALL_HOURS) -> Decimal | None:
        return self.totals.get((measure, period))

    def total(self, measure: str, needed_by: str, period: str = ALL_HOURS) -> Decimal:
        """Return a total that a rate or rider cannot do without. `needed_by` names it in the error."""
        total = self.totals.get((measure, period))
        if total is None:
            raise self._missing(measure, period, needed_by)
        return total

    def volume(self, unit: str, needed_by: str) -> Decimal:
        """Return the water that was metered, in a unit given by its code."""
        gallons = self.totals.get((GALLONS, ALL_HOURS))
        if gallons is not None:
            return convert(gallons, from_unit="gallons", to_unit=unit)
        ccf = self.totals.get((CCF, ALL_HOURS))
        if ccf is not None:
            return convert(ccf, from_unit="ccf", to_unit=unit)
        raise self.missing_volume(unit, needed_by)

    def missing_volume(self, unit: str, needed_by: str) -> MissingReading:
        return self._missing(GALLONS if UNITS_BY_CODE[unit].measure == "gallons" else CCF, ALL_HOURS, needed_by)

    @property
    def has_volume(self) -> bool:
        return (GALLONS, ALL_HOURS) in self.totals or (CCF, ALL_HOURS) in self.totals

    def peak(self, period: str, needed_by: str) -> Peak:
        if period not in self.peaks:
            raise self._missing("kW", period, needed_by)
        return self.peaks[period]

    def demand(self, measure: str, period: str, needed_by: str) -> Peak:
        """Return the peak of any measure that a billing demand may be on."""
        if measure == KW:
            return self.peak(period, needed_by)
        if (measure, period) not in self.other_peaks:
            raise self._missing(DEMAND_NAMES[measure], period, needed_by)
        return self.other_peaks[measure, period]

    def _missing(self, measure: str, period: str, needed_by: str) -> MissingReading:
        wanted = f"{period} {measure}".strip()
        all_unknown = self.all_unknown()
        unknown = all_unknown.get(wanted) or all_unknown.get(measure) or Unknown(why="there is no such reading")
        return MissingReading(
            f"{needed_by} needs the period's {wanted}, but {unknown.why}.", meter_number=unknown.meter_number
        )
