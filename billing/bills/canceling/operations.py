"""Canceling an issued run. The previewed bills are stored as rows, and a job cancels them a few at a time."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.mail.outbox import post_mail
from billing.bills.canceling.factors import unlock_factors
from billing.bills.canceling.notices import cancellation_mail, recipients_of
from billing.bills.canceling.planning import (
    BATCH_SIZE,
    StandingBill,
    billed_again_since,
    plan_cancellation,
    standing_bills,
)
from billing.bills.canceling.preview import cancellation_preview
from billing.bills.canceling.reversing import reverse_bills
from billing.jobs import JobArguments, JobResult, start_job
from billing.models import CanceledBill, Job, Run, RunCancellation
from common.access import Actor, require
from common.db import audit
from common.db.outages import retry_on_outage
from common.db.queries import chunks
from common.permissions import Permission
from common.previews import Preview, Review, checked_reason, skip_review
from common.progress import Progress
from tariffs.operations.publishing import lock_book

State = CanceledBill.State
ACCOUNTS_PER_TRANSACTION = 20  # A payment at the counter may wait for one whole transaction.


def preview_cancellation(run: Run) -> Preview:
    plan = plan_cancellation(run)
    return cancellation_preview(run, plan, recipients_of(run.utility, plan.to_cancel))


@transaction.atomic
def cancel_run(
    *, run: Run, reason: str, actor: Actor, tell_everyone: bool = False, review: Review = skip_review
) -> Job:
    """Record which of a run's bills are to be canceled, and start the job that cancels them.

    `tell_everyone` is for an office that sent the statements some other way, so that Meterbook has no record of it.
    """
    require(actor, Permission.RUN_BILLS, run.utility_id)
    reason = checked_reason(reason)
    lock_book(run.utility)  # This keeps anyone from issuing a bill, or from starting a second cancellation.
    run.refresh_from_db()
    plan = plan_cancellation(run)
    also_told = {bill.account_id for bill in plan.to_cancel} if tell_everyone else set()
    recipients = recipients_of(run.utility, plan.to_cancel, also_told=also_told)
    review(cancellation_preview(run, plan, recipients))

    job = start_job(utility_id=run.utility_id, kind=Job.Kind.CANCEL_RUN, arguments=JobArguments(), actor=actor)
    cancellation = RunCancellation(
        utility=run.utility,
        run=run,
        kind=RunCancellation.Kind.CANCEL,
        reason=reason,
        bill_count=len(plan.to_cancel),
        total_cents=plan.total_cents,
        asked_by_id=actor.pk,
        job=job,
    )
    audit.save(cancellation, actor, reason)
    items = [
        CanceledBill(cancellation=cancellation, bill_id=bill.id, notice=recipients[bill.account_id].notice)
        for bill in plan.to_cancel
    ]
    CanceledBill.objects.bulk_create(items, batch_size=BATCH_SIZE)
    return job


def cancel_bills(job: Job, actor: Actor, progress: Progress) -> JobResult:
    """Do a job from `cancel_run`. Each batch commits with its rows' new state, so a job that was cut off goes on."""
    cancellation = job.cancellation
    pending = cancellation.items.filter(state=State.PENDING).order_by("pk")
    account_ids = list(pending.values_list("bill__account", flat=True))
    done_count = cancellation.bill_count - len(account_ids)
    for batch in chunks(account_ids, ACCOUNTS_PER_TRANSACTION):
        retry_on_outage(partial(_cancel_batch, cancellation, account_ids=batch, actor=actor))
        done_count += len(batch)
        progress("Canceling bills", done_count, cancellation.bill_count)
    return JobResult()


@transaction.atomic
def _cancel_batch(cancellation: RunCancellation, *, account_ids: Sequence[int], actor: Actor) -> None:
    run = cancellation.run
    lock_accounts(account_ids)
    lock_book(run.utility)
    pending = cancellation.items.filter(state=State.PENDING, bill__account__in=account_ids)
    previewed_ids = set(pending.values_list("bill", flat=True))
    standing = [bill for bill in standing_bills(run, account_ids) if bill.id in previewed_ids]
    billed_again = billed_again_since(run, standing)
    bills = [bill for bill in standing if bill.account_id not in billed_again]

    _mark_and_tell(cancellation, bills)
    pending.update(state=State.LEFT)
    reverse_bills(run, bills, day=run.utility.today(), actor=actor)
    unlock_factors(run, [bill.id for bill in bills], actor)


def _mark_and_tell(cancellation: RunCancellation, bills: Sequence[StandingBill]) -> None:
    run = cancellation.run
    items = cancellation.items.filter(bill__in=[bill.id for bill in bills])
    previewed_as_told = items.exclude(notice=CanceledBill.Notice.NONE).values_list("bill__account", flat=True)
    recipients = recipients_of(run.utility, bills, also_told=set(previewed_as_told))
    for notice in CanceledBill.Notice:
        bill_ids = [bill.id for bill in bills if recipients[bill.account_id].notice == notice]
        cancellation.items.filter(bill__in=bill_ids).update(state=State.CANCELED, notice=notice)
    CanceledBill.objects.bulk_create(
        CanceledBill(cancellation=cancellation, bill_id=bill_id, state=State.SUPERSEDED)
        for bill in bills
        for bill_id in bill.earlier_ids
    )
    all_mail = [mail for bill in bills for mail in cancellation_mail(run, bill, recipients[bill.account_id])]
    for mail in all_mail:
        mail.bulk = True
    post_mail(*all_mail)


def outcome_counts(cancellation: RunCancellation) -> Counter[str]:
    """Count a cancellation's bills by their state, and those that were canceled by how the customer is told."""
    counts = Counter(cancellation.items.values_list("state", flat=True))
    counts.update(cancellation.items.filter(state=State.CANCELED).values_list("notice", flat=True))
    return counts
