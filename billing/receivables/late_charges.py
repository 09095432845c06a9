"""Posting late charges, and putting them right after a correction. `late_rules` says what they should be."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from django.db import transaction
from django.db.models.functions import Coalesce

from accounts.customers.locks import lock_accounts
from billing.ledger.keys import late_charge_key
from billing.ledger.posting import Posting, post, reversal_of
from billing.models import Entry, LateCheck, LedgerAccount
from billing.models.ledger import ACTIVITY, TAKES_BACK
from billing.receivables.allocation import undone_payments
from billing.receivables.late_checks import accounts_to_check, checks_due, late_days, mark_checked, unchecked_days
from billing.receivables.late_records import records_to_review
from billing.receivables.late_rules import LateChargeCorrection, LateChargeReview
from billing.receivables.records import AccountRecords
from common.db.queries import chunks
from common.periods import DAY
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook

BATCH_SIZE = 400
PAID_ON_TIME = "Late charge withdrawn: a payment was on time"
CORRECTED = "Late charge withdrawn: the account was corrected"


def assess_late_charges(utility: Utility, today: date) -> int:
    """Post every late charge that has fallen due by a day, oldest first, and return how many there were."""
    account_ids = accounts_to_check(utility, today)
    if not account_ids:
        return 0
    rate_book = published_book(utility)
    posted_count = 0
    for batch in chunks(account_ids, BATCH_SIZE):
        posted_count += _assess_batch(utility=utility, rate_book=rate_book, account_ids=batch, today=today)
    return posted_count


def assess_accounts(utility: Utility, account_ids: Collection[int], *, today: date) -> None:
    """Post what has fallen due on a few hundred accounts, without waiting for the daily run."""
    _assess_batch(utility=utility, rate_book=published_book(utility), account_ids=account_ids, today=today)


@transaction.atomic
def _assess_batch(*, utility: Utility, rate_book: RateBook, account_ids: Collection[int], today: date) -> int:
    lock_accounts(account_ids)
    bills = unchecked_days(rate_book, checks_due(today).filter(account__in=account_ids))
    days_by_account = defaultdict(set)
    for bill in bills:
        for day in bill.days:
            if day <= today:
                days_by_account[bill.account_id].add(day)
    first_days = {account_id: min(days) for account_id, days in days_by_account.items()}
    postings = []
    for account_id, records in records_to_review(utility, rate_book, first_days, may_rise_through=today).items():
        days = days_by_account[account_id]
        corrections = LateChargeReview(rate_book, records).corrections(since=first_days[account_id], may_rise_on=days)
        postings += postings_for(corrections, records=records, account_id=account_id, withdrawal_memo=CORRECTED)
    post_late_charges(utility, postings, user_id=None)
    mark_checked(bills, through=today)
    return len([posting for posting in postings if posting.kind == Entry.Kind.LATE])


def reconsider(
    utility: Utility, changed_on: Mapping[int, date], user_id: int | None, *, memo: str, booked_on: date = date.min
) -> None:
    """Correct the late charges that came after the day on which each account changed. The caller holds the locks."""
    if not changed_on:
        return
    since_earliest = Entry.objects.filter(ACTIVITY, account__in=changed_on, date__gt=min(changed_on.values()))
    first_days = {
        account_id: changed_on[account_id] + DAY
        for account_id, charged_on in since_earliest.filter(kind=Entry.Kind.LATE).values_list("account", "date")
        if charged_on > changed_on[account_id]
    }
    if not first_days:
        return
    rate_book = published_book(utility)
    for account_id, records in records_to_review(utility, rate_book, first_days).items():
        corrections = LateChargeReview(rate_book, records).corrections(since=first_days[account_id])
        postings = postings_for(corrections, records=records, account_id=account_id, withdrawal_memo=memo)
        post_late_charges(utility, [_booked_from(booked_on, posting) for posting in postings], user_id=user_id)


def corrections_needed(
    rate_book: RateBook, accounts: Mapping[int, AccountRecords]
) -> dict[int, list[LateChargeCorrection]]:
    """Review all the late charges of some accounts, and return each account's corrections.

    A charge may be too high, or missing because a payment averted it and was later taken back. Due dates that the
    daily run has yet to look at are left to it.
    """
    checks = LateCheck.objects.filter(bill__account__in=accounts)
    next_on_by_bill = dict(checks.values_list("bill", "next_on"))
    corrections_by_account = {}
    for account_id, records in accounts.items():
        first_undone_on = min((payment.date for payment in undone_payments(records)), default=date.max)
        averted_days = {
            day
            for bill in records.bills
            if bill.id in next_on_by_bill
            for day in late_days(rate_book, bill.due_date)
            if first_undone_on < day < (next_on_by_bill[bill.id] or date.max)
        }
        review = LateChargeReview(rate_book, records)
        corrections_by_account[account_id] = list(review.corrections(since=date.min, may_rise_on=averted_days))
    return corrections_by_account


def postings_for(
    corrections: Iterable[LateChargeCorrection], *, records: AccountRecords, account_id: int, withdrawal_memo: str
) -> list[Posting]:
    """Return the postings that withdraw each wrong late charge and post the right one."""
    used_keys = {entry.key for entry in records.entries}
    postings = []
    for correction in corrections:
        penalty_of = correction.penalty_of or None
        for entry in correction.posted.standing:
            withdrawal = reversal_of(entry, day=correction.day, memo=withdrawal_memo)
            postings.append(withdrawal._replace(original_bill_number=penalty_of))
        if not correction.cents:
            continue
        key = late_charge_key(original_bill_number=correction.original_bill_number, used_keys=used_keys)
        used_keys.add(key)
        late_charge = Posting(
            account_id=account_id,
            kind=Entry.Kind.LATE,
            date=correction.day,
            ledger_account=LedgerAccount.LATE_REVENUE,
            owed_cents=correction.cents,
            key=key,
            memo=correction.memo,
            service=correction.service,
            original_bill_number=penalty_of,
        )
        postings.append(late_charge)
    rebilled_on = max((bill.bill_date for bill in records.bills if bill.replaces_id), default=date.min)
    return [_booked_from(rebilled_on, posting) for posting in postings]


def post_late_charges(utility: Utility, postings: Sequence[Posting], *, user_id: int | None) -> None:
    """Post what `postings_for` returned."""
    undone_on = _last_undone_on({posting.account_id for posting in postings})
    booked = [_booked_from(undone_on[posting.account_id], posting) for posting in postings]
    post(utility.pk, booked, user_id=user_id)


def _booked_from(day: date, posting: Posting) -> Posting:
    """What a bounced check or a rebill changes enters the books with it, so earlier days' aging stays as it was."""
    return posting._replace(booked_on=max(posting.booked_on or posting.date, day))


def _last_undone_on(account_ids: Collection[int | None]) -> dict[int | None, date]:
    """Return, by account, the last day on which a payment or an adjustment was taken back."""
    undoing = Entry.objects.filter(TAKES_BACK, account__in=account_ids)
    last_days = dict.fromkeys(account_ids, date.min)
    rows = undoing.values_list("account", "reverses__kind", Coalesce("booked_on", "date"))
    for account_id, reversed_kind, day in rows:
        if reversed_kind != Entry.Kind.LATE:
            last_days[account_id] = max(last_days[account_id], day)
    return last_days
