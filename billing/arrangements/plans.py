"""Payment plans. A plan posts nothing: it only moves the days by which arrears must be paid."""

from collections.abc import Collection
from datetime import date, timedelta

from django.db import transaction

from accounts.models import Account
from accounts.operations.locks import lock_accounts
from billing.collections.cases import take_off_list
from billing.ledger.allocation import books_of
from billing.ledger.queries import balances_cents
from billing.models import Plan
from common import audit
from common.access import Actor, require
from common.errors import Refusal

MOST_MONTHS = 60


def _end(plan: Plan, actor: Actor, reason: str) -> None:
    plan.ended_on = plan.utility.today()
    audit.save(plan, actor, reason)


@transaction.atomic
def end_plan(*, account: Account, reason: str, actor: Actor) -> None:
    require(actor, "money.post", account.utility_id)
    lock_accounts([account.pk])
    for plan in account.plans.filter(ended_on=None):
        _end(plan, actor, reason)


@transaction.atomic
def agree_plan(*, account: Account, months: int, first_due: date, actor: Actor) -> Plan:
    """Spread all that is past due, in place of any earlier plan."""
    end_plan(account=account, reason="Replaced", actor=actor)
    utility, today = account.utility, account.utility.today()
    if not 1 <= months <= MOST_MONTHS or not today <= first_due <= today + timedelta(90):
        raise Refusal(f"A plan has from 1 to {MOST_MONTHS} instalments, and the first falls due within 90 days.")
    if not (cents := books_of(utility, [account.pk])[account.pk].past_due_cents(today)):
        raise Refusal("Nothing is past due.")
    plan = Plan(utility=utility, account=account, cents=cents, months=months, started_on=today, first_due=first_due)
    take_off_list([account.pk], "A payment plan was agreed", actor)
    return audit.save(plan, actor, "Agreed")


def end_paid_off(account_ids: Collection[int], actor: Actor) -> None:
    plans = list(Plan.objects.filter(account__in=account_ids, ended_on=None))
    balances = balances_cents(plan.account_id for plan in plans)
    for plan in plans:
        if balances[plan.account_id] <= 0:
            _end(plan, actor, "Paid off")
