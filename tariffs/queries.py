"""Reading rate books."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from django.db.models import Case, QuerySet, TextField, When
from django.db.models.functions import Cast

from common.access import Actor
from common.db.queries import scoped
from common.documents.schema import Document
from common.errors import Refusal
from common.periods import Month
from common.permissions import Permission
from tariffs import rating
from tariffs.bundled import with_conditions
from tariffs.models import Attribute, Factor, Ordinance, Ruling, Schedule, Utility, Version
from tariffs.rating.book import Rules, parse_rules
from tariffs.rating.price_list import price_list
from tariffs.rating.rates import Rate
from tariffs.rating.riders import FactorRider, PublishedEachMonth
from tariffs.rating.riders.factors import Worksheet
from tariffs.rating.working_bill import Heading

PARSED_VERSIONS_KEPT = 4096


class UnknownUtility(Refusal):
    """No utility has that code."""


def utility_coded(code: str) -> Utility:
    if utility := Utility.objects.filter(code__iexact=code).first():
        return utility
    known = ", ".join(Utility.objects.values_list("code", flat=True))
    hint = f"The utilities are {known}." if known else "Load a rate book first, with load_ratebook."
    raise UnknownUtility(f"There is no utility “{code}”. {hint}")


def rules_of(version: Version) -> Rules:
    return parse_rules(version.rules)


def rules_with_conditions(version: Version) -> Rules:
    """Return a version's rules, with the conditions of the bundled book where it states none."""
    schedule = version.schedule
    rules = with_conditions(
        version.rules, code=schedule.code, name=schedule.name, effective_from=version.effective_from
    )
    return parse_rules(rules)


def for_engine(version: Version) -> rating.Version:
    """Turn a stored version into the plain object that the rating engine reads."""
    schedule = version.schedule
    return rating.Version(
        heading=Heading(code=schedule.code, title=schedule.title, name=schedule.name),
        effective_from=version.effective_from,
        rules=rules_with_conditions(version),
        id=version.pk or 0,
    )


class StoredVersion(NamedTuple):
    """All that the engine's version is made from, with the rules still as text."""

    id: int
    code: str
    title: str
    name: str
    effective_from: date
    rules_json: str


def _stored_versions(versions: QuerySet[Version]) -> list[StoredVersion]:
    headings = ("schedule__code", "schedule__title", "schedule__name")
    rows = versions.values_list("pk", *headings, "effective_from", Cast("rules", TextField()))
    return [StoredVersion._make(row) for row in rows]


@lru_cache(maxsize=PARSED_VERSIONS_KEPT)
def _parsed(stored: StoredVersion) -> rating.Version:
    """A book gains versions every year, and most pages load it. The key is the whole content, so none goes stale."""
    rules = json.loads(stored.rules_json)
    rules = with_conditions(rules, code=stored.code, name=stored.name, effective_from=stored.effective_from)
    return rating.Version(
        heading=Heading(code=stored.code, title=stored.title, name=stored.name),
        effective_from=stored.effective_from,
        rules=parse_rules(rules),
        id=stored.id,
    )


def attributes_of(utility: Utility) -> rating.Attributes:
    return rating.Attributes(row.for_engine() for row in Attribute.objects.filter(utility=utility))


def published_book(utility: Utility) -> rating.RateBook:
    """Load everything that a utility has published, for the rating engine."""
    versions = Version.objects.filter(utility=utility, status=Version.Status.PUBLISHED)
    factors: dict[str, dict[Month, Decimal]] = defaultdict(dict)
    published = Factor.objects.filter(utility=utility, status=Factor.Status.PUBLISHED)
    for code, month, value in published.values_list("schedule__code", "month", "value"):
        factors[code][month] = value
    rulings = Ruling.objects.filter(utility=utility).values_list("effective_from", "key", "value")
    return rating.RateBook(
        zone=utility.zone,
        versions=map(_parsed, _stored_versions(versions)),
        rulings=list(rulings),
        factors=dict(factors),
        attributes=attributes_of(utility),
    )


@dataclass(frozen=True)
class RateOnOffer:
    schedule: Schedule
    rules: Rate  # of its latest version, with the charges of any rate that it is billed as


def rates_on_offer(utility: Utility) -> dict[str, RateOnOffer]:
    """Return every rate by its code. A rate with nothing published is described by its draft."""
    schedules = {rate.code: rate for rate in Schedule.objects.filter(utility=utility, kind=Schedule.Kind.RATE)}
    versions = Version.objects.filter(utility=utility, schedule__code__in=schedules)
    # The last version of each schedule wins, so published versions are put after drafts.
    published_last = Case(When(status=Version.Status.PUBLISHED, then=1), default=0)
    drafts_first = versions.order_by(published_last, "effective_from", "revision", "pk")
    latest = {stored.code: stored for stored in _stored_versions(drafts_first)}
    latest_rules = {schedules[code]: _parsed(stored).rules for code, stored in latest.items()}
    offers = {
        schedule.code: RateOnOffer(schedule=schedule, rules=rules)
        for schedule, rules in latest_rules.items()
        if isinstance(rules, Rate)
    }
    for code, offer in offers.items():
        billed_as = offers.get(offer.rules.billed_as or "")
        if billed_as:
            borrowed_rules = offer.rules.with_charges_of(billed_as.rules)
            offers[code] = RateOnOffer(schedule=offer.schedule, rules=borrowed_rules)
    return offers


def priced_schedules(utility: Utility) -> QuerySet[Schedule]:
    """Return the rates and riders whose latest published version has prices of its own."""
    latest = {code: versions[-1] for code, versions in published_book(utility).schedules.items()}
    codes = [code for code, version in latest.items() if _has_prices(version.rules)]
    return Schedule.objects.filter(utility=utility, code__in=codes)


def _has_prices(rules: Document) -> bool:
    return any(price.is_dollars and price.figure for price in price_list(rules))


def works_for_several(actor: Actor, permission: Permission) -> bool:
    """Say whether a list must name each row's utility."""
    return scoped(Utility.objects.all(), actor, permission, path="pk").count() > 1


def contract_codes(book: rating.RateBook) -> set[str]:
    """Return the contracts that some rider of a book honors."""
    codes: set[str] = set()
    for version in chain.from_iterable(book.schedules.values()):
        for condition in getattr(version.rules, "when", ()):
            if condition.option == "contract":
                codes.update(condition.values)
    return codes


def factor_rider(utility: Utility, code: str | None = None) -> Schedule:
    """Return the rider with that code or, with none, the utility's one rider that needs new factors."""
    if code is None:
        codes = codes_needing_factors(published_book(utility))
        if len(codes) != 1:
            raise Refusal(f"{utility} has {len(codes) or 'no'} riders that need new factors. Name one with --rider.")
        code = codes[0]
    if rider := factor_riders().filter(utility=utility, code__iexact=code).first():
        return rider
    raise Refusal(f"{utility} has no rider “{code}” that takes a factor.")


def codes_needing_factors(book: rating.RateBook) -> list[str]:
    codes = []
    for code, versions in book.schedules.items():
        latest_rules = versions[-1].rules
        if isinstance(latest_rules, PublishedEachMonth) and latest_rules.renewed_in and not latest_rules.ended:
            codes.append(code)
    return codes


def book_stamp(utility: Utility) -> tuple[int, ...]:
    """Return something that changes whenever anything is published. Published rows are only ever added."""
    return (
        Version.objects.filter(utility=utility, status=Version.Status.PUBLISHED).count(),
        Factor.objects.filter(utility=utility, status=Factor.Status.PUBLISHED).count(),
        Ruling.objects.filter(utility=utility).count(),
        Attribute.history.filter(utility=utility).count(),
    )


def version_in_force(schedule: Schedule, day: date) -> Version | None:
    return schedule.versions.filter(status=Version.Status.PUBLISHED, effective_from__lte=day).last()


def displaced_by(version: Version) -> Version | None:
    """Return the version that would be in force on a version's date without it.

    That is a published one or, for a step of an ordinance that is not yet published, perhaps the step before it.
    """
    others = version.schedule.versions.filter(effective_from__lte=version.effective_from).exclude(pk=version.pk)
    published = others.filter(status=Version.Status.PUBLISHED)
    if version.status == Version.Status.PUBLISHED:
        return published.exclude(effective_from=version.effective_from, revision__gt=version.revision).last()
    in_force = published.last()
    step_before = others.filter(step_of=version.step_of_id).last() if version.step_of_id else None
    if step_before and (in_force is None or step_before.effective_from >= in_force.effective_from):
        return step_before
    return in_force


def steps_of(ordinance: Ordinance) -> list[Version]:
    """Return an ordinance's versions by date, and then by rate."""
    return list(ordinance.steps.select_related("schedule", "utility").order_by("effective_from", "schedule__code"))


def without_and_with(book: rating.RateBook, version: Version) -> tuple[rating.RateBook, rating.RateBook]:
    """Return two books for comparing on any days: one with what a version displaces, and one with the version."""
    code = version.schedule.code
    displaced = displaced_by(version)
    book_without = book.always(code, for_engine(displaced) if displaced else None)
    book_with = book.always(code, for_engine(version))
    return book_without, book_with


def worksheet_of(book: rating.RateBook, code: str, month: Month) -> Worksheet | None:
    version = book.version_on(code, month.day(31))
    if version and isinstance(version.rules, FactorRider):
        return version.rules.worksheet
    return None


def factor_riders() -> QuerySet[Schedule]:
    takes_factors = Version.objects.filter(rules__type__in=["factor", "monthly_factor", "net_metering"])
    return Schedule.objects.filter(pk__in=takes_factors.values("schedule"))
