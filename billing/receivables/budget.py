"""Budget billing. A bill is rated as usual, and its difference from the level amount is held in a ledger account."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from accounts.users.operations import require_holder
from billing.ledger.keys import budget_level_key, budget_resettlement_key, budget_settlement_key
from billing.ledger.posting import Posting, checked_cents, post, reversal_of
from billing.ledger.queries import ledger_account_balances, standing_entries
from billing.ledger.unusual_amounts import amount_warning
from billing.models import Bill, BilledPeriod, Budget, Entry, LedgerAccount
from billing.receivables.first_bills import first_number_of
from billing.receivables.open_items import open_receivables
from billing.records.details import BudgetStanding
from billing.records.fields import BILLED_EVERY
from common.access import OPERATOR, Actor, can, require
from common.db import audit
from common.errors import Refusal
from common.money import from_cents, to_cents
from common.periods import Month
from common.permissions import Permission
from common.plausibility import Confirm, go_on

SETTLED = "Budget billing: difference settled"
LEFT = "Left"
ENDED_BY_FINAL_BILL = "Final bill"
BROUGHT_OVER = "Brought from the old system"


def current(account: Account) -> Budget | None:
    return account.budgets.filter(ended_on=None).first()


def difference_cents(account_id: int) -> int:
    """Return how far the charges have run ahead of the level amounts."""
    return ledger_account_balances(LedgerAccount.BUDGET, account=account_id)[account_id]


def last_year(account_id: int, also: Mapping[Month, int] | None = None) -> Counter[Month]:
    """Return the charges of each billed month among the last twelve. `also` adds charges not yet issued."""
    months = Counter(also or {})
    for month, cents in Bill.objects.filter(account=account_id, status="issued").values_list("month", "total_cents"):
        months[month] += cents or 0
    if not months:
        return months
    first_month = max(months) - 11
    return Counter({month: cents for month, cents in months.items() if month >= first_month})


def _months_of_service(account_id: int, months: Collection[Month], also: Mapping[Month, int] | None = None) -> int:
    """Count the months that the bills of some revenue months were for. `also` adds bills not yet issued."""
    periods = BilledPeriod.objects.filter(bill__account=account_id, bill__status="issued", bill__month__in=months)
    billed_every = dict(periods.values_list("bill__month", BILLED_EVERY)) | dict(also or {})
    return sum(billed_every.get(month, 1) for month in months)


def average_bill_cents(account: Account, *, also: "NewBill | None" = None) -> int:
    """Return the last year's charges for as many months as one of the account's bills has, or zero for a credit."""
    charges = last_year(account.pk, {also.month: also.total_cents} if also else None)
    if not charges:
        return 0
    month_count = _months_of_service(account.pk, list(charges), {also.month: also.billed_every} if also else None)
    average_dollars = from_cents(sum(charges.values())) * account.billed_every / month_count
    return max(0, to_cents(average_dollars))


def why_not_eligible(account: Account) -> str:
    """Return why a customer cannot join without the office, if they cannot."""
    if _months_of_service(account.pk, list(last_year(account.pk))) < 12:
        return _("Budget billing needs 12 months of bills. Ask the office to agree an amount with you.")
    today = account.utility.today()
    if open_receivables(account, since=today).past_due_cents(today):
        return _("Pay what is past due first, or ask the office about a payment plan.")
    if not account.utility.budget_billing:
        return _("Ask the office about budget billing.")
    return ""


@transaction.atomic
def join(*, account: Account, actor: Actor, amount: Decimal | None = None, confirm: Confirm = go_on) -> Budget:
    """Start budget billing, or change its amount. Only staff may name an amount."""
    lock_accounts([account.pk])
    if amount is not None or can(actor, Permission.POST_MONEY, account.utility_id):
        require(actor, Permission.POST_MONEY, account.utility_id)
    else:
        require_holder(actor, account)
        if already := current(account):
            return already
        if why := why_not_eligible(account):
            raise Refusal(why)
    if not account.services.filter(end_date=None).exists():
        raise Refusal(_("The account has no service."))
    months = last_year(account.pk)
    level_cents = average_bill_cents(account) if amount is None else checked_cents(amount)
    if not level_cents:
        raise Refusal(_("The last 12 months have no charges to average."))
    if amount is not None:
        confirm(amount_warning(what="level amount", account=account, amount_cents=level_cents))
    last_month = max(months) if months else Month.of(account.utility.today()) - 1
    budget = current(account) or Budget(utility=account.utility, account=account, true_up_month=last_month + 12)
    budget.level_cents = level_cents
    budget.billed_every = account.billed_every
    return audit.save(budget, actor, "Amount changed" if budget.pk else "Joined")


@transaction.atomic
def leave(*, account: Account, actor: Actor) -> None:
    """End budget billing, and move the difference to the account. It falls due with the next bill."""
    require_holder(actor, account, or_staff=True)
    lock_accounts([account.pk])
    budget = current(account)
    if not budget:
        return
    today = account.utility.today()
    budget.ended_on = today
    audit.save(budget, actor, LEFT)
    used_keys = set(account.entries.filter(kind=Entry.Kind.BUDGET).values_list("key", flat=True))
    settlement = Posting(
        account_id=account.pk,
        kind=Entry.Kind.BUDGET,
        date=today,
        ledger_account=LedgerAccount.BUDGET,
        owed_cents=difference_cents(account.pk),
        key=budget_settlement_key(budget.pk, used_keys=used_keys),
        memo=SETTLED,
    )
    post(account.utility_id, [settlement], user_id=actor.pk)


class NewBill(NamedTuple):
    """A bill that is about to be issued."""

    number: int
    month: Month
    day: date
    total_cents: int
    closes: bool  # the account's last service ends with it
    replaces: Bill | None
    credited_cents: int  # how much of a replacement's increase is credited back as too old to collect
    billed_every: int = 1

    @property
    def first_number(self) -> int:
        return first_number_of(self.replaces) if self.replaces else self.number


def level_bills(bills: Mapping[int, NewBill]) -> tuple[list[Posting], dict[int, BudgetStanding]]:
    """Return the postings that level some accounts' bills, and what each account's statement is to say."""
    budgets = list(Budget.objects.filter(account__in=bills, ended_on=None).select_related("account"))
    differences = ledger_account_balances(LedgerAccount.BUDGET, account__in=[budget.account_id for budget in budgets])
    postings = []
    standings = {}
    for budget in budgets:
        difference = differences[budget.account_id]
        posting = _level_bill(budget, bills[budget.account_id], difference_cents=difference)
        if posting:
            postings.append(posting)
            standings[budget.account_id] = standing_of(budget, difference_cents=difference - posting.owed_cents)
    return postings, standings


def _level_bill(budget: Budget, bill: NewBill, *, difference_cents: int) -> Posting | None:
    is_true_up = not bill.replaces and bill.month >= budget.true_up_month
    if bill.closes or is_true_up:
        _start_again_or_end(budget, bill)
        return _bill_posting(budget, bill, owed_cents=difference_cents, memo=SETTLED)
    if not bill.replaces:
        if _predates(budget, bill):
            return None
        owed_cents = budget.level_cents_for(bill.billed_every) - bill.total_cents
    elif _is_unsettled(budget, bill.replaces):
        # The customer is asked for no more and no less than before.
        owed_cents = (bill.replaces.total_cents or 0) - bill.total_cents + bill.credited_cents
    else:
        return None
    memo = "Budget billing: put off" if owed_cents < 0 else "Budget billing: paid ahead"
    return _bill_posting(budget, bill, owed_cents=owed_cents, memo=memo)


def _predates(budget: Budget, bill: NewBill) -> bool:
    """Say whether a month is being billed afresh, and its canceled bill came before budget billing began."""
    if bill.month > budget.true_up_month - 12:
        return False
    canceled = Bill.objects.filter(account=budget.account_id, month=bill.month, final=False).exclude(number=None)
    first_bill = canceled.order_by("number").first()
    return first_bill is not None and first_bill.details.budget is None


def _is_unsettled(budget: Budget, bill: Bill) -> bool:
    """Say whether a bill is part of the running difference. A correction to one that is settled is owed at once."""
    standing = bill.details.budget
    if not standing or standing.true_up_month != budget.true_up_month:
        return False
    has_had_true_up = budget.history.exclude(true_up_month=budget.true_up_month).exists()
    last_true_up = budget.true_up_month - 12
    return not has_had_true_up or bill.month > last_true_up


def _keeps_old_level(budget: Budget, bill: NewBill) -> bool:
    """An old system's level amount stays until we have a year of bills, since one season's average would be wrong."""
    if not audit.has_reason(budget.history.last(), [BROUGHT_OVER]):
        return False
    months = last_year(budget.account_id, {bill.month: bill.total_cents})
    return _months_of_service(budget.account_id, list(months), {bill.month: bill.billed_every}) < 12


def _start_again_or_end(budget: Budget, bill: NewBill) -> None:
    budget.true_up_month = bill.month + 12
    if not _keeps_old_level(budget, bill):
        budget.level_cents = average_bill_cents(budget.account, also=bill)
        budget.billed_every = budget.account.billed_every
    budget.ended_on = bill.day if bill.closes else None
    audit.save(budget, OPERATOR, ENDED_BY_FINAL_BILL if bill.closes else "Yearly true-up")


def _bill_posting(budget: Budget, bill: NewBill, *, owed_cents: int, memo: str) -> Posting:
    return Posting(
        account_id=budget.account_id,
        kind=Entry.Kind.BUDGET,
        date=bill.day,
        ledger_account=LedgerAccount.BUDGET,
        owed_cents=owed_cents,
        key=budget_level_key(original_bill_number=bill.first_number, bill_number=bill.number),
        memo=memo,
        original_bill_number=bill.first_number,
    )


def standing_of(budget: Budget, *, difference_cents: int) -> BudgetStanding:
    if budget.ended_on:
        return BudgetStanding(difference_cents=difference_cents)
    return BudgetStanding(
        difference_cents=difference_cents,
        level_cents=budget.next_level_cents,
        billed_every=budget.account.billed_every,
        true_up_month=budget.true_up_month,
    )


def dropped_levels(account_ids: Collection[int], *, being_replaced: Collection[int] = ()) -> list[Entry]:
    """Return the standing rows that leveled a bill which was later canceled with nothing in its place.

    `being_replaced` holds the ids of canceled bills whose replacements are yet to be issued.
    """
    canceled = Bill.objects.filter(account__in=account_ids, status=Bill.Status.CANCELED)
    dropped = list(canceled.filter(replacement=None).exclude(pk__in=being_replaced))
    levels = standing_entries().filter(
        account__in={bill.account_id for bill in dropped},
        kind=Entry.Kind.BUDGET,
        original_bill_number__in=[first_number_of(bill) for bill in dropped],
    )
    return list(levels.order_by("pk"))


def reverse_dropped_levels(
    *, account: Account, being_replaced: Collection[int], day: date, user_id: int | None
) -> None:
    """Take dropped bills out of the running difference. A rebill calls this before it issues any replacement."""
    entries = dropped_levels([account.pk], being_replaced=being_replaced)
    reversals = [reversal_of(entry, day, "Budget billing: canceled bill taken out") for entry in entries]
    post(account.utility_id, reversals, user_id)
    if entries and not current(account):
        # The difference was settled with those bills in it, so the settlement changes too.
        settlement = Posting(
            account_id=account.pk,
            kind=Entry.Kind.BUDGET,
            date=day,
            ledger_account=LedgerAccount.BUDGET,
            owed_cents=difference_cents(account.pk),
            key=budget_resettlement_key(entries[0].pk),
            memo=SETTLED,
        )
        post(account.utility_id, [settlement], user_id)
