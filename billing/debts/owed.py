"""What closed accounts still owe. A debt that was written off is off the books, but the customer still owes it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from accounts.models import Account, Service
from billing.ledger.queries import balances_cents, standing_entries
from billing.models import Balance, Entry, Referral
from billing.models.ledger import IS_OCCASIONAL
from billing.receivables.aging import UnpaidCharge, unpaid_charges
from billing.receivables.records import service_records_of
from tariffs.models import Utility


@dataclass(frozen=True, kw_only=True)
class OldDebt:
    account: Account
    cents: int  # This includes what was written off.
    unpaid: Sequence[UnpaidCharge]
    closed_on: date | None  # This is None while a bill is still to come.

    @property
    def written_off_cents(self) -> int:
        return self.cents - sum(item.cents for item in self.unpaid)


def accounts_out_of_service(utility: Utility) -> QuerySet[Account]:
    running = Service.objects.filter(Q(end_date=None) | Q(end_date__gt=utility.today()), account=OuterRef("pk"))
    return Account.objects.filter(~Exists(running), utility=utility)


def closed_accounts_that_may_owe(utility: Utility) -> QuerySet[Account]:
    """Most accounts close owing nothing, so the database leaves those out without reading their past."""
    in_debt = Balance.objects.filter(utility=utility, owed_cents__gt=0)
    written_off = Entry.objects.filter(IS_OCCASIONAL, utility=utility, kind=Entry.Kind.WRITE_OFF)
    referred = Referral.objects.filter(utility=utility)
    debtor_ids = in_debt.values("account").union(written_off.values("account"), referred.order_by().values("account"))
    return accounts_out_of_service(utility).filter(pk__in=debtor_ids)


def standing_write_offs(account_ids: Collection[int]) -> QuerySet[Entry]:
    return standing_entries().filter(~Q(kind=Entry.Kind.BILL), account__in=account_ids, kind=Entry.Kind.WRITE_OFF)


def debts_cents(account_ids: Collection[int]) -> dict[int, int]:
    """Return each account's balance plus what was written off, or zero for an account that is then in credit."""
    written_off = dict(standing_write_offs(account_ids).values_list("account").annotate(Sum("amount_cents")))
    return {
        account_id: max(0, balance_cents + int(written_off.get(account_id, 0)))
        for account_id, balance_cents in balances_cents(account_ids).items()
    }


def old_debts_of(utility: Utility, account_ids: Collection[int]) -> list[OldDebt]:
    """Return the debt of each of some accounts, in the order of their numbers."""
    cents_by_account = debts_cents(account_ids)
    records = service_records_of(utility, account_ids)
    unpaid = defaultdict(list)
    for item in unpaid_charges(utility, as_of=date.max, account_ids=account_ids):
        unpaid[item.account_id].append(item)
    return [
        OldDebt(
            account=account,
            cents=cents_by_account[account.pk],
            unpaid=unpaid[account.pk],
            closed_on=records[account.pk].closed_on,
        )
        for account in Account.objects.filter(pk__in=account_ids).select_related("customer").order_by("number")
    ]


def old_debt_of(account: Account) -> OldDebt:
    [debt] = old_debts_of(account.utility, [account.pk])
    return debt


def by_service(unpaid: Iterable[UnpaidCharge]) -> Counter[str]:
    cents_by_service: Counter[str] = Counter()
    for item in unpaid:
        cents_by_service[item.charge.service] += item.cents
    return cents_by_service
