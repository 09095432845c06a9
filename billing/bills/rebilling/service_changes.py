"""The issued bills whose meters, terms, past usage or end of service have changed since they were rated.

Each function is given issued periods that are annotated with `rated_at`, and yields a bill's id and the reason.
A query finds the few periods that an edit can have touched, and what they were rated on is then set against today.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from accounts.metering.billed_meters import BilledMeter, BilledRegister
from accounts.metering.service_facts import LinkedMeter, ServiceFacts, services_of
from accounts.models import Meter, MeterLink, PastMonth, Read, Service, ServiceTerms
from billing.bills.chain import INPUTS
from billing.bills.rater import terms_used
from billing.bills.service_meters import meters_of
from billing.records.inputs import PeriodInputs
from common.db.queries import chunks
from tariffs.models import Version
from tariffs.rating.measures import PEAKS
from tariffs.rating.units import unit_name

IN_FLIGHT = timedelta(hours=1)  # an edit that was not yet committed when a bill was rated may be this much older
BATCH_SIZE = 400

Flag = tuple[int, str]


class RatedPeriod(NamedTuple):
    bill_id: int
    account_id: int
    service_id: int
    start: date
    end: date
    inputs: PeriodInputs


def rated_periods(periods: QuerySet[Any]) -> list[RatedPeriod]:
    rows = periods.values_list("bill", "bill__account", "service", "start", "end", INPUTS)
    return [RatedPeriod._make(row) for row in rows]


def changed_meters_and_terms(periods: QuerySet[Any]) -> Iterator[Flag]:
    """Flag the periods whose meters, multipliers, dials, rate or options are no longer what they were rated on."""
    edited = periods.filter(_meter_edited() | _link_edited() | _terms_edited(), service__undone=False)
    for batch in chunks(rated_periods(edited), BATCH_SIZE):
        yield from _compare_batch(batch)


def _meter_edited() -> Exists:
    own_links = MeterLink.objects.filter(service__account=OuterRef(OuterRef("bill__account")))
    edits = Meter.history.filter(history_type="~", id__in=own_links.values("meter"))
    return Exists(edits.filter(history_date__gt=OuterRef("rated_at") - IN_FLIGHT))


def _link_edited() -> Exists:
    is_afterward = Q(history_date__gt=OuterRef("rated_at"))
    was_in_flight = Q(~Q(history_type="+"), history_date__gt=OuterRef("rated_at") - IN_FLIGHT)
    return Exists(MeterLink.history.filter(is_afterward | was_in_flight, service__account=OuterRef("bill__account")))


def _terms_edited() -> Exists:
    edits = ServiceTerms.history.filter(Q(history_type="~") | Q(effective_from__gt=F("service__start_date")))
    afterward = edits.filter(
        service__account=OuterRef("bill__account"),
        effective_from__lt=OuterRef("end"),
        history_date__gt=OuterRef("rated_at") - IN_FLIGHT,
    )
    return Exists(afterward)


def _compare_batch(periods: Sequence[RatedPeriod]) -> Iterator[Flag]:
    by_account = services_of({period.account_id for period in periods})
    services = {service.id: service for account_services in by_account.values() for service in account_services}
    numbers = _numbers_ever_borne({meter.id for service in services.values() for meter in service.meters})
    for period in periods:
        service = services[period.service_id]
        meters = _meters_today(period, service=service, siblings=by_account[period.account_id])
        for reason in _meter_changes(period, meters=meters, numbers=numbers):
            yield period.bill_id, reason
        if terms_used(service, period.start, period.end) != period.inputs.terms:
            yield period.bill_id, "The service's rate or options were changed."


def _numbers_ever_borne(meter_ids: Collection[int]) -> dict[int, set[str]]:
    """A bill names a meter by its number, which staff may since have corrected."""
    numbers: dict[int, set[str]] = defaultdict(set)
    for meter_id, number in Meter.history.filter(id__in=meter_ids).values_list("id", "number"):
        numbers[meter_id].add(number)
    return numbers


def _meters_today(period: RatedPeriod, *, service: ServiceFacts, siblings: Sequence[ServiceFacts]) -> list[LinkedMeter]:
    """Return the meters that would measure a period today, each cut to its days in the period."""
    meters = meters_of(service, siblings, commodity=period.inputs.commodity)
    cut = [meter._replace(start=max(meter.start, period.start), end=min(meter.end, period.end)) for meter in meters]
    return [meter for meter in cut if meter.start < meter.end]


def _meter_changes(
    period: RatedPeriod, *, meters: Sequence[LinkedMeter], numbers: Mapping[int, set[str]]
) -> Iterator[str]:
    billed = period.inputs.meters
    if not billed:
        return  # an unmetered or inactive service, whose meters count for nothing
    pairs = [
        (shown, meter)
        for shown in billed
        for meter in meters
        if shown.number in {meter.number, *numbers[meter.id]} and (shown.start, shown.end) == (meter.start, meter.end)
    ]
    if len(pairs) > len(billed):
        # A meter that is both a water service's and a deduct meter is on the sewer's bill twice.
        pairs = [(shown, meter) for shown, meter in pairs if shown.is_deduct == meter.is_deduct]
    if not len(pairs) == len(billed) == len(meters):
        yield "A meter was exchanged, added or taken out."
    for shown, meter in pairs:
        if shown.is_deduct != meter.is_deduct:
            yield "A meter was made a deduct meter, or is one no longer."
        if shown.multiplier is None:
            continue  # it was billed on intervals
        if meter.kind != Meter.Kind.ELECTRIC and shown.unit != unit_name(meter.volume_unit):
            yield "A meter's unit was corrected."
        if shown.multiplier != meter.multiplier:
            yield "A meter's multiplier was corrected."
        elif _rolled_over_on_other_dials(shown.registers, multiplier=shown.multiplier, dials=meter.dials):
            yield "A meter's dials were corrected."


def _rolled_over_on_other_dials(registers: Sequence[BilledRegister], *, multiplier: Decimal, dials: int | None) -> bool:
    for register in registers:
        if register.measure in PEAKS:
            continue
        turned = register.used / multiplier
        added_by_rollovers = round(turned - (Decimal(register.closing) - Decimal(register.opening)))
        # Each rollover added a one and as many zeros as the meter had dials.
        if added_by_rollovers and len(str(added_by_rollovers)) - 1 != dials:
            return True
    return False


def added_peaks(periods: QuerySet[Any], utility_id: int) -> Iterator[Flag]:
    """Flag the periods on a demand rate that have since been given a read with a higher peak."""
    with_demand = Version.objects.filter(utility=utility_id, rules__demands__0__isnull=False)
    borrowers = Version.objects.filter(
        utility=utility_id,
        rules__billed_as__in=set(with_demand.values_list("schedule__code", flat=True)),
    )
    on_demand_rate = _was_ever_on(with_demand | borrowers)
    added = Read.objects.filter(superseded=False, estimate="").exclude(**dict.fromkeys(PEAKS, ""))
    inside = added.filter(
        meter__links__service=OuterRef("service"),
        date__gt=OuterRef("start"),
        date__lt=OuterRef("end"),
        entered_at__gt=OuterRef("rated_at"),
    )
    for period in rated_periods(periods.filter(on_demand_rate, Exists(inside), service__undone=False)):
        for shown in period.inputs.meters:
            reads = added.filter(
                utility=utility_id,
                meter__number=shown.number,
                date__gt=shown.start,
                date__lt=shown.end,
            )
            if any(_is_above_billed_peak(read, shown) for read in reads):
                yield period.bill_id, "A read with a higher peak was added."


def _is_above_billed_peak(read: Read, shown: BilledMeter) -> bool:
    return any(
        read.figures.get(register.measure, 0) > Decimal(register.closing)
        for register in shown.registers
        if register.measure in PEAKS
    )


def changed_past_usage(periods: QuerySet[Any]) -> Iterator[Flag]:
    afterward = PastMonth.history.filter(service=OuterRef("service"), history_date__gt=OuterRef("rated_at"))
    first_periods = periods.filter(
        Exists(afterward),
        Exists(PastMonth.objects.filter(service=OuterRef("service"))),
        start=F("service__start_date"),
    )
    for bill_id in first_periods.values_list("bill", flat=True):
        yield bill_id, "The service's past usage was imported or corrected."


def changed_ends(periods: QuerySet[Any]) -> Iterator[Flag]:
    yield from _changed_surrenders(periods)
    overbilled = periods.filter(service__undone=False, service__end_date__lt=F("end"))
    for bill_id in overbilled.values_list("bill", flat=True):
        yield bill_id, "The service ended earlier than it was billed to."
    taken_back = periods.filter(service__undone=True, service__reverted_from__isnull=False)
    for bill_id in taken_back.values_list("bill", flat=True):
        yield bill_id, "The owner does not answer for vacant days that were billed to them."


def _changed_surrenders(periods: QuerySet[Any]) -> Iterator[Flag]:
    """A service's last period surrenders its generation credit and its remainder, so it matters which is the last."""
    carrying = Version.objects.filter(rules__volume__rounding="down_and_carry")
    own_history = Service.history.filter(id=OuterRef("service"))
    as_rated = own_history.filter(history_date__lte=OuterRef("rated_at")).order_by("-history_id")
    banking = periods.filter(
        Exists(own_history.filter(history_date__gt=OuterRef("rated_at"))),
        Exists(own_history.filter(history_type="~")),
        Q(inputs__has_key="bank") | _was_ever_on(carrying),
        service__undone=False,
    )
    rows = banking.annotate(end_as_rated=as_rated.values("end_date")[:1])
    facts = rows.values_list("bill", "commodity", "end", "end_as_rated", "service__end_date")
    for bill_id, commodity, end, end_as_rated, end_today in facts:
        was_last = end == end_as_rated
        is_last = end == end_today
        if was_last != is_last:
            left_over = "its generation credit" if commodity == "electric" else "the use that was rounded off"
            yield bill_id, f"The service's end was changed, which decides what becomes of {left_over}."


def _was_ever_on(versions: QuerySet[Version]) -> Exists:
    """Return a condition for the periods of the services that ever had the rate of one of some versions."""
    rates = versions.filter(status=Version.Status.PUBLISHED).values("schedule")
    return Exists(ServiceTerms.objects.filter(service=OuterRef("service"), rate__in=rates))
