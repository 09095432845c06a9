"""An account's stored allocations as staff read them: what is unpaid, and what each payment settled."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, NamedTuple

from django.utils.text import get_text_list

from accounts.models import Account
from billing.ledger.allocations.rows import sums_by
from billing.models import Allocation, Entry
from billing.receivables.aging import unpaid_charges
from billing.receivables.service_names import service_names
from common.web.filters import cents
from tariffs.rating.rates import COMMODITIES


class UnpaidLine(NamedTuple):
    memo: str
    service_name: str
    due_date: date | None  # This is None until a statement has asked for it.
    cents: int


def unpaid_lines(account: Account) -> list[UnpaidLine]:
    """Return what is left of each charge, oldest first."""
    unpaid = unpaid_charges(account.utility, as_of=date.max, account_ids=[account.pk])
    memos = dict(Entry.objects.filter(pk__in=[item.charge.entry_id for item in unpaid]).values_list("pk", "memo"))
    names = service_names(account.utility)
    return [
        UnpaidLine(
            memo=memos[item.charge.entry_id],
            service_name=names[item.charge.service],
            due_date=item.due_date,
            cents=item.cents,
        )
        for item in unpaid
    ]


def what_was_settled(account: Account, entry_ids: Collection[int]) -> dict[int, str]:
    """Return a sentence for each of some payments and credits, which says where its money is now."""
    if not entry_ids:
        return {}
    rows = Allocation.objects.filter(account=account, credit__in=entry_ids)
    names = service_names(account.utility)
    totals = sums_by(rows, "credit", "service", "charge__kind", "charge__memo")
    # Each payment's cents are grouped by what they went to, so that a bill is named once.
    shares: dict[int, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    for row in totals.order_by("charge__memo", "service"):
        shares[row.credit][_charge_words(row)][row.service] -= int(row.sum_cents)
    return {entry_id: _sentence(shares_by_charge, names) for entry_id, shares_by_charge in shares.items()}


def _charge_words(row: Any) -> str:
    if not row.service:
        return "not yet used"
    if row.charge__kind == Entry.Kind.BILL:
        return f"on {row.charge__memo.lower()}"
    if row.charge__kind == Entry.Kind.FEE and row.service not in COMMODITIES:
        return ""  # The fee's own name says what it is.
    return f"({Entry.Kind(row.charge__kind).label.lower()})"


def _sentence(shares_by_charge: Mapping[str, Counter[str]], names: Mapping[str, str]) -> str:
    clauses = []
    for charge_words, cents_by_service in shares_by_charge.items():
        shares = [
            f"{cents(share_cents)} to {names[service].lower()}" if service else cents(share_cents)
            for service, share_cents in cents_by_service.items()
        ]
        clauses.append(f"{get_text_list(list(shares), 'and')} {charge_words}".strip())
    return "; ".join(clauses)
