"""The audit behind check_books. It trusts no stored total, and works each one out again."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import chain, pairwise

from django.db.models import Count, Max, Min, Prefetch

from accounts.models import Account
from billing.accounting.adjustment_audit import adjustment_findings
from billing.accounting.allocation_audit import allocation_findings, allocations_by_account
from billing.accounting.bill_totals_audit import bill_totals_findings
from billing.accounting.debt_audit import debt_findings
from billing.accounting.flag_audit import flag_findings
from billing.accounting.late_check_audit import late_check_findings
from billing.accounting.money_audit import money_findings
from billing.accounting.totals_audit import stored_sum_findings, total_findings
from billing.models import Adjustment, Bill, BilledPeriod, Entry, LedgerAccount
from billing.records.inputs import CreditBank
from common.db import triggers
from common.db.queries import chunks, snapshot
from common.money import EXACT, dollars, from_cents, round_money, to_cents
from common.progress import Progress, quietly
from tariffs.models import Utility
from tariffs.rating import Line

BATCH_SIZE = 200
KEPT_BY_ACCOUNT = (LedgerAccount.RECEIVABLE, LedgerAccount.DEPOSITS, LedgerAccount.BUDGET)


def findings(progress: Progress = quietly) -> Iterator[str]:
    """Yield a sentence for each fault in the books of any utility."""
    for name in triggers.missing():
        yield f"The database trigger {name} is missing. Run migrate to install it."
    for utility in Utility.objects.all():
        for finding in _utility_findings(utility, progress):
            yield f"{utility.code}: {finding}"


def _utility_findings(utility: Utility, progress: Progress) -> Iterator[str]:
    """Findings are gathered inside each snapshot and yielded after it, so that the caller never holds one open."""
    yield from _numbering_findings(utility)
    with snapshot():
        utility_findings = list(money_findings(utility))
        utility_findings.extend(debt_findings(utility))
        utility_findings.extend(bill_totals_findings(utility))
        utility_findings.extend(late_check_findings(utility))
        utility_findings.extend(total_findings(utility))
        entries_without_account = list(Entry.objects.filter(utility=utility, account=None))
        utility_findings.extend(_reversal_findings(entries_without_account))
    yield from utility_findings

    accounts = list(Account.objects.filter(utility=utility).order_by("number").values_list("pk", "number"))
    checked_count = 0
    for batch in chunks(accounts, BATCH_SIZE):
        with snapshot():
            batch_findings = list(_batch_findings(utility, numbers_by_id=dict(batch)))
            batch_findings.extend(flag_findings(utility, numbers_by_id=dict(batch)))
        yield from batch_findings
        checked_count += len(batch)
        progress(f"Checking {utility.code}", checked_count, len(accounts))


def _numbering_findings(utility: Utility) -> Iterator[str]:
    numbered = Bill.objects.filter(utility=utility, number__isnull=False)
    span = numbered.aggregate(first=Min("number"), last=Max("number"), count=Count("number"))
    if not span["count"] or (span["first"] == 1 and span["last"] == span["count"]):
        return
    numbers = numbered.order_by("number").values_list("number", flat=True).iterator()
    first_missing = next(expected for expected, number in enumerate(numbers, start=1) if number != expected)
    yield f"bill numbers have a gap at {first_missing}."


def _money(cents: int | None) -> str:
    return dollars(from_cents(cents or 0))


def _batch_findings(utility: Utility, *, numbers_by_id: dict[int, str]) -> Iterator[str]:
    bills: dict[int, list[Bill]] = defaultdict(list)
    batch_bills = Bill.objects.filter(account__in=numbers_by_id).order_by("number")
    # Services are joined, because on SQLite Django cannot prefetch a foreign key to 1,000 rows or more.
    periods = Prefetch("periods", BilledPeriod.objects.select_related("service", "restated"))
    for bill in batch_bills.prefetch_related(periods):
        bills[bill.account_id].append(bill)
    entries: dict[int | None, list[Entry]] = defaultdict(list)
    for entry in Entry.objects.filter(account__in=numbers_by_id).order_by("pk"):
        entries[entry.account_id].append(entry)
    adjustments: dict[int, list[Adjustment]] = defaultdict(list)
    for adjustment in Adjustment.objects.filter(account__in=numbers_by_id).prefetch_related("installments"):
        adjustments[adjustment.account_id].append(adjustment)
    allocations = allocations_by_account(numbers_by_id)
    sum_findings = stored_sum_findings(utility, numbers_by_id)

    for account_id, number in numbers_by_id.items():
        account_findings = chain(
            _entry_findings(utility, bills=bills[account_id], entries=entries[account_id]),
            _reversal_findings(entries[account_id]),
            _bills_findings(bills[account_id], entries[account_id]),
            _sequence_findings(bills[account_id]),
            adjustment_findings(adjustments[account_id], entries=entries[account_id], bills=bills[account_id]),
            allocation_findings(allocations[account_id], entries[account_id]),
            sum_findings[account_id],
        )
        for finding in account_findings:
            yield f"account {number}: {finding}"


def _entry_findings(utility: Utility, *, bills: Sequence[Bill], entries: Sequence[Entry]) -> Iterator[str]:
    bill_ids = {bill.pk for bill in bills}
    for entry in entries:
        touches_account = entry.debit in KEPT_BY_ACCOUNT or entry.credit in KEPT_BY_ACCOUNT
        if entry.amount_cents <= 0 or not touches_account or entry.utility_id != utility.pk:
            yield f"ledger row {entry.pk} is not a positive amount to or from this account."
        if entry.kind == Entry.Kind.BILL and entry.bill_id not in bill_ids:
            yield f"ledger row {entry.pk} is for a bill that this account does not have."


def _is_opposite(entry: Entry, other: Entry) -> bool:
    return entry.debit == other.credit and entry.credit == other.debit and entry.amount_cents == other.amount_cents


def _reversal_findings(entries: Sequence[Entry]) -> Iterator[str]:
    entries_by_id = {entry.pk: entry for entry in entries}
    for entry in entries:
        if not entry.reverses_id and entry.kind not in (Entry.Kind.REVERSAL, Entry.Kind.CANCEL):
            continue
        reversed_entry = entries_by_id.get(entry.reverses_id or 0)
        if not reversed_entry or not _is_opposite(entry, reversed_entry):
            yield f"ledger row {entry.pk} is not the opposite of the row that it reverses."


def _bills_findings(bills: Sequence[Bill], entries: Sequence[Entry]) -> Iterator[str]:
    posted_cents: Counter[int | None] = Counter()
    for entry in entries:
        posted_cents[entry.bill_id] += entry.owed_cents
    canceled_ids = {bill.pk for bill in bills if bill.status == Bill.Status.CANCELED}
    for bill in bills:
        if bill.replaces_id and bill.replaces_id not in canceled_ids:
            yield f"{str(bill).lower()} replaces a bill that is not canceled."
        for finding in _bill_findings(bill, posted_cents=posted_cents[bill.pk], entries=entries):
            yield f"{str(bill).lower()} {finding}"


def _bill_findings(bill: Bill, *, posted_cents: int, entries: Sequence[Entry]) -> Iterator[str]:
    expected_cents = bill.total_cents if bill.status == Bill.Status.ISSUED else 0
    if posted_cents != expected_cents:
        yield f"should stand in the ledger at {_money(expected_cents)}, but stands at {_money(posted_cents)}."
    if bill.number:
        yield from _total_findings(bill)
        yield from _amount_due_findings(bill, entries)


def _total_findings(bill: Bill) -> Iterator[str]:
    periods = bill.periods.all()
    if not periods or sum(period.total_cents for period in periods) != bill.total_cents:
        yield f"totals {_money(bill.total_cents)}, which is not the sum of its services."
    for period in periods:
        if sum(to_cents(line.amount) for line in period.lines) != period.total_cents:
            yield f"has lines that do not add up to {_money(period.total_cents)}."
        for line in period.lines:
            if not _line_adds_up(line):
                yield f"has a line, {line.description}, whose arithmetic is wrong."


def _amount_due_findings(bill: Bill, entries: Iterable[Entry]) -> Iterator[str]:
    """Compare what a statement says was owed with the ledger as it stood when the bill was issued."""
    earlier_entries = [entry for entry in entries if entry.pk <= (bill.ledger_mark or 0)]
    new_charges_cents = bill.total_cents or 0
    in_ledger_cents = sum(entry.owed_cents for entry in earlier_entries)
    activity_cents = sum(posted.owed_cents for posted in bill.details.activity)
    on_statement_cents = bill.details.previous_cents + activity_cents
    held_cents = in_ledger_cents + new_charges_cents
    if on_statement_cents != in_ledger_cents or (bill.amount_due_cents or 0) != held_cents:
        yield f"asks for {_money(bill.amount_due_cents)}, but the ledger then held {_money(held_cents)}."

    deferred_cents = sum(entry.debited_cents(LedgerAccount.BUDGET) for entry in earlier_entries)
    stated_cents = bill.details.budget.difference_cents if bill.details.budget else deferred_cents
    if stated_cents != deferred_cents:
        yield f"gives a budget difference of {_money(stated_cents)}, but the ledger then held {_money(deferred_cents)}."


def _line_adds_up(line: Line) -> bool:
    """Say whether a line's amount is its quantity times its price, times any share such as "12/30 × 1/2"."""
    ratios = line.share.replace(",", "").split(" × ")
    with localcontext(EXACT):
        dividend = line.quantity * line.price
        divisor = Decimal(1)
        for ratio in filter(None, ratios):
            numerator, denominator = ratio.split("/")
            dividend *= Decimal(numerator)
            divisor *= Decimal(denominator)
        return round_money(dividend / divisor) == line.amount


def _sequence_findings(bills: Sequence[Bill]) -> Iterator[str]:
    """Check that an account's issued bills cover each month, and each service's days, exactly once."""
    issued = [bill for bill in bills if bill.status == Bill.Status.ISSUED]
    regular_counts = Counter(bill.month for bill in issued if not bill.final)
    for month, count in regular_counts.items():
        if count > 1:
            yield f"has {count} regular bills for {month}."

    periods = [period for bill in issued for period in bill.periods.all()]
    periods_by_service: dict[int, list[BilledPeriod]] = defaultdict(list)
    for period in sorted(periods, key=lambda period: period.start):
        periods_by_service[period.service_id].append(period)
    for service_periods in periods_by_service.values():
        yield from _gap_findings(service_periods)
        yield from _credit_bank_findings(service_periods)


def _gap_findings(periods: Sequence[BilledPeriod]) -> Iterator[str]:
    first = periods[0]
    if first.start != first.service.start_date:
        yield f"a service starts on {first.service.start_date}, but its first bill on {first.start}."
    for earlier, later in pairwise(periods):
        if earlier.end != later.start:
            fault = "overlap" if later.start < earlier.end else "leave a gap"
            yield f"the periods {earlier} and {later} {fault}."


def _credit_bank_findings(periods: Sequence[BilledPeriod]) -> Iterator[str]:
    previous = None
    for period in periods:
        for unit, bank in period.inputs.bank.items():
            if not _bank_adds_up(bank, unit=unit, period=period, previous=previous):
                yield f"the credit bank ({unit}) does not add up in the period {period}."
        previous = period


def _bank_adds_up(bank: CreditBank, *, unit: str, period: BilledPeriod, previous: BilledPeriod | None) -> bool:
    if bank.opening + bank.earned - bank.used - bank.paid_out - bank.expired != bank.closing:
        return False
    if previous and bank.opening != _carried_credit(previous, unit):
        return False
    return bank.closing == _carried_credit(period, unit)


def _carried_credit(period: BilledPeriod, unit: str) -> Decimal:
    """Return the credit, in one unit, that a period hands to the next. A rebill may have restated it."""
    carried = getattr(period, "restated", period).carried
    amounts = [credit.amount for credit in carried.credits if credit.unit == unit]
    return sum(amounts, Decimal(0))
