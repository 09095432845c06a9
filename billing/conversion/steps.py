"""The steps of the checklist that bring data over, in the order in which their files depend on one another."""

from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Q, QuerySet

from accounts.models import Account, IntervalDay, OpeningCredit, PastMonth, Read
from billing.conversion.state import lock_conversion
from billing.ledger.queries import standing_entries
from billing.models import Autopay, Budget, Entry, LedgerAccount, ParallelMonth, Plan, SkippedStep
from billing.models.ledger import IS_OCCASIONAL
from common.access import Actor, require
from common.db import audit
from common.errors import Refusal
from common.permissions import Permission
from tariffs.models import Utility


class Step(NamedTuple):
    key: str  # This is also the key of its file in `upload_kinds`.
    title: str
    advice: str
    noun: str  # This is what the checklist counts.
    skip_label: str = "We have none"  # A step without one cannot be skipped.


ACCOUNTS = Step(
    key="accounts",
    title="Accounts",
    advice=(
        "One row for each meter or unmetered service, with notes, co-applicants and owners. The start date is the "
        "last read that the old system billed. A closed account has its final day as both its start and its end."
    ),
    noun="account",
    skip_label="",
)
BALANCES = Step(
    key="balances",
    title="Balances by service and age",
    advice="What each account owed after its last bill from the old system, closed accounts and credits included.",
    noun="balance",
)
DEPOSITS = Step(
    key="deposits",
    title="Deposits",
    advice="Each deposit that you hold, the day it was paid, and how far its interest has been paid.",
    noun="deposit",
)
HISTORY = Step(
    key="history",
    title="Usage history",
    advice="The last 13 months, for the chart on the first statement, demand ratchets and winter averages.",
    noun="past month",
)
BANKS = Step(
    key="banks",
    title="Credit banks",
    advice="The generation credit that solar customers have not used yet.",
    noun="credit",
)
AUTOPAY = Step(
    key="autopay",
    title="Autopay",
    advice="Each customer's bank account, and the day on which they authorized the debits.",
    noun="authorization",
)
BUDGETS = Step(
    key="budgets",
    title="Budget billing",
    advice="Each level amount, and how far the real charges have run ahead of it.",
    noun="budget",
)
PLANS = Step(
    key="plans",
    title="Payment plans",
    advice="What is left of each plan. Import the balances first, because the plan's debt is among them.",
    noun="plan",
)
READS = Step(
    key="reads",
    title="Meter reads",
    advice="The read on each start date, and every read since.",
    noun="read",
)
PARALLEL = Step(
    key="parallel",
    title="Parallel run",
    advice=(
        "Have the old system work out the next month's bills, and upload its register. "
        "Meterbook rates the same month and compares. Nobody is charged."
    ),
    noun="month",
    skip_label="We will not run one",
)
STEPS = {
    step.key: step for step in (ACCOUNTS, BALANCES, DEPOSITS, HISTORY, BANKS, AUTOPAY, BUDGETS, PLANS, READS, PARALLEL)
}


def opening_balances(utility: Utility) -> QuerySet[Entry]:
    return standing_entries().filter(IS_OCCASIONAL, utility=utility, kind=Entry.Kind.OPENING)


def opening_deposits(utility: Utility) -> QuerySet[Entry]:
    """Return the entries of the old system's deposits, and of their unpaid interest."""
    occasional = standing_entries().filter(IS_OCCASIONAL, utility=utility)
    return occasional.filter(debit=LedgerAccount.OPENING, credit=LedgerAccount.DEPOSITS)


def rows_of_step(utility: Utility, step: Step) -> QuerySet[Any]:
    """Return what a step has brought over, whether by a page or by a command."""
    rows: dict[Step, QuerySet[Any]] = {
        ACCOUNTS: Account.objects.all(),
        BALANCES: opening_balances(utility),
        DEPOSITS: opening_deposits(utility).filter(kind=Entry.Kind.DEPOSIT),
        HISTORY: PastMonth.objects.all(),
        BANKS: OpeningCredit.objects.all(),
        AUTOPAY: Autopay.objects.filter(ended_on=None),
        BUDGETS: Budget.objects.filter(ended_on=None),
        PLANS: Plan.objects.filter(Q(ended_on=None) | Q(paid_off=True)),
        READS: Read.objects.all(),
        PARALLEL: ParallelMonth.objects.all(),
    }
    return rows[step].filter(utility=utility)


def count_of_step(utility: Utility, step: Step) -> int:
    count = rows_of_step(utility, step).count()
    if step == READS:
        count += IntervalDay.objects.filter(utility=utility).count()
    return count


@transaction.atomic
def set_skipped(*, utility: Utility, step: Step, is_skipped: bool, actor: Actor) -> None:
    """Record that a utility has nothing to bring over in a step, or take that back."""
    require(actor, Permission.EDIT_CUSTOMERS, utility.pk)
    lock_conversion(utility, actor)
    skipped = SkippedStep.objects.filter(utility=utility, step=step.key).first()
    if not is_skipped:
        if skipped:
            audit.attributed(skipped, actor, "No longer skipped").delete()
        return
    if not step.skip_label:
        raise Refusal(f"The step “{step.title}” cannot be skipped.")
    if count_of_step(utility, step):
        raise Refusal(f"The step “{step.title}” has already brought something over, so it cannot be skipped.")
    if not skipped:
        audit.save(SkippedStep(utility=utility, step=step.key), actor, step.skip_label)
