"""Who lives in the town, what they use and how they pay. It is all worked out from a lot's number, so it never varies.

The town is made of neighborhoods of 100 lots, which are alike but for their numbers. Each account number and meter
number starts with the code of its neighborhood, and so does each address.
"""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

from benchmarks.plain_town import made_up_word
from common.periods import Month

UTILITY = "sample"
LOTS_IN_A_NEIGHBORHOOD = 100
MOVING_DAY = 15
# These are percentages of a lot's usual use, from January to December.
ELECTRIC_SEASONS = (110, 100, 90, 85, 90, 115, 135, 130, 105, 90, 95, 110)
WATER_SEASONS = (90, 90, 90, 95, 105, 120, 135, 130, 110, 100, 90, 90)
GAS_SEASONS = (150, 140, 120, 100, 80, 70, 70, 70, 80, 100, 120, 145)


class Habit(Enum):
    AUTOPAY = auto()
    LOCKBOX = auto()
    ONLINE = auto()
    BUDGET = auto()
    LATE = auto()
    A_MONTH_BEHIND = auto()
    ROUND_SUMS = auto()
    NOW_AND_THEN = auto()


LOTS_BY_HABIT = {
    Habit.AUTOPAY: 30,
    Habit.LOCKBOX: 20,
    Habit.ONLINE: 25,
    Habit.BUDGET: 4,
    Habit.LATE: 8,
    Habit.A_MONTH_BEHIND: 6,
    Habit.ROUND_SUMS: 5,
    Habit.NOW_AND_THEN: 2,
}
HABITS = [habit for habit, lot_count in LOTS_BY_HABIT.items() for _ in range(lot_count)]


def neighborhood_code(neighborhood: int) -> str:
    return f"N{neighborhood:03}"


@dataclass(frozen=True, kw_only=True)
class Meter:
    number: str
    usual_use: int
    seasons: tuple[int, ...]
    has_demand: bool = False


@dataclass(frozen=True, kw_only=True)
class Lot:
    """One address. It has five services, and one account at a time."""

    neighborhood: int
    number: int
    first_month: Month

    @property
    def code(self) -> str:
        return f"{neighborhood_code(self.neighborhood)}{self.number:02}"

    @property
    def address(self) -> str:
        return f"{self.code} {made_up_word(4900 - self.number // 10)} St"

    @property
    def is_business(self) -> bool:
        return self.number % 10 == 0

    @property
    def is_plant(self) -> bool:
        return self.number == 0

    @property
    def habit(self) -> Habit:
        return HABITS[self.number * 37 % LOTS_IN_A_NEIGHBORHOOD]

    def meters(self) -> dict[str, Meter]:
        """Return the lot's meters by their commodities."""
        size = 4 if self.is_business else 1
        usual_kwh = 60_000 if self.is_plant else size * (450 + self.number * 53 % 700)
        usual_gallons = size * (3000 + self.number * 271 % 4000)
        meters = {
            "electric": Meter(
                number=f"{self.code}E", usual_use=usual_kwh, seasons=ELECTRIC_SEASONS, has_demand=self.is_plant
            ),
            "water": Meter(number=f"{self.code}W", usual_use=usual_gallons, seasons=WATER_SEASONS),
        }
        if self.is_business:
            meters["gas"] = Meter(number=f"{self.code}G", usual_use=80 + self.number, seasons=GAS_SEASONS)
        return meters

    def use(self, meter: Meter, month: Month) -> int:
        seasonal_percent = meter.seasons[month.number - 1]
        scatter_percent = (self.number * 7 + month.year * 3 + month.number * 5) % 11 - 5
        return meter.usual_use * (seasonal_percent + scatter_percent) // 100

    def months_before(self, month: Month) -> list[Month]:
        month_count = 12 * (month.year - self.first_month.year) + month.number - self.first_month.number
        return [self.first_month + months_passed for months_passed in range(month_count)]

    def opening_reading(self, meter: Meter, month: Month) -> int:
        """Return what a meter's dials show on the first of a month."""
        return sum(self.use(meter, earlier) for earlier in self.months_before(month))

    def changes_hands_in(self, month: Month) -> bool:
        """One lot of each neighborhood gets a new tenant each month, from the town's second month on."""
        return month > self.first_month and self.number == _turn(month, stride=13)

    def is_misread_in(self, month: Month) -> bool:
        """The meters of one lot in each neighborhood are misread each month, and are corrected after billing."""
        return self.number == _turn(month, stride=29)

    def bounces_in(self, month: Month) -> bool:
        return self.number == _turn(month, stride=41)

    def moving_days(self, *, before: Month) -> list[date]:
        return [month.day(MOVING_DAY) for month in self.months_before(before) if self.changes_hands_in(month)]

    def account_number(self, *, at_start_of: Month) -> str:
        return f"{self.code}{len(self.moving_days(before=at_start_of)):02}"


def _turn(month: Month, *, stride: int) -> int:
    """Return the number of the lot whose turn it is. Each lot has one turn in 100 months."""
    return (12 * month.year + month.number) * stride % LOTS_IN_A_NEIGHBORHOOD


def lots_of(*, neighborhood_count: int, first_month: Month) -> list[Lot]:
    return [
        Lot(neighborhood=neighborhood, number=number, first_month=first_month)
        for neighborhood in range(neighborhood_count)
        for number in range(LOTS_IN_A_NEIGHBORHOOD)
    ]
