"""A bill while it is being worked out: what riders read and add to."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from common.money import ZERO
from common.periods import Month
from tariffs.rating.calendars import Timetable
from tariffs.rating.carried import Carried, ContractBills, Credit
from tariffs.rating.charges import Basis
from tariffs.rating.demand import BillingDemand, PowerFactor
from tariffs.rating.lines import Item, Ratio, RoundedItem
from tariffs.rating.messages import Message
from tariffs.rating.options import Options
from tariffs.rating.rulings import Rulings
from tariffs.rating.usage import Figures, Usage
from tariffs.rating.volume import BilledVolume


class Heading(NamedTuple):
    """How a rate or rider is named."""

    code: str
    title: str  # as it is cited, such as Rider 1
    name: str

    def cite(self, item: Item) -> Item:
        """Return the item, to have this title in front of its clause, as in "Rate 120, Charges, B"."""
        return item._replace(cited_by=self.title)


class FirmDemand(NamedTuple):
    """The firm part of an interruptible service's peak, which later bills look back on."""

    kw: Decimal
    nominated_kw: Decimal | None  # None unless the customer nominated a firm level


@dataclass(slots=True)
class WorkingBill:
    """The working state of one bill. Its rate, options and rulings are those of the last day of service."""

    usage: Usage
    rate_code: str
    options: Options
    rulings: Rulings
    scale: Ratio  # the months that the period counts as
    carried: Carried
    factors: Mapping[str, Mapping[Month, Decimal]]
    metered: Figures  # as the meters showed, before any rider
    power_factor: PowerFactor | None
    figures: Figures  # as billed
    # Rates the base charges again on measured kW, with no power factor, ratchet or floor.
    on_measured_kw: Callable[[], list[RoundedItem]] = list
    # Divides the metered usage by other hours than the rate's.
    measure_by: Callable[[Timetable], Figures] = lambda hours: Figures()
    # What the last day's charges were worked out on. It is set with the base charges.
    basis: Basis = field(init=False)
    last_items: list[Item] = field(default_factory=list)  # the base charges at the last day's prices
    lines: list[RoundedItem] = field(default_factory=list)
    credits: list[Credit] = field(default_factory=list)
    factors_used: dict[str, tuple[Month, Decimal]] = field(default_factory=dict)
    customer_class: str = "other"
    power_cost_factor: Decimal = ZERO
    notes: list[Message] = field(default_factory=list)
    bank: dict[str, Any] = field(default_factory=dict)
    deferred_to: Month | None = None
    contract_bills: ContractBills | None = None  # counting this one
    net_kwh: Decimal = ZERO  # delivered kWh less any exports that offset them directly
    exports_kwh: dict[str, Decimal] = field(default_factory=dict)  # those left to earn credit, by time period
    # Each stretch's usage before a rider netted it, where that rider lets credit take a bill below its minimum.
    before_netting: list[Figures] = field(default_factory=list)
    riders_left: frozenset[str] = frozenset()  # the codes of those that are on the bill only to close a bank
    minimum_dollars: Decimal = ZERO  # the rate's minimum bill
    interruptible: BillingDemand | None = None
    firm: FirmDemand | None = None

    @property
    def volume(self) -> BilledVolume | None:
        return self.basis.volume

    def sum_of(self, kinds: Collection[str] | None = None) -> Decimal:
        """Return the dollars of the lines so far, or of those of some kinds."""
        total = ZERO
        for line in self.lines:
            if kinds is None or line.kind in kinds:
                total += line.amount
        return total

    def has(self, kind: str) -> bool:
        return kind in [line.kind for line in self.lines]

    def add(self, heading: Heading, item: Item) -> None:
        """Round an item and add it as a line of the rate or rider that the heading names."""
        self.lines.append(RoundedItem(item, heading.code, heading.title))
