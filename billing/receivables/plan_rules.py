"""What a payment plan spreads, and when it is paid off. Both follow from the account's receivables."""

from copy import copy
from datetime import date

from billing.models import Plan
from billing.receivables.allocation import Receivables


def plan_debt_cents(receivables: Receivables, plan: Plan) -> int:
    """Return what was agreed or, if a correction has lowered it, what was past due at the agreement.

    `receivables` are as of the plan's first day.
    """
    earlier_credits = [
        credit
        for credit in receivables.credits
        if credit.day < plan.started_on or (credit.entry_id and credit.entry_id <= plan.last_entry_id)
    ]
    when_agreed = Receivables(charges=receivables.charges, credits=earlier_credits)
    return min(plan.agreed_cents, when_agreed.past_due_cents(plan.started_on))


def may_postpone_from(plan: Plan, day: date) -> bool:
    """Say whether a plan could have an installment on or after a day, whatever its debt has been corrected to."""
    if plan.ended_on and not plan.paid_off and plan.ended_on < day:
        return False  # Staff ended it.
    as_agreed = copy(plan)
    as_agreed.cents = plan.agreed_cents
    return any(due_date >= day for due_date, _cents in as_agreed.installments)


def paid_off_on(receivables: Receivables, plan: Plan) -> date | None:
    """Return the first day of a plan by whose end every earlier charge had been paid."""
    paid_cents = 0
    for credit in sorted(receivables.credits, key=lambda credit: credit.day):
        paid_cents += credit.cents
        day = max(credit.day, plan.started_on)
        if paid_cents >= sum(charge.cents for charge in receivables.charges if charge.day < day):
            return day
    return None
