"""The issued bills that a ruling or a factor reaches which came after they were rated.

Each function is given issued periods that are annotated with `rated_at`, and yields a bill's id and the reason.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any, NamedTuple

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from accounts.models import ServiceTerms
from billing.bills.chain import INPUTS
from billing.bills.rebilling.service_changes import Flag
from billing.records.fields import BILLED_EVERY
from common.periods import DAY
from tariffs.models import Factor, Ruling, Utility, Version
from tariffs.queries import published_book
from tariffs.rating import RateBook
from tariffs.rating.rates import Rate
from tariffs.rating.riders import Rider
from tariffs.rating.rulings import Rulings

# These decide a due date, a worksheet's result and what a permission does, and no line of an issued bill.
RULINGS_THAT_RATE_NOTHING = ("days_to_pay", "payment_terms", "negative_factor", "enlarged_generator")
# What a rate, or a service's options, must have for a ruling to matter. A ruling that is in neither reaches every bill.
RATES_REACHED: dict[str, Callable[[Rate], object]] = {
    "season_by": lambda rate: rate.seasons,
    "ratchet_lookback_months": lambda rate: rate.demands,
    "weekend_holidays": lambda rate: rate.holidays,
}
OPTIONS_REACHED = {
    "metering_reduction_rates": "primary_metered",
    "legacy_generator_by": "generator_in_service",
    "peak_before_nomination": "nomination",
}


class Entered(NamedTuple):
    ruling: Ruling
    at: datetime


def backdated_rulings(periods: QuerySet[Any], utility_id: int, since: datetime) -> Iterator[Flag]:
    """Flag the periods for which a ruling's value is no longer the one that they were rated on."""
    history = Ruling.history.filter(utility=utility_id, history_type="+", history_date__gt=since)
    entered_at = dict(history.exclude(key__in=RULINGS_THAT_RATE_NOTHING).values_list("id", "history_date"))
    if not entered_at:
        return
    book = published_book(Utility.objects.get(pk=utility_id))
    rulings = [
        Entered(ruling=ruling, at=entered_at.get(ruling.pk, since))
        for ruling in Ruling.objects.filter(utility=utility_id)
    ]
    for entered in rulings:
        if entered.ruling.pk in entered_at:
            yield from _reached_by_ruling(periods, entered=entered, rulings=rulings, book=book)


def _reached_by_ruling(
    periods: QuerySet[Any], *, entered: Entered, rulings: Sequence[Entered], book: RateBook
) -> Iterator[Flag]:
    ruling = entered.ruling
    reason = f"The ruling {ruling} was entered afterward."
    same_key = [other for other in rulings if other.ruling.key == ruling.key]
    reached = periods.filter(_services_reached(ruling, book), end__gt=ruling.effective_from, rated_at__lt=entered.at)
    rows = reached.values_list("bill", "start", "end", "rated_at", BILLED_EVERY)
    for bill_id, start, end, rated_at, billed_every in rows:
        last_day = end - DAY
        as_rated = _value_on(last_day, key=ruling.key, rulings=[other for other in same_key if other.at <= rated_at])
        today = _value_on(last_day, key=ruling.key, rulings=same_key)
        days_a_month = Fraction((end - start).days, billed_every)
        if _rates_differently(key=ruling.key, days=days_a_month, as_rated=as_rated, today=today):
            yield bill_id, reason


def _value_on(day: date, *, key: str, rulings: Sequence[Entered]) -> Any:
    """Return a ruling's value as JSON. The rulings are in order of date, and the last to have begun stands."""
    for entered in reversed(rulings):
        if entered.ruling.effective_from <= day:
            return entered.ruling.value
    default = Rulings.model_fields[key].default
    return list(default) if isinstance(default, tuple) else default


def _rates_differently(*, key: str, days: Fraction, as_rated: Any, today: Any) -> bool:
    if key == "shortest_month_days":
        return bool((days < as_rated) != (days < today))
    if key == "longest_month_days":
        return bool((days > as_rated) != (days > today))
    return bool(as_rated != today)


def _services_reached(ruling: Ruling, book: RateBook) -> Q:
    terms = ServiceTerms.objects.filter(service=OuterRef("service"))
    if ruling.key in OPTIONS_REACHED:
        terms = terms.filter(options__has_key=OPTIONS_REACHED[ruling.key])
    elif ruling.key in RATES_REACHED:
        terms = terms.filter(rate__code__in=_rate_codes(book, having=RATES_REACHED[ruling.key]))
    else:
        return Q()
    return Q(Exists(terms))


def _rate_codes(book: RateBook, *, having: Callable[[Rate], object]) -> set[str]:
    """Return the rates of which some version has a feature, and those that are billed as one of them."""
    rates = [
        (code, version.rules)
        for code, versions in book.schedules.items()
        for version in versions
        if isinstance(version.rules, Rate)
    ]
    direct_codes = {code for code, rules in rates if having(rules)}
    return direct_codes | {code for code, rules in rates if rules.billed_as in direct_codes}


def backdated_factors(periods: QuerySet[Any], utility_id: int, since: datetime) -> Iterator[Flag]:
    """Flag the periods that were billed on no factor, an earlier month's, or one that has been corrected."""
    later_revision = Factor.objects.filter(
        schedule=OuterRef("schedule"), month=OuterRef("month"), revision__gt=OuterRef("revision")
    )
    factors = Factor.objects.filter(~Exists(later_revision), utility=utility_id, published_at__gt=since)
    factors = factors.select_related("schedule")
    if not factors:
        return
    first_ratings = list(periods.order_by().values_list("bill__month").annotate(first=Min("rated_at")))
    for factor in factors:
        published_at = factor.published_at or since
        if any(month >= factor.month and rated_at < published_at for month, rated_at in first_ratings):
            yield from _reached_by_factor(periods, factor)


def _commodities_reached(book: RateBook, factor_code: str) -> set[str]:
    """Return the service that a factor is a rider on, and that of each rate which names it, as gas does its heat."""
    commodities: set[str] = set()
    for code, versions in book.schedules.items():
        for rules in (version.rules for version in versions):
            if isinstance(rules, Rate) and factor_code in rules.names_used:
                commodities.add(rules.commodity)
            if isinstance(rules, Rider) and code == factor_code:
                commodities.add(rules.commodity)
    return commodities


def _reached_by_factor(periods: QuerySet[Any], factor: Factor) -> Iterator[Flag]:
    rider = factor.schedule
    rider_versions = set(Version.objects.filter(schedule=rider, rules__type="factor").values_list("pk", flat=True))
    reached = periods.filter(bill__month__gte=factor.month, rated_at__lt=factor.published_at)
    reached = reached.filter(commodity__in=_commodities_reached(published_book(factor.utility), rider.code))
    for bill_id, inputs in reached.values_list("bill", INPUTS).iterator():
        billed = inputs.factors.get(rider.code)
        if billed:
            has_changed = billed.month <= factor.month and billed.value != factor.value
        else:
            # A bill that was under the rider but had no factor was billed as if the factor were zero.
            has_changed = bool(rider_versions.intersection(inputs.version_ids)) and factor.value != 0
        if has_changed:
            yield bill_id, f"The factor of {factor} was published afterward."
