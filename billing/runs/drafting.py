"""Working out a month's bills for some accounts. Nothing here writes."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from django.db.models import OuterRef, Subquery

from accounts.models import Account, Service
from accounts.services import LinkedMeter, Readings, ServiceFacts, readings_of, services_of
from accounts.usage import Measured, cycle_end, measure, period_end
from billing.models import Bill, BilledPeriod
from billing.runs.review import main_quantity, misfit, unusual_usage
from common.errors import Refusal
from common.money import plain, to_cents
from common.periods import DAY, Month
from tariffs.rating import Book, Carried, Rated, Usage, rate
from tariffs.rating.rates import Rate

MONTHS_CHARTED = 13
LARGEST_BILL_CENTS = 10**14
logger = logging.getLogger(__name__)


class Previous(NamedTuple):
    """Where a service's chain of periods has got to."""

    end: date
    carried: dict[str, Any]


@dataclass(slots=True)
class PeriodDraft:
    service_id: int
    usage: Usage
    rated: Rated
    inputs: dict[str, Any]
    carried: dict[str, Any]


@dataclass(slots=True)
class Draft:
    account_id: int
    addressee: dict[str, Any]
    periods: list[PeriodDraft] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # it cannot be billed until these are put right
    unusual: list[str] = field(default_factory=list)  # a person may let these through
    notices: list[str] = field(default_factory=list)

    @property
    def due(self) -> bool:
        return bool(self.periods or self.problems)

    @property
    def total_cents(self) -> int:
        return sum(to_cents(period.rated.total) for period in self.periods)


def latest_periods(account_ids: Collection[int]) -> dict[int, Previous]:
    """Return the end of each service's chain of issued periods."""
    issued = BilledPeriod.objects.filter(service=OuterRef("pk"), bill__status=Bill.Status.ISSUED).order_by("-end")
    latest = Service.objects.filter(account__in=account_ids).values(period=Subquery(issued.values("pk")[:1]))
    rows = BilledPeriod.objects.filter(pk__in=latest).values_list("service", "end", "carried")
    return {service: Previous(end, carried) for service, end, carried in rows}


def draft_bills(book: Book, month: Month, account_ids: Collection[int]) -> list[Draft]:
    """Return a draft for each account, in the order of their numbers. One account's failure is that draft's problem."""
    services, previous = services_of(account_ids), latest_periods(account_ids)
    since: dict[int, date] = {}
    for siblings in services.values():
        for service in siblings:
            start = previous.setdefault(service.id, Previous(service.start, {})).end
            for meter in (service.meters or water_meters_beside(service, siblings)) if start < service.end else ():
                since[meter.id] = min(start, since.get(meter.id, start))
    readings = readings_of(since, cycle_end(month, 1))
    accounts = Account.objects.filter(pk__in=account_ids).order_by("number")
    drafts = []
    for pk, cycle, number, name, street, city, state, zip_code in accounts.values_list(
        "pk", "cycle", "number", "customer__name", "mail_address", "mail_city", "mail_state", "mail_zip"
    ):
        draft = Draft(pk, {"account": number, "name": name, "address": [street, f"{city}, {state} {zip_code}"]})
        Rater(book, readings, services[pk], cycle).fill(draft, month, previous)
        drafts.append(draft)
    return drafts


def water_meters_beside(service: ServiceFacts, siblings: Sequence[ServiceFacts]) -> list[LinkedMeter]:
    """Return the water meters that a sewer service with none of its own is billed on. Irrigation reaches no sewer."""
    meters = (
        meter
        for other in siblings
        if other.premises_id == service.premises_id and all(t.options.water_class != "irrigation" for t in other.terms)
        for meter in other.meters
    )
    return list({meter.id: meter for meter in meters if meter.kind == "water"}.values())


@dataclass(slots=True)
class Rater:
    """Rates one account's services."""

    book: Book
    readings: Readings
    services: Sequence[ServiceFacts]
    cycle: int

    def fill(self, draft: Draft, month: Month, previous: Mapping[int, Previous]) -> None:
        for service in self.services:
            try:
                self.add_period(draft, service, month, previous[service.id])
            except Refusal as refusal:
                draft.problems.append(self._about(service, str(refusal)))
            except Exception as error:
                logger.exception("Service %s could not be rated for %s.", service.id, month)
                fault = (
                    f"Rating failed on an unexpected {type(error).__name__}. Ask your administrator to read the log."
                )
                draft.problems.append(self._about(service, fault))
        if abs(draft.total_cents) >= LARGEST_BILL_CENTS:
            draft.problems.append("The bill is over a trillion dollars. Check the readings and the multiplier.")

    def _about(self, service: ServiceFacts, message: str) -> str:
        if len(self.services) == 1 or not service.terms:
            return message
        return f"{service.terms[-1].rate} at {service.address}: {message}"

    def add_period(
        self, draft: Draft, service: ServiceFacts, month: Month, previous: Previous, end: date | None = None
    ) -> None:
        """Add a service's next period, if one is due. It ends where the month's readings say, unless told where."""
        start = previous.end
        if start >= min(service.end, cycle_end(month, 1)):
            return
        rules = self._rules(service, min(service.end, cycle_end(month, self.cycle)) - DAY)
        meters = self._meters(service, rules, start)
        end = end or period_end(meters, self.readings, start, month, self.cycle, service.end)
        if end <= start:
            return
        usage, measured = self.usage(service, start, end, month)
        rated = rate(self.book, service.terms, usage, Carried.from_data(previous.carried))
        past = [use for use in previous.carried.get("usage", ()) if month.since(Month.parse(use[0])) < MONTHS_CHARTED]
        draft.unusual += [
            self._about(service, why) for why in (*measured.unusual, *unusual_usage(rated.metered, usage, past))
        ]
        if rules and (notice := misfit(rated.metered, rules, rated.heading.title)):
            draft.notices.append(notice)
        used, _ = main_quantity(rated.metered)
        carried = rated.carried.data() | (
            {} if used is None else {"usage": [*past, [str(month), usage.days, plain(used)]]}
        )
        draft.periods.append(PeriodDraft(service.id, usage, rated, _inputs(service, usage, measured, rated), carried))

    def usage(
        self, service: ServiceFacts, start: date, end: date, month: Month, by_time: bool = False
    ) -> tuple[Usage, Measured]:
        """Measure a period. `by_time` asks for intervals, where there are any, even if its own rate needs none."""
        rules = self._rules(service, end - DAY)
        by_time = by_time or bool(rules and (rules.demands or rules.hours))
        measured = measure(self._meters(service, rules, start), self.readings, start, end, by_time)
        return Usage(start, end, month, measured.meters), measured

    def _rules(self, service: ServiceFacts, day: date) -> Rate | None:
        """Return the rate that a service is on. If there is none, the engine will say why."""
        terms = next(
            (terms for terms in reversed(service.terms) if terms.effective_from <= max(day, service.start)), None
        )
        try:
            return self.book.rate_on(terms.rate, max(day, service.start)).rules if terms else None
        except Refusal:
            return None

    def _meters(self, service: ServiceFacts, rules: Rate | None, start: date) -> list[LinkedMeter]:
        current = [t for t in service.terms if t.effective_from <= start][-1:] + [
            t for t in service.terms if t.effective_from > start
        ]
        if not rules or not rules.meter_kind or all(terms.options.inactive for terms in current):
            return []
        if rules.commodity == "sewer" and not service.meters:
            return water_meters_beside(service, self.services)
        return service.meters


def _inputs(service: ServiceFacts, usage: Usage, measured: Measured, rated: Rated) -> dict[str, Any]:
    first = max(t.effective_from for t in service.terms if t.effective_from <= usage.start)
    inputs = {
        "address": service.address,
        "title": rated.heading.title,
        "name": rated.heading.name,
        "commodity": rated.commodity,
        "unit": main_quantity(rated.metered)[1],
        "terms": [
            [str(t.effective_from), t.rate, t.options.data()]
            for t in service.terms
            if first <= t.effective_from < usage.end
        ],
        "versions": [version.id for version in rated.versions],
        "factors": {code: [str(month), format(value, "f")] for code, (month, value) in rated.factors.items()},
        "meters": measured.shown,
        "reads": measured.read_ids,
        "days": measured.day_ids,
        "notes": rated.notes,
        "bank": rated.bank,
    }
    return {key: value for key, value in inputs.items() if value}
