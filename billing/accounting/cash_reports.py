"""Money that came in, and money that is owed to others."""

from collections import Counter, defaultdict
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Q, Sum
from django.urls import reverse

from billing.accounting.billing_reports import account_link
from billing.accounting.journal import HEADINGS, journal
from billing.ledger.allocations.rows import sums_by
from billing.ledger.charge_accounts import TAX, ChargeAccount
from billing.ledger.queries import booked, booked_totals
from billing.ledger.totals.balances import UNDOING_KINDS
from billing.models import CashBatch, Entry, LedgerAccount
from billing.models.ledger import IS_OCCASIONAL
from common.files.long_rows import LongRows
from common.files.table_writer import Link, Sheet, money
from common.periods import Month
from tariffs.models import Utility
from tariffs.queries import published_book

HEADING_BY_SOURCE: dict[str, str] = {
    Entry.Source.COUNTER: "Counter",
    Entry.Source.LOCKBOX: "Lockbox",
    Entry.Source.AUTOPAY: "Autopay",
    Entry.Source.CARD: "Cards",
}
TAKEN_BACK = "Taken back"
OTHER_SOURCE = "Other"
CASH_ACCOUNTS = [LedgerAccount.CASH, LedgerAccount.CARD_CASH]


class TaxMonth(NamedTuple):
    payee: str
    tax_name: str
    month: str


def _batch_row(batch: CashBatch) -> list[Any]:
    return [
        Link(str(batch), reverse("batch", args=[batch.pk])),
        batch.closed_on,
        str(batch.clerk or "Operator"),
        money(batch.cash_cents),
        money(batch.check_cents),
        money(batch.cash_cents + batch.check_cents),
        money(batch.over_cents),
    ]


def _batches_sheet(utility: Utility, first: date, last: date) -> Sheet:
    batches = CashBatch.objects.filter(utility=utility, closed_on__range=(first, last)).select_related("clerk")
    headings = ["Batch", "Closed", "Clerk", "Cash", "Checks", "To the bank", "Over or short"]
    rows = [_batch_row(batch) for batch in batches.order_by("pk")]
    return Sheet("Counter batches", headings, rows).summed(*range(headings.index("Cash"), len(headings)))


def _daily_cash_sheet(utility: Utility, first: date, last: date) -> Sheet:
    totals = booked_totals(utility, first, last).filter(Q(debit__in=CASH_ACCOUNTS) | Q(credit__in=CASH_ACCOUNTS))
    cents_by_day: dict[date, Counter[str]] = defaultdict(Counter)
    for total in sums_by(totals, "day", "source", "kind", "debit", adding="amount_cents"):
        heading = TAKEN_BACK if total.kind in UNDOING_KINDS else HEADING_BY_SOURCE.get(total.source, OTHER_SOURCE)
        cents = int(total.sum_cents)
        cents_by_day[total.day][heading] += cents if total.debit in CASH_ACCOUNTS else -cents

    sources = [*HEADING_BY_SOURCE.values(), TAKEN_BACK, OTHER_SOURCE]
    rows = []
    for day in sorted(cents_by_day):
        cents_by_source = cents_by_day[day]
        amounts = [money(cents_by_source[source]) for source in sources]
        rows.append([day, *amounts, money(cents_by_source.total())])
    headings = ["Day", *sources, "Net"]
    return Sheet("All money, by the day it was booked", headings, rows).summed(*range(1, len(headings)))


def deposits_to_bank(utility: Utility, first: date, last: date) -> list[Sheet]:
    return [_batches_sheet(utility, first, last), _daily_cash_sheet(utility, first, last)]


def _taxes_cents(utility: Utility, first: Month, last: Month) -> Counter[TaxMonth]:
    """Return what was credited to each tax's ledger account in each month, less what was debited."""
    book = published_book(utility)
    owed_cents: Counter[TaxMonth] = Counter()
    for side, sign in (("credit", 1), ("debit", -1)):
        totals: Any = booked_totals(utility, first.day(1), last.day(31)).filter(**{f"{side}__startswith": f"{TAX}."})
        for day, ledger_account, cents in totals.values_list("day", side).annotate(Sum("amount_cents")):
            tax_code = ChargeAccount.from_name(ledger_account).charge
            version = book.version_on(tax_code, day) or book.schedules[tax_code][0]
            payee = getattr(version.rules, "payee", "")
            tax_month = TaxMonth(payee=payee, tax_name=version.heading.name, month=str(Month.of(day)))
            owed_cents[tax_month] += sign * int(cents)
    return owed_cents


def taxes_owed(utility: Utility, first: Month, last: Month) -> list[Sheet]:
    cents_by_tax = _taxes_cents(utility, first, last)
    cents_by_payee: Counter[str] = Counter()
    for tax, cents in cents_by_tax.items():
        cents_by_payee[tax.payee] += cents
    payee_rows = [[payee, money(cents)] for payee, cents in sorted(cents_by_payee.items())]
    tax_rows = [[tax.payee, tax.tax_name, tax.month, money(cents)] for tax, cents in sorted(cents_by_tax.items())]
    note = "As billed, less bills canceled, by the month in which each was booked."
    return [
        Sheet("By payee", ["Owed to", "Amount"], payee_rows, note=note).summed(1),
        Sheet("By tax", ["Owed to", "Tax", "Month", "Amount"], tax_rows).summed(3),
    ]


def _refund_row(entry: Entry) -> list[Any]:
    account = entry.account
    if not account:  # Unmatched money goes back to the payer whom the memo names.
        return [entry.date, "", "", "", entry.memo, money(entry.amount_cents)]
    return [
        entry.date,
        account_link(account.pk, account.number),
        account.customer.name,
        f"{account.mail_address}, {account.mail_city}, {account.mail_state} {account.mail_zip}",
        entry.memo,
        money(entry.amount_cents),
    ]


def refunds(utility: Utility, first: date, last: date) -> list[Sheet]:
    entries = booked(utility, first, last).filter(IS_OCCASIONAL, credit=LedgerAccount.REFUNDS, reversed_by=None)
    sums = entries.aggregate(count=Count("pk"), cents=Sum("amount_cents", default=0))
    rows = LongRows(
        entries.select_related("account__customer").order_by("pk"),
        lambda some_entries: map(_refund_row, some_entries),
        count=sums["count"],
    )
    headings = ["Date", "Account", "Name", "Mail to", "Why", "Amount"]
    total = ["Total", None, None, None, None, money(int(sums["cents"]))] if sums["count"] else ()
    note = "Meterbook writes no checks. Give this list to whoever pays the city's bills."
    return [Sheet("Refunds", headings, rows, total=total, note=note)]


def journal_sheet(utility: Utility, first: date, last: date) -> list[Sheet]:
    sheet = Sheet(
        title="Journal",
        headings=HEADINGS,
        page_headings=("Date", "Fund", "General-ledger account", "Debit", "Credit", "Memo"),
        rows=journal(utility, first, last),
    )
    return [sheet]
