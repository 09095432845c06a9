"""Storing a file's timed figures: one read a day and, for water and gas, the use in each interval."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np
from django.db.models import Count, Sum

from accounts.imports.channels import RECORD, REPEATED
from accounts.imports.clock import CHANGE_BITS
from accounts.imports.interval_units import interval_unit, record_value
from accounts.imports.meter_systems import daily_reads
from accounts.imports.meter_systems.daily_reads import DayReading
from accounts.imports.meter_systems.timed import FLOW, Gathered, Series, TimedFigure
from accounts.imports.meter_systems.timed_use import Use, use_between, use_from_flows
from accounts.metering.operations import COLLISION, NewRead, check_read
from accounts.models import LastReading, Meter
from accounts.models.packed_intervals import Quality
from common.db.fields import exact_text
from common.db.queries import EnteredAtOnce
from common.db.staging import StagedWrites
from common.errors import BadValue
from common.files.problems import BadCell, Problems
from common.progress import Progress
from tariffs.models import Utility
from tariffs.rating.measures import MAIN_REGISTER

NOT_A_DAYS_READ = "readings that are not their day's read"


@dataclass(kw_only=True)
class TimedStore:
    """Call `store` before the import's intervals are staged, since it adds to them."""

    utility: Utility
    gathered: Gathered
    problems: Problems
    find_meters: Callable[[Iterable[str]], dict[str, Meter]]
    no_such_meter: Callable[[str], str]
    store_reads: Callable[[list[NewRead]], None]
    writes: StagedWrites
    good_count: int = 0

    def store(self, progress: Progress) -> None:
        if self.gathered.timed.meters:
            self.writes.first(partial(self._check_no_other_file_came, seen=self._state_of_last_readings()))
        meters_done = 0
        for bucket in self.gathered.timed.buckets():
            self._store_bucket(bucket)
            meters_done += len(bucket)
            progress("Storing", meters_done, len(self.gathered.timed.meters))

    def _state_of_last_readings(self) -> dict[str, int]:
        return LastReading.objects.filter(utility=self.utility).aggregate(Count("pk"), Sum("taken_at"))

    def _check_no_other_file_came(self, *, seen: dict[str, int]) -> None:
        """This file's use was counted on from the last readings, so it is wrong if another file has moved them."""
        if self._state_of_last_readings() != seen:
            raise EnteredAtOnce(COLLISION)

    def _store_bucket(self, bucket: Mapping[str, list[TimedFigure]]) -> None:
        meters = self.find_meters(bucket)
        last_rows = LastReading.objects.filter(meter__in=meters.values(), register=MAIN_REGISTER)
        last_by_meter = {row.meter_id: row for row in last_rows}
        chosen: list[DayReading] = []
        latest: list[LastReading] = []
        for number, figures in bucket.items():
            meter = meters.get(number)
            if meter is None:
                self._reject(figures, column="meter", cause=self.no_such_meter(number))
                continue
            by_register = self._by_register(figures)
            flows = by_register.pop(FLOW, [])
            bad_rows_before = self.problems.count
            for readings in by_register.values():
                chosen += self._day_readings(readings, meter)
            readings = by_register.get(MAIN_REGISTER, [])
            if flows:
                self._add_use(number, use_from_flows(flows, zone=self.utility.zone, unused=self.gathered.unused))
            elif readings and meter.kind != Meter.Kind.ELECTRIC and self.problems.count == bad_rows_before:
                latest += self._count_on(number, readings, meter=meter, last=last_by_meter.get(meter.pk))

        better = daily_reads.better_than_stored(chosen, self.utility)
        self.good_count += len(chosen)
        self.gathered.unused[NOT_A_DAYS_READ] += len(chosen) - len(better)
        self.store_reads(daily_reads.as_reads(better))
        daily_reads.remember_times(better, self.utility, self.writes)
        self._remember_last_readings(latest)

    def _remember_last_readings(self, latest: Iterable[LastReading]) -> None:
        fields = ("utility", "meter", "register", "taken_at", "reading", "unit", "is_estimated")
        rows = [
            (
                self.utility.pk,
                last.meter_id,
                last.register,
                last.taken_at,
                exact_text(last.reading),
                last.unit,
                last.is_estimated,
            )
            for last in latest
        ]
        self.writes.insert(LastReading, fields, rows, unique_fields=("meter", "register"))

    def _reject(self, figures: Sequence[TimedFigure], *, column: str, cause: str) -> None:
        rows = {figure.row for figure in figures}
        self.problems.add(row=min(rows), column=column, cause=cause, rows=len(rows))

    def _by_register(self, figures: Iterable[TimedFigure]) -> dict[str, list[TimedFigure]]:
        """Return each register's figures in time order, with one for each moment."""
        by_register: dict[str, list[TimedFigure]] = {}
        for figure in sorted(figures, key=attrgetter("taken_at")):
            kept = by_register.setdefault(figure.series.register, [])
            if not kept or kept[-1].taken_at != figure.taken_at:
                kept.append(figure)
            elif (kept[-1].figure, kept[-1].series) == (figure.figure, figure.series):
                self.gathered.unused[REPEATED] += 1
            else:
                self._reject([figure], column="", cause=f"row {kept[-1].row} gives the same time another value.")
        return by_register

    def _day_readings(self, readings: Sequence[TimedFigure], meter: Meter) -> list[DayReading]:
        by_day = daily_reads.nearest_midnight(readings, self.utility.zone)
        self.gathered.unused[NOT_A_DAYS_READ] += len(readings) - len(by_day)
        today = self.utility.today()
        good = []
        for day, reading in by_day.items():
            register = reading.series.register
            with self.problems.of_row(reading.row):
                dials_show = daily_reads.what_dials_show(reading, meter)
                check_read(meter=meter, day=day, figures={register: dials_show}, today=today)
                day_reading = DayReading(
                    meter_id=meter.pk,
                    day=day,
                    register=register,
                    taken_at=reading.taken_at,
                    dials_show=dials_show,
                    is_estimated=reading.is_estimated,
                )
                good.append(day_reading)
        return good

    def _count_on(
        self, number: str, readings: list[TimedFigure], *, meter: Meter, last: LastReading | None
    ) -> list[LastReading]:
        """Add the use between a meter's readings, from the last file's on. Return its new last reading, if any."""
        if last and last.taken_at < readings[0].taken_at:
            carried = TimedFigure(
                row=readings[0].row,
                taken_at=last.taken_at,
                figure=last.reading,
                series=Series(register=MAIN_REGISTER, unit=last.unit),
                is_estimated=last.is_estimated,
            )
            readings = [carried, *readings]
        newest = readings[-1]
        try:
            if number not in self.gathered.intervals.meters:  # Intervals that the file gives itself are better.
                self._add_use(number, use_between(readings, meter=meter, unused=self.gathered.unused))
            figure = daily_reads.before_multiplier(newest, meter)
        except BadCell as bad:
            self._reject(readings, column=bad.column, cause=str(bad))
            return []
        if last and last.taken_at > newest.taken_at:
            return []
        new_last = LastReading(
            utility=self.utility,
            meter=meter,
            register=MAIN_REGISTER,
            taken_at=newest.taken_at,
            reading=figure,
            unit=newest.series.unit,
            is_estimated=newest.is_estimated,
        )
        return [new_last]

    def _add_use(self, number: str, uses: Iterable[Use]) -> None:
        collector = self.gathered.intervals
        records = []
        for use in uses:
            try:
                value = record_value(use.amount)
            except BadValue as bad:
                self.problems.add(row=use.row, column="", cause=str(bad))
                continue
            minutes = (use.end - use.start) // 60
            channel = interval_unit(use.unit).channel
            quality = Quality.ESTIMATED if use.is_estimated else Quality.ACTUAL
            meter_index = collector.meter_index(number)
            records.append((meter_index, use.row, use.start << CHANGE_BITS, value, minutes, channel, quality))
        collector.add(np.array(records, RECORD))
