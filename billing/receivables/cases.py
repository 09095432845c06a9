"""How a collections case follows what is owed. The steps that staff take are in `billing.collections`."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date

from django.db.models import Q, QuerySet

from accounts.mail.staff import tell_staff
from billing.handoffs import account_to_reconnect
from billing.models import Case, Protection
from billing.receivables.allocation import Receivables
from billing.receivables.case_orders import call_off_reconnection, follow_case, order_reconnection
from billing.receivables.open_items import open_receivables_of
from common.access import Actor
from common.db import audit
from tariffs.models import Utility

PAYMENT_TAKEN_BACK = "the payment that closed it was taken back"
NOTHING_OWED = "Nothing that it was for is still owed"


def in_force(day: date) -> QuerySet[Protection]:
    return Protection.objects.filter(Q(until=None) | Q(until__gte=day), ended_on=None)


def noticed_cents(case: Case, receivables: Receivables, today: date) -> int:
    """Return what is left of the debt that the notice was for. A later debt needs a notice of its own."""
    return receivables.past_due_cents(case.noticed_on or today)


def receivables_of_cases(utility: Utility, cases: Iterable[Case], *, today: date) -> dict[int, Receivables]:
    """Return, by account, receivables that tell what is past due today and what is left of each notice's debt."""
    first_days = {case.account_id: min(case.noticed_on or today, today) for case in cases}
    return open_receivables_of(utility, first_days, since=first_days)


def open_cases() -> QuerySet[Case]:
    return Case.objects.exclude(state=Case.State.CLOSED).select_related("utility", "account__customer")


def set_state(case: Case, state: Case.State, actor: Actor, reason: str, *, is_paid: bool = False) -> None:
    """Every change of state calls `follow_case`, so no shutoff order outlives its case's place on the list."""
    old_state = case.state
    case.state = state
    audit.save(case, actor, reason)
    follow_case(case, old_state=old_state, reason=reason, actor=actor, is_paid=is_paid)


def take_off_list(account_ids: Collection[int], why: str, actor: Actor, *, is_paid: bool = False) -> None:
    for case in Case.objects.filter(account__in=account_ids, state=Case.State.LISTED):
        set_state(case, Case.State.NOTICED, actor, f"Off the list: {why}", is_paid=is_paid)


def _is_paid(case: Case, receivables: Receivables, today: date) -> bool:
    return case.state != Case.State.DISCONNECTED and not noticed_cents(case, receivables, today)


def _close_as_paid(cases: Sequence[Case], *, today: date, actor: Actor) -> None:
    """Close some cases in two queries. A file of payments closes many, while other writers wait for it."""
    if not cases:
        return
    old_states = {case.pk: case.state for case in cases}
    Case.objects.filter(pk__in=old_states).update(state=Case.State.CLOSED, paid_on=today)
    for case in cases:
        case.state = Case.State.CLOSED
        case.paid_on = today
    Case.history.bulk_history_create([audit.attributed(case, actor, NOTHING_OWED) for case in cases], update=True)
    for case in cases:
        follow_case(case, old_state=old_states[case.pk], reason=NOTHING_OWED, actor=actor, is_paid=True)


def close_if_paid(case: Case, receivables: Receivables, today: date, actor: Actor) -> None:
    if _is_paid(case, receivables, today):
        _close_as_paid([case], today=today, actor=actor)


def close_paid_cases(utility: Utility, account_ids: Collection[int], actor: Actor) -> None:
    cases = list(open_cases().filter(account__in=account_ids))
    today = utility.today()
    receivables = receivables_of_cases(utility, cases, today=today)
    paid_cases = [case for case in cases if _is_paid(case, receivables[case.account_id], today)]
    _close_as_paid(paid_cases, today=today, actor=actor)
    for case in cases:
        if case.state == Case.State.DISCONNECTED and not receivables[case.account_id].behind_cents(today):
            order_reconnection(case, actor)
            tell_staff(utility=utility, item=account_to_reconnect(case, since=today))


def first_days_of_cases(account_ids: Collection[int], *, today: date) -> dict[int, date]:
    """Return, for each account that has had a case, the earliest day that `reopen_case` asks about."""
    first_days: dict[int, date] = {}
    for case in Case.objects.filter(account__in=account_ids).order_by("pk"):
        first_days.setdefault(case.account_id, today)
        if case.state == Case.State.CLOSED and case.paid_on:
            first_days[case.account_id] = min(case.noticed_on or case.paid_on, today)
    return first_days


def case_to_reopen(cases: Sequence[Case], receivables: Receivables) -> Case | None:
    """Return the case that was closed as paid, if its debt is owed again. `cases` are one account's, oldest first."""
    # A case that was closed with neither a payment nor a notice has nothing to come back for.
    closed_cases = [case for case in cases if case.state == Case.State.CLOSED and (case.paid_on or case.noticed_on)]
    if not closed_cases:
        return None
    last_closed = closed_cases[-1]
    if last_closed.paid_on is None:
        return None
    if not receivables.past_due_cents(last_closed.noticed_on or last_closed.paid_on):
        return None
    # An open case takes its place, unless the closed one had reached its notice and the open one has not.
    for case in cases:
        has_come_as_far = case.noticed_on or not last_closed.noticed_on
        if case.state != Case.State.CLOSED and has_come_as_far:
            return None
    return last_closed


def reopen_case(*, account_id: int, receivables: Receivables, actor: Actor, why: str = PAYMENT_TAKEN_BACK) -> None:
    """Bring back a case that a payment closed, if that payment was undone. A person must list the account again."""
    cases = list(Case.objects.filter(account=account_id).order_by("pk"))
    for case in cases:
        if case.state == Case.State.DISCONNECTED and receivables.behind_cents(case.utility.today()):
            call_off_reconnection(account_id=account_id, reason=f"It is behind again: {why}", actor=actor)
    paid_case = case_to_reopen(cases, receivables)
    if paid_case is None:
        return
    for other in cases:
        if other.state != Case.State.CLOSED:
            set_state(other, Case.State.CLOSED, actor, "An earlier case was reopened")
    paid_case.paid_on = None
    state = Case.State.NOTICED if paid_case.noticed_on else Case.State.REMINDED
    set_state(paid_case, state, actor, f"Reopened: {why}")
