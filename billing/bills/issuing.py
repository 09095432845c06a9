"""Storing drafts as bills, and numbering and posting those that are issued. The caller holds the locks.

A run stores thousands of bills, so rows are inserted as plain tuples, with no model instance for each.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import F, OuterRef, Subquery
from django.utils import timezone

from accounts.models import Account
from billing.bills.arrangements import arrange
from billing.bills.drafts import Draft, PeriodDraft
from billing.bills.enclosures import enclose_replacements
from billing.bills.falling_due import NewStatement, note_what_falls_due
from billing.bills.numbering import take_numbers, wait_for_earlier_numbers
from billing.bills.review import main_quantity
from billing.bills.totals.updating import recount_bills
from billing.ledger.charge_accounts import ChargeAccount, revenue_account, tax_account
from billing.ledger.keys import bill_key
from billing.ledger.posting import Posting, lock_ledger, post
from billing.ledger.queries import last_entry_id
from billing.models import Bill, BilledPeriod, Entry, LedgerAccount, Message
from billing.receivables.corrections import RebillEnding
from billing.receivables.late_checks import start_late_checks
from billing.records.details import Activity, BillDetails
from billing.records.fields import CarriedField, DetailsField, InputsField, LinesField
from common.db.queries import check_foreign_keys_now, insert_rows, reserve_ids
from common.money import to_cents
from common.periods import Month
from tariffs.models import Utility
from tariffs.operations.publishing import lock_factors
from tariffs.rating import RateBook

# Only an issued bill has values in these columns.
ISSUE_COLUMNS = ("number", "bill_date", "due_date", "amount_due_cents", "ledger_mark", "issued_at", "replaces")
NOT_ISSUED = (None,) * len(ISSUE_COLUMNS)
BILL_COLUMNS = (
    "utility",
    "run",
    "month",
    "final",
    "account",
    "status",
    "reason",
    "total_cents",
    *ISSUE_COLUMNS,
    "details",
)
PERIOD_COLUMNS = (
    "service",
    "start",
    "end",
    "rate",
    "total_cents",
    "tax_cents",
    "commodity",
    "used",
    "unit",
    "billed",
    "billed_unit",
    "deferred_to",
    "lines",
    "inputs",
    "carried",
)
# A statement needs these columns of what was posted since the last one.
ACTIVITY_COLUMNS = (
    "account",
    "kind",
    "date",
    "debit",
    "credit",
    "amount_cents",
    "memo",
    "due_date",
    "adjustment",
    "original_bill_number",
)


class Outcome(NamedTuple):
    """A draft, the status with which it is to be stored, and the reason if it is held."""

    draft: Draft
    status: str
    reason: str = ""
    period_values: Sequence[tuple[Any, ...]] | None = None  # `written_out` fills this in.


@dataclass(frozen=True)
class Batch:
    """What all the bills of one batch share."""

    utility: Utility
    month: Month
    bill_date: date
    due_date: date
    user_id: int | None
    run_id: int | None = None
    final: bool = False
    replaces: Bill | None = None
    closes: bool = False  # The replacement is the last bill of an account whose services have all ended.
    credited_cents: int = 0  # How much more of the replacement's increase is forgone than before.
    ends_rebill: RebillEnding | None = None  # Only the last replacement of a rebill has this.
    rate_book: RateBook | None = None  # The published book, if the caller has it at hand.


@dataclass(slots=True)
class SinceLastStatement:
    """What an account's last statement asked for, and what has been posted since."""

    previous_cents: int = 0
    activity: list[Activity] = field(default_factory=list)

    @property
    def balance_cents(self) -> int:
        return self.previous_cents + sum(posted.owed_cents for posted in self.activity)

    def add_activity(self, entry: Entry) -> None:
        # A bill is canceled by one entry for each kind of charge, and the statement shows them as one line.
        if entry.kind == Entry.Kind.CANCEL and self.activity:
            last = self.activity[-1]
            if (last.date, last.kind, last.memo) == (entry.date, entry.kind, entry.memo):
                last.owed_cents += entry.owed_cents
                return
        is_penalty = entry.kind in (Entry.Kind.LATE, Entry.Kind.REVERSAL)
        posted = Activity(
            date=entry.date,
            kind=entry.kind,
            memo=entry.memo,
            owed_cents=entry.owed_cents,
            penalty_of=entry.original_bill_number if is_penalty else None,
            is_installment=entry.is_installment,
        )
        self.activity.append(posted)


def store_bills(batch: Batch, outcomes: Sequence[Outcome], ids: Mapping[int, int]) -> dict[int, int]:
    """Store bills, post those that are issued, and return the bills' ids by account.

    `ids` gives, by account, the id of a stored draft that the caller has deleted. The new bill keeps that id.
    """
    utility = batch.utility
    drafts = [outcome.draft for outcome in outcomes]
    issued = [outcome.draft for outcome in outcomes if outcome.status == Bill.Status.ISSUED]
    bill_ids = _bill_ids(drafts, kept_ids=ids)
    _store_periods(outcomes, bill_ids)

    if issued:
        lock_ledger(utility.pk)  # Whoever has numbers must never wait for a month to be closed.
    taken = take_numbers(utility.pk, count=len(issued))
    numbers = {draft.account_id: number for draft, number in zip(issued, taken, strict=True)}
    rows = _bill_rows(batch, outcomes, issued=issued, numbers=numbers)
    insert_rows(Bill, ("id", *BILL_COLUMNS), [(bill_ids[account_id], *row) for account_id, row in rows.items()])

    issued_bill_ids = {draft.account_id: bill_ids[draft.account_id] for draft in issued}
    postings: list[Posting] = []
    for draft in issued:
        postings += _charge_postings(
            draft, bill_id=bill_ids[draft.account_id], number=numbers[draft.account_id], bill_date=batch.bill_date
        )
    post(utility.pk, postings, user_id=batch.user_id)

    start_late_checks(issued_bill_ids, due_date=batch.due_date)
    enclose_replacements(bill_date=batch.bill_date, statement_ids=issued_bill_ids)
    recount_bills(utility.pk, {*bill_ids, *ids}, since=batch.month)

    check_foreign_keys_now()
    wait_for_earlier_numbers(utility.pk, taken)
    # Rows that other workers also write must come after that wait, or each would wait for the other.
    lock_factors(utility, _factors_used(issued))
    return bill_ids


def _bill_ids(drafts: Sequence[Draft], *, kept_ids: Mapping[int, int]) -> dict[int, int]:
    """Return the id that each draft is to be stored with, by account."""
    account_ids = [draft.account_id for draft in drafts]
    without_id = [account_id for account_id in account_ids if account_id not in kept_ids]
    new_ids = dict(zip(without_id, reserve_ids(Bill, count=len(without_id)), strict=True))
    return {account_id: kept_ids.get(account_id) or new_ids[account_id] for account_id in account_ids}


def _bill_rows(
    batch: Batch, outcomes: Sequence[Outcome], *, issued: Sequence[Draft], numbers: Mapping[int, int]
) -> dict[int, tuple[Any, ...]]:
    """Apply the accounts' arrangements, and return each account's bill as values for BILL_COLUMNS."""
    due_date = batch.due_date
    message = _message_to_customers(batch)
    details_by_account = {outcome.draft.account_id: _draft_details(outcome.draft, message) for outcome in outcomes}
    issued_details = {draft.account_id: details_by_account[draft.account_id] for draft in issued}
    # This may post entries, such as an applied deposit, so it comes before the ledger is read for the statements.
    arrange(batch, issued, numbers=numbers, details=issued_details, due=due_date)
    since_by_account = _since_last_statements([draft.account_id for draft in issued])
    ledger_mark = last_entry_id() if issued else None
    statements = [
        NewStatement(
            draft=draft,
            number=numbers[draft.account_id],
            details=issued_details[draft.account_id],
            balance_before_cents=since_by_account[draft.account_id].balance_cents,
        )
        for draft in issued
    ]
    note_what_falls_due(batch, statements, due_date=due_date)

    month = str(batch.month)
    bill_date_text = batch.bill_date.isoformat()
    due_date_text = due_date.isoformat()
    issued_at = connection.ops.adapt_datetimefield_value(timezone.now())
    replaces_id = batch.replaces.pk if batch.replaces else None

    rows = {}
    for outcome in outcomes:
        draft = outcome.draft
        details = details_by_account[draft.account_id]
        issue_values: tuple[Any, ...] = NOT_ISSUED
        if since := since_by_account.get(draft.account_id):
            details.previous_cents = since.previous_cents
            details.activity = tuple(since.activity)
            amount_due_cents = since.balance_cents + draft.total_cents
            issue_values = (
                numbers[draft.account_id],
                bill_date_text,
                due_date_text,
                amount_due_cents,
                ledger_mark,
                issued_at,
                replaces_id,
            )
        rows[draft.account_id] = (
            batch.utility.pk,
            batch.run_id,
            month,
            batch.final,
            draft.account_id,
            outcome.status,
            outcome.reason,
            None if draft.problems else draft.total_cents,
            *issue_values,
            DetailsField.write(details),
        )
    return rows


def _message_to_customers(batch: Batch) -> str | None:
    """Return the month's message for the statements. A replacement bill carries none."""
    if batch.replaces:
        return None
    messages = Message.objects.filter(utility=batch.utility, month=batch.month)
    return messages.values_list("text", flat=True).first()


def _draft_details(draft: Draft, message: str | None) -> BillDetails:
    """Return the details that a bill stores whether or not it is issued."""
    return BillDetails(
        addressee=draft.addressee,
        unusual=tuple(finding.text for finding in draft.unusual),
        notices=tuple(draft.notices),
        message=message or "",
        replaces=draft.replaces,
    )


def _since_last_statements(account_ids: Collection[int]) -> dict[int, SinceLastStatement]:
    # A canceled bill was still the last statement sent. Its reversal shows as activity on the next.
    newest_first = Bill.objects.filter(account=OuterRef("pk"), number__isnull=False).order_by("-number")
    last_bills = Account.objects.filter(pk__in=account_ids).values(bill=Subquery(newest_first.values("pk")[:1]))
    rows = Bill.objects.filter(pk__in=last_bills).values_list("pk", "account", "amount_due_cents")
    last_bill_ids = [bill_id for bill_id, *_figures in rows]
    last_statements = {
        account_id: SinceLastStatement(previous_cents=amount_due_cents or 0)
        for _bill_id, account_id, amount_due_cents in rows
    }
    never_billed = set(account_ids) - last_statements.keys()
    since_by_account = last_statements | {account_id: SinceLastStatement() for account_id in never_billed}

    activity = Entry.objects.exclude(kind=Entry.Kind.BILL).only(*ACTIVITY_COLUMNS)
    # Each account is read from its own last statement, so one that has lain idle for years costs the others nothing.
    entries = [
        *activity.filter(account__bills__in=last_bill_ids, pk__gt=F("account__bills__ledger_mark")),
        *activity.filter(account__in=never_billed),
    ]
    for entry in sorted(entries, key=attrgetter("date", "pk")):
        since = since_by_account[entry.account_id or 0]
        if entry.account_id in never_billed and LedgerAccount.OPENING in (entry.debit, entry.credit):
            # A first statement shows the balances from the earlier system, less any reversed, as one previous balance.
            since.previous_cents += entry.owed_cents
        elif entry.owed_cents:
            since.add_activity(entry)
    return since_by_account


def written_out(outcome: Outcome) -> Outcome:
    """Put an outcome's periods into their stored form. That is slow, so a run does it before taking the write lock."""
    if outcome.period_values is not None:
        return outcome
    periods = [] if outcome.draft.problems else outcome.draft.periods
    return outcome._replace(period_values=[_period_values(period) for period in periods])


def _store_periods(outcomes: Sequence[Outcome], bill_ids: Mapping[int, int]) -> None:
    rows = [
        (bill_ids[outcome.draft.account_id], *values)
        for outcome in outcomes
        for values in written_out(outcome).period_values or ()
    ]
    insert_rows(BilledPeriod, ("bill", *PERIOD_COLUMNS), rows)


def _period_values(period: PeriodDraft) -> tuple[Any, ...]:
    """Return a period as values for PERIOD_COLUMNS."""
    rated = period.rated
    quantity, unit = main_quantity(rated)
    used_thousandths = round((quantity or 0) * 1000)
    billed_quantity, billed_unit = rated.billed_use or (0, unit)
    return (
        period.service_id,
        str(period.usage.start),
        str(period.usage.end),
        rated.heading.code,
        to_cents(rated.total),
        period.tax_cents,
        rated.commodity,
        used_thousandths,
        unit,
        round(billed_quantity * 1000),
        billed_unit,
        str(rated.deferred_to or ""),
        LinesField.write(rated.lines),
        InputsField.write(period.inputs),
        CarriedField.write(period.carried),
    )


def _charge_postings(draft: Draft, *, bill_id: int, number: int, bill_date: date) -> list[Posting]:
    """Return one posting for each kind of charge, so that revenue can be reported and mapped by kind."""
    # A replacement's charges are as old as the first bill for the same period.
    aged_from = draft.replaces.first_bill_date if draft.replaces else bill_date
    return [
        Posting(
            account_id=draft.account_id,
            kind=Entry.Kind.BILL,
            date=bill_date,
            ledger_account=ledger_account,
            owed_cents=owed_cents,
            key=bill_key(bill_number=number, ledger_account=ledger_account),
            memo=f"Bill {number}",
            bill_id=bill_id,
            aged_from=aged_from,
            service=ChargeAccount.from_name(ledger_account).commodity,
        )
        for ledger_account, owed_cents in _cents_by_ledger_account(draft).items()
    ]


def _cents_by_ledger_account(draft: Draft) -> Counter[str]:
    cents_by_ledger_account: Counter[str] = Counter()
    for period in draft.periods:
        commodity = period.rated.commodity
        for line in period.rated.lines:
            if line.kind == "tax":
                ledger_account = tax_account(commodity=commodity, tax_code=line.source)
            else:
                ledger_account = revenue_account(commodity=commodity, charge_kind=line.kind)
            cents_by_ledger_account[ledger_account] += to_cents(line.amount)
    return cents_by_ledger_account


def _factors_used(drafts: Sequence[Draft]) -> set[tuple[str, Month]]:
    """Return the rider and the month of each published factor that the drafts were rated with."""
    return {
        (rider_code, month)
        for draft in drafts
        for period in draft.periods
        for rider_code, (month, _factor) in period.rated.factors.items()
    }
