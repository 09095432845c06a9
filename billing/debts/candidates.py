"""Which unpaid final bills may go to a collection agency or on the tax roll, and why others may not."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from accounts.models import Premises, Service
from billing.debts.owed import OldDebt, closed_accounts_that_may_owe, debts_cents, old_debts_of
from billing.debts.standing import BATCH_SIZE, open_referrals
from billing.ledger.queries import ledger_account_balances
from billing.models import Entry, LedgerAccount, Plan, Referral, ReferralList
from billing.receivables.aging import UnpaidCharge
from billing.receivables.cases import in_force
from common.db.queries import chunks
from tariffs.models import Utility
from tariffs.models.utilities import services_in


@dataclass(frozen=True, kw_only=True)
class Candidate:
    debt: OldDebt
    charges: Sequence[UnpaidCharge]  # These are the ones that the list may take.
    cents: int
    premises: Premises | None  # This is None where the account had service at several.
    obstacle: str  # This is blank if nothing keeps it off the list.

    @property
    def due_date(self) -> date:
        """Return when its oldest charge fell due. For a debt that was written off, it is the day of closing."""
        due_dates = [item.due_date for item in self.charges if item.due_date]
        if self.cents > sum(item.cents for item in self.charges):
            due_dates.append(self.debt.closed_on or date.max)
        return min(due_dates, default=date.max)

    @property
    def last_billed_due_date(self) -> date:
        """Return when its last bill fell due. A penalty that came later does not make the debt younger."""
        due_dates = [item.due_date for item in self.charges if item.due_date and item.charge.bill_number]
        return max([self.due_date, *due_dates])


def closed_accounts_in_debt(utility: Utility) -> list[int]:
    account_ids = closed_accounts_that_may_owe(utility).order_by("number").values_list("pk", flat=True)
    return [
        account_id
        for batch in chunks(list(account_ids), BATCH_SIZE)
        for account_id, cents in debts_cents(batch).items()
        if cents
    ]


def candidates_for(referral_list: ReferralList, account_ids: Collection[int]) -> Iterator[Candidate]:
    """Yield what a list could take from each account today. The list need not be saved."""
    for batch in chunks(account_ids, BATCH_SIZE):
        obstacles = _obstacles(referral_list, batch)
        premises = _only_premises(batch)
        moved_ids = set(Entry.objects.filter(account__in=batch, kind=Entry.Kind.MOVED).values_list("pk", flat=True))
        for debt in old_debts_of(referral_list.utility, batch):
            account_id = debt.account.pk
            obstacle = obstacles.get(account_id, "") if debt.closed_on else "A bill is still to come."
            yield _candidate(
                referral_list, debt=debt, premises=premises.get(account_id), obstacle=obstacle, moved_ids=moved_ids
            )


def _candidate(
    referral_list: ReferralList, *, debt: OldDebt, premises: Premises | None, obstacle: str, moved_ids: Collection[int]
) -> Candidate:
    """`moved_ids` are those of the entries that moved a debt from one account to another."""
    if not referral_list.is_tax_roll:
        return Candidate(debt=debt, charges=debt.unpaid, cents=debt.cents, premises=premises, obstacle=obstacle)
    services = services_in(referral_list.utility.tax_roll_services)
    charges = [item for item in debt.unpaid if item.charge.service in services]
    has_moved_debt = any(item.charge.entry_id in moved_ids for item in charges)
    return Candidate(
        debt=debt,
        charges=charges,
        cents=sum(item.cents for item in charges),
        premises=premises,
        obstacle=obstacle or _why_not_a_lien(premises, has_moved_debt=has_moved_debt),
    )


def _why_not_a_lien(premises: Premises | None, *, has_moved_debt: bool) -> str:
    if has_moved_debt:
        return "It owes a debt that was moved from another account, which is not this parcel's. Move that back first."
    if premises is None:
        return "It had service at several addresses, so the debt belongs to no one parcel."
    if not premises.parcel_number:
        return f"{premises} has no parcel number."
    if premises.owner_id is None:
        return f"{premises} has no owner on file to give notice to."
    return ""


def _obstacles(referral_list: ReferralList, account_ids: Collection[int]) -> dict[int, str]:
    obstacles = {}
    for account_id, cents in ledger_account_balances(LedgerAccount.DEPOSITS, account__in=account_ids).items():
        if cents:
            obstacles[account_id] = "A deposit is still held."
    for plan in Plan.objects.filter(account__in=account_ids, ended_on=None):
        obstacles[plan.account_id] = "It has a payment plan."
    for protection in in_force(referral_list.utility.today()).filter(account__in=account_ids):
        obstacles[protection.account_id] = f"It is protected: {protection.get_kind_display().lower()}."
    for referral in open_referrals(account_ids):
        # What was certified has left the account, so the rest is free to go elsewhere.
        is_certified = referral.state == Referral.State.SENT and referral.referral_list.is_tax_roll
        if referral.referral_list_id != referral_list.pk and not is_certified:
            obstacles[referral.account_id] = f"It is already on list {referral.referral_list_id}."
    return obstacles


def _only_premises(account_ids: Collection[int]) -> dict[int, Premises | None]:
    found: dict[int, Premises | None] = {}
    for service in Service.objects.filter(account__in=account_ids).select_related("premises__owner__customer"):
        is_the_same = found.get(service.account_id, service.premises) == service.premises
        found[service.account_id] = service.premises if is_the_same else None
    return found
