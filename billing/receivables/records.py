"""Loads what decides what some accounts owe, in a fixed number of queries: all of it, or all since a statement."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from django.db.models import Case, F, OuterRef, Q, QuerySet, Subquery, When

from accounts.models import Service
from billing.models import Bill, BilledPeriod, Entry, Plan
from billing.models.cancellations import canceled_with_run
from billing.models.ledger import ACTIVITY
from billing.receivables.bill_history import BillVersion, ServiceCharge
from billing.receivables.brought_forward import BroughtForward, postdated_bill_ids
from tariffs.models import Utility


@dataclass
class AccountRecords:
    """One account's bills, ledger rows and plans, each oldest first."""

    utility: Utility
    penalty_exempt: bool = False
    brought_forward: BroughtForward | None = None  # Where there is one, it stands for the earlier bills and entries.
    bills: list[BillVersion] = field(default_factory=list)  # These include the bills that a rebill canceled.
    # These are the first of `bills`. They come before the statement brought forward: see `postdated_rebills`.
    postdated_bills: list[BillVersion] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)  # The bills' own charges are left out.
    cancels_earlier_bill: bool = False  # A bill that is brought forward has been canceled since.
    plans: list[Plan] = field(default_factory=list)  # These include plans that have ended.
    # These two are by service id.
    service_ends: dict[int, date | None] = field(default_factory=dict)
    billed_through: dict[int, date] = field(default_factory=dict)
    # By entry id, the processor's reference for a card payment that was refunded or disputed. It covers the payment's
    # own entry, and each refund and dispute.
    card_payments: dict[int, str] = field(default_factory=dict)

    @property
    def recent_bills(self) -> list[BillVersion]:
        return self.bills[len(self.postdated_bills) :]

    @property
    def closed_on(self) -> date | None:
        """Return the day on which the last service ended, if no further statement is to come."""
        ends = []
        for service_id, end in self.service_ends.items():
            if end is None or self.billed_through[service_id] < end:
                return None
            ends.append(end)
        return max(ends, default=None)

    def add_new_bill(self, bill: BillVersion) -> None:
        """Add a bill that is not stored yet, as if it were issued at this moment."""
        last_entry_id = self.entries[-1].pk if self.entries else 0
        self.bills.append(replace(bill, last_entry_id=last_entry_id))


def records_of(utility: Utility, account_ids: Collection[int]) -> dict[int, AccountRecords]:
    """Load each account's whole history. Routine work calls `open_items` instead."""
    records = {account_id: AccountRecords(utility=utility) for account_id in account_ids}
    bills = Bill.objects.filter(account__in=records, number__isnull=False)
    _load(records, bills=bills, entries=Entry.objects.filter(account__in=records))
    return records


def records_after(utility: Utility, statements: Mapping[int, BroughtForward]) -> dict[int, AccountRecords]:
    """Load what each account has had since one of its statements."""
    records = {
        account_id: AccountRecords(utility=utility, brought_forward=statement)
        for account_id, statement in statements.items()
    }
    if bill_ids := postdated_bill_ids(statements):
        _load_bills(records, Bill.objects.filter(pk__in=bill_ids))
        for account in records.values():
            account.postdated_bills = list(account.bills)
    statement_ids = [statement.bill_id for statement in statements.values()]
    bills = Bill.objects.filter(account__bills__in=statement_ids, number__gt=F("account__bills__number"))
    entries = Entry.objects.filter(account__bills__in=statement_ids, pk__gt=F("account__bills__ledger_mark"))
    _load(records, bills=bills, entries=entries)
    return records


def service_records_of(utility: Utility, account_ids: Collection[int]) -> dict[int, AccountRecords]:
    """Load only when each account's services end, and how far they are billed."""
    records = {account_id: AccountRecords(utility=utility) for account_id in account_ids}
    _load_services(records)
    return records


def _load(records: dict[int, AccountRecords], *, bills: QuerySet[Bill], entries: QuerySet[Entry]) -> None:
    if not records:
        return
    _load_services(records)
    _load_bills(records, bills)
    _load_entries(records, entries)
    _load_card_payments(records)
    for plan in Plan.objects.filter(account__in=records).order_by("pk"):
        records[plan.account_id].plans.append(plan)


def _load_services(records: dict[int, AccountRecords]) -> None:
    periods = BilledPeriod.objects.filter(service=OuterRef("pk"), bill__status=Bill.Status.ISSUED).order_by("-end")
    services = Service.objects.filter(account__in=records).annotate(last_end=Subquery(periods.values("end")[:1]))
    rows = services.values_list("pk", "account", "start_date", "end_date", "last_end", "account__penalty_exempt")
    for service_id, account_id, start_date, end_date, last_end, penalty_exempt in rows:
        account = records[account_id]
        account.penalty_exempt = penalty_exempt
        account.service_ends[service_id] = end_date
        account.billed_through[service_id] = max(start_date, last_end or start_date)


def _load_bills(records: dict[int, AccountRecords], bills: QuerySet[Bill]) -> None:
    # Only a replacement's details matter here, and they are slow to search.
    keeps_due_dates = Case(When(replaces__gt=0, then=Q(details__has_key="falls_due")), default=True)
    rows = (
        bills.filter(~canceled_with_run())
        .annotate(keeps_due_dates=keeps_due_dates)
        .values(
            "pk",
            "account",
            "number",
            "month",
            "final",
            "status",
            "bill_date",
            "due_date",
            "ledger_mark",
            "amount_due_cents",
            "replaces",
            "keeps_due_dates",
        )
    )
    versions = {}
    # They are sorted here, since an ORDER BY can lead the database to go through all bills in that order.
    for row in sorted(rows, key=lambda row: row["number"] or 0):
        version = BillVersion(
            id=row["pk"],
            number=row["number"] or 0,
            month=row["month"],
            final=row["final"],
            bill_date=row["bill_date"] or date.min,
            due_date=row["due_date"] or date.max,
            last_entry_id=row["ledger_mark"] or 0,
            amount_due_cents=row["amount_due_cents"] or 0,
            canceled=row["status"] == Bill.Status.CANCELED,
            replaces_id=row["replaces"],
            keeps_due_dates=row["keeps_due_dates"],
        )
        versions[version.id] = version
        records[row["account"]].bills.append(version)
    _load_periods(versions, bills)


def _load_periods(versions: Mapping[int, BillVersion], bills: QuerySet[Bill]) -> None:
    periods = BilledPeriod.objects.filter(bill__in=bills.values("pk")).order_by("bill_id", "pk")
    rows = periods.values_list("bill", "service", "total_cents", "rate", "commodity", "deferred_to", "tax_cents")
    for bill_id, service_id, cents, rate, commodity, deferred_to, tax_cents in rows:
        version = versions.get(bill_id)
        if version is None:  # It was canceled with its run, or was issued while we read.
            continue
        charge = ServiceCharge(
            service_id=service_id,
            cents=cents,
            rate=rate,
            commodity=commodity,
            deferred_to=deferred_to,
            tax_cents=tax_cents,
        )
        version.services.append(charge)


def _load_entries(records: dict[int, AccountRecords], entries: QuerySet[Entry]) -> None:
    for entry in sorted(entries.filter(ACTIVITY), key=lambda entry: entry.pk):
        account = records[entry.account_id or 0]
        if entry.kind != Entry.Kind.CANCEL:
            account.entries.append(entry)
        elif account.brought_forward and (entry.reverses_id or 0) <= account.brought_forward.last_entry_id:
            account.cancels_earlier_bill = True


def _load_card_payments(records: dict[int, AccountRecords]) -> None:
    """Note which entries belong to each card payment that has a refund or a dispute among the records."""
    refund_ids = [
        entry.pk for account in records.values() for entry in account.entries if entry.kind == Entry.Kind.CARD
    ]
    if not refund_ids:
        return
    refunds = Entry.objects.filter(pk__in=refund_ids)
    entries = Entry.objects.filter(
        ACTIVITY, account__in=refunds.values("account"), card_move__payment__in=refunds.values("card_move__payment")
    )
    for account_id, entry_id, payment in entries.values_list("account", "pk", "card_move__payment"):
        records[account_id].card_payments[entry_id] = payment
