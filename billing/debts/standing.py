"""How much of a debt that was handed over is left for the agency or the county to collect."""

from collections import Counter
from collections.abc import Collection, Sequence

from django.db.models import F, QuerySet, Sum

from billing.debts.owed import debts_cents
from billing.ledger.queries import debited_to, standing_entries
from billing.models import Allocation, LedgerAccount, Referral, Remittance
from common.db.queries import chunks

BATCH_SIZE = 400
OPEN_STATES = (Referral.State.LISTED, Referral.State.SENT)
RELATED_ROWS = ("referral_list", "account__customer", "premises", "owner__customer")


def referrals_in_full() -> QuerySet[Referral]:
    return Referral.objects.select_related(*RELATED_ROWS)


def open_referrals(account_ids: Collection[int]) -> list[Referral]:
    """Return the referrals that wait on a list, and those that were handed over and are not yet paid off."""
    its_referrals = Referral.objects.filter(account__in=account_ids, state__in=OPEN_STATES).order_by("pk")
    # Few accounts have a referral, so its related rows are fetched only when there is one.
    referrals = list(its_referrals.prefetch_related(*RELATED_ROWS))
    left_cents = cents_left(referrals)
    return [each for each in referrals if each.state == Referral.State.LISTED or left_cents[each.pk]]


def cents_collected(referrals: Sequence[Referral]) -> Counter[int]:
    collected: Counter[int] = Counter()
    for batch in chunks(referrals, BATCH_SIZE):
        remittances = Remittance.objects.filter(referral__in=batch, reversed_on=None).order_by()
        for referral_id, cents in remittances.values_list("referral").annotate(Sum("collected_cents")):
            collected[referral_id] = int(cents)
    return collected


def cents_left(referrals: Sequence[Referral]) -> Counter[int]:
    """Return what is left of each referral, by its id. An agency's debt stays on the account, and falls with it."""
    left: Counter[int] = Counter()
    sent = [referral for referral in referrals if referral.state == Referral.State.SENT]
    for batch in chunks(sent, BATCH_SIZE):
        collected = cents_collected(batch)
        owed = debts_cents({referral.account_id for referral in batch})
        newer = newer_debts_cents(batch)
        for referral in batch:
            left[referral.pk] = max(0, referral.sent_cents - collected[referral.pk])
            if not referral.referral_list.is_tax_roll:
                old_debt_cents = max(0, owed[referral.account_id] - newer[referral.pk])
                left[referral.pk] = min(left[referral.pk], old_debt_cents)
    return left


def newer_debts_cents(referrals: Sequence[Referral]) -> Counter[int]:
    """Return what is unpaid of the charges that came after each referral was handed over, by the referral's id.

    A customer may come back to the same account, and the new bills are not the agency's to collect.
    """
    newer = Allocation.objects.filter(
        account__referrals__in=referrals, aged_from__gt=F("account__referrals__referral_list__sent_on")
    )
    sums = newer.order_by().values_list("account__referrals").annotate(Sum("cents"))
    return Counter({referral_id: int(cents) for referral_id, cents in sums})


def cents_left_of(referral: Referral) -> int:
    return cents_left([referral])[referral.pk]


def on_tax_roll_by_service(referral: Referral) -> dict[str, int]:
    """Return what the ledger holds on the tax roll for one referral."""
    entries = standing_entries().filter(debt_link__referral=referral).order_by("service")
    sums = entries.values_list("service").annotate(cents=Sum(debited_to(LedgerAccount.TAX_ROLL)))
    return {service: int(cents) for service, cents in sums if cents}


def unreported(referrals: QuerySet[Referral]) -> list[Referral]:
    """Return the referrals for which the agency or the county believes in another amount than is left."""
    handed_over = list(referrals.filter(state__in=[Referral.State.SENT, Referral.State.RECALLED]))
    left_cents = cents_left(handed_over)
    return [referral for referral in handed_over if referral.reported_cents != left_cents[referral.pk]]
