"""The office's routine, month after month, through the same commands and operations as a real office's."""

import csv
import io
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

import time_machine
from django.conf import settings
from django.core.management import call_command

from accounts.models import Account
from benchmarks.town import rows
from benchmarks.town.lots import UTILITY, Habit, Lot, lots_of
from benchmarks.town.rates import load_rates
from billing.accounting.closing import close_month
from billing.bills.rebilling.operations import RebillResult, start_rebilling
from billing.collections.operations import send_notices
from billing.jobs import finish_job
from billing.ledger.queries import all_balances
from billing.models import Bill, Entry
from billing.receivables import budget
from billing.receivables.adjustments import reverse
from billing.receivables.late_charges import assess_late_charges
from common.access import OPERATOR
from common.db.queries import chunks
from common.money import to_cents
from common.periods import Month
from config.demo.bank_files import BANK_ROUTING, LOCKBOX_NUMBER, LockboxCheck, lockbox_file
from tariffs.models import Utility
from tariffs.queries import utility_coded

SETTINGS = (
    "ach_company_id=1000000000",
    f"ach_bank_routing={BANK_ROUTING}",
    "ach_bank_name=Example Bank",
    f"lockbox_number={LOCKBOX_NUMBER}",
    "returned_payment_fee=25",
    "budget_billing=true",
    "disconnection_minimum=50",
    "reminder_days=5",
    "notice_days=10",
    "notice_period_days=10",
    "notice_valid_days=60",
    "notice_text=This notice is made up.",
)
LEVEL_AMOUNT = Decimal(210)
CHECKS_IN_A_LOCKBOX_FILE = 999


@contextmanager
def on(day: date) -> Iterator[None]:
    with time_machine.travel(f"{day} 18:00Z"):
        yield


class Office:
    """Runs the town, and notes the seconds that each job takes each time."""

    def __init__(self, *, neighborhood_count: int, first_month: Month) -> None:
        self.first_month = first_month
        self.lots = lots_of(neighborhood_count=neighborhood_count, first_month=first_month)
        self.seconds: dict[str, list[float]] = defaultdict(list)

    @property
    def utility(self) -> Utility:
        return utility_coded(UTILITY)

    def open(self, *, last_priced_month: Month) -> None:
        """Load the rates, the accounts and their first reads."""
        first_month = self.first_month
        months = self.lots[0].months_before(last_priced_month + 1)
        with on(first_month.day(1)):
            load_rates(code=UTILITY, months=months)
            self._command("configure", *SETTINGS)
            accounts = [row for lot in self.lots for row in rows.account_rows(lot, month=first_month)]
            self._command("import_accounts", self._file(accounts))
            self._command("import_reads", self._file(row for lot in self.lots for row in rows.first_read_rows(lot)))
            self._enroll(self.lots, month=first_month)

    def work_through(self, month: Month) -> None:
        """Bill a revenue month, and do the rest of the work of the calendar month that follows it."""
        self.read_meters(month)
        self.bill(month)
        self.close_books(month)
        self.collect(month)

    def read_meters(self, month: Month) -> None:
        moved_lots = [lot for lot in self.lots if lot.changes_hands_in(month)]
        moves = [row for lot in moved_lots for row in rows.move_rows(lot, month=month)]
        with on((month + 1).day(1)):
            if moves:
                self._job("import moves", "import_accounts", self._file(moves))
                self._enroll(moved_lots, month=month + 1)
            reads = self._file(row for lot in self.lots for row in rows.read_rows(lot, month=month))
            self._job("import reads", "import_reads", reads)

    def bill(self, month: Month) -> None:
        with on((month + 1).day(2)):
            with self._timed("rebill corrected reads"):
                self._rebill_flagged()
            self._job("draft and issue", "run_billing", f"--month={month}", "--issue", "--accept-warnings")
            held = Bill.objects.filter(month=month, status=Bill.Status.HELD).first()
            if held:
                raise SystemExit(f"A bill for {month} was held: {held.reason}")

    def close_books(self, month: Month) -> None:
        with on((month + 1).day(3)):
            with self._timed("month-end"):
                close_month(utility=self.utility, month=month, actor=OPERATOR)
            self._job("a month's journal", "export_journal", f"--from={month.day(1)}", f"--to={month.day(31)}")
            self._job("aging", "export_receivables", f"--as-of={month.day(31)}")
            self._job("sales", "export_sales", f"--from={month}", f"--to={month}")

    def collect(self, month: Month) -> None:
        calendar_month = month + 1
        with on(calendar_month.day(10)):
            self._take_payments_on_time(month, day=calendar_month.day(10))
        due_date = Bill.objects.filter(month=month).exclude(due_date=None).latest("number").due_date or date.max
        with on(due_date):
            self._job("the ACH file", "export_ach", f"--date={due_date}", f"--out={self._path('debits.ach')}")
        with on(calendar_month.day(20)):
            with self._timed("late charges"):
                assess_late_charges(self.utility, calendar_month.day(20))
            misread_lots = [lot for lot in self.lots if lot.is_misread_in(month)]
            corrections = (row for lot in misread_lots for row in rows.read_rows(lot, month=month, is_corrected=True))
            self._job("import corrected reads", "import_reads", self._file(corrections))
        with on(calendar_month.day(22)):
            self._bounce_payments(month)
            self._take_late_payments(month, day=calendar_month.day(22))
        with on(calendar_month.day(28)):
            with self._timed("the daily job"):
                call_command("run_daily", stdout=io.StringIO(), verbosity=0)
            with self._timed("shutoff notices"):
                send_notices(utility=self.utility, actor=OPERATOR)

    def _enroll(self, lots: list[Lot], *, month: Month) -> None:
        """Put the accounts that have just opened on autopay or budget billing."""
        forms = [rows.autopay_row(lot, month=month) for lot in lots if lot.habit is Habit.AUTOPAY]
        if forms:
            self._command("import_autopay", self._file(forms))
        numbers = [lot.account_number(at_start_of=month) for lot in lots if lot.habit is Habit.BUDGET]
        for account in Account.objects.filter(number__in=numbers):
            budget.join(account=account, amount=LEVEL_AMOUNT, actor=OPERATOR)

    def _rebill_flagged(self) -> None:
        reason = "The read was corrected"
        preview = start_rebilling(utility=self.utility, reason=reason, actor=OPERATOR)
        finish_job(preview)
        preview.refresh_from_db()
        seen = RebillResult.of(preview).seen
        finish_job(start_rebilling(utility=self.utility, reason=reason, seen=seen, actor=OPERATOR))

    def _balances_cents(self) -> dict[str, int]:
        return {number: to_cents(balance) for number, balance in all_balances(self.utility)}

    def _take_payments_on_time(self, month: Month, *, day: date) -> None:
        balances_cents = self._balances_cents()
        issued = Bill.objects.filter(month=month, status=Bill.Status.ISSUED)
        bills_cents = dict(issued.values_list("account__number", "total_cents"))
        payments = []
        checks: list[LockboxCheck] = []
        for lot in self.lots:
            number = lot.account_number(at_start_of=month + 1)
            cents = rows.paid_on_time_cents(
                lot, month=month, balance_cents=balances_cents[number], bill_cents=bills_cents[number] or 0
            )
            if cents > 0 and lot.habit is Habit.LOCKBOX:
                checks.append(LockboxCheck(number=len(checks) + 1, cents=cents, remitter="A CUSTOMER", memo=number))
            elif cents > 0:
                payments.append(rows.payment_row(account_number=number, day=day, cents=cents))

            # Every third month, the tenant who left does not pay the final bill.
            former_number = lot.account_number(at_start_of=month)
            if former_number != number and month.number % 3 and balances_cents[former_number] > 0:
                cents = balances_cents[former_number]
                payments.append(rows.payment_row(account_number=former_number, day=day, cents=cents))

        self._job("import payments", "import_payments", self._file(payments))
        lockbox_path = self._path("lockbox.bai")
        for file_checks in chunks(checks, CHECKS_IN_A_LOCKBOX_FILE):
            lockbox_path.write_text(lockbox_file(checks=file_checks, deposited_on=day))
            self._job("import a lockbox file", "import_lockbox", lockbox_path)

    def _bounce_payments(self, month: Month) -> None:
        numbers = [lot.account_number(at_start_of=month + 1) for lot in self.lots if lot.bounces_in(month)]
        payments = Entry.objects.filter(account__number__in=numbers, kind=Entry.Kind.PAYMENT, date__gt=month.day(31))
        for payment in payments:
            with self._timed("a returned payment"):
                reverse(entry=payment, reason="Insufficient funds", bounced=True, actor=OPERATOR)

    def _take_late_payments(self, month: Month, *, day: date) -> None:
        balances_cents = self._balances_cents()
        numbers = [lot.account_number(at_start_of=month + 1) for lot in self.lots if lot.habit is Habit.LATE]
        payments = [
            rows.payment_row(account_number=number, day=day, cents=balances_cents[number])
            for number in numbers
            if balances_cents[number] > 0
        ]
        self._command("import_payments", self._file(payments))

    def _path(self, name: str) -> Path:
        return Path(settings.METERBOOK_HOME, name)

    def _file(self, table: Iterable[rows.Row]) -> Path:
        all_rows = list(table)
        headings = dict.fromkeys(heading for row in all_rows for heading in row)
        path = self._path("import.csv")
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(headings))
            writer.writeheader()
            writer.writerows(all_rows)
        return path

    def _command(self, name: str, *arguments: object) -> None:
        words = [f"--utility={UTILITY}", *map(str, arguments)]
        call_command(name, *words, stdout=io.StringIO(), stderr=io.StringIO(), verbosity=0)

    def _job(self, job: str, command_name: str, *arguments: object) -> None:
        with self._timed(job):
            self._command(command_name, *arguments)

    @contextmanager
    def _timed(self, job: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds[job].append(time.perf_counter() - began)
