"""Measuring ordinary past periods quickly, for a study that rates a whole town's year again.

`Rater.usage` also gathers what a bill prints and what a reviewer should see, which takes longer than rating does. A
period is plain if it has no meter, or one whose main register went forward between two reads. Any other period is left
to the rater.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Protocol

from accounts.metering.service_facts import LinkedMeter, Readings, ServiceFacts, StoredRead
from billing.bills.service_meters import meters_of
from billing.bills.unmetered_exports import none_before_permission
from billing.programs import billing_programs
from common.money import EXACT
from common.periods import DAY, Month
from tariffs.rating import MeterUsage, RateBook, RatingError, Registers, Usage
from tariffs.rating.measures import MAIN_REGISTER
from tariffs.rating.units import in_exact_measure

# A meter's usage from one read to the next, and whether that next read is an estimate.
Advance = tuple[MeterUsage, bool]


class Period(Protocol):
    @property
    def start(self) -> date: ...
    @property
    def end(self) -> date: ...
    @property
    def month(self) -> Month: ...
    @property
    def billed_every(self) -> int: ...


class PlainUsage:
    """Measures the plain periods of one account's services."""

    def __init__(self, *, book: RateBook, readings: Readings, services: Sequence[ServiceFacts]) -> None:
        self.book = book
        self.readings = readings
        self.services = services
        self.programs = billing_programs()
        self._advances: dict[LinkedMeter, dict[tuple[date, date], Advance]] = {}  # Water and sewer share a meter's.

    def of(self, service: ServiceFacts, periods: Sequence[Period]) -> Iterator[Usage | None]:
        """Yield the usage that the rater would find for each period, or None for one that is not plain."""
        if any(terms.options.inactive for terms in service.terms):
            yield from [None] * len(periods)
            return
        commodity = None
        meters: list[LinkedMeter] = []
        for period in periods:
            rules = service.rules_on(max(period.end - DAY, service.start), self.book)
            if not rules or not rules.meter_kind:
                yield self._usage(service, period, meters=[], is_estimated=False)
                continue
            if rules.commodity != commodity:
                commodity = rules.commodity
                meters = meters_of(service, self.services, commodity=commodity)
            yield self._metered_usage(service, period, meters)

    def _metered_usage(self, service: ServiceFacts, period: Period, meters: Sequence[LinkedMeter]) -> Usage | None:
        start = period.start
        end = period.end
        in_place = [meter for meter in meters if meter.start < end and start < meter.end]
        if len(in_place) != 1:
            return None
        advance = self._advances_of(in_place[0]).get((start, end))
        if advance is None:
            return None
        meter_usage, is_estimated = advance
        measured = none_before_permission([meter_usage], service.terms, self.book)
        return self._usage(service, period, measured, is_estimated)

    def _usage(
        self, service: ServiceFacts, period: Period, meters: Sequence[MeterUsage], is_estimated: bool
    ) -> Usage | None:
        usage = Usage(
            period.start,
            period.end,
            period.month,
            meters,
            estimated=is_estimated,
            final=period.end == service.end,
            billed_every=period.billed_every,
            leak=service.leak_between(period.start, period.end) if service.leaks else None,
        )
        try:
            for program in self.programs:
                usage = program.complete_usage(book=self.book, service=service, usage=usage)
        except RatingError:
            return None  # The rater meets the same refusal, and reports it.
        return usage

    def _advances_of(self, meter: LinkedMeter) -> dict[tuple[date, date], Advance]:
        """Return a meter's plain advances, by the dates of their two reads."""
        advances = self._advances.get(meter)
        if advances is not None:
            return advances
        advances = self._advances[meter] = {}
        if self.readings.days.get(meter.id) or self.readings.skips.get(meter.id):
            return advances
        for opening, closing in pairwise(self.readings.reads.get(meter.id, ())):
            registers = _registers_between(opening, closing, meter)
            if registers and meter.start <= opening.date and closing.date <= meter.end:
                usage = MeterUsage(opening.date, closing.date, registers, meter=meter.number, is_deduct=meter.is_deduct)
                advances[opening.date, closing.date] = (usage, bool(closing.estimate))
        return advances


def _registers_between(opening: StoredRead, closing: StoredRead, meter: LinkedMeter) -> Registers | None:
    before = opening.figures.get(MAIN_REGISTER)
    after = closing.figures.get(MAIN_REGISTER)
    if before is None or after is None or after < before or len(opening.figures) > 1 or len(closing.figures) > 1:
        return None
    used = EXACT.multiply(after - before, meter.multiplier)
    if meter.kind == "electric":
        return Registers(kwh=used)
    return Registers(**in_exact_measure(used, unit=meter.volume_unit))
