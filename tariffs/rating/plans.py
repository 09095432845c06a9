"""What rating a period needs that does not depend on usage. A book works it out once for all the services alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from tariffs.rating.book import RateBook, Terms, Version
from tariffs.rating.options import Options
from tariffs.rating.rates import Rate
from tariffs.rating.riders import Rider
from tariffs.rating.rulings import Rulings
from tariffs.rating.stretches import Riders, Stretch, riders_taken, split_into_stretches, terms_on
from tariffs.rating.usage import Usage

MINIMUM_STEP = 6  # Riders with a lower step count toward the minimum bill. Those with a higher step come after it.
MOST_PLANS = 4096  # Options such as a parcel's area differ for every service, so a book cannot keep them all.


@dataclass(slots=True, kw_only=True)
class Plan:
    """Base charges follow each stretch's own prices. All else follows what is in force on the last day of service.

    A plan that has one stretch serves every period with the same prices, so that stretch's dates mean nothing.
    """

    stretches: Sequence[Stretch]
    rulings: Rulings
    customer_class: str
    versions: list[Version]  # that the bill depends on
    riders: Riders  # in the order in which they act; each of the next three is a part of these
    before_charges: Riders
    before_minimum: Riders
    after_minimum: Riders
    given_options: Options | None = None  # A kept plan is found by their identity, so it keeps them alive.


def plan_for(book: RateBook, terms: Sequence[Terms], usage: Usage) -> Plan:
    """Return the plan for a period, which is shared unless the service's terms change during it."""
    start = usage.start
    in_force = terms[0] if len(terms) == 1 else _terms_throughout(terms, usage)
    if in_force is None or in_force.effective_from > start:
        return make_plan(book, terms, usage)

    _effective_from, code, options = in_force
    # Comparing options would cost more than it saves. Services with the same stored options share one object.
    key = (code, id(options), book.pricing_key(code, start, usage.end, usage.month.number), usage.season)
    plan = book.plans.get(key)
    if plan is None:
        plan = make_plan(book, [in_force], usage)
        plan.given_options = options
        if len(book.plans) >= MOST_PLANS:
            book.plans.clear()
        book.plans[key] = plan
    return plan


def _terms_throughout(terms: Sequence[Terms], usage: Usage) -> Terms | None:
    for each in terms:
        if usage.start < each.effective_from < usage.end:
            return None
    return terms_on(terms, usage.start)


def make_plan(book: RateBook, terms: Sequence[Terms], usage: Usage, riders_left: frozenset[str] = frozenset()) -> Plan:
    """Work out a plan. `riders_left` are the codes of riders that no longer apply, but must settle their credit."""
    stretches = split_into_stretches(book, terms, usage)
    last = stretches[-1]
    last_day = usage.last_day
    rulings = book.rulings_on(last_day)
    in_force = book.riders_on(last_day)
    riders = riders_taken(in_force, rate=last.rate, options=last.options, rulings=rulings)
    if riders_left:
        taken = {version for version, _rider in riders}
        riders = [
            (version, rider) for version, rider in in_force if version in taken or version.heading.code in riders_left
        ]
    return Plan(
        stretches=stretches,
        rulings=rulings,
        customer_class=customer_class_of(last.rate.rules, last.options),
        versions=_versions_used(book, stretches, riders, last_day),
        riders=riders,
        before_charges=[(version, rider) for version, rider in riders if _acts_before_charges(type(rider))],
        before_minimum=[(version, rider) for version, rider in riders if rider.step < MINIMUM_STEP],
        after_minimum=[(version, rider) for version, rider in riders if rider.step > MINIMUM_STEP],
    )


def _acts_before_charges(kind: type[Rider]) -> bool:
    return kind.begin is not Rider.begin or kind.billed_figures is not Rider.billed_figures


def customer_class_of(rules: Rate, options: Options) -> str:
    # One water rate serves every class of customer, so the service itself says which class it is in.
    if rules.commodity != "electric" and options.water_class in ("residential", "commercial", "industrial"):
        return options.water_class
    return rules.customer_class


def _versions_used(book: RateBook, stretches: Sequence[Stretch], riders: Riders, last_day: date) -> list[Version]:
    """Return each version of a rate, rider or holiday list that the bill depends on, once."""
    versions = [version for stretch in stretches for version in stretch.rate.versions]
    versions += [version for version, _ in riders]
    versions += [version for stretch in stretches for version, _ in stretch.riders]
    holidays_code = stretches[-1].rate.rules.holidays
    if holidays_code:
        holidays_version = book.version_on(holidays_code, last_day)
        if holidays_version:
            versions.append(holidays_version)
    return list(dict.fromkeys(versions))
