"""What an impact study's job stores."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from billing.jobs import JobArguments, JobResult
from common.web.history import FieldChange
from tariffs.rating.frequency import STANDARD_MONTH_DAYS


class Studied(NamedTuple):
    """One service's year. Its cents are what the customer pays, with taxes."""

    account_id: int
    number: str
    name: str
    rate: str
    bills: int
    used: str
    unit: str  # This is blank for a service that has no use, such as refuse.
    old_cents: int
    new_cents: int
    days_counted: int = 0  # These are the months that its bills count as, times 30. Earlier studies have only `bills`.

    @property
    def months(self) -> Decimal:
        return Decimal(self.days_counted) / STANDARD_MONTH_DAYS if self.days_counted else Decimal(self.bills)


class RevenueRow(NamedTuple):
    """The lines of one kind on one rate, added up."""

    rate: str
    kind: str
    old_cents: int
    new_cents: int


class MonthsStudied(NamedTuple):
    first: str
    last: str


class CauseCount(NamedTuple):
    cause: str
    bill_count: int


class LeftOut(NamedTuple):
    """The bills that could not be rated both ways."""

    bill_count: int
    commonest_causes: list[CauseCount]


class StepRevenue(NamedTuple):
    """A year's revenue at the prices of one of an ordinance's dates."""

    effective_from: date
    cents: int


class Goal(BaseModel):
    kind: Literal["amount", "increase", "percent"]
    figure: Decimal  # This is dollars a year, or a percentage.
    of_whole_utility: bool  # Otherwise, it is of the revenue of the chosen rates.
    effective_from: date
    prices: dict[int, list[str]]  # These are the keys of the prices that may move, by the id of their version.
    most_percent: Decimal
    why: str = ""


class Solution(BaseModel):
    percent: Decimal
    before_cents: int
    goal_cents: int
    after_cents: int

    @property
    def surplus_cents(self) -> int:
        return self.after_cents - self.goal_cents


class StudyArguments(JobArguments):
    """A study is of a version or of an ordinance. One that has a goal starts with neither, and first drafts it."""

    version: int | None = None
    ordinance: int | None = None
    goal: Goal | None = None
    solution: Solution | None = None


class TypicalServices(BaseModel):
    """The services of one rate that stand at some percentiles of use."""

    service_count: int
    has_use: bool  # Otherwise, they are ordered by their bills.
    by_percentile: dict[int, Studied]


class Summary(BaseModel):
    """What a study's page shows of its services. It is the same size for any town."""

    account_count: int
    moved_count: int  # of the accounts whose bills change
    moved_customer_count: int  # counted only as far as it matters to their privacy
    counts_by_band: list[int]  # of the moved accounts, by the percentage of their change
    most_moved: list[Studied]  # Each is one account's services added up.
    changed_rates: list[str]  # on which some bill changes
    typical_by_rate: dict[str, TypicalServices]
    has_longer_bills: bool  # for two months or a quarter


class StudyResult(JobResult):
    title: str
    rules: dict[str, Any]
    displaced: int | None = None  # The first release did not record this version's id.
    changes: list[FieldChange]
    months: MonthsStudied
    revenue: list[RevenueRow]
    left_out: LeftOut
    steps: Sequence[StepRevenue] = ()
    summary: Summary | None = None
    part_count: int = 0  # of the `StudyPart` rows that hold each service's figures
    services: Sequence[Studied] = ()  # Earlier releases kept every service here, and no summary.
