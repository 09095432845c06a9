"""A facility held against its rider: what it lacks, what it owes, and whose move it is."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import count

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from common.errors import Refusal
from common.money import ZERO, number, to_cents
from common.periods import months_after
from netmetering.models import CONNECTED, WITH_CUSTOMER, WITH_STAFF, Document, Facility, State, Step, YearlyPeak
from netmetering.sizing import Governing, Sizing, governing, sizing
from tariffs.queries import published_book
from tariffs.rating import Book
from tariffs.rating.riders import Cogeneration
from tariffs.rating.riders.programmes import Applying

APPROVERS = {"superintendent": gettext_lazy("the Superintendent"), "city_manager": gettext_lazy("the City Manager")}
DISPUTE_STAGES = (None, gettext_lazy("the Sustainability Officer"), *APPROVERS.values())
PROMISED = (State.APPROVED, State.CERTIFIED, *CONNECTED)


def next_test(facility: Facility, terms: Applying) -> date | None:
    """Return the anniversary for which a test report is next owed."""
    if facility.state not in CONNECTED or not facility.in_service_on or facility.kw_ac is None:
        return None
    if not (years := terms.small_test_years if facility.kw_ac <= terms.small_kw else terms.large_test_years):
        return None
    since, covered = facility.in_service_on, (facility.tested_on or date.min) + timedelta(terms.test_days)
    return next(day for n in count(1) if (day := months_after(since, 12 * years * n)) > covered)


def promised_capacity(utility_id: int) -> dict[int, Decimal | None]:
    """Return the net-metered kW that each service has, or has been approved to build."""
    rows = Facility.objects.filter(utility=utility_id, state__in=PROMISED, net_metered=True).order_by("pk")
    return dict(rows.values_list("service", "kw_ac"))


class Case:
    def __init__(self, facility: Facility, book: Book | None = None) -> None:
        self.facility, self.today = facility, facility.utility.today()
        self.book, self.day = book or published_book(facility.utility), facility.dated or self.today

    @cached_property
    def rule(self) -> Governing:
        return governing(self.book, self.facility.service, self.day)

    @property
    def terms(self) -> Applying:
        """The rider's terms or, where it no longer covers the service, none but the defaults."""
        try:
            return self.rule.terms
        except Refusal:
            return Applying()

    @cached_property
    def sizing(self) -> Sizing | None:
        own = self.facility
        return (
            sizing(own.service, self.rule, self.day, own.usage_rose, own.enlarges) if self.terms.usage_months else None
        )

    @property
    def needs_agreement(self) -> bool:
        try:
            return isinstance(self.rule.rider, Cogeneration)
        except Refusal:
            return self.facility.cogeneration_rate is not None

    @property
    def by_right(self) -> bool:
        own, terms = self.facility, self.terms
        small = terms.by_right_kw is None or (own.kw_ac or ZERO) <= terms.by_right_kw
        return self.rule.by_right and small and (not own.source or own.source in terms.sources)

    def output_kwh(self, trusting: bool = False) -> Decimal:
        own = self.facility
        if own.installer_kwh is not None and (trusting or own.installer_kwh_accepted):
            return Decimal(own.installer_kwh)
        return (own.kw_ac or ZERO) * self.terms.kwh_per_kw

    def faults(self, trusting: bool = True) -> Iterator[str]:
        """Yield what the customer must put right. `trusting` takes the installer's figure before staff accept it."""
        own, terms, kinds = self.facility, self.terms, {document.kind for document in self.facility.documents.all()}
        if own.kw_ac is None:
            yield _("Describe the system.")
            return
        if terms.under_kw is not None and own.kw_ac >= terms.under_kw:
            yield _("The system must be under {kw} kW AC.").format(kw=number(terms.under_kw))
        for limit in (terms.most_kw, own.limit_kw):
            if limit is not None and own.kw_ac > limit:
                yield _("The system may be no larger than {kw} kW AC.").format(kw=number(limit))
        sized = self.sizing if self.rule.by_right and own.net_metered else None
        if sized and min(self.output_kwh(trusting), self.output_kwh()) > sized.yearly_kwh:
            yield _("It would make {made} kWh a year, which is more than the {used} kWh that you use.").format(
                made=number(self.output_kwh(trusting)), used=number(sized.yearly_kwh)
            )
        if not own.installer:
            yield _("Name the installer.")
        if Document.Kind.DIAGRAM not in kinds:
            yield _("Attach a one-line diagram.")
        if own.usage_rose and Document.Kind.USAGE not in kinds:
            yield _("Attach proof that your usage has risen.")

    def bars(self) -> Iterator[str]:
        """Yield all that stands in the way of approval."""
        own, terms = self.facility, self.terms
        yield from self.faults(trusting=False)
        if not own.decided and (not self.by_right or (terms.usage_months and not self.sizing)):
            yield f"It needs a case-by-case decision by {APPROVERS[terms.decided_by]}."
        if terms.system_peak_percent is None or not own.net_metered:
            return
        peak = YearlyPeak.objects.filter(utility=own.utility_id, year=self.day.year - 1).first()
        sizes = list((promised_capacity(own.utility_id) | {own.service_id: own.kw_ac or ZERO}).values())
        if not peak:
            yield f"Enter the system peak of {self.day.year - 1}, which limits all net-metered capacity."
        elif None in sizes:
            yield "Some generators in the register have no size. Enter it, so that the capacity can be added up."
        elif (total := sum(filter(None, sizes), ZERO)) > (most := peak.kw * terms.system_peak_percent / 100):
            yield f"It would bring net-metered capacity to {number(total)} kW, and the limit is {number(most)} kW."

    @property
    def owed_cents(self) -> int:
        """The customer's share of the costs. An enlargement that stays small shares the cap with what came before."""
        own, terms, total = self.facility, self.terms, sum(cost.cents for cost in self.facility.costs.all())
        if terms.cost_cap is None or not own.net_metered or (own.kw_ac or ZERO) > terms.small_kw:
            return total
        earlier = sum(own.service.facilities.exclude(pk=own.pk).values_list("billed_cents", flat=True))
        return min(total, max(0, to_cents(terms.cost_cap) - earlier))

    def unready(self) -> Iterator[str]:
        """Yield what must come before permission to operate."""
        own = self.facility
        if not own.inspected_on:
            yield "Record the inspection."
        if not own.meter_on and own.net_metered:
            yield "Record the two-way meter."
        if own.billed_cents != self.owed_cents:
            yield "Bill the costs."
        if self.needs_agreement and own.cogeneration_rate is None:
            yield "Record the written agreement."

    @property
    def test_due(self) -> date | None:
        day = next_test(self.facility, self.terms)
        return day and day + timedelta(self.terms.test_days)

    @property
    def whose_move(self) -> str:
        own = self.facility
        if own.state in WITH_STAFF:
            return ", ".join(str(APPROVERS[role]) for role in self.terms.approvers if role not in own.approvals)
        if own.state == State.CERTIFIED:
            return _("the billing office") if any(self.unready()) else str(APPROVERS["superintendent"])
        if own.state in (*WITH_CUSTOMER, State.SUSPENDED):
            return _("the customer")
        return _("the installer") if own.state == State.APPROVED else ""

    @property
    def approvals(self) -> list[Step]:
        return list(self.facility.steps.filter(name="approve").select_related("user"))[-len(self.facility.approvals) :]

    @property
    def dispute_with(self) -> object:
        return DISPUTE_STAGES[self.facility.dispute]
