"""What is done to the town from inside its installation, through `Installation.call`."""

from django.db import connection

from benchmarks.town.office import Office
from common.periods import Month

MONTHS_PRICED_AHEAD = 12


def live_through(*, first_month: str, month_count: int) -> None:
    """Open one neighborhood on SQLite, and run it for some months."""
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA synchronous = OFF")
    office = Office(neighborhood_count=1, first_month=Month.parse(first_month))
    office.open(last_priced_month=office.first_month + month_count + MONTHS_PRICED_AHEAD)
    for months_passed in range(month_count):
        office.work_through(office.first_month + months_passed)


def read_meters(*, neighborhood_count: int, first_month: str, month: str) -> None:
    office = Office(neighborhood_count=neighborhood_count, first_month=Month.parse(first_month))
    office.read_meters(Month.parse(month))


def time_jobs(*, neighborhood_count: int, first_month: str, month: str, month_count: int) -> dict[str, list[float]]:
    """Work some months, and return each job's seconds in all but the first, during which the code is still loading."""
    office = Office(neighborhood_count=neighborhood_count, first_month=Month.parse(first_month))
    office.work_through(Month.parse(month))
    office.seconds.clear()
    for months_passed in range(1, month_count):
        office.work_through(Month.parse(month) + months_passed)
    return office.seconds
