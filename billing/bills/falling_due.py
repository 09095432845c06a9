"""What a statement says will happen by its due date: installments, charges that may wait, and the late charge.

The rules that later post the late charge are run here on the account as it will be if nothing more is paid.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from accounts.models import Account
from billing.bills.drafts import Draft
from billing.models import Bill, LateCheck
from billing.receivables.allocation import Receivables
from billing.receivables.amount_due import unpaid_installments
from billing.receivables.bill_history import BillVersion, ServiceCharge
from billing.receivables.late_checks import late_days, unchecked_days
from billing.receivables.late_records import records_to_review
from billing.receivables.late_rules import LateChargeReview
from billing.receivables.lone_bills import LoneBills, is_plain
from billing.receivables.records import AccountRecords
from billing.records.details import BillDetails
from common.money import to_cents
from common.periods import DAY
from tariffs.queries import published_book
from tariffs.rating import RateBook

if TYPE_CHECKING:
    from billing.bills.issuing import Batch


class NewStatement(NamedTuple):
    """A bill that is being issued, and is not stored yet."""

    draft: Draft
    number: int
    details: BillDetails
    balance_before_cents: int


def bill_version(batch: "Batch", draft: Draft, *, number: int, due_date: date) -> BillVersion:
    """Return a draft as the receivables will see it once it is issued."""
    return BillVersion(
        id=0,
        number=number,
        month=batch.month,
        final=batch.final,
        bill_date=batch.bill_date,
        due_date=due_date,
        last_entry_id=0,
        amount_due_cents=0,
        replaces_id=batch.replaces.pk if batch.replaces else None,
        services=_service_charges(draft),
    )


def _service_charges(draft: Draft) -> list[ServiceCharge]:
    return [
        ServiceCharge(
            service_id=period.service_id,
            cents=to_cents(period.rated.total),
            rate=period.rated.heading.code,
            commodity=period.rated.commodity,
            deferred_to=period.rated.deferred_to,
            tax_cents=period.tax_cents,
        )
        for period in draft.periods
    ]


def note_what_falls_due(batch: "Batch", statements: Sequence[NewStatement], *, due_date: date) -> None:
    """Add to each statement's details. Of a rebill's replacements, only the last is a statement."""
    if not statements or (batch.replaces and not batch.ends_rebill):
        return
    rate_book = batch.rate_book or published_book(batch.utility)
    account_ids = [statement.draft.account_id for statement in statements]
    exempt_ids = set(Account.objects.filter(pk__in=account_ids, penalty_exempt=True).values_list("pk", flat=True))
    lone_bills = LoneBills(rate_book, bill_date=batch.bill_date, due_date=due_date)
    others = []
    for statement in statements:
        services = _service_charges(statement.draft)
        # Most accounts start from a balance of nothing, and their past need not be read.
        if _depends_on_past(statement) or not is_plain(services):
            others.append(statement)
        elif due_date >= batch.bill_date and statement.draft.account_id not in exempt_ids:
            cents_by_day = lone_bills.late_cents_by_day(services)
            _note_added(statement.details, cents_by_day, own_days=late_days(rate_book, due_date))
    _note_from_records(batch, others, rate_book=rate_book, due_date=due_date, exempt_ids=exempt_ids)


def _note_from_records(
    batch: "Batch", statements: Sequence[NewStatement], *, rate_book: RateBook, due_date: date, exempt_ids: set[int]
) -> None:
    new_bills = {
        statement.draft.account_id: bill_version(batch, statement.draft, number=statement.number, due_date=due_date)
        for statement in statements
    }
    with_past = {statement.draft.account_id: statement for statement in statements if _depends_on_past(statement)}
    unchecked = _unchecked_days(rate_book, with_past)
    first_days = {
        account_id: min([_stated_due_date(statement, due_date=due_date) + DAY, *unchecked[account_id]])
        for account_id, statement in with_past.items()
    }
    last_day = late_days(rate_book, due_date)[-1]
    records_by_account = records_to_review(
        batch.utility, rate_book, first_days, may_rise_through=last_day, new_bills=new_bills
    )

    for statement in statements:
        account_id = statement.draft.account_id
        alone = AccountRecords(utility=batch.utility, bills=[new_bills[account_id]])
        review = LateChargeReview(rate_book, records_by_account.get(account_id, alone))

        details = statement.details
        receivables = review.receivables_today
        details.deferred_cents = sum(cents for charge, cents in receivables.unpaid() if charge.due == date.max)
        details.installments = _installments_before(receivables, bill_date=batch.bill_date, due_date=due_date)
        stated_due_date = _stated_due_date(statement, due_date=due_date)
        if stated_due_date >= batch.bill_date and account_id not in exempt_ids:
            _note_late_charges(details, review, due_date=stated_due_date, earlier_days=unchecked.get(account_id, ()))


def _depends_on_past(statement: NewStatement) -> bool:
    return bool(statement.balance_before_cents or statement.details.budget or statement.details.replaces)


def _unchecked_days(rate_book: RateBook, account_ids: Collection[int]) -> Mapping[int, set[date]]:
    """Return the days on which each account's earlier bills may still bring a late charge."""
    days = defaultdict(set)
    for bill in unchecked_days(rate_book, LateCheck.objects.filter(account__in=account_ids)):
        days[bill.account_id].update(bill.days)
    return days


def _stated_due_date(statement: NewStatement, *, due_date: date) -> date:
    if not statement.details.falls_due:
        return due_date
    amount_due_cents = statement.balance_before_cents + statement.draft.total_cents
    bill = Bill(due_date=due_date, amount_due_cents=amount_due_cents, details=statement.details)
    return bill.stated_due_date or due_date


def _installments_before(receivables: Receivables, *, bill_date: date, due_date: date) -> dict[date, int] | None:
    """Return what a payment plan asks for between a statement's date and its due date."""
    installments = unpaid_installments(receivables, today=bill_date)
    earlier = {
        installment.due_date: installment.cents for installment in installments if installment.due_date < due_date
    }
    return earlier or None


def _note_late_charges(
    details: BillDetails, review: LateChargeReview, *, due_date: date, earlier_days: Collection[date]
) -> None:
    """Note what late charges will have added by the day after a due date, and by each later stage of penalties."""
    own_days = late_days(review.rate_book, due_date)
    days = {*own_days, *(day for day in earlier_days if day <= own_days[-1])}
    cents_by_day: Counter[date] = Counter()
    for correction in review.corrections(since=min(days), may_rise_on=days):
        cents_by_day[correction.day] += correction.cents - correction.posted.cents
    _note_added(details, cents_by_day, own_days=own_days)


def _note_added(details: BillDetails, cents_by_day: Mapping[date, int], *, own_days: Sequence[date]) -> None:
    def added_by(day: date) -> int:
        return sum(cents for charged_on, cents in cents_by_day.items() if charged_on <= day)

    first_day, *later_days = own_days
    details.late_cents = added_by(first_day)
    later_cents = {day - DAY: added_by(day) for day in later_days if added_by(day) > added_by(day - DAY)}
    details.later_late_cents = later_cents or None
