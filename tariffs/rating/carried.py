"""What one bill hands on to the next, such as past demand and unused generation credit."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeVar

from common.money import plain
from common.periods import LAST_YEAR, Month

MONTHS_REMEMBERED = 36
MONTHS_OF_WATER_REMEMBERED = 23  # While one winter is being averaged, a rate may still bill on the one before.
NEVER = Month(LAST_YEAR, 12)  # Credit that is kept lapses after this.

CreditUnit = Literal["kWh", "$"]
Outcome = Literal["lapses", "paid_out", "kept"]  # what becomes of a bank when it is settled
CreditMethod = Literal["rolling", "annual", "legacy", Outcome]


class PastPeak(NamedTuple):
    month: Month
    start: date
    period: str
    kw: Decimal  # after any power factor adjustment, and before any floor or ratchet
    firm_kw: Decimal | None = None  # the firm part, on interruptible service
    firm_level_kw: Decimal | None = None  # the firm nomination then in force
    measure: str = "kw"  # On any other, `kw` is in that measure's unit.


class Credit(NamedTuple):
    """Generation credit that one month earned and no bill has used yet."""

    amount: Decimal
    unit: CreditUnit
    lapses_after: Month  # or is paid out with that month's bill, if that is its method
    method: CreditMethod
    rider: str = ""  # the code of the general rider whose bank it is in

    @property
    def year_end(self) -> date | None:
        """Return the December 31 on which a calendar year's credit ends. Any other lasts through a revenue month."""
        if self.method not in ("annual", "legacy") or self.lapses_after.number != 12:
            return None
        return self.lapses_after.day(31)


class ContractBills(NamedTuple):
    """How many bills a discount contract has had so far."""

    contract_start: date
    bills: int


class Remainder(NamedTuple):
    """Use that a bill left over when it rounded down, for the next bill to add."""

    quantity: Decimal
    unit: str  # the code of the unit that the rate bills


class PastWater(NamedTuple):
    """The water that reached the sewer in one period, for a winter average."""

    month: Month
    gallons: Decimal
    days_counted: int = 30  # the months that the period counted as, times 30
    billed_every: int = 1


Past = TypeVar("Past", PastPeak, PastWater)


# Every bill looks through years of history, and these two compare whole numbers, which is many times faster than
# comparing months.
def remembered(history: Iterable[Past], month: Month, month_count: int) -> list[Past]:
    """Return what is less than some months old in a month."""
    forgotten = month.year * 12 + month.number - month_count
    return [past for past in history if past.month.year * 12 + past.month.number > forgotten]


def within_months(history: Iterable[Past], *, first: Month, last: Month) -> list[Past]:
    """Return what is remembered from one month through another."""
    lowest = first.year * 12 + first.number
    highest = last.year * 12 + last.number
    return [past for past in history if lowest <= past.month.year * 12 + past.month.number <= highest]


@dataclass(frozen=True, slots=True)
class Carried:
    peaks: tuple[PastPeak, ...] = ()
    credits: tuple[Credit, ...] = ()
    contract: ContractBills | None = None
    remainder: Remainder | None = None
    water: tuple[PastWater, ...] = ()
    other_peaks: tuple[PastPeak, ...] = ()  # kVA and coincident kW, which must never be taken for a peak in kW

    def data(self) -> dict[str, Any]:
        """Return the state as JSON for a script to keep. Empty parts are left out."""
        data: dict[str, Any] = {}
        if self.peaks:
            data["peaks"] = [_peak_to_row(peak) for peak in self.peaks]
        if self.credits:
            data["credits"] = [_credit_to_row(credit) for credit in self.credits]
        if self.contract:
            data["contract"] = {"start": self.contract.contract_start.isoformat(), "bills": self.contract.bills}
        if self.remainder:
            data["remainder"] = {"quantity": plain(self.remainder.quantity), "unit": self.remainder.unit}
        if self.water:
            data["water"] = [_water_to_data(past) for past in self.water]
        if self.other_peaks:
            data["other_peaks"] = [[*_peak_to_row(peak), peak.measure] for peak in self.other_peaks]
        return data

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Carried":
        contract = None
        stored_contract = data.get("contract")
        if stored_contract:
            contract = ContractBills(
                contract_start=date.fromisoformat(stored_contract["start"]),
                bills=stored_contract["bills"],
            )
        remainder = None
        stored_remainder = data.get("remainder")
        if stored_remainder:
            remainder = Remainder(quantity=Decimal(stored_remainder["quantity"]), unit=stored_remainder["unit"])
        return cls(
            peaks=tuple(_peak_from_row(row) for row in data.get("peaks", ())),
            credits=tuple(_credit_from_row(row) for row in data.get("credits", ())),
            contract=contract,
            remainder=remainder,
            water=tuple(_water_from_data(past) for past in data.get("water", ())),
            other_peaks=tuple(_peak_from_row(row)._replace(measure=name) for *row, name in data.get("other_peaks", ())),
        )


def _water_to_data(past: PastWater) -> dict[str, Any]:
    return past._asdict() | {"month": str(past.month), "gallons": plain(past.gallons)}


def _water_from_data(data: dict[str, Any]) -> PastWater:
    return PastWater(**data | {"month": Month.parse(data["month"]), "gallons": Decimal(data["gallons"])})


# The first release's bills store each peak and credit as a list, so the order of these lists must stay as it is.
def _peak_to_row(peak: PastPeak) -> list[str | None]:
    return [
        str(peak.month),
        peak.start.isoformat(),
        peak.period,
        plain(peak.kw),
        None if peak.firm_kw is None else plain(peak.firm_kw),
        None if peak.firm_level_kw is None else plain(peak.firm_level_kw),
    ]


def _peak_from_row(row: list[Any]) -> PastPeak:
    month, start, period, kw, firm_kw, firm_level_kw = row
    return PastPeak(
        month=Month.parse(month),
        start=date.fromisoformat(start),
        period=period,
        kw=Decimal(kw),
        firm_kw=None if firm_kw is None else Decimal(firm_kw),
        firm_level_kw=None if firm_level_kw is None else Decimal(firm_level_kw),
    )


def _credit_to_row(credit: Credit) -> list[str]:
    row = [plain(credit.amount), credit.unit, str(credit.lapses_after), credit.method]
    return [*row, credit.rider] if credit.rider else row


def _credit_from_row(row: list[Any]) -> Credit:
    amount, unit, lapses_after, method, *riders = row
    rider = riders[0] if riders else ""
    return Credit(amount=Decimal(amount), unit=unit, lapses_after=Month.parse(lapses_after), method=method, rider=rider)
