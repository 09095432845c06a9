"""Payment plans. A plan posts nothing: it only moves the days by which arrears must be paid."""

from datetime import date, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.models import Plan
from billing.receivables.allocation import allocate
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.cases import take_off_list
from billing.receivables.open_items import is_all_due_before, is_paid_before, open_receivables
from billing.receivables.plan_rules import paid_off_on, plan_debt_cents
from billing.receivables.records import AccountRecords
from common.access import Actor, require
from common.db import audit
from common.errors import Refusal
from common.permissions import Permission
from tariffs.rating.frequency import STANDARD_MONTH_DAYS

MOST_MONTHS = 60
MOST_DAYS_TO_FIRST_INSTALLMENT = 90


def _end(plan: Plan, actor: Actor, reason: str) -> None:
    plan.ended_on = plan.utility.today()
    audit.save(plan, actor, reason)


@transaction.atomic
def end_plan(*, account: Account, reason: str, actor: Actor) -> None:
    require(actor, Permission.POST_MONEY, account.utility_id)
    lock_accounts([account.pk])
    for plan in account.plans.filter(ended_on=None):
        _end(plan, actor, reason)


@transaction.atomic
def agree_plan(*, account: Account, months: int, first_due: date, actor: Actor) -> Plan:
    """Spread all that is past due over `months` installments, in place of any earlier plan.

    They come as often as the account's bills, so that a statement asks for each before it is due.
    """
    end_plan(account=account, reason="Replaced", actor=actor)
    utility = account.utility
    today = utility.today()
    most_installments = MOST_MONTHS // account.billed_every
    most_days = MOST_DAYS_TO_FIRST_INSTALLMENT + STANDARD_MONTH_DAYS * (account.billed_every - 1)
    if not 1 <= months <= most_installments or not today <= first_due <= today + timedelta(days=most_days):
        raise Refusal(
            f"A plan has from 1 to {most_installments} installments, and the first falls due within {most_days} days."
        )
    cents = open_receivables(account, since=today).past_due_cents(today)
    if not cents:
        raise Refusal("Nothing is past due.")
    plan = Plan(
        utility=utility,
        account=account,
        cents=cents,
        agreed_cents=cents,
        last_entry_id=account.entries.aggregate(last=Max("pk", default=0))["last"],
        months=months,
        months_apart=account.billed_every,
        started_on=today,
        first_due=first_due,
    )
    take_off_list([account.pk], "A payment plan was agreed", actor)
    return audit.save(plan, actor, "Agreed")


class PlanCorrection(NamedTuple):
    """What a plan should be, now that its account has changed."""

    plan: Plan
    cents: int
    paid_off: bool


def _plan_to_correct(records: AccountRecords) -> Plan | None:
    """Return an account's last plan. One that staff ended stays ended."""
    if not records.plans:
        return None
    plan = records.plans[-1]
    return None if plan.ended_on and not plan.paid_off else plan


def tells_plan(records: AccountRecords, earlier: BroughtForward) -> bool:
    """Say whether recent records reach back far enough for `plan_correction`."""
    plan = _plan_to_correct(records)
    if plan is None:
        return True
    day = plan.started_on
    return is_all_due_before(records, earlier, day=day) or is_paid_before(records, earlier, day=day)


def plan_correction(records: AccountRecords) -> PlanCorrection | None:
    """Return how an account's last plan must change, if it must."""
    plan = _plan_to_correct(records)
    if plan is None:
        return None
    debt_cents = plan_debt_cents(allocate(records, as_of=plan.started_on), plan)
    is_paid_off = debt_cents == 0 or paid_off_on(allocate(records), plan) is not None
    if is_paid_off and plan.paid_off:
        return None
    if not is_paid_off and not plan.paid_off and debt_cents == plan.cents:
        return None
    return PlanCorrection(plan=plan, cents=debt_cents, paid_off=is_paid_off)


def correct_plan(records: AccountRecords, actor: Actor) -> None:
    """Spread a corrected debt over the same months. End a plan that is paid off, and bring back one that is not."""
    correction = plan_correction(records)
    if correction is None:
        return
    plan = correction.plan
    was_paid_off = plan.paid_off
    plan.cents = correction.cents
    plan.paid_off = correction.paid_off
    if correction.paid_off:
        _end(plan, actor, "Paid off")
    elif was_paid_off:
        plan.ended_on = None
        audit.save(plan, actor, "In force again: its debt is owed again")
    else:
        audit.save(plan, actor, "Its debt was corrected")
