"""The steps of a collection case: reminder, notice, list, disconnection and reconnection.

The reminder is sent automatically. Every later step is taken by a person.
"""

from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction

from accounts.customers.locks import lock_accounts
from accounts.customers.owner_notices import copy_to_owners
from accounts.mail.outbox import post_mail
from accounts.mail.staff import tell_staff
from accounts.models import Account, OwnerNotice
from billing.collections.previews import Notice, notices_preview, step_preview
from billing.collections.shutoff_review import notice_valid_through, objections_to_listing, objections_to_shutoff
from billing.collections.worklist import accounts_to_advance
from billing.handoffs import disconnections_to_record
from billing.ledger.fees import collection_postings
from billing.ledger.order_fees import post_fee
from billing.models import Case, Entry, ServiceOrder
from billing.order_tracking.states import DONE_IN_THE_OFFICE, mark_done, open_orders
from billing.receivables.allocation import Receivables
from billing.receivables.case_orders import KIND_BY_STATE, order_reconnection, order_shutoff, services_to_reconnect
from billing.receivables.cases import close_if_paid, open_cases, set_state, take_off_list
from billing.receivables.open_items import open_receivables_of
from billing.statements.notice_letters import disconnection_letter, past_due_letter
from common.access import OPERATOR, Actor, require
from common.db.queries import chunks
from common.errors import Refusal
from common.permissions import Permission
from common.previews import Review, skip_review
from tariffs.models import Utility

State = Case.State
BATCH_SIZE = 400


def advance(utility: Utility, today: date) -> int:
    """Remind those who have fallen behind, mark the notices that are due, and return how many of both there were."""
    if utility.reminder_days is None:
        return 0
    advanced_count = 0
    for account_ids in chunks(accounts_to_advance(utility, today), BATCH_SIZE):
        advanced_count += _advance_batch(utility, account_ids, today)
    return advanced_count


@transaction.atomic
def _advance_batch(utility: Utility, account_ids: list[int], today: date) -> int:
    lock_accounts(account_ids)
    cases = {case.account_id: case for case in open_cases().filter(account__in=account_ids)}
    first_days = dict.fromkeys(account_ids, _past_due_by(utility, today))
    for account_id, open_case in cases.items():
        if open_case.noticed_on and open_case.state != State.DISCONNECTED:
            first_days[account_id] = min(first_days[account_id], open_case.noticed_on)
    receivables = open_receivables_of(utility, account_ids, since=first_days)
    advanced_count = 0
    for account_id in account_ids:
        case = cases.get(account_id)
        if _advance_account(utility, account_id, case=case, receivables=receivables[account_id], today=today):
            advanced_count += 1
    return advanced_count


def _past_due_by(utility: Utility, today: date) -> date:
    """Return the day by which a debt must have been past due to bring a reminder today."""
    # A bill is past due from the day after its due date, so that day is the first of the reminder days.
    days_past_due = utility.reminder_days or 1
    return today - timedelta(days=days_past_due - 1)


def _advance_account(
    utility: Utility, account_id: int, *, case: Case | None, receivables: Receivables, today: date
) -> bool:
    """Bring an account's case up to date, and say whether it was reminded or its notice fell due."""
    if case:
        close_if_paid(case, receivables, today, OPERATOR)
    if not case or case.state == State.CLOSED:
        return _remind_if_due(utility, account_id, receivables=receivables, today=today)
    if case.state == State.REMINDED:
        return _mark_notice_if_due(utility, case, receivables=receivables, today=today)
    if case.state == State.LISTED:
        objections = objections_to_listing(case, today)
        if objections:
            take_off_list([account_id], " ".join(objections), OPERATOR)
            case.refresh_from_db()
    if case.state == State.NOTICED and today > notice_valid_through(case):
        return _mark_notice_if_due(utility, case, receivables=receivables, today=today)
    _order_what_is_missing(case, receivables=receivables, today=today)
    return False


def _order_what_is_missing(case: Case, *, receivables: Receivables, today: date) -> None:
    """A case may have been listed before there were orders, or have caught up with no payment, as by a plan."""
    if case.state not in KIND_BY_STATE:
        return
    case.refresh_from_db()
    if case.state == State.LISTED:
        order_shutoff(case, OPERATOR)
    has_caught_up = case.state == State.DISCONNECTED and not receivables.behind_cents(today)
    if has_caught_up and not case.orders.filter(kind=ServiceOrder.Kind.RECONNECTION).exists():
        order_reconnection(case, OPERATOR)


def _remind_if_due(utility: Utility, account_id: int, *, receivables: Receivables, today: date) -> bool:
    behind_cents = receivables.behind_cents(today)
    if not behind_cents or not receivables.past_due_cents(_past_due_by(utility, today)):
        return False
    case = Case(utility=utility, account=Account.objects.get(pk=account_id), reminded_on=today)
    set_state(case, State.REMINDED, OPERATOR, "Past due")
    letter = past_due_letter(case.account, behind_cents=behind_cents)
    post_mail(*letter.mail_to_holders(case.account, key=f"case:{case.pk}:reminder"))
    copy_to_owners(
        tenant=case.account,
        kind=OwnerNotice.Kind.REMINDER,
        cause=f"case:{case.pk}:reminder",
        today=today,
        amount_cents=behind_cents,
    )
    return True


def _mark_notice_if_due(utility: Utility, case: Case, *, receivables: Receivables, today: date) -> bool:
    if utility.notice_days is None:
        return False
    minimum_cents = max(1, utility.cents_of("disconnection_minimum"))
    owes_enough = receivables.behind_cents(today) >= minimum_cents
    is_in_service = case.account.services.exclude(end_date__lte=today).exists()
    if not owes_enough or not is_in_service:
        return False
    notice_due_on = case.reminded_on + timedelta(days=max(1, utility.notice_days))
    if today < notice_due_on:
        return False
    set_state(case, State.NOTICE_DUE, OPERATOR, "Its notice ran out" if case.noticed_on else "Still past due")
    return True


@transaction.atomic
def send_notices(*, utility: Utility, actor: Actor, review: Review = skip_review) -> int:
    """Date the notices that are due, for staff to print and mail today, and email each."""
    require(actor, Permission.POST_MONEY, utility.pk)
    if utility.notice_period_days is None:
        raise Refusal("An administrator must first set the notice period, under Settings and then Utility.")
    if utility.notice_valid_days is not None and utility.notice_valid_days < utility.notice_period_days:
        raise Refusal(
            "These notices would run out before their period ends. An administrator must correct the settings."
        )
    today = utility.today()
    earliest = today + timedelta(days=utility.notice_period_days)
    due_cases = open_cases().filter(utility=utility, state=State.NOTICE_DUE).order_by("account__number")
    notices = []
    cases_to_close = []
    for account_ids in chunks(sorted(due_cases.values_list("account", flat=True)), BATCH_SIZE):
        lock_accounts(account_ids)
        receivables_by_account = open_receivables_of(utility, account_ids, since=today)
        for case in due_cases.filter(account__in=account_ids):
            receivables = receivables_by_account[case.account_id]
            if receivables.behind_cents(today):
                notices.append(_notice_for(case, receivables, today=today, earliest=earliest))
            else:
                cases_to_close.append(case)
    review(notices_preview(notices, closing_count=len(cases_to_close)))

    for case in cases_to_close:
        set_state(case, State.CLOSED, actor, "No longer behind")
    for notice in notices:
        set_state(notice.case, State.NOTICED, actor, "Notice sent")
        post_mail(*notice.mail)
        copy_to_owners(
            tenant=notice.case.account,
            kind=OwnerNotice.Kind.NOTICE,
            cause=f"case:{notice.case.pk}:notice:{today}",
            today=today,
            day=earliest,
            amount_cents=notice.case.notice_cents,
        )
    return len(notices)


def _notice_for(case: Case, receivables: Receivables, *, today: date, earliest: date) -> Notice:
    case.noticed_on = today
    case.notice_cents = receivables.past_due_cents(today)
    case.earliest = earliest
    mail = disconnection_letter(case).mail_to_holders(case.account, key=f"case:{case.pk}:notice:{today}")
    return Notice(case=case, mail=mail)


class CaseStep(NamedTuple):
    """A step that a person takes on a case."""

    title: str
    permission: Permission
    from_state: Case.State
    to_state: Case.State
    outcome: str = ""  # What its preview says. A step that only protects the customer has none, and needs none.


STEPS = {
    "list": CaseStep(
        title="Put on the disconnection list",
        permission=Permission.DECIDE_SHUTOFFS,
        from_state=State.NOTICED,
        to_state=State.LISTED,
        outcome="This makes its shutoff order, and tells the office. A payment takes it off the list again.",
    ),
    "unlist": CaseStep(
        title="Take off the list",
        permission=Permission.POST_MONEY,
        from_state=State.LISTED,
        to_state=State.NOTICED,
    ),
    "disconnect": CaseStep(
        title="Record the disconnection",
        permission=Permission.POST_MONEY,
        from_state=State.LISTED,
        to_state=State.DISCONNECTED,
        outcome="This records that its service was shut off today.",
    ),
    "reconnect": CaseStep(
        title="Record the reconnection",
        permission=Permission.POST_MONEY,
        from_state=State.DISCONNECTED,
        to_state=State.CLOSED,
        outcome="This records that its service is back on, and closes the case.",
    ),
}
FEE_BY_STEP = {"disconnect": Entry.FeeType.DISCONNECTION, "reconnect": Entry.FeeType.RECONNECTION}


def can_be_reconnected(case: Case, day: date) -> bool:
    """Say whether the account still has, on a day, a service that it had when it was disconnected."""
    return services_to_reconnect(case, day).exists()


@transaction.atomic
def take_step(
    *, case: Case, step: str, actor: Actor, review: Review = skip_review, outcome: str = DONE_IN_THE_OFFICE
) -> None:
    """Take one of STEPS, close the service order for it with an `outcome`, and post its fee if it has one."""
    case_step = STEPS[step]
    require(actor, case_step.permission, case.utility_id)
    lock_accounts([case.account_id])
    case.refresh_from_db()
    if step in ("list", "disconnect"):
        find_objections = objections_to_listing if step == "list" else objections_to_shutoff
        objections = find_objections(case, case.utility.today())
        if objections:
            raise Refusal(f"The account may not be disconnected. {' '.join(objections)}")
    if case.state != case_step.from_state:
        raise Refusal(f"That cannot be done now. The case stands at: {case.get_state_display().lower()}.")
    if step == "reconnect" and not can_be_reconnected(case, case.utility.today()):
        review(step_preview(case, outcome="The customer has moved out, so this only closes the case.", fee_type=None))
        set_state(case, case_step.to_state, actor, "Closed: the customer has moved out")
        return
    fee_type = FEE_BY_STEP.get(step)
    order = open_orders().filter(case=case, kind=KIND_BY_STATE[case.state]).first() if fee_type else None
    if order and order.fee_waived:
        fee_type = None
    if case_step.outcome:
        review(step_preview(case, outcome=case_step.outcome, fee_type=fee_type))
    postings = collection_postings(case=case, fee_type=fee_type) if fee_type else []
    fee = post_fee(postings, account=case.account, actor=actor)
    if order:
        order.fee = fee
        mark_done(order, actor, outcome)
    set_state(case, case_step.to_state, actor, case_step.title)
    if step == "disconnect":
        today = case.utility.today()
        cause = f"case:{case.pk}:shutoff"
        copy_to_owners(tenant=case.account, kind=OwnerNotice.Kind.SHUTOFF, cause=cause, today=today, day=today)
    if step == "list":
        tell_staff(utility=case.utility, item=disconnections_to_record(case, since=case.utility.today()))
