"""Calendar months and local midnights. A period includes its start and excludes its end."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from common.errors import BadValue

DAY = timedelta(days=1)
FIRST_YEAR = 1900
LAST_YEAR = 2199
SHORTEST_MONTH_DAYS = 28
MONTH_NAMES = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


@dataclass(frozen=True, order=True, slots=True)
class Month:
    """A calendar month. Every bill uses this arithmetic, and python-dateutil's is several times slower."""

    year: int
    number: int  # 1 for January

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @staticmethod
    @lru_cache(maxsize=4096)
    def parse(text: str) -> "Month":
        match = re.fullmatch(r"([0-9]{4})-(0?[1-9]|1[0-2])", str(text))
        if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
            raise BadValue(f"“{text}” is not a month. Write it like 2026-07.")
        return Month(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def since(self, earlier: "Month") -> int:
        """Return how many months this one comes after another."""
        return (self.year - earlier.year) * 12 + self.number - earlier.number

    @property
    def name(self) -> str:
        return f"{MONTH_NAMES[self.number - 1]} {self.year}"

    def day(self, day_of_month: int) -> date:
        """Return the date of a day in this month. A day past its end gives the last, so `day(31)` always does."""
        if day_of_month <= SHORTEST_MONTH_DAYS:
            return date(self.year, self.number, day_of_month)
        _first_weekday, days_in_month = calendar.monthrange(self.year, self.number)
        return date(self.year, self.number, min(day_of_month, days_in_month))


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise BadValue(f"“{name}” is not a time zone. Use a name such as America/Chicago.") from None


@lru_cache(maxsize=8192)
def midnight(day: date, zone: ZoneInfo) -> int:
    """Return when a local day begins as a Unix timestamp (seconds since 1970), the form that intervals are kept in."""
    return int(datetime.combine(day, time.min, zone).timestamp())


def months_after(day: date, months: int) -> date:
    """Return the same day of a later month, or that month's last day if it is shorter."""
    return (Month.of(day) + months).day(day.day)


def days_between(start: date, end: date) -> list[date]:
    return [date.fromordinal(ordinal) for ordinal in range(start.toordinal(), end.toordinal())]


def long_date(day: date) -> str:
    return f"{MONTH_NAMES[day.month - 1]} {day.day}, {day.year}"


def clock_time(moment: datetime) -> str:
    hour = moment.hour % 12 or 12
    half_of_day = "a.m." if moment.hour < 12 else "p.m."
    return f"{hour}:{moment.minute:02} {half_of_day}"


def long_time(moment: datetime) -> str:
    return f"{clock_time(moment)} on {long_date(moment)} ({moment:%Z})"
