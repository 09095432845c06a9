"""Deciding whether each of a run's drafts is issued, held or kept for review. Nothing here writes."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from billing.bills.drafts import Draft
from billing.bills.issuing import Outcome, written_out
from billing.bills.runs.billing_again import canceled_months_before
from billing.bills.runs.read_checks import accepted_texts
from billing.bills.runs.reviewed import ReviewedDrafts
from billing.models import Bill, Run

UNISSUED = (Bill.Status.DRAFT, Bill.Status.HELD)


class ExistingBills(NamedTuple):
    """What the bills that some accounts already have mean for a run."""

    unissued_ids: dict[int, int]  # By account, the month's draft or held bill, which the run replaces.
    earlier_month_problems: dict[int, str]  # By account, why an earlier month must be issued first.
    accounts_to_bill: set[int]  # The accounts that no other run has issued meanwhile.


def existing_bills(run: Run, account_ids: Collection[int]) -> ExistingBills:
    existing = ExistingBills(unissued_ids={}, earlier_month_problems={}, accounts_to_bill=set(account_ids))
    for account_id, month in canceled_months_before(run.month, account_ids).items():
        problem = f"The bill for {month.name} was canceled. Bill that month again first."
        existing.earlier_month_problems[account_id] = problem
    bills = Bill.objects.filter(account__in=account_ids, final=False)
    earlier_drafts = bills.filter(number=None, status=Bill.Status.DRAFT).exclude(month__gte=run.month)
    for account_id, month in earlier_drafts.values_list("account", "month"):
        existing.earlier_month_problems[account_id] = f"The bill for {month} is still a draft. Issue that month first."
    live_bills = bills.filter(month=run.month).exclude(status=Bill.Status.CANCELED)
    for bill_id, account_id, status in live_bills.values_list("pk", "account", "status"):
        if status in UNISSUED:
            existing.unissued_ids[account_id] = bill_id
        else:
            existing.accounts_to_bill.discard(account_id)
    return existing


def outcomes_of(
    run: Run, drafts: Sequence[Draft], *, existing: ExistingBills, reviewed: ReviewedDrafts
) -> list[Outcome]:
    """Return an outcome for each draft that has anything to bill or to hold."""
    due_drafts = [draft for draft in drafts if draft.due]
    for draft in due_drafts:
        if draft.account_id in existing.earlier_month_problems:
            draft.problems.insert(0, existing.earlier_month_problems[draft.account_id])
    accepted = accepted_texts(run.month, [draft.account_id for draft in due_drafts if draft.unusual])
    return [written_out(_outcome(run, draft, reviewed=reviewed, accepted=accepted)) for draft in due_drafts]


def _outcome(run: Run, draft: Draft, *, reviewed: ReviewedDrafts, accepted: set[tuple[int | None, str]]) -> Outcome:
    """Decide whether a draft is held. `accepted` holds the account and the text of each accepted finding."""
    unaccepted = [finding for finding in draft.unusual if (draft.account_id, finding.text) not in accepted]
    if run.accept_warnings:
        unaccepted = [finding for finding in unaccepted if finding in draft.needs_own_acceptance]
    if not draft.problems and not unaccepted:
        status = Bill.Status.ISSUED if run.issue and reviewed.allow(draft) else Bill.Status.DRAFT
        return Outcome(draft=draft, status=status.value)

    draft.unusual = unaccepted
    return Outcome(draft=draft, status=Bill.Status.HELD.value, reason=_reason_for_holding(draft))


def _reason_for_holding(draft: Draft) -> str:
    if draft.problems:
        return " ".join(draft.problems)
    if any(finding in draft.needs_own_acceptance for finding in draft.unusual):
        advice = "It may be a wrong read or a new meter. Correct it, or accept it by itself under Reads to check."
    else:
        advice = "Correct the reads, or accept unusual usage."
    texts = [finding.text for finding in draft.unusual]
    return " ".join([*texts, advice])
