"""An account's arrangements, for its page in the office and in the portal."""

from typing import Any

from accounts.models import Account
from billing.receivables import budget
from billing.receivables.allocation import Receivables
from billing.receivables.cases import in_force, open_cases
from billing.receivables.deposits import held_cents
from billing.receivables.schedules import running_schedules


def arrangements(account: Account, receivables: Receivables) -> dict[str, Any]:
    today = account.utility.today()
    current_budget = budget.current(account)
    installments = receivables.plan.installments if receivables.plan else []
    coming_installments = [(due_date, cents) for due_date, cents in installments if due_date >= today]
    return {
        "autopay": account.autopays.defer("sealed").order_by("pk").last(),
        "deposit": held_cents(account.pk),
        "budget": current_budget,
        "difference": budget.difference_cents(account.pk) if current_budget else 0,
        "plan": receivables.plan if coming_installments else None,
        "installments": coming_installments,
        "behind": receivables.behind_cents(today),
        "protections": in_force(today).filter(account=account),
        "schedules": running_schedules(account.pk),
        "case": open_cases().select_related(None).filter(account=account).first(),
    }
