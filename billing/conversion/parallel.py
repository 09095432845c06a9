"""The parallel run: what the old system charged each account, beside what Meterbook would. It posts nothing."""

from collections import defaultdict
from collections.abc import Mapping

from django.db import transaction
from django.utils import timezone

from accounts.imports.mappings import with_mappings
from accounts.models import Account
from billing.conversion.files import checksum_of
from billing.conversion.handover import first_month_to_bill
from billing.conversion.state import is_converting, lock_conversion
from billing.jobs import JobArguments, JobResult, start_job
from billing.models import Job, ParallelBill, ParallelMonth
from billing.models.conversion import LONGEST_FILE_NAME
from billing.records.reasons import in_plain_words
from billing.studies.comparison import REGISTER, TotalsByMonth, compare_totals, month_and_total
from common.access import Actor, require
from common.db import audit
from common.errors import BadFile, Refusal
from common.files.importing import Imported, ParsedTable, import_transaction, parse_table
from common.files.problems import BadCell
from common.files.sources import Source
from common.money import from_cents, to_cents
from common.periods import Month
from common.permissions import Permission
from common.progress import Progress, quietly
from tariffs.models import Utility

NO_SUCH_ACCOUNT = "no such account"
LONGEST_ACCOUNT_NUMBER = 40
LARGEST_TOTAL = 10**12
MOST_MONTHS = 24
BATCH_SIZE = 500

# The old system's bills, in cents, by month and then by account number.
Register = Mapping[Month, Mapping[str, int]]


def import_register(
    *, utility: Utility, source: Source, actor: Actor, progress: Progress = quietly, preview: bool = False
) -> Imported:
    """Compare and store each month in an old system's register. It replaces any earlier register for that month."""
    require(actor, Permission.RUN_BILLS, utility.pk)
    if not is_converting(utility):
        raise Refusal(
            f"{utility} has no conversion under way, so it has no parallel run. "
            "To compare a register and store nothing, upload it as “An old system's bill register, to compare”."
        )
    table = parse_table(with_mappings(source, utility, "parallel"), REGISTER)
    register = _read_register(table, today_month=Month.of(utility.today()))
    for month in register:
        _check_ours_to_rate(utility, month)
    bills_by_month = _compared(utility, register, progress)
    checksum = checksum_of(source)

    with import_transaction(preview=preview):
        lock_conversion(utility, actor)
        for month, bills in bills_by_month.items():
            stored = ParallelMonth.objects.filter(utility=utility, month=month).first()
            if stored and stored.checksum != checksum:
                table.done.notes.append(f"This replaces {stored.file_name}, the earlier register for {month.name}.")
            stored = stored or ParallelMonth(utility=utility, month=month)
            stored.file_name = source.name[:LONGEST_FILE_NAME]
            stored.checksum = checksum
            _store_month(stored, bills, actor)
            table.done.add("bills compared", len(bills))
            table.done.add("that differ", stored.differing_count)
        table.done.skipped(table.problems)
    return table.done


def _read_register(table: ParsedTable, *, today_month: Month) -> Register:
    register: dict[Month, dict[str, int]] = defaultdict(dict)
    for row in table.rows:
        with table.problems.of_row(row.number):
            number = row.need("account", str)
            month, total = month_and_total(row)
            if len(number) > LONGEST_ACCOUNT_NUMBER:
                raise BadCell("account", f"it is longer than {LONGEST_ACCOUNT_NUMBER} characters.")
            if abs(total) >= LARGEST_TOTAL:
                raise BadCell("total", "it is over a trillion dollars.")
            if month > today_month + 1:
                raise BadCell("month", f"{month.name} has not come yet. Check the year.")
            if register[month].setdefault(number, to_cents(total)) != to_cents(total):
                raise BadCell("total", f"another row gives this account another total for {month}.")
    table.problems.refuse()
    if len(register) > MOST_MONTHS:
        raise BadFile(f"This register has {len(register):,} months, and the limit is {MOST_MONTHS}.")
    return register


def _check_ours_to_rate(utility: Utility, month: Month) -> None:
    first_month = first_month_to_bill(utility)
    if first_month is None:
        raise Refusal("There are no open accounts to compare. Import the accounts first.")
    if month < first_month:
        raise Refusal(
            f"Meterbook cannot rate {month.name}, because the accounts' start dates make {first_month.name} its "
            "first month to bill."
        )


def _compared(utility: Utility, register: Register, progress: Progress) -> dict[Month, list[ParallelBill]]:
    """Rate each account in the register, and every other account of the same cycles, in case it was left out."""
    rows = Account.objects.filter(utility=utility).values_list("pk", "number", "cycle", named=True)
    accounts = {row.number: row for row in rows}
    their_totals: dict[int, TotalsByMonth] = defaultdict(dict)
    bills: dict[Month, dict[str, ParallelBill]] = {}
    for month, cents_by_number in register.items():
        cycles = {accounts[number].cycle for number in cents_by_number if number in accounts}
        for account in accounts.values():
            if account.cycle in cycles:
                cents = cents_by_number.get(account.number)
                their_totals[account.pk][month] = None if cents is None else from_cents(cents)
        bills[month] = {
            number: _agreeing(number, cents) if number in accounts else _of_unknown_account(number, cents)
            for number, cents in cents_by_number.items()
        }
    for difference in compare_totals(utility, their_totals, progress):
        bills[Month.parse(difference.month)][difference.account] = ParallelBill(
            account_number=difference.account,
            theirs_cents=None if difference.theirs is None else to_cents(difference.theirs),
            ours_cents=None if difference.ours is None else to_cents(difference.ours),
            cause=in_plain_words(difference.cause),
        )
    return {month: list(bills[month].values()) for month in sorted(bills)}


def _agreeing(number: str, cents: int) -> ParallelBill:
    return ParallelBill(account_number=number, theirs_cents=cents, ours_cents=cents)


def _of_unknown_account(number: str, cents: int) -> ParallelBill:
    return ParallelBill(account_number=number, theirs_cents=cents, cause=NO_SUCH_ACCOUNT)


def _store_month(stored: ParallelMonth, bills: list[ParallelBill], actor: Actor) -> None:
    stored.compared_at = timezone.now()
    stored.differing_count = len([bill for bill in bills if bill.cause])
    stored.agreeing_count = len(bills) - stored.differing_count
    audit.save(stored, actor, "Compared")
    stored.bills.all().delete()
    for bill in bills:
        bill.utility_id = stored.utility_id
        bill.parallel_month = stored
    ParallelBill.objects.bulk_create(bills, batch_size=BATCH_SIZE)


def months_to_compare_again(utility: Utility) -> list[ParallelMonth]:
    """After a trial begins again with later start dates, its earlier months can no longer be rated, and stand."""
    first_month = first_month_to_bill(utility)
    months = ParallelMonth.objects.filter(utility=utility).order_by("month")
    return [stored for stored in months if first_month and stored.month >= first_month]


@transaction.atomic
def start_comparing_again(*, utility: Utility, actor: Actor) -> Job:
    require(actor, Permission.RUN_BILLS, utility.pk)
    lock_conversion(utility, actor)
    if not months_to_compare_again(utility):
        raise Refusal("There is no register for a month that Meterbook can rate.")
    waiting = Job.objects.filter(utility=utility, kind=Job.Kind.PARALLEL_RUN, state=Job.State.WAITING).first()
    return waiting or start_job(
        utility_id=utility.pk, kind=Job.Kind.PARALLEL_RUN, arguments=JobArguments(), actor=actor
    )


def _their_cents(stored: ParallelMonth) -> dict[str, int]:
    rows = stored.bills.values_list("account_number", "theirs_cents")
    return {number: cents for number, cents in rows if cents is not None}


def compare_again(job: Job, actor: Actor, progress: Progress) -> JobResult:
    """Rate the stored registers on today's rates and reads."""
    utility = job.utility
    require(actor, Permission.RUN_BILLS, utility.pk)
    months = months_to_compare_again(utility)
    register = {stored.month: _their_cents(stored) for stored in months}
    bills_by_month = _compared(utility, register, progress)
    with transaction.atomic():
        lock_conversion(utility, actor)
        for stored in months:
            is_same_register = ParallelMonth.objects.filter(pk=stored.pk, checksum=stored.checksum).exists()
            if is_same_register:
                _store_month(stored, bills_by_month[stored.month], actor)
    return JobResult()


@transaction.atomic
def remove_month(*, utility: Utility, month: Month, actor: Actor) -> None:
    """Take a month out of the parallel run. Its explanations come back if the same register does."""
    require(actor, Permission.APPROVE_MONEY, utility.pk)
    lock_conversion(utility, actor)
    for stored in ParallelMonth.objects.filter(utility=utility, month=month):
        audit.attributed(stored, actor, "Removed from the parallel run").delete()
