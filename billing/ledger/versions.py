"""Telling whose ledger has changed, so that what was worked out from the others' can be kept."""

from django.db.models import OuterRef, Subquery

from billing.models import Allocation, Balance, Entry, OpenItem

# An account's rows in these change only when it gets an entry. Its entries are numbered in order, under its lock.
LEDGER_MODELS = (Entry, Allocation, Balance, OpenItem)


def last_entry_of(account_field: str) -> Subquery:
    """Return an expression for the id of an account's newest entry."""
    return Subquery(Entry.objects.filter(account=OuterRef(account_field)).order_by("-pk").values("pk")[:1])
