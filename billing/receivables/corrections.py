"""Brings an account's late charges, payment plan and collections case up to date after its past has changed.

All three follow from what was owed on some day. An operation that changes that afterward, such as a backdated payment,
a reversal or a rebill, calls one of the `after_` functions here. It does so in its own transaction, with the account
locked. The account then ends up as if it had been right from the start.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import NamedTuple

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.models import Entry, Plan
from billing.receivables import late_charges
from billing.receivables.allocation import Receivables, allocate
from billing.receivables.bill_history import BillVersion
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.cases import (
    PAYMENT_TAKEN_BACK,
    close_paid_cases,
    first_days_of_cases,
    reopen_case,
    take_off_list,
)
from billing.receivables.late_checks import check_again, restore_late_checks
from billing.receivables.late_records import records_to_review
from billing.receivables.late_rules import LateChargeCorrection, LateChargeReview
from billing.receivables.open_items import open_receivables_of, open_records_of
from billing.receivables.plans import correct_plan, tells_plan
from billing.receivables.records import AccountRecords, records_of
from common.access import Actor, require
from common.db.queries import chunks
from common.permissions import Permission
from tariffs.models import Utility
from tariffs.queries import published_book


def after_payments(utility: Utility, paid_on: Mapping[int, date], actor: Actor) -> None:
    """Follow up new payments. `paid_on` holds the date of each account's earliest one."""
    late_charges.reconsider(utility, paid_on, actor.pk, memo=late_charges.PAID_ON_TIME)
    # Any payment takes an account off the shutoff list, however small it is.
    take_off_list(paid_on, "a payment came", actor, is_paid=True)
    after_debt_lowered(utility, paid_on, actor)


def after_debt_lowered(utility: Utility, account_ids: Collection[int], actor: Actor) -> None:
    """Shrink or end the plans, and close the cases, of accounts that now owe less."""
    account_ids_on_plans = Plan.objects.filter(account__in=account_ids, ended_on=None).values_list("account", flat=True)
    _correct_plans(utility, list(account_ids_on_plans), actor)
    close_paid_cases(utility, account_ids, actor)


def _correct_plans(
    utility: Utility, account_ids: Collection[int], actor: Actor, new_bills: Mapping[int, BillVersion] | None = None
) -> None:
    def is_enough(_account_id: int, records: AccountRecords, earlier: BroughtForward) -> bool:
        return tells_plan(records, earlier)

    on_plans = set(Plan.objects.filter(account__in=account_ids).values_list("account", flat=True))
    records_by_account = open_records_of(
        utility, sorted(on_plans), is_enough=is_enough, add_up_before=date.max, new_bills=new_bills
    )
    for records in records_by_account.values():
        correct_plan(records, actor)


class RebillEnding(NamedTuple):
    """What `after_rebill` needs to know about a rebill whose bills have all been canceled."""

    first_bill_date: date  # This is the date of the oldest bill that it canceled.
    actor: Actor


def after_rebill(
    rebill: RebillEnding, *, utility: Utility, account_id: int, replacement: BillVersion | None = None
) -> Receivables:
    """Put right the late charges and the plan after a rebill, and return the account's receivables.

    The last `replacement` is passed in before it is stored, so that its statement can show the corrected late charges.
    """
    rate_book = published_book(utility)
    since = {account_id: rebill.first_bill_date}
    new_bills = {account_id: replacement} if replacement else {}
    records = records_to_review(utility, rate_book, since, new_bills=new_bills)[account_id]
    corrections = list(LateChargeReview(rate_book, records).corrections(since=rebill.first_bill_date))
    _post_corrections(corrections, records=records, account_id=account_id, actor=rebill.actor)
    _correct_plans(utility, [account_id], rebill.actor, new_bills)
    # The records are read again, since late charges may have been posted and the plan may have changed.
    return allocate(records_to_review(utility, rate_book, since, new_bills=new_bills)[account_id])


def _post_corrections(
    corrections: Iterable[LateChargeCorrection], *, records: AccountRecords, account_id: int, actor: Actor
) -> None:
    postings = late_charges.postings_for(
        corrections, records=records, account_id=account_id, withdrawal_memo=late_charges.CORRECTED
    )
    late_charges.post_late_charges(records.utility, postings, user_id=actor.pk)


def after_run_canceled(utility: Utility, account_ids: Collection[int], *, bill_date: date, actor: Actor) -> None:
    """Follow up bills that were canceled with nothing in their place yet."""
    changed_on = dict.fromkeys(account_ids, bill_date)
    late_charges.reconsider(utility, changed_on, actor.pk, memo=late_charges.CORRECTED, booked_on=utility.today())
    after_debt_lowered(utility, account_ids, actor)


def after_billing_again(utility: Utility, account_ids: Collection[int], actor: Actor) -> None:
    """Follow up the bills that take the place of a canceled run's. Their due date may have passed already."""
    late_charges.assess_accounts(utility, account_ids, today=utility.today())
    _bring_back_plans_and_cases(utility, account_ids, actor, why="its canceled bill was issued again")


def after_reversals(utility: Utility, entries: Iterable[Entry], actor: Actor) -> None:
    """Follow up entries that were just reversed or taken back. Each counts as if it had never been posted."""
    credits = []
    for entry in entries:
        if entry.account_id is None:
            continue
        if entry.owed_cents > 0:
            _after_charge_reversed(utility, account_id=entry.account_id, aged_from=entry.aged_from, actor=actor)
        elif entry.owed_cents < 0:
            credits.append(entry)

    # A payment that never came may bring late charges. A credit that the utility gave by mistake brings none.
    _check_due_dates_again(payments=[entry for entry in credits if entry.kind == Entry.Kind.PAYMENT])
    owing_more_ids = sorted({entry.account_id or 0 for entry in credits})
    for account_ids in chunks(owing_more_ids, late_charges.BATCH_SIZE):
        _bring_back_plans_and_cases(utility, account_ids, actor)


def _after_charge_reversed(utility: Utility, *, account_id: int, aged_from: date, actor: Actor) -> None:
    late_charges.reconsider(utility, {account_id: aged_from}, actor.pk, memo=late_charges.CORRECTED)
    after_debt_lowered(utility, [account_id], actor)


def _check_due_dates_again(*, payments: Iterable[Entry]) -> None:
    """Have the next daily run look again at the due dates that some reversed payments may have met."""
    account_ids_by_day = defaultdict(set)
    for payment in payments:
        account_ids_by_day[payment.date].add(payment.account_id or 0)
    for paid_on, account_ids in account_ids_by_day.items():
        for batch in chunks(account_ids, late_charges.BATCH_SIZE):
            check_again(batch, due_since=paid_on)


def _bring_back_plans_and_cases(
    utility: Utility, account_ids: Collection[int], actor: Actor, why: str = PAYMENT_TAKEN_BACK
) -> None:
    _correct_plans(utility, account_ids, actor)
    first_days = first_days_of_cases(account_ids, today=utility.today())
    for account_id, receivables in open_receivables_of(utility, first_days, since=first_days).items():
        reopen_case(account_id=account_id, receivables=receivables, actor=actor, why=why)


@transaction.atomic
def recheck_account(*, account: Account, actor: Actor) -> None:
    """Work an account's late charges, plan and case out again from its bills and payments. It is safe to repeat."""
    require(actor, Permission.APPROVE_MONEY, account.utility_id)
    lock_accounts([account.pk])
    utility = account.utility
    restore_late_checks(account.pk)
    _bring_back_plans_and_cases(utility, [account.pk], actor)
    records = records_of(utility, [account.pk])[account.pk]
    corrections = late_charges.corrections_needed(published_book(utility), {account.pk: records})
    _post_corrections(corrections[account.pk], records=records, account_id=account.pk, actor=actor)
    after_debt_lowered(utility, [account.pk], actor)
