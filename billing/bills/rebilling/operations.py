"""Rebilling: each changed bill is canceled, reversed in the ledger and replaced, all in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.bills.issuing import Batch, Outcome, store_bills
from billing.bills.rebilling.backbilling import CreditChange, credit_postings
from billing.bills.rebilling.flag_store import IDS_AT_ONCE, store_flags
from billing.bills.rebilling.flags import flagged_bills
from billing.bills.rebilling.planning import Step, fingerprint, plan, planned_credits
from billing.bills.reversal import cancel_and_reverse
from billing.bills.totals.updating import recount_accounts
from billing.jobs import JobArguments, JobResult, start_job
from billing.ledger.posting import post
from billing.models import Bill, Correction, Job, Restated
from billing.receivables.budget import reverse_dropped_levels
from billing.receivables.cases import close_paid_cases
from billing.receivables.corrections import RebillEnding, after_rebill
from billing.receivables.first_bills import first_bill_date_of, first_number_of
from billing.receivables.installments import take_off_dropped_bills
from billing.records.details import Replaces
from common.access import Actor, require
from common.db.queries import chunks
from common.errors import Refusal
from common.periods import Month
from common.permissions import Permission
from common.plausibility import check_bill_date
from common.progress import Progress
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book
from tariffs.queries import published_book

ESTIMATE_PUT_RIGHT = "A real read showed that the estimate was wrong"
LONGEST_REASON = 300


@dataclass(frozen=True)
class Rebilling:
    """What all the cancellations and replacements of one rebill share."""

    account: Account
    bill_date: date
    due_date: date
    reason: str
    user_id: int | None


@transaction.atomic
def rebill(
    *,
    account: Account,
    month: Month | None,
    reason: str,
    actor: Actor,
    bill_date: date | None = None,
    seen: str | None = None,
) -> list[Step]:
    """Rebill from a month or, with none, from the first flagged bill. `seen` is the fingerprint of a preview."""
    require(actor, Permission.RUN_BILLS, account.utility_id)
    reason = _checked_reason(reason)
    utility = account.utility
    lock_accounts([account.pk])
    lock_book(utility)
    book = published_book(utility)
    day = bill_date or utility.today()
    steps = plan(book, account, month, day)
    if bill_date:
        starts = [period.usage.start for step in steps if step.replaced for period in step.new.periods]
        check_bill_date(bill_date=bill_date, period_start=max(starts, default=date.min), today=utility.today())
    if seen is not None and seen != fingerprint(steps):
        raise Refusal("The figures have changed since you saw them. Look at them again.")
    carry_out(steps, account=account, day=day, reason=reason, actor=actor)
    return steps


def carry_out(steps: Sequence[Step], *, account: Account, day: date, reason: str, actor: Actor) -> None:
    """Cancel, replace or restate each bill of a plan. The caller holds the locks of the account and the rate book."""
    for step in steps:
        if not step.replaced:
            _restate(step)
    if steps:
        first_start = min(period.start for step in steps for period in step.old.periods.all())
        Correction.objects.create(utility_id=account.utility_id, account=account, since=first_start)
    if any(step.replaced for step in steps):
        rebilling = Rebilling(
            account=account,
            bill_date=day,
            due_date=published_book(account.utility).due_date_for(day),
            reason=reason,
            user_id=actor.pk,
        )
        _replace_bills(rebilling, steps, actor=actor)


def _checked_reason(reason: str) -> str:
    reason = " ".join(reason.split())
    if not reason or len(reason) > LONGEST_REASON:
        raise Refusal(f"Give a reason of up to {LONGEST_REASON} characters. It is printed on the new statement.")
    return reason


def _restate(step: Step) -> None:
    """Keep a bill whose charges are unchanged, and record what its periods would carry forward if rated today."""
    for period, new_period in zip(step.old.periods.all(), step.new.periods, strict=True):
        Restated(period=period, inputs=new_period.inputs, carried=new_period.carried, at=timezone.now()).save()
    recount_accounts(step.old.utility_id, [step.old.account_id], with_bills=False)


def _replace_bills(rebilling: Rebilling, steps: Sequence[Step], *, actor: Actor) -> None:
    """Take back all that was wrong before anything is issued, so that the last new bill states the true balance."""
    replaced = [step for step in steps if step.replaced]
    reissued = [step for step in replaced if not step.is_dropped]
    changes = planned_credits(rebilling.account, steps)
    cancel_and_reverse(
        utility_id=rebilling.account.utility_id,
        bill_ids=[step.old.pk for step in replaced],
        day=rebilling.bill_date,
        user_id=rebilling.user_id,
    )
    _correct_credits(rebilling, changes, canceled=replaced[0].old)
    reverse_dropped_levels(
        account=rebilling.account,
        being_replaced=[step.old.pk for step in reissued],
        day=rebilling.bill_date,
        user_id=rebilling.user_id,
    )
    take_off_dropped_bills(
        [rebilling.account.pk],
        being_replaced=[step.old.pk for step in reissued],
        day=rebilling.bill_date,
        user_id=rebilling.user_id,
    )
    credited_cents = {change.first_number: change.added_cents for change in changes}
    ending = RebillEnding(first_bill_date=min(first_bill_date_of(step.old) for step in replaced), actor=actor)
    for step in reissued:
        _issue_replacement(
            rebilling,
            step,
            credited_cents=credited_cents.get(first_number_of(step.old), 0),
            ends_rebill=ending if step is reissued[-1] else None,
        )
    if not reissued:
        after_rebill(ending, utility=rebilling.account.utility, account_id=rebilling.account.pk)
    close_paid_cases(rebilling.account.utility, [rebilling.account.pk], actor)


def _correct_credits(rebilling: Rebilling, changes: Sequence[CreditChange], *, canceled: Bill) -> None:
    for change in changes:
        postings = credit_postings(
            change,
            account_id=rebilling.account.pk,
            day=rebilling.bill_date,
            canceled_number=canceled.number or 0,
        )
        post(rebilling.account.utility_id, postings, rebilling.user_id)


def _issue_replacement(
    rebilling: Rebilling, step: Step, *, credited_cents: int, ends_rebill: RebillEnding | None
) -> None:
    old = step.old
    step.new.replaces = Replaces(
        number=old.number or 0,
        total_cents=old.total_cents or 0,
        first_number=first_number_of(old),
        first_bill_date=first_bill_date_of(old),
        reason=rebilling.reason.rstrip("."),
        changes=step.changes,
        too_late=step.too_late,
        forgone_cents=step.forgone_cents,
    )
    batch = Batch(
        utility=rebilling.account.utility,
        month=old.month,
        bill_date=rebilling.bill_date,
        due_date=rebilling.due_date,
        user_id=rebilling.user_id,
        final=old.final or step.closes,
        replaces=old,
        closes=step.closes,
        credited_cents=credited_cents,
        ends_rebill=ends_rebill,
    )
    store_bills(batch, [Outcome(draft=step.new, status=Bill.Status.ISSUED.value)], {})


@transaction.atomic
def start_rebilling(*, utility: Utility, reason: str, actor: Actor, seen: dict[int, str] | None = None) -> Job:
    """Preview the rebilling of every flagged account or, given what a preview showed, do it."""
    require(actor, Permission.RUN_BILLS, utility.pk)
    arguments = RebillArguments(reason=reason, seen=seen)
    return start_job(utility_id=utility.pk, kind=Job.Kind.REBILL, arguments=arguments, actor=actor)


class RebillRow(NamedTuple):
    """One replaced bill or refused account. A job's result stores it as a list, in this order."""

    account_id: int
    account_label: str
    month: str = ""
    old_cents: int | None = None
    new_cents: int | None = None
    forgone_cents: int = 0
    refusal: str = ""


class RebillArguments(JobArguments):
    reason: str
    seen: dict[int, str] | None  # By account, the fingerprint of what a preview showed. A preview itself has none.

    @property
    def is_preview(self) -> bool:
        return self.seen is None


class RebillResult(JobResult):
    rows: list[RebillRow]
    seen: dict[int, str]


def rebill_flagged(job: Job, actor: Actor, progress: Progress) -> RebillResult:
    """Do a job from `start_rebilling`. A preview's result holds the fingerprints that the real rebill is given."""
    utility = job.utility
    arguments = RebillArguments.of(job)
    seen_fingerprints = arguments.seen or {}
    is_preview = arguments.is_preview
    store_flags(utility.pk)
    account_ids = _accounts_with_flagged_bills(utility)
    if not is_preview:
        account_ids &= set(seen_fingerprints)
    book = published_book(utility)

    rows: list[RebillRow] = []
    fingerprints = {}
    for done_count, account_id in enumerate(sorted(account_ids), start=1):
        account = Account.objects.select_related("utility", "customer").get(pk=account_id)
        try:
            if is_preview:
                steps = plan(book, account, month=None, today=utility.today())
                fingerprints[account_id] = fingerprint(steps)
            else:
                seen = seen_fingerprints[account_id]
                steps = rebill(account=account, month=None, reason=arguments.reason, seen=seen, actor=actor)
            rows += [_replacement_row(account, step) for step in steps if step.replaced]
        except Refusal as refusal:
            rows.append(RebillRow(account_id=account_id, account_label=str(account), refusal=str(refusal)))
        progress("Rating" if is_preview else "Rebilling", done_count, len(account_ids))
    store_flags(utility.pk)
    return RebillResult(rows=rows, seen=fingerprints)


def _accounts_with_flagged_bills(utility: Utility) -> set[int]:
    account_ids: set[int] = set()
    for bill_ids in chunks(flagged_bills(utility.pk), IDS_AT_ONCE):
        account_ids.update(Bill.objects.filter(pk__in=bill_ids).values_list("account", flat=True))
    return account_ids


def _replacement_row(account: Account, step: Step) -> RebillRow:
    return RebillRow(
        account_id=account.pk,
        account_label=str(account),
        month=str(step.old.month),
        old_cents=step.old.total_cents,
        new_cents=step.new.total_cents,
        forgone_cents=step.forgone_cents,
    )
