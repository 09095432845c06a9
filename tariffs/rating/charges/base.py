"""What every type of charge has, and what it is worked out on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, TypeVar

from pydantic import Field

from common.documents.schema import Document, Name, Text
from tariffs.rating.conditions import MAY_BE_BLANK, Condition, all_hold
from tariffs.rating.demand import BillingDemand
from tariffs.rating.errors import MissingPrice
from tariffs.rating.formulas import Formula
from tariffs.rating.frequency import scale_of
from tariffs.rating.lines import WHOLE, Item, Kind, Label, Ratio
from tariffs.rating.measures import MEASURES_BY_NAME
from tariffs.rating.messages import Why, message
from tariffs.rating.options import Options
from tariffs.rating.scope import Scope
from tariffs.rating.usage import Figures
from tariffs.rating.volume import BilledVolume

ONE = Decimal(1)
PRICED_PERIODS = {1: "month", 2: "two months", 3: "quarter"}
Price = TypeVar("Price", bound=Decimal | Formula)


@dataclass(slots=True)
class Basis:
    """What the charges of one rate are worked out on."""

    title: str  # of the rate, for error messages
    days: int
    months: Ratio  # that the period counts as
    scale: Ratio  # those months, over the months that the rate's prices are for
    options: Options
    figures: Figures  # the period's totals and measured peaks
    demands: Mapping[str, BillingDemand]  # by name; empty unless a charge has a `billing_demand`
    scope: Scope  # works out the prices and sizes that are tables or formulas
    volume: BilledVolume | None = None  # on a rate for water, sewer or gas

    @classmethod
    def of(cls, scope: Scope, *, demands: Mapping[str, BillingDemand]) -> "Basis":
        """Return the basis for the rate, the service and the period that a scope is for."""
        return cls(
            title=scope.title,
            days=scope.days,
            months=scope.months,
            scale=scale_of(scope.months, priced_months=scope.rules.priced_months),
            options=scope.options,
            figures=scope.figures,
            demands=demands,
            scope=scope,
        )

    @property
    def priced_months(self) -> int:
        return self.scope.rules.priced_months

    @property
    def months_why(self) -> Why:
        """Return the sentence that says how many months the period counts as, or nothing for an ordinary month."""
        if self.months == WHOLE:
            return ()
        if self.months.bottom == 1:
            return (message("months_counted", days=str(self.days), months=str(self.months.top)),)
        return (message("share_of_month", days=str(self.days), share=str(self.months)),)

    @property
    def scale_why(self) -> Why:
        """Return the sentences that explain a period that is not the one that the prices are for."""
        if self.scale == WHOLE:
            return ()
        if self.scale == self.months:
            return self.months_why
        return (*self.months_why, message("priced_months", months=str(self.priced_months)))

    def need_volume(self) -> BilledVolume:
        if self.volume is None:
            raise self.figures.missing_volume(self.scope.rules.volume_rules.metered_unit, self.title)
        return self.volume


class Charge(Document):
    # Every type of charge declares these two. They decide which meter its rate needs, what a quote asks for, and
    # which services and riders suit it. They have no defaults, so that a type which forgets them fails at once.
    measures: ClassVar[tuple[str, ...]]  # the names, in `MEASURES`, of the metered figures that it prices
    line_kinds: ClassVar[tuple[Kind, ...]]  # the kinds of line that `items` yields

    name: Name = Field(title="Name on the bill")
    clause: Text = Field("", description="Where the rate book says so, such as Charges, B")
    season: Name | None = Field(None, title="Only in season", description="If blank, all year")
    when: tuple[Condition, ...] = Field((), title="Only when")
    while_inactive: bool = Field(False, title="Goes on while the service is inactive")

    def applies(self, season: str | None, options: Options, title: str) -> bool:
        """Say whether a service pays this charge. Refuse one that lacks an option that the answer depends on."""
        if self.season not in (None, season):
            return False
        if options.inactive and not self.while_inactive:
            return False
        for condition in self.when:
            if condition.option not in MAY_BE_BLANK:
                options.need(condition.option, title)
        return all_hold(self.when, options)

    @property
    def is_same_each_month(self) -> bool:
        """Say whether its items for a whole month depend only on the options, the season and its formulas.

        The engine then works them out once, and uses them for every such bill.
        """
        return False

    @property
    def billing_demand(self) -> str | None:
        """Return the name of the billing demand that the charge depends on, if there is one."""
        return None

    def reads_meter(self, meter_kind: str) -> bool:
        """Say whether the charge prices something that an "electric", a "water" or a "gas" meter records."""
        return any(MEASURES_BY_NAME[name].meter_kind == meter_kind for name in self.measures)

    def items(self, basis: Basis) -> Iterator[Item]:
        """Yield what the charge puts on a bill. Each type of charge implements this."""
        raise NotImplementedError

    def problems(self) -> Iterator[str]:
        """Yield a sentence for each thing that must be corrected before the rate is published."""
        yield from ()

    def _require_price(self, price: Price | None, basis: Basis, what: str = "") -> Price:
        if price is None:
            raise MissingPrice(f"{basis.title} has no price for {what or self.name}. Publish a version that has one.")
        return price

    def _monthly_item(self, *, price: Decimal, scale: Ratio, why: Why, priced_months: int = 1) -> Item:
        """Return a fixed charge for the period. Several whole months are its quantity, and any other share a ratio."""
        is_several_months = priced_months == 1 and scale.bottom == 1 and scale.top > 1
        return Item(
            kind="fixed",
            label=Label(self.name),
            quantity=Decimal(scale.top) if is_several_months else ONE,
            unit="months" if is_several_months else PRICED_PERIODS[priced_months],
            price=price,
            clause=self.clause,
            why=why,
            ratios=() if is_several_months else (scale,),
        )


def repeats(names: Sequence[str]) -> Iterator[str]:
    """Yield a problem for each name that is listed more than once."""
    for name in dict.fromkeys(names):
        if names.count(name) > 1:
            yield f"“{name}” is listed twice."
