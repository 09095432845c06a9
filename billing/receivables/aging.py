"""What was unpaid at the end of any day, by service and by days past due.

That is the open items, less the allocations of later days. So a recent day costs the same however long the history is.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, Subquery, Sum, Value
from django.db.models.functions import Coalesce, Greatest

from accounts.models import Account, Service
from billing.ledger.allocations.records import Charge
from billing.ledger.allocations.rows import CHARGE_COLUMNS, named_charge, sums_by
from billing.ledger.totals.by_day import LAST_DAY, on_days, through_day
from billing.models import Allocation, AllocationTotal, Bill, BilledPeriod, DueTotal, OpenItem
from billing.models.allocations import UNDATED_CHARGE
from billing.models.totals import ALL_DAYS
from common.db.caching import cached
from common.db.queries import chunks
from common.periods import DAY
from tariffs.models import Utility

CREDIT = "credit"  # This stands in the place of a service, for money that settles no charge yet.
AGE_COLUMNS = ("not_due", "days_1_30", "days_31_60", "days_61_90", "over_90")
AGE_LIMITS_DAYS = (0, 30, 60, 90)  # These are the most days past due in each column but the last.
BATCH_SIZE = 400


class UnpaidCharge(NamedTuple):
    account_id: int
    charge: Charge
    cents: int
    due_date: date | None  # This is None until a statement has asked for it.


class AgedRow(NamedTuple):
    account_id: int
    service: str
    cents_by_age: list[int]  # These follow AGE_COLUMNS.

    @property
    def total_cents(self) -> int:
        return sum(self.cents_by_age)


class _Source(NamedTuple):
    """Some open items, which are added, or some later allocations, which are taken off."""

    rows: Any
    sign: int


class _Aging:
    """Adds up cents in AGE_COLUMNS by some columns, of which the last is the service."""

    def __init__(self, *columns: str, as_of: date, last_day: date) -> None:
        self.columns = columns
        self.as_of = as_of
        self.last_day = last_day  # Later entries and statements do not count.
        self.cents_by_age: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0] * len(AGE_COLUMNS))

    def add(self, key: Sequence[Any], *, due_date: date, cents: int) -> None:
        column = bisect_left(AGE_LIMITS_DAYS, (self.as_of - due_date).days)
        self.cents_by_age[tuple(key)][column] += cents

    def add_rows(self, sources: Sequence[_Source]) -> None:
        """A credit, and a charge that no statement has asked for, are not due."""
        falls_due = Coalesce("due_date", _first_statement_due_date(self.last_day), Value(self.as_of))
        # All that is in the last column gets one date, so that years of arrears come back as one row.
        due_on = Greatest(falls_due, Value(_first_recent_due_date(self.as_of) - DAY))
        for rows, sign in sources:
            for *key, due_date, cents in sums_by(rows.annotate(due_on=due_on), *self.columns, "due_on"):
                self.add(key, due_date=due_date, cents=sign * int(cents))

    def age_closed_accounts(self, undated: Sequence[_Source]) -> None:
        """A closed account gets no more statements, so what none has asked for falls due when it closes."""
        goes_on = Q(end_date=None) | Q(end_date__gt=self.last_day)
        in_service = Service.objects.filter(goes_on, account=OuterRef("account"), start_date__lte=self.last_day)
        for rows, sign in undated:
            never_asked = rows.filter(~Exists(in_service), ~Exists(_statements_asking(self.last_day)))
            sums = list(sums_by(never_asked, "account", "service", "aged_from"))
            closing_days = _closing_days_of({row.account for row in sums}, as_of=self.last_day)
            for row in sums:
                if row.account in closing_days:
                    key = [getattr(row, column) for column in self.columns]
                    cents = sign * int(row.sum_cents)
                    self.add(key, due_date=self.as_of, cents=-cents)
                    self.add(key, due_date=max(row.aged_from, closing_days[row.account]), cents=cents)


def aged_receivables(
    utility: Utility, *, as_of: date, account_ids: Collection[int] | None = None, with_later_entries: bool = False
) -> list[AgedRow]:
    """Return a row for each account and service that had something unpaid at the end of a day.

    `with_later_entries` also counts what is dated after that day, as an account's balance does.
    """
    last_day = date.max if with_later_entries else as_of
    aging = _Aging("account", "service", as_of=as_of, last_day=last_day)
    aging.add_rows(_sources(_of_accounts(utility, account_ids), last_day))
    whose = Q(utility=utility) if account_ids is None else Q(account__in=account_ids)
    aging.age_closed_accounts(_sources(whose & UNDATED_CHARGE, last_day))
    return sorted(
        AgedRow(account_id=account_id, service=service or CREDIT, cents_by_age=cents)
        for (account_id, service), cents in aging.cents_by_age.items()
        if any(cents)
    )


def aged_by_service(utility: Utility, *, as_of: date) -> dict[str, list[int]]:
    """Return the sums of `aged_receivables` by service."""
    aging = _Aging("service", as_of=as_of, last_day=as_of)
    aging.cents_by_age.update(cached(f"undated-aging:{utility.pk}:{as_of}", lambda: _aged_undated(utility, as_of)))
    for rows, sign in _recent_due_totals(utility, as_of):
        for row in sums_by(rows, "service", "due_date", adding="amount_cents"):
            aging.add([row.service], due_date=row.due_date, cents=sign * int(row.sum_cents))

    # Whatever has not been placed by now is a credit, or else is in the last column.
    for service, cents in owed_by_service(utility, as_of=as_of).items():
        aging.cents_by_age[(service,)][-1 if service else 0] += cents - sum(aging.cents_by_age[(service,)])
    return {service or CREDIT: cents for (service,), cents in aging.cents_by_age.items() if any(cents)}


def _aged_undated(utility: Utility, as_of: date) -> dict[tuple[Any, ...], list[int]]:
    """Age the charges that have no due date, by service. Each is read, to find the statement that asks for it."""
    aging = _Aging("service", as_of=as_of, last_day=as_of)
    undated = _sources(Q(utility=utility) & UNDATED_CHARGE, as_of)
    aging.add_rows(undated)
    aging.age_closed_accounts(undated)
    return dict(aging.cents_by_age)


def owed_by_service(utility: Utility, *, as_of: date) -> dict[str, int]:
    """Return what was owed at the end of a day. Credit that settled nothing is under a blank service."""
    totals = through_day(AllocationTotal.objects.filter(utility=utility), as_of)
    cents_by_service = totals.values_list("service").annotate(Sum("cents"))
    return {service: int(cents) for service, cents in cents_by_service}


def _recent_due_totals(utility: Utility, as_of: date) -> Iterator[_Source]:
    totals = DueTotal.objects.filter(utility=utility, due_date__gte=_first_recent_due_date(as_of))
    yield _Source(rows=totals.filter(day=ALL_DAYS), sign=1)
    if as_of < LAST_DAY:
        yield _Source(rows=on_days(totals, as_of + DAY, LAST_DAY), sign=-1)


def _first_recent_due_date(as_of: date) -> date:
    """Return the earliest due date that is not yet in the last column."""
    return as_of - timedelta(AGE_LIMITS_DAYS[-1])


def accounts_in_aging(utility: Utility, *, as_of: date) -> Any:
    """Return the accounts that may have had something unpaid at the end of a day."""
    has_rows = Q()
    for rows, _sign in _sources(Q(account=OuterRef("pk")), as_of):
        has_rows |= Q(Exists(rows))
    return Account.objects.filter(has_rows, utility=utility)


def unpaid_charges(utility: Utility, *, as_of: date, account_ids: Collection[int] | None = None) -> list[UnpaidCharge]:
    """Return what was left of each charge at the end of a day, oldest first."""
    left_cents: Counter[tuple[int, Charge, date | None]] = Counter()
    for rows, sign in _sources(_of_accounts(utility, account_ids), as_of):
        charges = rows.exclude(charge=None).annotate(due_on=Coalesce("due_date", _first_statement_due_date(as_of)))
        for row in sums_by(charges, "account", "due_on", *CHARGE_COLUMNS):
            left_cents[row.account, named_charge(row), row.due_on] += sign * int(row.sum_cents)
    never_asked_ids = {account_id for account_id, _charge, due_date in left_cents if due_date is None}
    closing_days = _closing_days_of(never_asked_ids, as_of=as_of)

    unpaid = []
    for (account_id, charge, due_date), cents in left_cents.items():
        item = UnpaidCharge(account_id=account_id, charge=charge, cents=cents, due_date=due_date)
        if due_date is None and account_id in closing_days:
            item = item._replace(due_date=max(charge.aged_from, closing_days[account_id]))
        if cents:
            unpaid.append(item)
    return sorted(unpaid, key=_oldest_first)


def _oldest_first(item: UnpaidCharge) -> tuple[Any, ...]:
    return item.account_id, item.charge.age, item.charge.entry_id, item.charge.service, item.charge.rate


def _of_accounts(utility: Utility, account_ids: Collection[int] | None) -> Q:
    return Q(account__in=Account.objects.filter(utility=utility) if account_ids is None else account_ids)


def _sources(condition: Q, last_day: date) -> list[_Source]:
    sources = [_Source(rows=OpenItem.objects.filter(condition), sign=1)]
    if last_day < date.max:
        sources.append(_Source(rows=Allocation.objects.filter(condition, date__gt=last_day), sign=-1))
    return sources


def _statements_asking(last_day: date) -> Any:
    """Return the statements that came after the charge of an outer query's row, up to a day."""
    later = Bill.objects.filter(account=OuterRef("account"), ledger_mark__gte=OuterRef("charge"))
    return later.filter(bill_date__lte=last_day)


def _first_statement_due_date(last_day: date) -> Subquery:
    """A charge that has no due date falls due with the first statement that asks for it."""
    return Subquery(_statements_asking(last_day).order_by("ledger_mark", "number").values("due_date")[:1])


def _closing_days_of(account_ids: Collection[int], *, as_of: date) -> dict[int, date]:
    closing_days = {}
    for batch in chunks(account_ids, BATCH_SIZE):
        closing_days.update(_closing_days(batch, as_of=as_of))
    return closing_days


def _closing_days(account_ids: Collection[int], *, as_of: date) -> dict[int, date]:
    """Return the last day of service of each account that, at the end of a day, had no bill to come.

    Later bills and later services do not count, so a move-out that is entered late leaves earlier agings alone, and so
    does a customer who comes back.
    """
    last_periods = BilledPeriod.objects.filter(
        service=OuterRef("pk"), end=OuterRef("end_date"), bill__bill_date__lte=as_of, bill__number__isnull=False
    )
    services = Service.objects.filter(account__in=account_ids, start_date__lte=as_of)
    rows = services.annotate(has_last_bill=Exists(last_periods))
    closing_days: dict[int, date] = {}
    for service in rows.values_list("account", "start_date", "end_date", "has_last_bill", named=True):
        is_finished = service.has_last_bill or service.end_date == service.start_date
        end_date = service.end_date if service.end_date and is_finished else date.max
        closing_days[service.account] = max(end_date, closing_days.get(service.account, date.min))
    return {account_id: day for account_id, day in closing_days.items() if day <= as_of and day != date.max}
