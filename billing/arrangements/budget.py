"""Budget billing. A bill is rated as ever, and what it is over or under the level amount moves to the budget book."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.models import Account
from accounts.operations.locks import lock_accounts
from accounts.operations.users import require_holder
from billing.ledger.allocation import books_of
from billing.ledger.posting import Posting, checked_cents, post
from billing.ledger.queries import book_balances
from billing.models import BUDGET, Bill, Budget, Entry
from common import audit
from common.access import OPERATOR, Actor, can, require
from common.errors import Refusal
from common.money import from_cents, to_cents
from common.periods import Month

SETTLED = "Budget billing: difference settled"


def current(account: Account) -> Budget | None:
    return account.budgets.filter(ended_on=None).first()


def difference_cents(account_id: int) -> int:
    """Return how far the charges have run ahead of the level amounts."""
    return book_balances(BUDGET, account=account_id)[account_id]


def last_year(account_id: int, also: Mapping[str, int] | None = None) -> Counter[str]:
    """Return the charges of each billed month among the last twelve."""
    months = Counter(also or {})
    for month, cents in Bill.objects.filter(account=account_id, status="issued").values_list("month", "total_cents"):
        months[month] += cents or 0
    first = str(Month.parse(max(months)) + -11) if months else ""
    return Counter({month: cents for month, cents in months.items() if month >= first})


def average_cents(months: Mapping[str, int]) -> int:
    return max(0, to_cents(from_cents(sum(months.values())) / len(months))) if months else 0


def why_not(account: Account) -> str:
    """Return why a customer cannot join without the office, if they cannot."""
    if len(last_year(account.pk)) < 12:
        return _("Budget billing needs 12 months of bills. Ask the office to agree an amount with you.")
    if books_of(account.utility, [account.pk])[account.pk].past_due_cents(account.utility.today()):
        return _("Pay what is past due first, or ask the office about a payment plan.")
    return "" if account.utility.budget_billing else _("Ask the office about budget billing.")


@transaction.atomic
def join(*, account: Account, actor: Actor, amount: Decimal | None = None) -> Budget:
    """Start budget billing, or change its amount. Only staff may name an amount."""
    lock_accounts([account.pk])
    if amount is not None or can(actor, "money.post", account.utility_id):
        require(actor, "money.post", account.utility_id)
    else:
        require_holder(actor, account)
        if already := current(account):
            return already
        if why := why_not(account):
            raise Refusal(why)
    if not account.services.filter(end_date=None).exists():
        raise Refusal(_("The account has no service."))
    months = last_year(account.pk)
    if not (level := average_cents(months) if amount is None else checked_cents(amount)):
        raise Refusal(_("The last 12 months have no charges to average."))
    last = Month.parse(max(months)) if months else Month.of(account.utility.today()) + -1
    budget = current(account) or Budget(utility=account.utility, account=account, true_up_month=str(last + 12))
    budget.level_cents = level
    return audit.save(budget, actor, "Amount changed" if budget.pk else "Joined")


@transaction.atomic
def leave(*, account: Account, actor: Actor) -> None:
    """End budget billing, and move the difference to the account. It falls due with the next bill."""
    require_holder(actor, account, or_staff=True)
    lock_accounts([account.pk])
    if budget := current(account):
        budget.ended_on = today = account.utility.today()
        audit.save(budget, actor, "Left")
        owed, key = difference_cents(account.pk), f"budget-left:{budget.pk}"
        post(account.utility_id, [Posting(account.pk, Entry.Kind.BUDGET, today, BUDGET, owed, key, SETTLED)], actor.pk)


def level_bills(
    bills: Mapping[int, tuple[int, int]], month: Month, day: date, closing: Collection[int], replaces: Bill | None
) -> tuple[list[Posting], dict[int, dict[str, Any]]]:
    """Return the postings that level some accounts' bills, each given as its number and total, and what each says."""
    budgets = list(Budget.objects.filter(account__in=bills, ended_on=None))
    differences = book_balances(BUDGET, account__in=[budget.account_id for budget in budgets])
    postings, facts = [], dict[int, dict[str, Any]]()
    for budget in budgets:
        (number, total), difference = bills[pk := budget.account_id], differences[budget.account_id]
        first, owed, settles = number, budget.level_cents - total, False
        if replaces:  # the customer is asked for no more and no less than before
            if "budget" not in replaces.details:
                continue
            first = replaces.details.get("replaces", {}).get("first", [replaces.number])[0]
            owed = (replaces.total_cents or 0) - total
        elif settles := pk in closing or str(month) >= budget.true_up_month:
            owed, budget.true_up_month = difference, str(month + 12)
            budget.level_cents = average_cents(last_year(pk, {str(month): total}))
            budget.ended_on = day if pk in closing else None
            audit.save(budget, OPERATOR, "Final bill" if pk in closing else "Yearly true-up")
        memo = SETTLED if settles else "Budget billing: put off" if owed < 0 else "Budget billing: paid ahead"
        postings.append(Posting(pk, Entry.Kind.BUDGET, day, BUDGET, owed, f"budget:{first}:{number}", memo))
        facts[pk] = {"difference_cents": difference - owed}
        if not budget.ended_on:
            facts[pk] |= {"level_cents": budget.level_cents, "true_up": budget.true_up_month}
    return postings, facts
