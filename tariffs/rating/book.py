"""A utility's published rate book: dated versions of its rates, riders, holidays and rulings."""

import json
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import Field, TypeAdapter

from common.periods import DAY, Month, long_date
from tariffs.rating.attributes import STANDARD_ONLY, Attributes
from tariffs.rating.calendars import Holidays
from tariffs.rating.errors import NoVersion
from tariffs.rating.intervals import LocalClock
from tariffs.rating.measures import COINCIDENT_KW
from tariffs.rating.options import Options
from tariffs.rating.payment_terms import DueDate, PaymentTerms
from tariffs.rating.rates import Rate
from tariffs.rating.riders import AnyRider, Rider
from tariffs.rating.riders.factors import PublishedEachMonth
from tariffs.rating.rulings import PAYMENT_TERMS, Rulings
from tariffs.rating.working_bill import Heading

if TYPE_CHECKING:
    from tariffs.rating.plans import Plan

Rules = Annotated[Rate | Holidays | AnyRider, Field(discriminator="type")]
BASE_STEP = 1  # The step at which the base charges are worked out.


@cache
def _adapter() -> TypeAdapter[Rules]:
    return TypeAdapter(Rules)


@lru_cache(maxsize=1024)
def _parse_json_rules(text: str) -> Rules:
    return _adapter().validate_json(text)


def parse_rules(data: Mapping[str, Any]) -> Rules:
    """Return a stored version's rules. Equal data gives the same object, so that what is cached on it is kept."""
    return _parse_json_rules(json.dumps(data))


@dataclass(frozen=True, slots=True, eq=False)
class Version:
    """One rate, rider or list of holidays, from a date until the next version."""

    heading: Heading
    effective_from: date
    rules: Rate | Holidays | Rider
    id: int = 0


class Terms(NamedTuple):
    """A service's rate and options, from a date until its next terms."""

    effective_from: date
    rate: str
    options: Options = Options()


class RateInForce(NamedTuple):
    heading: Heading
    rules: Rate
    versions: tuple[Version, ...]  # the rate's own, then that of any rate that it is billed as


class RateBook:
    """Everything that a utility has published, from which the engine looks up what is in force on a day."""

    def __init__(
        self,
        zone: ZoneInfo,
        versions: Iterable[Version],
        rulings: Sequence[tuple[date, str, Any]] = (),
        factors: Mapping[str, Mapping[Month, Decimal]] | None = None,
        attributes: Attributes = STANDARD_ONLY,
    ) -> None:
        """Make a book. Of two versions or rulings with the same date, the one given later stands.

        Each ruling is its effective date, its key and its value. Factors are by rider code, then by month.
        """
        self.zone = zone
        self.factors = factors or {}
        self.attributes = attributes
        self.ruled = sorted(rulings, key=_ruling_date)
        self.schedules = _versions_by_code(versions)
        self.base_rider_changes = self._base_rider_changes()

        # A run asks the same few questions for every account, so each book remembers its answers.
        self.rate_on = cache(self._rate_on)
        self.riders_on = cache(self._riders_on)
        self.base_riders_on = cache(self._base_riders_on)
        self.rulings_on = cache(self._rulings_on)
        self.payment_terms_on = cache(self._payment_terms_on)
        self.changes_of = cache(self._changes_of)
        self.clock = cache(self._clock)
        self.pricing_key = lru_cache(maxsize=16384)(self._pricing_key)
        self.plans: dict[Hashable, Plan] = {}

    def with_only(self, versions: Iterable[Version]) -> "RateBook":
        """Return a book with these versions in place of its own, and with the same rulings, factors and attributes."""
        return RateBook(
            zone=self.zone, versions=versions, rulings=self.ruled, factors=self.factors, attributes=self.attributes
        )

    def with_versions(self, *drafts: Version) -> "RateBook":
        """Return the book as it would be with some drafts published."""
        published = [version for versions in self.schedules.values() for version in versions]
        return self.with_only([*published, *drafts])

    def always(self, code: str, version: Version | None) -> "RateBook":
        """Return the book with one version of a rate or rider in force on every day, or with none."""
        versions: list[Version] = []
        for other_code, other_versions in self.schedules.items():
            if other_code != code:
                versions += other_versions
        if version:
            versions.append(replace(version, effective_from=date.min))
        return self.with_only(versions)

    def version_on(self, code: str, day: date) -> Version | None:
        versions = self.schedules.get(code, [])
        started_count = bisect_right(versions, day, key=lambda version: version.effective_from)
        return versions[started_count - 1] if started_count else None

    @property
    def factor_codes(self) -> list[str]:
        """Return the codes of the riders and figures that staff publish for each month."""
        return [code for code, versions in self.schedules.items() if isinstance(versions[-1].rules, PublishedEachMonth)]

    @cached_property
    def has_coincident_demand(self) -> bool:
        rules = (version.rules for versions in self.schedules.values() for version in versions)
        return any(isinstance(each, Rate) and COINCIDENT_KW in each.demand_measures for each in rules)

    def _changes_of(self, code: str) -> set[date]:
        """Return every date on which a rate's prices may change, counting any rate that it is billed as."""
        codes = {code}
        for version in self.schedules.get(code, []):
            if isinstance(version.rules, Rate) and version.rules.billed_as:
                codes.add(version.rules.billed_as)
        return {version.effective_from for rate_code in codes for version in self.schedules.get(rate_code, [])}

    @cached_property
    def _change_days(self) -> list[date]:
        """Return every date on which any version or ruling takes effect, in order."""
        version_days = {version.effective_from for versions in self.schedules.values() for version in versions}
        return sorted(version_days | set(map(_ruling_date, self.ruled)))

    def _pricing_key(self, code: str, start: date, end: date, month_number: int) -> Hashable:
        """Return something that two periods on a rate share only if the book treats all their days alike."""
        last_day = end - DAY
        month_numbers = {month_number}
        if self.rulings_on(last_day).season_by == "days_of_service":
            month_count = Month.of(last_day).since(Month.of(start)) + 1
            month_numbers = {(Month.of(start) + offset).number for offset in range(month_count)}
        seasons = set(map(self.rate_on(code, start).rules.season_of, month_numbers))
        changes_so_far = bisect_right(self._change_days, start)
        if len(seasons) == 1 and changes_so_far == bisect_right(self._change_days, last_day):
            return changes_so_far, seasons.pop()
        return start, end, month_number

    def _rate_on(self, code: str, day: date) -> RateInForce:
        version, rules = self._published_rate(code, day)
        if not rules.billed_as:
            return RateInForce(heading=version.heading, rules=rules, versions=(version,))

        billed_as_version, billed_as_rules = self._published_rate(rules.billed_as, day)
        title = version.heading.title
        billed_as_title = billed_as_version.heading.title
        if billed_as_rules.billed_as:
            raise NoVersion(f"{title} is billed as {billed_as_title}, which has no charges of its own.")
        return RateInForce(
            heading=version.heading._replace(title=f"{billed_as_title} (for {title})"),
            rules=rules.with_charges_of(billed_as_rules),
            versions=(version, billed_as_version),
        )

    def _published_rate(self, code: str, day: date) -> tuple[Version, Rate]:
        version = self.version_on(code, day)
        if version and isinstance(version.rules, Rate):
            return version, version.rules
        if version or code not in self.schedules:
            raise NoVersion(f"No rate {code} is published, so it has no prices.")
        first = self.schedules[code][0]
        raise NoVersion(
            f"{first.heading.title} has no version in force on {day}. Its first takes effect on {first.effective_from}."
        )

    def _riders_on(self, day: date) -> list[tuple[Version, Rider]]:
        """Return the riders in force on a day, in the order in which they act on a bill."""
        riders: dict[Version, Rider] = {}
        for code in self.schedules:
            version = self.version_on(code, day)
            if version and isinstance(version.rules, Rider):
                riders[version] = version.rules
        in_step_order = sorted(riders, key=lambda version: riders[version].step)
        return [(version, riders[version]) for version in in_step_order]

    def _base_riders_on(self, day: date) -> list[tuple[Version, Rider]]:
        """Return the riders that set base charges. Like a rate's own prices, they count for their share of the days."""
        return [(version, rider) for version, rider in self.riders_on(day) if rider.step == BASE_STEP]

    def _base_rider_changes(self) -> set[date]:
        return {
            version.effective_from
            for versions in self.schedules.values()
            for version in versions
            if isinstance(version.rules, Rider) and version.rules.step == BASE_STEP
        }

    def _rulings_on(self, day: date) -> Rulings:
        # The rulings are in date order, so a later one replaces an earlier one with the same key.
        values = {key: value for effective_from, key, value in self.ruled if effective_from <= day}
        return Rulings.model_validate(values)

    def _payment_terms_on(self, bill_date: date) -> PaymentTerms:
        """Return the terms of a bill with some date. A book that sets none has its days to pay, and no penalties."""
        rulings = self.rulings_on(bill_date)
        return rulings.payment_terms or PaymentTerms(due=DueDate(days=rulings.days_to_pay))

    def due_date_for(self, bill_date: date) -> date:
        return self.payment_terms_on(bill_date).due.for_bill_of(bill_date)

    @cached_property
    def penalty_stages(self) -> frozenset[int]:
        """Return how many days after a due date each penalty comes, under any terms that the book has ever had."""
        change_days = [effective_from for effective_from, key, _value in self.ruled if key == PAYMENT_TERMS]
        return frozenset(
            penalty.days_after_due for day in change_days for penalty in self.payment_terms_on(day).penalties
        )

    def _clock(self, code: str | None, start: date, end: date) -> LocalClock:
        """Return the clock of a period, with each day's holidays taken from the list in force on that day."""
        if code is None:
            return LocalClock(self.zone)
        holidays = set()
        for ordinal in range(start.toordinal(), end.toordinal()):
            day = date.fromordinal(ordinal)
            version = self.version_on(code, day)
            if not version or not isinstance(version.rules, Holidays):
                raise NoVersion(f"The holiday list “{code}” has no version in force on {long_date(day)}.")
            weekend_rule = self.rulings_on(day).weekend_holidays
            if day in _observed_days(version.rules, year=day.year, weekend_rule=weekend_rule):
                holidays.add(day)
        return LocalClock(self.zone, frozenset(holidays))


Book = RateBook  # The first release had this name for it, and public names stay.


def _ruling_date(ruling: tuple[date, str, Any]) -> date:
    effective_from, _key, _value = ruling
    return effective_from


def _versions_by_code(versions: Iterable[Version]) -> dict[str, list[Version]]:
    """Return the versions of each rate, rider and holiday list, oldest first."""
    by_code_and_date = {(version.heading.code, version.effective_from): version for version in versions}
    by_code: dict[str, list[Version]] = {}
    for (code, _), version in sorted(by_code_and_date.items()):
        by_code.setdefault(code, []).append(version)
    return by_code


@cache
def _observed_days(holidays: Holidays, *, year: int, weekend_rule: str) -> frozenset[date]:
    # A weekend holiday may move into another year: New Year's Day may be observed on December 31.
    nearby_years = (year - 1, year, year + 1)
    return frozenset(
        holiday.observed(nearby_year, weekend_rule) for nearby_year in nearby_years for holiday in holidays.holidays
    )
