"""The hooks through which a rider changes a bill, in the order in which the engine calls them."""

from collections.abc import Iterator
from functools import cached_property
from typing import ClassVar

from pydantic import Field

from common.documents.schema import Codes, Document, Text
from tariffs.rating.charges import Basis
from tariffs.rating.conditions import Condition, all_hold
from tariffs.rating.demand import BillingDemand, Demand, DemandFacts
from tariffs.rating.lines import Item, RoundedItem
from tariffs.rating.options import Options
from tariffs.rating.rates import Commodity
from tariffs.rating.rulings import Rulings
from tariffs.rating.usage import Figures
from tariffs.rating.working_bill import Heading, WorkingBill

ALL_SERVICES = "all"


class Rider(Document):
    """A rule that is added to rates. Each kind overrides the hooks that it needs."""

    step: ClassVar[int]  # riders act in this order; the base charges are step 1 and the minimum bill is step 6

    clause: Text = Field("", description="Where the rider says so")
    commodity: Commodity = Field("electric", title="Service")
    rates: Codes = Field((), title="Only on these rates", description="With none chosen, on every rate of its service")
    when: tuple[Condition, ...] = Field((), title="Only when")
    ended: bool = Field(False, title="The rider ends on this version's date")

    def covers(self, rate_code: str) -> bool:
        if self.ended:
            return False
        return not self.rates or rate_code in self.rates

    def is_written_for(self, rate_code: str, commodity: str) -> bool:
        """Say whether the rider covers a rate and its kind of service, whatever any one service's options are."""
        return self.covers(rate_code) and self.commodity in (commodity, ALL_SERVICES)

    def applies(self, rate_code: str, commodity: str, options: Options, rulings: Rulings) -> bool:
        return self.covers(rate_code) and commodity == self.commodity and all_hold(self.when, options)

    @cached_property
    def depends_on_own_attribute(self) -> bool:
        return any(condition.option not in Options.model_fields for condition in self.when)

    def check_attributes(self, *, title: str, rate_code: str, commodity: str, options: Options) -> None:
        """Refuse a service that lacks one of its book's own attributes, if the rider's conditions depend on it."""
        if not self.is_written_for(rate_code, commodity):
            return
        for condition in self.when:
            if condition.option not in Options.model_fields:
                options.need(condition.option, title)

    def begin(self, bill: WorkingBill, heading: Heading) -> None:
        """Act once, before any charge."""

    def billed_figures(self, figures: Figures, bill: WorkingBill, heading: Heading) -> Figures:
        """Return the usage that the base charges are to see."""
        return figures

    def firm_demand(
        self, *, rule: Demand, peak: BillingDemand, facts: DemandFacts, bill: WorkingBill, as_measured: bool
    ) -> BillingDemand | None:
        """Return the kW to bill at the rate's own price, where the rider decides that.

        With `as_measured`, no power factor, ratchet or floor may change the figure.
        """
        return None

    def base_items(self, items: list[Item], *, basis: Basis, bill: WorkingBill, heading: Heading) -> list[Item]:
        """Return the base charges, changed or added to."""
        return items

    def add_lines(self, bill: WorkingBill, heading: Heading) -> None:
        """Add the rider's own lines, at its step."""

    def add_to_penalty(self, penalty: RoundedItem, bill: WorkingBill, heading: Heading) -> None:
        """Add the rider's own lines for a penalty, which is charged after every step."""

    def problems(self) -> Iterator[str]:
        """Yield a sentence for each thing that must be corrected before the rider is published."""
        yield from ()
