"""Deposits. The ledger is their only record: what is held is all that was posted since one was last applied."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.apps import apps
from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts.customers.locks import lock_accounts
from accounts.models import Account
from billing.ledger.allocations.movements import main_services
from billing.ledger.keys import deposit_applied_key, deposit_interest_key, earlier_deposit_key, payment_key
from billing.ledger.posting import Posting, checked_cents, post
from billing.ledger.queries import ledger_account_balances
from billing.models import Balance, DepositRate, Entry, LedgerAccount
from billing.models.ledger import ACTIVITY
from billing.receivables.held_deposits import HeldDeposit, credited_cents, held_deposits
from common.access import OPERATOR, Actor, require
from common.errors import Refusal
from common.money import ZERO, from_cents, to_cents
from common.permissions import Permission
from common.plausibility import check_has_happened
from tariffs.models import Utility

DAYS_PER_YEAR = 365


def held_cents(account_id: int) -> int:
    return -ledger_account_balances(LedgerAccount.DEPOSITS, account=account_id)[account_id]


def _held_by_service(account_id: int) -> dict[str, HeldDeposit]:
    """An old system may have held a deposit for each service. Each earns its interest, and is applied, in its fund."""
    held_by_service: dict[str, HeldDeposit] = {}
    for held in held_deposits(Account.objects.filter(pk=account_id)):
        for entry in held.entries:
            of_service = held_by_service.setdefault(entry.service, HeldDeposit(account=held.account, entries=[]))
            of_service.entries.append(entry)
    return held_by_service


def deposit_service(account_id: int) -> str:
    """Return the service that a new deposit belongs to: that of one that is held, or else the account's first."""
    held_services = list(_held_by_service(account_id))
    return held_services[0] if held_services else main_services(apps, [account_id])[account_id]


def hold_counter_deposit(*, account: Account, day: date, cents: int, reference: str, actor: Actor) -> None:
    """Post a deposit that was paid at the counter."""
    deposit = Posting(
        account_id=account.pk,
        kind=Entry.Kind.DEPOSIT,
        date=day,
        ledger_account=LedgerAccount.DEPOSITS,
        against=LedgerAccount.CASH,
        owed_cents=cents,
        key=payment_key(source=Entry.Source.COUNTER, reference=reference),
        memo="Deposit",
        service=deposit_service(account.pk),
        source=Entry.Source.COUNTER,
        reference=reference,
    )
    post(account.utility_id, [deposit], user_id=actor.pk)


@transaction.atomic
def bring_deposit(*, account: Account, amount: Decimal, day: date, token: str, actor: Actor) -> None:
    """Record a deposit that an earlier system held, with the day to which that system had paid its interest."""
    require(actor, Permission.APPROVE_MONEY, account.utility_id)
    check_has_happened(what="A deposit", day=day, today=account.utility.today())
    lock_accounts([account.pk])
    key = earlier_deposit_key(account_id=account.pk, token=token)
    if account.entries.filter(key=key).exists():
        return
    deposit = Posting(
        account_id=account.pk,
        kind=Entry.Kind.DEPOSIT,
        date=day,
        ledger_account=LedgerAccount.DEPOSITS,
        against=LedgerAccount.OPENING,
        owed_cents=checked_cents(amount),
        key=key,
        memo="Deposit",
        service=deposit_service(account.pk),
        booked_on=account.utility.today(),  # It earns interest from its own date, but enters our books today.
    )
    post(account.utility_id, [deposit], user_id=actor.pk)


def _entry_count(account_id: int) -> int:
    """Entries are never deleted, so an account's count of them does not repeat, and can make a key unique."""
    return Entry.objects.filter(account=account_id).count()


def accrue(utility: Utility, account_id: int, day: date, user_id: int | None) -> bool:
    """Post the simple interest earned before a day, less what is already posted, and say whether there was any.

    All the interest is worked out afresh, so a corrected rate corrects what was posted before.
    """
    posted_cents = [
        _post_interest(utility, held, service=service, day=day, user_id=user_id)
        for service, held in _held_by_service(account_id).items()
    ]
    return any(posted_cents)


def _post_interest(utility: Utility, held: HeldDeposit, *, service: str, day: date, user_id: int | None) -> int:
    """Bring the interest on one service's deposit up to a day, and return the cents that this posted."""
    account_id = held.account.pk
    # What an old system still owed was earned before the days that are worked out here.
    interest_entries = [entry for entry in held.interest_entries if entry.debit != LedgerAccount.OPENING]
    # An earlier day must not take back interest that was posted for the days after it.
    day = max([day, *(entry.date for entry in interest_entries)])

    earned_cents = interest_at_rates_cents(interest_rates(utility), held.deposits, until=day)
    interest = Posting(
        account_id=account_id,
        kind=Entry.Kind.INTEREST,
        date=day,
        ledger_account=LedgerAccount.DEPOSITS,
        against=LedgerAccount.DEPOSIT_INTEREST,
        owed_cents=earned_cents - credited_cents(interest_entries),
        key=deposit_interest_key(account_id=account_id, entry_count=_entry_count(account_id)),
        memo="Interest on deposit",
        service=service,
    )
    post(utility.pk, [interest], user_id=user_id)
    return interest.owed_cents


def interest_rates(utility: Utility) -> list[tuple[date, Decimal]]:
    """Return each percentage with the day from which it is paid."""
    rates = list(DepositRate.objects.filter(utility=utility).values_list("effective_from", "percent"))
    rates.append((date.max, ZERO))  # This gives the latest rate an end.
    return rates


def interest_at_rates_cents(rates: list[tuple[date, Decimal]], deposits: list[Entry], *, until: date) -> int:
    dollar_percent_days = ZERO
    for deposit in deposits:
        for (rate_start, percent), (rate_end, _next_percent) in pairwise(rates):
            start = max(rate_start, deposit.aged_from)  # An old system may have paid the interest until then.
            end = min(rate_end, until)
            days = max(0, (end - start).days)
            dollar_percent_days += from_cents(deposit.amount_cents) * percent * days
    # There is one division, at the end, so that the sum is rounded only once.
    return to_cents(dollar_percent_days / (100 * DAYS_PER_YEAR))


def apply_held(
    utility: Utility, account_id: int, day: date, user_id: int | None, *, counts_from: date | None = None
) -> bool:
    """Credit an account with its deposit and the interest. The caller holds its lock.

    `counts_from` is the earlier day on which the deposit would have been applied, had the move-out been known.
    """
    if not held_cents(account_id):
        return False
    for service, held in _held_by_service(account_id).items():
        new_interest_cents = _post_interest(utility, held, service=service, day=day, user_id=user_id)
        credit = Posting(
            account_id=account_id,
            kind=Entry.Kind.APPLIED,
            date=day,
            ledger_account=LedgerAccount.DEPOSITS,
            owed_cents=-(held.amount_cents + held.interest_cents + new_interest_cents),
            key=deposit_applied_key(account_id=account_id, entry_count=_entry_count(account_id)),
            memo="Deposit applied, with any interest",
            aged_from=counts_from,
            service=service,
        )
        post(utility.pk, [credit], user_id)
    return True


@transaction.atomic
def release_deposit(*, account: Account, actor: Actor) -> None:
    require(actor, Permission.POST_MONEY, account.utility_id)
    lock_accounts([account.pk])
    if not apply_held(account.utility, account.pk, day=account.utility.today(), user_id=actor.pk):
        raise Refusal("No deposit is held.")


def accrue_yearly(utility: Utility, today: date) -> int:
    """Add the interest of the years that have ended to each deposit that lacks it, and return how many there were."""
    new_year = date(today.year, 1, 1)
    if not DepositRate.objects.filter(utility=utility, effective_from__lt=new_year).exists():
        return 0
    accrued_count = 0
    for account_id in _accounts_lacking_interest(utility, new_year):
        with transaction.atomic():
            lock_accounts([account_id])
            if accrue(utility, account_id, day=new_year, user_id=OPERATOR.pk):
                accrued_count += 1
    return accrued_count


def _accounts_lacking_interest(utility: Utility, new_year: date) -> list[int]:
    """Return the accounts that hold a deposit from before a new year, and have had no interest since."""
    entries = Entry.objects.filter(ACTIVITY, account=OuterRef("account"))
    from_earlier_years = Exists(entries.filter(kind__in=[Entry.Kind.DEPOSIT, Entry.Kind.INTEREST], date__lt=new_year))
    up_to_date = Exists(entries.filter(kind=Entry.Kind.INTEREST, date__gte=new_year))
    holding = Balance.objects.filter(utility=utility).exclude(deposits_cents=0).order_by("account")
    return list(holding.filter(~up_to_date, from_earlier_years).values_list("account", flat=True))
