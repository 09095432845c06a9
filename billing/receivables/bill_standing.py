"""Whether each of an account's bills is paid. Like the allocation that it comes from, this is never stored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import Account
from billing.models import Bill, Entry
from billing.receivables.allocation import Charge, Credit, Receivables, allocate
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.open_items import open_records_of, tells_past_due
from billing.receivables.records import AccountRecords


class BillState(TextChoices):
    DUE = "due", pgettext_lazy("bill", "Due")
    PARTLY_PAID = "partly-paid", pgettext_lazy("bill", "Partly paid")
    PAST_DUE = "past-due", pgettext_lazy("bill", "Past due")
    ON_PLAN = "on-plan", _("Payment plan")
    DEFERRED = "deferred", pgettext_lazy("bill", "Due later")
    PAID = "paid", pgettext_lazy("bill", "Paid")
    WRITTEN_OFF = "written-off", pgettext_lazy("bill", "Written off")
    MOVED = "moved", pgettext_lazy("bill", "Moved to another account")
    CERTIFIED = "certified", pgettext_lazy("bill", "On the tax roll")
    CREDIT = "credit", pgettext_lazy("bill", "Credit")
    NO_CHARGE = "no-charge", pgettext_lazy("bill", "Nothing to pay")
    REPLACED = "replaced", pgettext_lazy("bill", "Replaced")
    CANCELED = "canceled", pgettext_lazy("bill", "Canceled")


# A bill that one of these settled was not paid.
STATE_BY_KIND: dict[str, BillState] = {
    Entry.Kind.WRITE_OFF: BillState.WRITTEN_OFF,
    Entry.Kind.MOVED: BillState.MOVED,
    Entry.Kind.CERTIFIED: BillState.CERTIFIED,
}


@dataclass(frozen=True)
class BillStanding:
    """Where a bill's own charges stand. They are what it asked for after budget billing, without earlier debts."""

    state: BillState
    asked_cents: int = 0
    unpaid_cents: int = 0
    due_date: date | None = None  # This is the earliest day by which any of the unpaid part was to be paid.
    settled_on: date | None = None

    @property
    def paid_cents(self) -> int:
        return self.asked_cents - self.unpaid_cents


def standings_of_bills(account: Account, bills: Sequence[Bill], *, today: date) -> dict[int, BillStanding]:
    """Return the standing of some of an account's issued or canceled bills, by id. Its earlier past is not read."""
    if not bills:
        return {}
    first_number = min(bill.number or 0 for bill in bills)

    def is_enough(_account_id: int, records: AccountRecords, earlier: BroughtForward) -> bool:
        if earlier.number >= first_number or not tells_past_due(records, earlier, since=today):
            return False
        # The credit that settled a bill must not be among those that are brought forward.
        standings = bill_standings(records, allocate(records), today=today)
        days = [standings[bill.pk].settled_on for bill in bills if bill.pk in standings]
        return all(day > earlier.last_day for day in days if day)

    bill_count = account.bills.filter(number__gte=first_number).count() + 1
    records = open_records_of(
        account.utility, [account.pk], is_enough=is_enough, add_up_before=today, bill_count=bill_count
    )[account.pk]
    standings = bill_standings(records, allocate(records), today=today)
    # The records leave out a bill that was canceled with its run, but the customer can still open it.
    return {bill.pk: standings.get(bill.pk, BillStanding(BillState.CANCELED)) for bill in bills}


def bill_standings(records: AccountRecords, receivables: Receivables, *, today: date) -> dict[int, BillStanding]:
    """Return the standing of every bill in an account's records, by the bill's id."""
    replaced_ids = {bill.replaces_id for bill in records.bills}
    allocation = _Allocation(records, receivables, today=today)
    standings = {}
    for bill in records.bills:
        if bill.canceled:
            standings[bill.id] = BillStanding(BillState.REPLACED if bill.id in replaced_ids else BillState.CANCELED)
        elif bill.id in allocation.asked_cents:
            standings[bill.id] = allocation.standing_of(bill.id)
        elif sum(service.cents for service in bill.services) + bill.budget_cents < 0:
            standings[bill.id] = BillStanding(BillState.CREDIT)
        else:
            standings[bill.id] = BillStanding(BillState.NO_CHARGE)
    return standings


class _Allocation:
    """An account's allocation, gathered by bill."""

    def __init__(self, records: AccountRecords, receivables: Receivables, *, today: date) -> None:
        self.today = today
        self.kinds: dict[int | None, str] = {entry.pk: entry.kind for entry in records.entries}
        self.is_behind = receivables.behind_cents(today) > 0

        self.asked_cents: dict[int | None, int] = defaultdict(int)
        for charge in receivables.charges:
            self.asked_cents[charge.bill_id] += charge.cents
        self.unpaid: dict[int | None, list[tuple[Charge, int]]] = defaultdict(list)
        for charge, cents in receivables.unpaid():
            self.unpaid[charge.bill_id].append((charge, cents))
        self.last_credits = {charge.bill_id: credit for charge, credit in _settling_credits(receivables)}
        # One service's credit, such as a generator's, lowers what its bill asks for. It is not a payment.
        for credit in receivables.credits:
            if credit.bill_id in self.asked_cents and credit.bill_id is not None:
                self.asked_cents[credit.bill_id] -= credit.cents

    def standing_of(self, bill_id: int) -> BillStanding:
        asked_cents = self.asked_cents[bill_id]
        unpaid = self.unpaid[bill_id]
        if not unpaid:
            return self._settled_standing(bill_id, asked_cents=asked_cents)
        unpaid_cents = sum(cents for _charge, cents in unpaid)
        due_date = min(charge.due for charge, _cents in unpaid)
        return BillStanding(
            state=self._unpaid_state(due_date=due_date, is_partly_paid=unpaid_cents < asked_cents),
            asked_cents=max(asked_cents, unpaid_cents),
            unpaid_cents=unpaid_cents,
            due_date=due_date if due_date < date.max else None,
        )

    def _settled_standing(self, bill_id: int, *, asked_cents: int) -> BillStanding:
        if asked_cents < 0:
            return BillStanding(BillState.CREDIT)
        credit = self.last_credits[bill_id]
        state = STATE_BY_KIND.get(self.kinds.get(credit.entry_id, ""), BillState.PAID)
        return BillStanding(state=state, asked_cents=asked_cents, settled_on=credit.day)

    def _unpaid_state(self, *, due_date: date, is_partly_paid: bool) -> BillState:
        if due_date == date.max:
            return BillState.DEFERRED
        if due_date >= self.today:
            return BillState.PARTLY_PAID if is_partly_paid else BillState.DUE
        # A payment settles the oldest debt, so under a plan that is kept, newer bills can be what is left unpaid.
        return BillState.PAST_DUE if self.is_behind else BillState.ON_PLAN


def _settling_credits(receivables: Receivables) -> Iterator[tuple[Charge, Credit]]:
    """Yield each charge that is settled, oldest first, with the credit that settled the last of it."""
    credits = iter(sorted(receivables.credits, key=lambda credit: credit.day))
    credit = None
    unapplied_cents = 0
    for charge in sorted(receivables.charges, key=lambda charge: (charge.order, charge.due)):
        while credit is None or unapplied_cents < charge.cents:
            credit = next(credits, None)
            if credit is None:
                return
            unapplied_cents += credit.cents
        unapplied_cents -= charge.cents
        yield charge, credit
