"""Finding the issued bills that were rated on something which has since been corrected.

Most of the answer is stored, as `BillFlag` rows. The bills that a `Correction` still reaches are put to the rule
instead, so the answer is up to date whether or not `flag_store` has caught up. Nothing here writes.
"""

from typing import NamedTuple

from django.db.models import Q

from billing.bills.rebilling.flag_rule import reasons_to_rebill
from billing.bills.rebilling.reach import bills_reached
from billing.models import BillFlag, Correction
from billing.programs import billing_programs
from common.db.caching import cached
from common.db.queries import chunks

BATCH_SIZE = 2000


class Unstored(NamedTuple):
    """The bills whose stored flags do not count, and the flags that stand in their place."""

    bill_ids: set[int]
    reasons: dict[int, str]


class FlagCount(NamedTuple):
    bill_count: int
    first_bill_id: int | None


def flagged_bills(utility_id: int, account_id: int | None = None) -> dict[int, str]:
    """Return the id of each such bill, and what was corrected."""
    unstored = _unstored_flags(utility_id, account_id) if account_id else _unstored_flags_of_utility(utility_id)
    flags = BillFlag.objects.filter(account=account_id) if account_id else BillFlag.objects.filter(utility=utility_id)
    stored = flags.values_list("bill", "reason")
    return {bill_id: reason for bill_id, reason in stored if bill_id not in unstored.bill_ids} | unstored.reasons


def count_flagged_bills(utility_id: int) -> FlagCount:
    """Count them in the database, without reading each one."""
    return cached(f"flag-count:{utility_id}", lambda: _count(utility_id))


def _count(utility_id: int) -> FlagCount:
    unstored = _unstored_flags_of_utility(utility_id)
    stored = BillFlag.objects.filter(utility=utility_id)
    outdated_count = sum(
        BillFlag.objects.filter(bill__in=batch).count() for batch in chunks(unstored.bill_ids, BATCH_SIZE)
    )
    oldest = stored.order_by("pk").values_list("pk", flat=True)[: outdated_count + 1]
    standing_ids = set(oldest) - unstored.bill_ids
    return FlagCount(
        bill_count=stored.count() - outdated_count + len(unstored.reasons),
        first_bill_id=min(standing_ids.union(unstored.reasons), default=None),
    )


def _unstored_flags_of_utility(utility_id: int) -> Unstored:
    return cached(f"unstored-flags:{utility_id}", lambda: _unstored_flags(utility_id, account_id=None))


def _unstored_flags(utility_id: int, account_id: int | None) -> Unstored:
    corrections = Correction.objects.filter(utility=utility_id)
    if account_id:
        corrections = corrections.filter(Q(account=account_id) | Q(account=None))
    reached_ids = bills_reached(list(corrections), only_account_ids=[account_id] if account_id else [])
    reasons = reasons_to_rebill(utility_id, reached_ids)
    # A program keeps its own records, which leave no correction, so its flags are never stored.
    for program in billing_programs():
        reasons.update(program.flagged_bills(utility_id=utility_id, account_id=account_id))
    return Unstored(bill_ids=reached_ids.union(reasons), reasons=reasons)
