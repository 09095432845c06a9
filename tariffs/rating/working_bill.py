"""A bill while it is being worked out: what riders read and add to."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from common.money import ZERO
from common.periods import Month
from tariffs.rating.calendars import Timetable
from tariffs.rating.carried import Carried, ContractBills
from tariffs.rating.charges import Basis
from tariffs.rating.demand import BillingDemand, power_factor_of
from tariffs.rating.lines import Item, Ratio, RoundedItem
from tariffs.rating.messages import Message
from tariffs.rating.options import Options
from tariffs.rating.rulings import Rulings
from tariffs.rating.usage import ALL_HOURS, KVARH, KWH, Figures, Usage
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


class WorkingBill:
    """The working state of one bill. Its rate, options and rulings are those of the last day of service."""

    # What the last day's charges were worked out on, and those charges. They are set with the base charges.
    basis: Basis
    last_items: list[Item]
    # Rates the base charges again on measured kW, with no power factor, ratchet or floor.
    on_measured_kw: Callable[[], list[RoundedItem]]
    # Divides the metered usage by other hours than the rate's.
    measure_by: Callable[[Timetable], Figures]

    customer_class = "other"
    power_cost_factor = ZERO
    deferred_to: Month | None = None
    contract_bills: ContractBills | None = None  # counting this one
    net_kwh = ZERO  # delivered kWh less any exports that offset them directly
    riders_left: frozenset[str] = frozenset()  # the codes of those that are on the bill only to close a bank
    minimum_dollars = ZERO  # the rate's minimum bill
    interruptible: BillingDemand | None = None
    firm: FirmDemand | None = None

    def __init__(
        self,
        usage: Usage,
        rate_code: str,
        options: Options,
        rulings: Rulings,
        scale: Ratio,
        carried: Carried,
        factors: Mapping[str, Mapping[Month, Decimal]],
        metered: Figures,
    ) -> None:
        self.usage = usage
        self.rate_code = rate_code
        self.options = options
        self.rulings = rulings
        self.scale = scale  # the months that the period counts as
        self.carried = carried
        self.factors = factors
        self.metered = metered  # as the meters showed, before any rider
        self.figures = metered  # as billed
        kvarh = metered.totals.get((KVARH, ALL_HOURS))
        self.power_factor = power_factor_of(kwh=metered.get(KWH), kvarh=kvarh) if kvarh else None
        self.lines: list[RoundedItem] = []
        self.credits = list(carried.credits)
        self.factors_used: dict[str, tuple[Month, Decimal]] = {}
        self.notes: list[Message] = []
        self.bank: dict[str, Any] = {}
        self.exports_kwh: dict[str, Decimal] = {}  # those left to earn credit, by time period
        # Each stretch's usage before a rider netted it, where that rider lets credit take a bill below its minimum.
        self.before_netting: list[Figures] = []

    def close(self) -> None:
        """Drop what refers back to the bill, so that it is freed at once and not by the garbage collector."""
        del self.basis
        del self.on_measured_kw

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
