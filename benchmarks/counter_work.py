"""The work that goes on while `counter` takes payments. It runs inside the installation."""

import csv
import io
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from django.conf import settings
from django.core.management import call_command

from accounts.models.roles import RoleName
from benchmarks.inside import staff_session_key
from benchmarks.town import rows
from benchmarks.town.lots import LOTS_IN_A_NEIGHBORHOOD, UTILITY, Lot, lots_of
from billing.uploads import upload_kinds
from common.access import OPERATOR
from common.files.sources import Source
from common.periods import Month
from config.demo.bank_files import LockboxCheck, lockbox_file
from tariffs.queries import utility_coded

MOST_CHECKS = 999  # in one batch of a lockbox file
LOTS_FOR_EACH_CHECK = 25  # If four in five customers mailed a check, this many would come on each working day.
PAST_MONTHS = 13


def _as_csv(table: Iterable[rows.Row]) -> str:
    all_rows = list(table)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(heading for row in all_rows for heading in row)))
    writer.writeheader()
    writer.writerows(all_rows)
    return text.getvalue()


def _reads(lots: list[Lot], month: Month) -> str:
    return _as_csv(row for lot in lots for row in rows.read_rows(lot, month=month))


def _intervals(lots: list[Lot], _month: Month) -> str:
    """Return hours from before the first bill, so that they change none."""
    month = lots[0].first_month - 1
    hours = [f"{month.day(day)}T{hour:02}:00Z" for day in range(1, 29) for hour in range(24)]
    numbers = [lot.meters()["electric"].number for lot in lots]
    return "meter,start,kwh\n" + "".join(f"{number},{hour},1.25\n" for number in numbers for hour in hours)


def _lockbox(lots: list[Lot], month: Month) -> str:
    checks = [
        LockboxCheck(number=number, cents=15_000, remitter="A CUSTOMER", memo=lot.account_number(at_start_of=month))
        for number, lot in enumerate(lots[::LOTS_FOR_EACH_CHECK][:MOST_CHECKS], start=1)
    ]
    return lockbox_file(checks=checks, deposited_on=utility_coded(UTILITY).today())


def _payments(lots: list[Lot], month: Month) -> str:
    today = utility_coded(UTILITY).today()
    numbers = [lot.account_number(at_start_of=month) for lot in lots[::2]]
    return _as_csv(rows.payment_row(account_number=number, day=today, cents=15_000) for number in numbers)


def _annexed_lots(lots: list[Lot], month: Month) -> list[Lot]:
    """Return a tenth as many lots again, whose billing starts after a month."""
    neighborhood_count = len(lots) // LOTS_IN_A_NEIGHBORHOOD
    added_count = max(1, neighborhood_count // 10)
    return lots_of(neighborhood_count=neighborhood_count + added_count, first_month=month + 1)[len(lots) :]


def _accounts(lots: list[Lot], month: Month) -> str:
    return _as_csv(row for lot in _annexed_lots(lots, month) for row in rows.account_rows(lot, month=month + 1))


def _history(lots: list[Lot], month: Month) -> str:
    return _as_csv(
        {"account": lot.account_number(at_start_of=month + 1), "month": month - months_ago, "kwh": 700, "gallons": 5000}
        for lot in _annexed_lots(lots, month)
        for months_ago in range(PAST_MONTHS)
    )


# Each has its kind of upload, and what writes its text.
FILES: dict[str, tuple[str, Callable[[list[Lot], Month], str]]] = {
    "reads": ("reads", _reads),
    "intervals": ("reads", _intervals),
    "lockbox": ("lockbox", _lockbox),
    "payments": ("payments", _payments),
    "accounts": ("accounts", _accounts),
    "history": ("history", _history),
}


def _importing(text: str, *, kind: str, preview: bool) -> Callable[[], object]:
    path = Path(settings.METERBOOK_HOME, "import.txt")
    path.write_text(text)
    load = upload_kinds()[kind].load
    assert load
    source = Source(path=path, name=path.name)
    return partial(load, utility=utility_coded(UTILITY), source=source, actor=OPERATOR, preview=preview)


def _job(work: str, month: Month) -> Callable[[], object]:
    commands = {
        "run": ("run_billing", f"--utility={UTILITY}", f"--month={month}", "--issue", "--accept-warnings"),
        "daily": ("run_daily",),
        "backup": ("backup", str(Path(settings.METERBOOK_HOME, "backup.zip"))),
    }
    return partial(call_command, *commands[work], stdout=io.StringIO(), verbosity=0)


def sign_in_clerks(*, clerk_count: int) -> list[str]:
    utility = utility_coded(UTILITY)
    mailboxes = [f"clerk{number}" for number in range(clerk_count)]
    return [staff_session_key(utility, mailbox=mailbox, roles=[RoleName.CLERK]) for mailbox in mailboxes]


def import_moves(*, neighborhood_count: int, first_month: str, month: str) -> None:
    lots = lots_of(neighborhood_count=neighborhood_count, first_month=Month.parse(first_month))
    moved_in = Month.parse(month)
    moves = [row for lot in lots if lot.changes_hands_in(moved_in) for row in rows.move_rows(lot, month=moved_in)]
    _importing(_as_csv(moves), kind="accounts", preview=False)()


def time_work(
    *, work: str, neighborhood_count: int, first_month: str, month: str, preview: bool = False
) -> list[float]:
    """Do one piece of work, and return the times at which it began and ended."""
    if work in FILES:
        kind, write_text = FILES[work]
        lots = lots_of(neighborhood_count=neighborhood_count, first_month=Month.parse(first_month))
        do_work = _importing(write_text(lots, Month.parse(month)), kind=kind, preview=preview)
    else:
        do_work = _job(work, Month.parse(month))
    began = time.time()
    do_work()
    return [began, time.time()]
