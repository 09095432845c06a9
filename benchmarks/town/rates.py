"""The town's rates: Sampleton's, raised by an ordinance each January."""

from decimal import Decimal

from common.access import OPERATOR
from common.periods import Month
from tariffs.importers.book_file import FactorEntry, ScheduleEntry, read_book
from tariffs.importers.rate_book import load_book
from tariffs.operations.prices import all_raised

YEARLY_RISE_PERCENT = Decimal(2)
USUAL_FACTORS = {"heat": Decimal("1.02"), "pga": Decimal("0.31")}


def load_rates(*, code: str, months: list[Month]) -> None:
    """Publish the versions and the monthly factors that some months need."""
    book = read_book(code)
    rulings = tuple(ruling.model_copy(update={"effective_from": months[0].day(1)}) for ruling in book.rulings)
    schedules = tuple(_schedule_for(schedule, months=months) for schedule in book.schedules)
    book = book.model_copy(update={"rulings": rulings, "schedules": schedules})
    load_book(book=book, name="the benchmark", actor=OPERATOR)


def _schedule_for(schedule: ScheduleEntry, *, months: list[Month]) -> ScheduleEntry:
    versions = [schedule.versions[0].model_copy(update={"effective_from": months[0].day(1)})]
    januaries = [month for month in months[1:] if month.number == 1]
    if versions[0].rules.type == "rate":
        for january in januaries:
            rules = all_raised(versions[-1].rules, YEARLY_RISE_PERCENT)
            versions.append(versions[-1].model_copy(update={"effective_from": january.day(1), "rules": rules}))

    factors = []
    if schedule.code in USUAL_FACTORS:
        for month in months:
            value = USUAL_FACTORS[schedule.code] + Decimal(month.number) / 1000
            factors.append(FactorEntry.model_validate({"month": str(month), "value": str(value)}))
    return schedule.model_copy(update={"versions": tuple(versions), "factors": tuple(factors)})
