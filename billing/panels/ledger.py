"""An account's ledger as staff read it: a line for each bill, payment or other posting, with a running balance."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, F, Min, Sum, When
from django.urls import reverse

from accounts.models import Account
from billing.ledger.queries import OWED
from billing.models import Bill, Debit, Entry, Unmatched
from billing.panels.allocations import what_was_settled
from common.files.table_writer import Link
from common.periods import long_date
from common.web.filters import cents
from common.web.views import admin_url

Kind = Entry.Kind
Source = Entry.Source
ONE_LINE_FOR_EACH_BILL = (Kind.BILL, Kind.CANCEL)  # The ledger has a row for each kind of charge on it.


@dataclass(kw_only=True)
class LedgerLine:
    entry: Entry  # the first, where a bill has several
    owed_cents: int
    balance_cents: int = 0
    details: list[str] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)

    @property
    def date(self) -> date:
        return self.entry.date

    @property
    def is_reversed(self) -> bool:
        return hasattr(self.entry, "reversed_by")


class LineSum(NamedTuple):
    first_entry_id: int
    owed_cents: int
    balance_cents: int


def ledger_lines(account: Account) -> Sequence[LedgerLine]:
    """Return every line, newest first, with the balance that it left. Only those that are asked for are loaded."""
    return _LedgerLines(_line_sums(account))


def _line_sums(account: Account) -> list[LineSum]:
    bill_or_entry = Case(
        When(kind__in=ONE_LINE_FOR_EACH_BILL, then=F("bill")), default=F("pk"), output_field=BigIntegerField()
    )
    lines = account.entries.annotate(line=bill_or_entry).values("kind", "line")
    lines = lines.annotate(first_entry_id=Min("pk"), day=Min("date"), cents=Sum(OWED))
    sums = []
    balance_cents = 0
    for first_entry_id, owed_cents in lines.order_by("day", "first_entry_id").values_list("first_entry_id", "cents"):
        balance_cents += int(owed_cents)
        sums.append(LineSum(first_entry_id=first_entry_id, owed_cents=int(owed_cents), balance_cents=balance_cents))
    return sums[::-1]


class _LedgerLines(Sequence[LedgerLine]):
    def __init__(self, sums: list[LineSum]) -> None:
        self.sums = sums

    def __len__(self) -> int:
        return len(self.sums)

    def __getitem__(self, place: Any) -> Any:
        if not isinstance(place, slice):
            return self._lines_of([self.sums[place]])[0]
        return self._lines_of(self.sums[place])

    def _lines_of(self, sums: Sequence[LineSum]) -> list[LedgerLine]:
        entries = Entry.objects.select_related("reversed_by", "receipt").in_bulk([line.first_entry_id for line in sums])
        return [
            LedgerLine(entry=entries[line.first_entry_id], owed_cents=line.owed_cents, balance_cents=line.balance_cents)
            for line in sums
        ]


def _origins(payment_ids: Collection[int]) -> dict[int, str]:
    """Say where each payment came from that was a debit, or was unmatched at first."""
    if not payment_ids:
        return {}
    debits = Debit.objects.filter(entry__in=payment_ids).values_list("entry", "autopay__last_four", "trace")
    matched = Unmatched.objects.filter(outcome__in=payment_ids).values_list("outcome", "payer", "note")
    origins = {pk: f"From the bank account ending {last_four}, trace {trace}" for pk, last_four, trace in debits}
    return origins | {pk: f"Unmatched money from {payer}. {note}".strip() for pk, payer, note in matched}


def describe(lines: Sequence[LedgerLine], *, account: Account, reversible_kinds: Collection[str]) -> None:
    """Give the lines of one page their details, and the links that the reader may follow."""
    origins = _origins([line.entry.pk for line in lines if line.entry.source])
    months = dict(Bill.objects.filter(pk__in=[line.entry.bill_id for line in lines]).values_list("pk", "month"))
    settled = what_was_settled(account, [line.entry.pk for line in lines if not line.entry.bill_id])
    for line in lines:
        entry = line.entry
        if entry.bill_id:
            line.details.append(months[entry.bill_id].name)
        if entry.source:
            line.details.append(_how_paid(entry, origins))
        if entry.kind == Kind.OPENING and entry.service:
            line.details.append(entry.service[0].upper() + entry.service[1:])
        if entry.kind == Kind.OPENING and entry.due_date:
            line.details.append(f"Due {long_date(entry.due_date)}")
        if entry.pk in settled:
            line.details.append(settled[entry.pk])
        if not entry.owed_cents:
            line.details.append(f"{cents(entry.amount_cents)}, kept apart from the balance")
        line.links = list(_links(line, reversible_kinds))


def _how_paid(entry: Entry, origins: Mapping[int, str]) -> str:
    """Return a payment's method and reference."""
    if hasattr(entry, "receipt"):
        receipt = entry.receipt
        method = f"{receipt.get_method_display()} {receipt.check_number}".strip()
        return f"At the counter, by {method}, receipt {receipt.pk}"
    if entry.pk in origins:
        return origins[entry.pk]
    methods: dict[str, str] = {
        Source.DIRECT: "From a file of payments or the API",
        Source.LOCKBOX: f"Check, through lockbox {entry.lockbox_number}".strip(),
    }
    method = methods.get(entry.source) or entry.get_source_display()
    reference = entry.reference
    if entry.source == Source.CARD:
        reference = reference.split(":", 1)[-1]  # Staff look up the processor's own reference, which follows its kind.
    return f"{method}, reference {reference}"


def _links(line: LedgerLine, reversible_kinds: Collection[str]) -> Iterator[Link]:
    entry = line.entry
    if entry.bill_id:
        yield Link("Open the bill", admin_url(Bill, "change", entry.bill_id))
    if hasattr(entry, "receipt"):
        yield Link("Receipt", reverse("receipt", args=[entry.receipt.pk]))
    if entry.is_tax_on_fee:
        return  # It is reversed with its fee.
    # A card payment is refunded at the processor.
    if entry.kind in reversible_kinds and entry.source != Source.CARD and not line.is_reversed:
        yield Link("Waive" if entry.kind in (Kind.LATE, Kind.FEE) else "Reverse", reverse("reversal", args=[entry.pk]))
