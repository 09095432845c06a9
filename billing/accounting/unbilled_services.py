"""The services that a month's bills have not reached, in the order of their accounts' numbers."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, Sum

from accounts.models import Account
from billing.bills.runs.between_bills import between_bills
from billing.models import Bill, UnbilledTally, UnbilledTotal
from common.periods import Month
from tariffs.models import Utility


class Place(NamedTuple):
    """One of an account's unbilled services, counted from zero in the order of their ids."""

    account_id: int
    position: int


class UnbilledPlaces(Sequence[Place]):
    """Its length comes from the stored totals, and a slice reads only the accounts that lead up to it."""

    def __init__(self, utility: Utility, month: Month) -> None:
        self._month = month
        self._tallies = UnbilledTally.objects.filter(utility=utility).order_by("account_number")
        totals = UnbilledTotal.objects.filter(utility=utility, month__lte=month)
        self._counts_by_month = dict(totals.values_list("month").annotate(Sum("service_count")))
        self.not_due_ids, not_due_count = self._not_due(utility)
        self._length = int(sum(self._counts_by_month.values())) - not_due_count

    def _not_due(self, utility: Utility) -> tuple[set[int], int]:
        """Return the accounts that are between bills, and how many services they have."""
        unbilled = UnbilledTally.objects.filter(account=OuterRef("pk"), month__lte=self._month)
        unissued = Bill.objects.filter(account=OuterRef("pk"), month=self._month, number=None)
        accounts = Account.objects.filter(Exists(unbilled), ~Exists(unissued), utility=utility, billed_every__gt=1)
        not_due_ids = between_bills(utility, self._month, accounts)
        if not not_due_ids:
            return set(), 0
        tallies = UnbilledTally.objects.filter(account__in=accounts).values_list("account", "service_months")
        return not_due_ids, sum(self._service_count(months) for pk, months in tallies if pk in not_due_ids)

    def _service_count(self, service_months: str) -> int:
        return len([month for month in json.loads(service_months) if month <= str(self._month)])

    def _places(self, tallies: Iterable[tuple[int, str]]) -> Iterator[Place]:
        for account_id, service_months in tallies:
            if account_id not in self.not_due_ids:
                yield from (Place(account_id, position) for position in range(self._service_count(service_months)))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Place]:
        return self._places(self._tallies.filter(month__lte=self._month).values_list("account", "service_months"))

    def __getitem__(self, wanted: Any) -> Any:
        stop = wanted.indices(len(self))[1] if isinstance(wanted, slice) else range(len(self))[wanted] + 1
        depth = stop + len(self.not_due_ids)
        # The index has each month's accounts in order, so only the first of a month that has many are sorted.
        short_months = [month for month, count in self._counts_by_month.items() if count <= depth]
        leading = Q(pk__in=self._tallies.filter(month__in=short_months).values("pk"))
        for month in self._counts_by_month.keys() - short_months:
            leading |= Q(pk__in=self._tallies.filter(month=month).values("pk")[:depth])
        tallies = UnbilledTally.objects.filter(leading).order_by("account_number")
        places = list(self._places(tallies.values_list("account", "service_months")[:depth]))
        return places[:stop][wanted]
