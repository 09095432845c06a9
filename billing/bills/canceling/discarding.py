"""Discarding a run's drafts and held bills. They were never posted or sent, so only the record of it is kept."""

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from accounts.customers.locks import lock_accounts
from billing.bills.runs.reviewed import check_month_is_idle, drafts_sheet, unissued_bills
from billing.bills.totals.updating import BillsToRecount
from billing.models import Bill, BilledPeriod, ReadCheck, Run, RunCancellation
from common.access import Actor, require
from common.db import audit
from common.errors import Refusal
from common.inbox import counted
from common.permissions import Permission
from common.previews import Preview, Review, checked_reason, skip_review
from common.web.filters import cents


def _drafted_cents(bills: QuerySet[Bill]) -> int:
    return sum(total_cents or 0 for total_cents in bills.values_list("total_cents", flat=True))


def preview_discard(run: Run) -> Preview:
    check_month_is_idle(run)
    bills = unissued_bills(run)
    if not bills.exists():
        raise Refusal("This run has no drafts or held bills, so there is nothing to discard.")
    draft_count = bills.filter(status=Bill.Status.DRAFT).count()
    held_count = bills.filter(status=Bill.Status.HELD).count()
    sentences = [
        f"This discards {counted(draft_count, 'draft')} and {counted(held_count, 'held bill')} for {run.month.name}, "
        f"with {cents(_drafted_cents(bills))} of charges. Their entries under Reads to check go with them.",
        "Nothing was posted or sent for them, so no balance changes and no customer is told.",
        f"The reads stay, and so does any bill that was issued. You can draft {run.month.name} again at any time.",
    ]
    return Preview(sentences=sentences, sheets=[drafts_sheet("Bills to discard", bills)])


@transaction.atomic
def discard_drafts(*, run: Run, reason: str, actor: Actor, review: Review = skip_review) -> RunCancellation:
    """Delete the drafts and held bills of a run's month and cycle, whichever run last drafted them."""
    require(actor, Permission.RUN_BILLS, run.utility_id)
    reason = checked_reason(reason)
    lock_accounts(list(unissued_bills(run).values_list("account", flat=True)))
    review(preview_discard(run))

    bills = unissued_bills(run)
    discard = RunCancellation(
        utility=run.utility,
        run=run,
        kind=RunCancellation.Kind.DISCARD,
        reason=reason,
        bill_count=bills.count(),
        total_cents=_drafted_cents(bills),
        asked_by_id=actor.pk,
    )
    delete_unissued(run.utility_id, bills)
    return audit.save(discard, actor, reason)


def delete_unissued(utility_id: int, bills: QuerySet[Bill]) -> None:
    """Delete some drafts and held bills, with their open read checks. The caller holds the accounts' locks."""
    discarded = BillsToRecount(bills)
    is_for_one = Exists(bills.filter(account=OuterRef("account"), month=OuterRef("month")))
    ReadCheck.objects.filter(is_for_one, utility=utility_id, accepted_at=None).delete()
    BilledPeriod.objects.filter(bill__in=bills).delete()
    bills.delete()
    discarded.recount()
