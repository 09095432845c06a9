"""Starting a run, and billing one chunk of it. A chunk can be run twice without harm."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils import timezone

from accounts.customers.locks import lock_accounts
from accounts.metering.usage import cycle_end
from accounts.models import Account, Service
from billing.bills.chain import billed_until
from billing.bills.drafting import draft_bills
from billing.bills.issuing import Batch, Outcome, store_bills
from billing.bills.numbering import NumbersLost
from billing.bills.rebilling.operations import ESTIMATE_PUT_RIGHT, rebill
from billing.bills.runs.bill_date import check_run_bill_date
from billing.bills.runs.billing_again import accounts_billed_again
from billing.bills.runs.book import BookVersion, book_at, book_version
from billing.bills.runs.outcomes import ExistingBills, existing_bills, outcomes_of
from billing.bills.runs.queue import RUNS
from billing.bills.runs.read_checks import check_vacancies, write_checks
from billing.bills.runs.reviewed import ReviewedDrafts
from billing.bills.runs.turns import turns
from billing.models import Bill, BilledPeriod, Run, RunItem
from billing.receivables.corrections import after_billing_again
from common.access import OPERATOR, Actor, require
from common.db.planner import analyze_outgrown_tables
from common.db.queries import chunks, has_one_writer, insert_rows
from common.db.rereading import remembered_reads
from common.errors import Refusal
from common.periods import Month
from common.permissions import Permission
from common.plausibility import Confirm, go_on, revenue_month_warnings
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book, share_book
from tariffs.rating import RateBook

ACCOUNTS_PER_CHUNK = 400  # This many accounts are one task, and on PostgreSQL one transaction.


def unbilled_accounts(utility: Utility, month: Month, started_before: date) -> QuerySet[Account]:
    """Return the accounts that have service still to be billed, and no issued bill for a month or a later one."""
    has_days_left = Q(end_date__gt=Coalesce(billed_until(), "start_date"), start_date__lt=F("end_date"))
    unbilled_services = Service.objects.filter(
        Q(end_date=None) | has_days_left, account=OuterRef("pk"), start_date__lt=started_before
    )
    issued_bills = Bill.objects.filter(account=OuterRef("pk"), month__gte=month, final=False, status=Bill.Status.ISSUED)
    needs_bill = Q(Exists(unbilled_services), ~Exists(issued_bills))
    # An account with a draft or a held bill is included even if it has nothing to bill, so that the run removes it.
    unissued_bills = Bill.objects.filter(account=OuterRef("pk"), month=month, number=None)
    return Account.objects.filter(needs_bill | Exists(unissued_bills), utility=utility)


@transaction.atomic
def start_run(
    *,
    utility: Utility,
    month: Month,
    actor: Actor,
    cycle: int | None = None,
    issue: bool = False,
    accept_warnings: bool = False,
    bill_date: date | None = None,
    only: Collection[int] | None = None,
    scheduled: bool = False,
    reviewed_cents: Mapping[int, int | None] | None = None,
    confirm: Confirm = go_on,
) -> Run:
    """Record the work: an item for each account that has had service and has no issued bill for the month.

    A `scheduled` run's date is the day on which it fell due. Any other was typed, and is checked.
    Given `reviewed_cents`, the totals of some accounts' drafts, the run issues those drafts and no others.
    """
    require(actor, Permission.RUN_BILLS, utility.pk)
    if cycle is not None and not 1 <= cycle <= 31:
        raise Refusal(f"A cycle is a day of the month, from 1 to 31, and {cycle} is not.")
    analyze_outgrown_tables()
    today = utility.today()
    accounts = unbilled_accounts(utility, month, started_before=cycle_end(month, 1))
    if cycle:
        accounts = accounts.filter(cycle=cycle)
    if only is not None:
        accounts = accounts.filter(pk__in=only)
    if bill_date and not scheduled:
        check_run_bill_date(bill_date=bill_date, month=month, accounts=accounts, today=today)
    confirm(revenue_month_warnings(month=month, today=today))
    run = Run.objects.create(
        utility=utility,
        month=month,
        cycle=cycle,
        issue=issue,
        accept_warnings=accept_warnings,
        only_reviewed=reviewed_cents is not None,
        bill_date=bill_date or today,
        started_by_id=actor.pk,
        next_try_at=RUNS.lease_end(),  # Whoever starts a run holds its first lease.
    )
    account_ids = accounts.order_by("number").values_list("pk", flat=True)
    reviewed_cents = reviewed_cents or {}
    pending = RunItem.State.PENDING.value
    rows = [(run.pk, account_id, pending, False, reviewed_cents.get(account_id)) for account_id in account_ids]
    insert_rows(RunItem, ("run", "account", "state", "needs_statement", "reviewed_cents"), rows)
    check_vacancies(utility, month)
    finish_if_done(run)
    return run


def pending_chunks(run: Run) -> list[list[int]]:
    pending = run.items.filter(state=RunItem.State.PENDING).order_by("pk")
    return list(chunks(pending.values_list("account", flat=True), ACCOUNTS_PER_CHUNK))


def finish_if_done(run: Run) -> bool:
    if run.items.filter(state=RunItem.State.PENDING).exists():
        return False
    Run.objects.filter(pk=run.pk, finished_at=None).update(finished_at=timezone.now())
    return True


class _Plan(NamedTuple):
    """What is to be stored for some of a run's accounts.

    A stored draft is only for review. What is issued is always rated afresh, on the book as it stands at that moment.
    """

    account_ids: set[int]
    existing: ExistingBills
    book: RateBook
    book_version: BookVersion
    outcomes: list[Outcome]
    overturned_ids: list[int]  # These accounts were billed on an estimate that must be rebilled before they are issued.


def bill_chunk(*, run_id: int, account_ids: Collection[int], with_statements: bool = False) -> list[int]:
    """Draft, hold or issue each account that the run has yet to do. Return those that were issued."""
    run = Run.objects.select_related("utility").get(pk=run_id)
    issued_ids = []
    if has_one_writer():
        pending_ids = _still_pending(run, account_ids)
        ordered_ids = [account_id for account_id in account_ids if account_id in pending_ids]
        for turn in turns(ordered_ids, run_id=run.pk):
            issued_ids += _bill_in_turn(run, turn, with_statements=with_statements)
    else:
        analyze_outgrown_tables()  # A town's first runs multiply the size of some tables as they go.
        with suppress(NumbersLost):
            issued_ids += _bill_beside_others(run, account_ids, with_statements=with_statements)
        if left_ids := _still_pending(run, account_ids):
            issued_ids += _bill_alone(run, left_ids, with_statements=with_statements)
    finish_if_done(run)
    return issued_ids


def _still_pending(run: Run, account_ids: Collection[int]) -> set[int]:
    items = run.items.filter(account__in=account_ids, state=RunItem.State.PENDING)
    return set(items.values_list("account", flat=True))


def _bill_in_turn(run: Run, account_ids: Collection[int], *, with_statements: bool) -> list[int]:
    """On SQLite, rate some accounts while others may write, and take the write lock only to store them."""
    with remembered_reads() as reads:
        plan = _plan(run, _still_pending(run, account_ids))
    with transaction.atomic():
        if not reads.are_unchanged():
            plan = _plan(run, _still_pending(run, account_ids))
        return _complete(run, _with_estimates_rebilled(run, plan), with_statements=with_statements)


@transaction.atomic
def _bill_beside_others(run: Run, account_ids: Collection[int], *, with_statements: bool) -> list[int]:
    """Bill some accounts while other workers bill theirs. Any that needs a rebill is left pending."""
    plan = _locked_plan(run, account_ids, lock=share_book)
    return _complete(run, _without_accounts(plan, set(plan.overturned_ids)), with_statements=with_statements)


@transaction.atomic
def _bill_alone(run: Run, account_ids: Collection[int], *, with_statements: bool) -> list[int]:
    """Bill some accounts while nobody else issues. This may rebill, and its numbers cannot be lost."""
    plan = _locked_plan(run, account_ids, lock=lock_book)
    return _complete(run, _with_estimates_rebilled(run, plan), with_statements=with_statements)


def _locked_plan(run: Run, account_ids: Collection[int], *, lock: Callable[[Utility], None]) -> _Plan:
    """Lock and rate some accounts. A run that issues then locks the rate book too, by calling `lock`."""
    lock_accounts(account_ids, give_way=True)
    plan = _plan(run, _still_pending(run, account_ids))
    if not run.issue or not plan.account_ids:
        return plan
    lock(run.utility)
    return plan if book_version(run) == plan.book_version else _plan(run, plan.account_ids)


def redraft(bill: Bill) -> None:
    """Draft an unissued bill again, inside the caller's transaction, which holds the account's lock."""
    run = bill.run
    if not run:
        return
    run.issue = False  # This is not saved. It keeps the new draft from being issued.
    accounts_by_state = _store(run, _plan(run, {bill.account_id}))
    state = next(state for state, account_ids in accounts_by_state.items() if account_ids)
    run.items.filter(account=bill.account_id).update(state=state)


def _plan(run: Run, account_ids: set[int], *, rebill_problems: Mapping[int, list[str]] | None = None) -> _Plan:
    """Rate some accounts, and decide what becomes of each. This writes nothing."""
    existing = existing_bills(run, account_ids)
    reviewed = ReviewedDrafts(run, existing.accounts_to_bill)
    version = book_version(run)
    book = book_at(version)
    drafts = draft_bills(book, run.month, existing.accounts_to_bill) if account_ids else []
    for draft in drafts:
        draft.problems += (rebill_problems or {}).get(draft.account_id, [])
    overturned_ids = [
        draft.account_id
        for draft in drafts
        if run.issue and draft.corrects_estimate and not draft.problems and reviewed.allow(draft)
    ]
    return _Plan(
        account_ids=account_ids,
        existing=existing,
        book=book,
        book_version=version,
        outcomes=outcomes_of(run, drafts, existing=existing, reviewed=reviewed),
        overturned_ids=overturned_ids,
    )


def _without_accounts(plan: _Plan, account_ids: set[int]) -> _Plan:
    outcomes = [outcome for outcome in plan.outcomes if outcome.draft.account_id not in account_ids]
    return plan._replace(account_ids=plan.account_ids - account_ids, outcomes=outcomes)


def _with_estimates_rebilled(run: Run, plan: _Plan) -> _Plan:
    """Do the rebills that a plan needs, and return the plan that follows from them."""
    if not plan.overturned_ids:
        return plan
    problems = {account_id: _rebill_estimate(run, account_id) for account_id in plan.overturned_ids}
    return _plan(run, plan.account_ids, rebill_problems=problems)


def _rebill_estimate(run: Run, account_id: int) -> list[str]:
    """Rebill the bills that used an estimate which a real read has overturned. Return why not, if that fails."""
    try:
        account = Account.objects.get(pk=account_id)
        rebill(
            account=account,
            month=None,
            reason=ESTIMATE_PUT_RIGHT,
            bill_date=run.bill_date,
            actor=run.started_by or OPERATOR,
        )
    except Refusal as refusal:
        return [f"An estimate must be rebilled first. {refusal}"]
    return []


def _complete(run: Run, plan: _Plan, *, with_statements: bool) -> list[int]:
    """Store a plan, mark its accounts as done, and return those that were issued."""
    if not plan.account_ids:
        return []
    accounts_by_state = _store(run, plan)
    for state, account_ids in accounts_by_state.items():
        needs_statement = with_statements and state == RunItem.State.ISSUED
        run.items.filter(account__in=account_ids).update(state=state, needs_statement=needs_statement)
    RUNS.renew(run)
    return accounts_by_state[RunItem.State.ISSUED]


def _store(run: Run, plan: _Plan) -> dict[str, list[int]]:
    """Store the bills of some locked accounts, and return the accounts by their new state in the run."""
    month = run.month
    outcomes = plan.outcomes
    unissued_ids = {
        account_id: bill_id
        for account_id, bill_id in plan.existing.unissued_ids.items()
        if account_id in plan.account_ids
    }
    BilledPeriod.objects.filter(bill__in=unissued_ids.values()).delete()
    Bill.objects.filter(pk__in=unissued_ids.values()).delete()
    batch = Batch(
        utility=run.utility,
        month=month,
        bill_date=run.bill_date,
        due_date=plan.book.due_date_for(run.bill_date),
        user_id=run.started_by_id,
        run_id=run.pk,
        rate_book=plan.book,
    )
    store_bills(batch, outcomes, unissued_ids)

    accounts_by_state: dict[str, list[int]] = defaultdict(list)
    for outcome in outcomes:
        accounts_by_state[outcome.status].append(outcome.draft.account_id)
    accounts_with_bills = {outcome.draft.account_id for outcome in outcomes}
    accounts_by_state[RunItem.State.NOT_DUE] = list(plan.account_ids - accounts_with_bills)

    issued_ids = accounts_by_state[RunItem.State.ISSUED]
    held_drafts = [outcome.draft for outcome in outcomes if outcome.status == Bill.Status.HELD]
    write_checks(run.utility, month, plan.existing.accounts_to_bill & plan.account_ids, held_drafts, issued_ids)
    if billed_again_ids := accounts_billed_again(month, issued_ids):
        after_billing_again(run.utility, billed_again_ids, run.started_by or OPERATOR)
    return accounts_by_state
