"""The rows of the files that the town's office imports."""

from collections.abc import Iterator
from datetime import date

from benchmarks.plain_town import made_up_word
from benchmarks.town.lots import MOVING_DAY, Habit, Lot, Meter
from common.money import from_cents
from common.periods import Month
from config.demo.bank_files import BANK_ROUTING

Row = dict[str, object]
MISREAD_PERCENT = 10
ROUND_SUM_CENTS = 5000


def account_rows(lot: Lot, *, month: Month, end_date: date | None = None) -> Iterator[Row]:
    """Yield a row for each service of the account that has a lot at the start of a month."""
    moving_days = lot.moving_days(before=month)
    number = lot.account_number(at_start_of=month)
    name_seed = lot.number * 31 + len(moving_days) * 977
    account = {
        "account": number,
        "name": f"{made_up_word(name_seed % 300)} {made_up_word(name_seed % 4900)}",
        "email": f"{number}@example.org",
        "paperless": lot.number % 4 == 1,
        "address": lot.address,
        "city": "Sampleton",
        "state": "KS",
        "zip": "67000",
        "start_date": max(moving_days, default=lot.first_month.day(1)),
        "end_date": end_date,
    }
    meters = lot.meters()
    services: list[Row] = [
        {"rate": "EL" if lot.is_plant else "E", "meter": meters["electric"].number},
        {"rate": "W", "meter": meters["water"].number, "unit": "gallons", "meter_size": "5/8"},
        {"rate": "SC" if lot.is_business else "S"},
        {"rate": "ST", "impervious_sqft": 2000 + 60 * lot.number},
    ]
    if lot.is_business:
        services.append({"rate": "G", "meter": meters["gas"].number})
    else:
        services.append({"rate": "R", "cart": ("35", "65", "95")[lot.number % 3]})
    for service in services:
        yield account | service


def move_rows(lot: Lot, *, month: Month) -> Iterator[Row]:
    yield from account_rows(lot, month=month, end_date=month.day(MOVING_DAY))
    yield from account_rows(lot, month=month + 1)


def autopay_row(lot: Lot, *, month: Month) -> Row:
    return {
        "account": lot.account_number(at_start_of=month),
        "routing": BANK_ROUTING,
        "bank_account": f"77{lot.number:06}",
        "kind": "checking",
        "authorized_on": month.day(1),
    }


def _read_row(meter: Meter, *, day: date, reading: int) -> Row:
    row: Row = {"meter": meter.number, "date": day, "reading": reading}
    if meter.has_demand:
        row |= {"kva": 180 + day.month, "coincident_kw": 120 + day.month}
    return row


def first_read_rows(lot: Lot) -> Iterator[Row]:
    for meter in lot.meters().values():
        yield _read_row(meter, day=lot.first_month.day(1), reading=0)


def read_rows(lot: Lot, *, month: Month, is_corrected: bool = False) -> Iterator[Row]:
    """Yield the reads that end a month, with those of any move in it."""
    for meter in lot.meters().values():
        opening = lot.opening_reading(meter, month)
        use = lot.use(meter, month)
        if lot.changes_hands_in(month):
            yield _read_row(meter, day=month.day(MOVING_DAY), reading=opening + use // 2)
        if lot.is_misread_in(month) and not is_corrected:
            use += use * MISREAD_PERCENT // 100
        yield _read_row(meter, day=(month + 1).day(1), reading=opening + use)


def paid_on_time_cents(lot: Lot, *, month: Month, balance_cents: int, bill_cents: int) -> int:
    """Return what a customer sends before the due date. Autopay is taken from them, so they send nothing."""
    match lot.habit:
        case Habit.LOCKBOX | Habit.ONLINE | Habit.BUDGET:
            return balance_cents
        case Habit.A_MONTH_BEHIND:
            return balance_cents - bill_cents
        case Habit.ROUND_SUMS:
            return round(balance_cents / ROUND_SUM_CENTS) * ROUND_SUM_CENTS
        case Habit.NOW_AND_THEN if month.number % 4 == 0:
            return balance_cents * 4 // 5
    return 0


def payment_row(*, account_number: str, day: date, cents: int) -> Row:
    return {"account": account_number, "date": day, "amount": from_cents(cents), "reference": f"{account_number}-{day}"}
