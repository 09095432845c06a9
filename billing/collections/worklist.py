"""Which accounts the daily job must look at for collections: all but those with which it would surely do nothing."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Least

from accounts.models import Service
from billing.ledger.queries import ledger_account_balances
from billing.models import Bill, BilledPeriod, Budget, Case, LedgerAccount
from billing.receivables.brought_forward import brought_forward_on
from common.db.queries import chunks
from tariffs.models import Utility

State = Case.State
BATCH_SIZE = 400


def accounts_to_advance(utility: Utility, today: date) -> list[int]:
    cases = Case.objects.filter(utility=utility).exclude(state=State.CLOSED)
    with_cases = set(cases.values_list("account", flat=True))
    # A case that only waits for its debt to be paid may stay open for years, as on an account that has closed.
    still_waiting = set()
    for case_ids in chunks(_waiting_for_payment(cases, utility, today).values_list("pk", flat=True), BATCH_SIZE):
        still_waiting |= _surely_unpaid(case_ids, today)
    return sorted((_possibly_past_due(utility, today, without=with_cases) | with_cases) - still_waiting)


def _possibly_past_due(utility: Utility, today: date, *, without: set[int]) -> set[int]:
    """Return the accounts that may be past due, without working out every account's payments."""
    balances = ledger_account_balances(LedgerAccount.RECEIVABLE, utility=utility)
    owing_ids = [account_id for account_id, cents in balances.items() if cents > 0 and account_id not in without]
    account_ids: set[int] = set()
    for batch in chunks(owing_ids, BATCH_SIZE):
        not_yet_due_cents = _not_yet_due_cents(batch, today)
        account_ids.update(account_id for account_id in batch if balances[account_id] > not_yet_due_cents[account_id])
        # A budget bill may ask for less than its charges.
        account_ids.update(Budget.objects.filter(account__in=batch).values_list("account", flat=True))
    return account_ids


def _not_yet_due_cents(account_ids: Sequence[int], today: date) -> Counter[int]:
    coming = Bill.objects.filter(account__in=account_ids, status=Bill.Status.ISSUED, due_date__gte=today)
    cents_by_account: Counter[int] = Counter()
    for account_id, cents, replaces_id in coming.values_list("account", "total_cents", "replaces"):
        if not replaces_id:  # Only a replacement's increase has its due date.
            cents_by_account[account_id] += cents or 0
    return cents_by_account


def _waiting_for_payment(cases: QuerySet[Case], utility: Utility, today: date) -> QuerySet[Case]:
    """Keep the cases that have no next step of their own today, and so can only be closed as paid."""
    if utility.notice_days is None:
        return cases.filter(state__in=[State.REMINDED, State.NOTICE_DUE, State.NOTICED])
    services = Service.objects.filter(account=OuterRef("account")).exclude(end_date__lte=today)
    is_out_of_service = Q(~Exists(services), state__in=[State.REMINDED, State.NOTICED])
    has_valid_notice = Q(state=State.NOTICED)
    if utility.notice_valid_days is not None:
        has_valid_notice &= Q(noticed_on__gte=today - timedelta(days=utility.notice_valid_days))
    return cases.filter(Q(state=State.NOTICE_DUE) | is_out_of_service | has_valid_notice)


def _surely_unpaid(case_ids: Sequence[int], today: date) -> set[int]:
    """Return the cases' accounts on which all credits since a statement have not paid what it asked for.

    The statement is the last to fall due before the notice, or before today if there has been none.
    """
    cases = Case.objects.filter(pk__in=case_ids).annotate(day=Least(Coalesce("noticed_on", today), today))
    due_before = Bill.objects.filter(
        account=OuterRef("account"), due_date__lt=OuterRef("day"), status=Bill.Status.ISSUED
    )
    bill_ids = cases.values(bill=Subquery(due_before.order_by("-due_date").values("pk")[:1]))
    days = dict(cases.values_list("account", "day"))
    unpaid_bill_ids = [
        statement.bill_id
        for account_id, statement in brought_forward_on(bill_ids).items()
        if statement.unpaid_cents and statement.last_due_date < days[account_id] and not statement.has_postdated_bills
    ]

    later_bills = Bill.objects.filter(account=OuterRef("account"), number__gt=OuterRef("number"))
    credit_periods = BilledPeriod.objects.filter(bill=OuterRef("pk"), total_cents__lt=0)
    may_be_credits = later_bills.filter(Q(replaces__gt=0) | Exists(credit_periods))
    return set(Bill.objects.filter(~Exists(may_be_credits), pk__in=unpaid_bill_ids).values_list("account", flat=True))
