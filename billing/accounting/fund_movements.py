"""The ledger's money by service, which is what the journal and the trial balance add up.

An entry first moves money within its own service, or within none. Each of its allocations to another service then
transfers that part. So a payment's cash ends in the funds whose charges it settled.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import F, Value
from django.db.models.functions import Greatest

from billing.accounting.chart import ChartAccount, Chosen, chart_account_for, chart_account_of
from billing.ledger.allocations.rows import sums_by
from billing.ledger.queries import booked_totals
from billing.ledger.totals.by_day import through_day
from billing.models import Allocation, AllocationTotal, Entry, EntryTotal, LedgerAccount
from billing.models.totals import ALL_DAYS
from tariffs.models import Utility

# A month's journal must read the same each time that it is exported, and the first release spelled this label so.
KIND_LABELS = dict(Entry.Kind.choices) | {Entry.Kind.CANCEL: "Cancelled bill"}  # codespell:ignore
UPGRADE_LABEL = "Earlier receivables moved to their funds"


class Leg(NamedTuple):
    ledger_account: str
    service: str


class Side(NamedTuple):
    chart_account: ChartAccount
    is_credit: bool
    ledger_account: str


class FundMovement(NamedTuple):
    """A day's total of one kind. Below zero, it takes that much off another movement between the same accounts."""

    day: date
    label: str
    debit: Leg
    credit: Leg
    cents: int

    def sides(self, chart: Chosen) -> list[Side]:
        """Where a movement crosses funds, each fund gets a line due to or from the other, and so balances."""
        debit = chart_account_for(self.debit.ledger_account, service=self.debit.service, chosen=chart)
        credit = chart_account_for(self.credit.ledger_account, service=self.credit.service, chosen=chart)
        sides = [
            Side(chart_account=debit, is_credit=False, ledger_account=self.debit.ledger_account),
            Side(chart_account=credit, is_credit=True, ledger_account=self.credit.ledger_account),
        ]
        if debit.fund == credit.fund:
            return sides
        interfund_account = chart_account_of(LedgerAccount.INTERFUND, chart).gl_account
        due_to = ChartAccount(fund=debit.fund, gl_account=interfund_account, name=f"Due to {credit.fund}")
        due_from = ChartAccount(fund=credit.fund, gl_account=interfund_account, name=f"Due from {debit.fund}")
        return [
            *sides,
            Side(chart_account=due_to, is_credit=True, ledger_account=LedgerAccount.INTERFUND),
            Side(chart_account=due_from, is_credit=False, ledger_account=LedgerAccount.INTERFUND),
        ]


def upgrade_waits_for(utility: Utility) -> date:
    """Return the first day on which the journal may show the upgrade that brought in funds.

    That upgrade adds nothing to the journal by itself. Its allocations wait for the next posting, so this is `date.max`
    until there has been one.
    """
    allocations = Allocation.objects.filter(utility=utility).order_by("pk")
    last_id = allocations.filter(from_upgrade=True).values_list("pk", flat=True).last()
    if last_id is None:
        return date.min
    return allocations.filter(pk__gt=last_id).values_list("booked_on", flat=True).first() or date.max


def fund_movements(utility: Utility, first: date, last: date) -> Iterator[FundMovement]:
    """Yield all that was booked from the first day through the last. Call it inside a `snapshot`."""
    entries = booked_totals(utility, first, last).annotate(journal_day=F("day"), cents=F("amount_cents"))
    yield from _entry_movements(entries)
    allocations = AllocationTotal.objects.filter(utility=utility, from_upgrade=False, booked_on__range=(first, last))
    by_day = allocations.exclude(day=ALL_DAYS).annotate(journal_day=F("booked_on"), cents=F("amount_cents"))
    yield from _transfers(by_day)
    yield from _upgrade_transfers(utility, first, last)


def fund_movements_through(utility: Utility, last: date) -> Iterator[FundMovement]:
    """Yield movements that add up to all that was ever booked through a day. Their own days mean nothing."""
    entries = through_day(EntryTotal.objects.filter(utility=utility), last)
    yield from _entry_movements(entries.annotate(journal_day=Value(last)))
    allocations = AllocationTotal.objects.filter(utility=utility, from_upgrade=False).annotate(journal_day=Value(last))
    yield from _transfers(allocations.filter(day=ALL_DAYS).annotate(cents=F("amount_cents")))
    yield from _transfers(allocations.filter(booked_on__gt=last).annotate(cents=-F("amount_cents")))
    yield from _upgrade_transfers(utility, date.min, last)


def _entry_movements(entry_totals: Any) -> Iterator[FundMovement]:
    for total in sums_by(entry_totals, "journal_day", "kind", "debit", "credit", "service"):
        yield FundMovement(
            day=total.journal_day,
            label=KIND_LABELS[total.kind],
            debit=Leg(ledger_account=total.debit, service=total.service),
            credit=Leg(ledger_account=total.credit, service=total.service),
            cents=int(total.sum_cents),
        )


def _transfers(allocation_totals: Any) -> Iterator[FundMovement]:
    to_other_services = allocation_totals.exclude(service=F("entry_service"))
    for total in sums_by(to_other_services, "journal_day", "service", "kind", "debit", "credit", "entry_service"):
        own_service = total.entry_service
        # An entry that has no service of its own takes its other side along, as a payment takes its cash.
        yield _part_of_entry(total, receivable_of=own_service, other_side_of=own_service, sign=-1)
        yield _part_of_entry(total, receivable_of=total.service, other_side_of=own_service or total.service, sign=1)


def _part_of_entry(total: Any, *, receivable_of: str, other_side_of: str, sign: int) -> FundMovement:
    is_charge = total.debit == LedgerAccount.RECEIVABLE
    other_account = total.credit if is_charge else total.debit
    if other_account == LedgerAccount.UNMATCHED:
        other_account = LedgerAccount.CASH  # Money that was matched late came in as cash, and it is that which moves.
    receivable = Leg(ledger_account=LedgerAccount.RECEIVABLE, service=receivable_of)
    other_side = Leg(ledger_account=other_account, service=other_side_of)
    owed_cents = sign * int(total.sum_cents)
    return FundMovement(
        day=total.journal_day,
        label=KIND_LABELS[total.kind],
        debit=receivable if is_charge else other_side,
        credit=other_side if is_charge else receivable,
        cents=owed_cents if is_charge else -owed_cents,
    )


def _upgrade_transfers(utility: Utility, first: date, last: date) -> Iterator[FundMovement]:
    """Entries from before there were funds stay as they were booked. Only what they left unpaid moves."""
    first_shown_on = upgrade_waits_for(utility)
    if first_shown_on in (date.min, date.max):
        return
    totals = AllocationTotal.objects.filter(utility=utility, day=ALL_DAYS, from_upgrade=True)
    to_other_services = totals.exclude(service=F("entry_service")).annotate(
        journal_day=Greatest("booked_on", Value(first_shown_on))
    )
    shown = to_other_services.filter(journal_day__range=(first, last))
    for total in sums_by(shown, "journal_day", "service", "entry_service", adding="amount_cents"):
        yield FundMovement(
            day=total.journal_day,
            label=UPGRADE_LABEL,
            debit=Leg(ledger_account=LedgerAccount.RECEIVABLE, service=total.service),
            credit=Leg(ledger_account=LedgerAccount.RECEIVABLE, service=total.entry_service),
            cents=int(total.sum_cents),
        )
