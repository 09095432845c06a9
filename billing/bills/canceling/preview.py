"""What staff are shown before a run is canceled."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db.models import F, Q, QuerySet
from django.urls import reverse

from billing.bills.canceling.notices import Recipient, cancellation_mail
from billing.bills.canceling.planning import BATCH_SIZE, CancellationPlan, StandingBill
from billing.ledger.queries import standing_entries
from billing.models import Bill, Budget, CanceledBill, Case, Close, Entry, LedgerAccount, Plan, Run
from common.db.queries import chunks
from common.files.table_writer import Link, Sheet, money
from common.inbox import counted
from common.periods import Month
from common.previews import Preview, PreviewedMail, first_rows
from common.web.filters import cents

Notice = CanceledBill.Notice
HEADINGS = ("Account", "Name", "Bill", "Charges", "Customer is told")

# What an account may have besides its bill, and what becomes of it. `{accounts}` is how many accounts have it.
PAID = "Payments stand, and count toward the next bill: {accounts} paid since the bill's date."
DEBITED = (
    "Autopay has already debited {accounts}, and those payments stand. "
    "If the bank has not processed the file, void it under Autopay."
)
LATE = "The late charges that these bills brought are withdrawn, on {accounts}."
BUDGET = "Budget billing goes back to where it stood before the bill, on {accounts}."
DEPOSIT = "A deposit that was applied with the last bill is held again, on {accounts}."
WRITE_OFF = (
    "Debt has since been written off on {accounts}. Reverse each write-off first, "
    "or it leaves the customer a credit that they never paid."
)
FEES = "Recurring and spread fees are taken back with their bills, and return with the new ones, on {accounts}."
HANDED_OVER = (
    "Debt has since been moved or certified to the tax roll on {accounts}. Take that back first, "
    "or it leaves the customer a credit that they never paid."
)
PLAN = "Payment plans are worked out again without these bills, on {accounts}."
CASE = "Collections cases close if nothing else is past due, on {accounts}. Any disconnection and its fees stand."
DRAFTS = "Drafts of later months start from these bills, so they are discarded, on {accounts}."
SIDE_EFFECTS = (PAID, DEBITED, LATE, BUDGET, DEPOSIT, FEES, WRITE_OFF, HANDED_OVER, PLAN, CASE, DRAFTS)


def cancellation_preview(run: Run, plan: CancellationPlan, recipients: Mapping[int, Recipient]) -> Preview:
    sentences = [
        f"This cancels {counted(len(plan.to_cancel), 'bill')} for {run.month.name}, and takes "
        f"{cents(plan.total_cents)} of charges off the accounts. Each bill keeps its number, marked as canceled.",
        *_notice_sentences(recipients),
        *_side_effect_sentences(run, plan.to_cancel),
        *_closed_month_sentences(run),
        f"You can then correct the reads, the factor or the date, and bill {run.month.name} again.",
    ]
    sheets = [_bills_sheet(plan.to_cancel, recipients)]
    if plan.left:
        sheets.append(_left_sheet(run, plan.left))
    return Preview(sentences=sentences, sheets=sheets, mail=_sample_mail(run, plan.to_cancel, recipients))


def _notice_sentences(recipients: Mapping[int, Recipient]) -> Iterator[str]:
    counts = Counter(recipient.notice for recipient in recipients.values())
    if counts[Notice.EMAIL]:
        yield f"An email goes to {counted(counts[Notice.EMAIL], 'customer')} who may have seen the bill."
    if counts[Notice.LETTER]:
        yield f"You get a letter to print for {counted(counts[Notice.LETTER], 'customer')} whom email does not reach."
    if counts[Notice.NONE]:
        yield f"No notice goes to {counted(counts[Notice.NONE], 'customer')} whose statement was never delivered."


def _side_effect_sentences(run: Run, bills: Sequence[StandingBill]) -> list[str]:
    counts: Counter[str] = Counter()
    for account_ids in chunks((bill.account_id for bill in bills), BATCH_SIZE):
        counts.update(_count_side_effects(run, account_ids))
    return [text.format(accounts=counted(counts[text], "account")) for text in SIDE_EFFECTS if counts[text]]


def _count_side_effects(run: Run, account_ids: Sequence[int]) -> dict[str, int]:
    entries = standing_entries().filter(account__in=account_ids, date__gte=run.bill_date).exclude(kind=Entry.Kind.BILL)
    payments = entries.filter(kind=Entry.Kind.PAYMENT)
    past_its_due_date = Q(account__bills__run=run, account__bills__due_date__lt=F("date"))
    was_leveled = Q(ended_on=None) | Q(ended_on__gte=run.bill_date)
    rows_by_effect: dict[str, QuerySet[Any]] = {
        PAID: payments,
        DEBITED: payments.filter(source=Entry.Source.AUTOPAY),
        LATE: entries.filter(past_its_due_date, kind=Entry.Kind.LATE),
        BUDGET: Budget.objects.filter(was_leveled, account__in=account_ids),
        DEPOSIT: entries.filter(kind=Entry.Kind.APPLIED, date=run.bill_date),
        WRITE_OFF: entries.filter(kind=Entry.Kind.WRITE_OFF),
        FEES: entries.filter(date=run.bill_date, adjustment__isnull=False, due_date__isnull=False),
        HANDED_OVER: entries.filter(kind__in=[Entry.Kind.MOVED, Entry.Kind.CERTIFIED], credit=LedgerAccount.RECEIVABLE),
        PLAN: Plan.objects.filter(account__in=account_ids, ended_on=None),
        CASE: Case.objects.filter(account__in=account_ids).exclude(state=Case.State.CLOSED),
        DRAFTS: Bill.objects.filter(account__in=account_ids, month__gt=run.month, number=None),
    }
    return {effect: rows.values("account").distinct().count() for effect, rows in rows_by_effect.items()}


def _closed_month_sentences(run: Run) -> Iterator[str]:
    billed_in = Month.of(run.bill_date)
    if Close.objects.filter(utility=run.utility_id, month__gte=billed_in).exists():
        yield f"The books for {billed_in.name} are closed and do not change. The reversal is booked in the open month."


def _account_link(bill: StandingBill) -> Link:
    return Link(text=bill.account_number, url=reverse("account", args=[bill.account_id]))


def _bills_sheet(bills: Sequence[StandingBill], recipients: Mapping[int, Recipient]) -> Sheet:
    rows = [
        [
            bill.account_number,
            bill.name,
            str(bill.number),
            money(bill.total_cents),
            ", ".join(recipients[bill.account_id].addresses) or recipients[bill.account_id].notice.label,
        ]
        for bill in bills
    ]
    return first_rows(Sheet(title="Bills to cancel", headings=HEADINGS, rows=rows).summed(HEADINGS.index("Charges")))


def _left_sheet(run: Run, bills: Sequence[StandingBill]) -> Sheet:
    rows = []
    for bill in bills:
        rebill_url = reverse("rebill", args=[bill.account_id], query={"month": str(run.month)})
        rows.append([_account_link(bill), bill.name, money(bill.total_cents), Link(text="Rebill", url=rebill_url)])
    sheet = Sheet(
        title="Bills that stand",
        headings=("Account", "Name", "Charges", "To correct it"),
        rows=rows,
        note="Each of these accounts has had a later bill, such as a final one, which starts from this bill.",
    )
    return first_rows(sheet)


def _sample_mail(run: Run, bills: Sequence[StandingBill], recipients: Mapping[int, Recipient]) -> list[PreviewedMail]:
    """Return the first email in each language. The others differ only in their figures."""
    samples = {}
    for bill in bills:
        recipient = recipients[bill.account_id]
        if recipient.addresses and recipient.language not in samples:
            mail = cancellation_mail(run, bill, recipient)[0]
            samples[recipient.language] = PreviewedMail(to=mail.to, subject=mail.subject, body=mail.body)
    return list(samples.values())
