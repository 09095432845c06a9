"""Issuing exactly the drafts that were reviewed. A bill that would come out differently stays a draft."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Q, QuerySet

from billing.bills.drafts import Draft
from billing.models import Bill, BilledPeriod, Run, RunItem
from common.errors import Refusal
from common.files.table_writer import Sheet, money
from common.inbox import counted
from common.money import to_cents
from common.previews import Preview, first_rows
from common.web.filters import cents, day
from tariffs.queries import published_book

DRAFT_HEADINGS = ("Account", "Name", "New charges")


def unissued_bills(run: Run) -> QuerySet[Bill]:
    """Return the drafts and held bills that a run's page shows: those of its month and its cycle."""
    statuses = (Bill.Status.DRAFT, Bill.Status.HELD)
    bills = Bill.objects.filter(utility=run.utility_id, month=run.month, status__in=statuses)
    return bills.filter(account__cycle=run.cycle) if run.cycle else bills


def runs_beside(run: Run) -> QuerySet[Run]:
    """Return the runs that can have billed the same accounts for the same month, with the run itself."""
    runs = Run.objects.filter(utility=run.utility_id, month=run.month)
    return runs.filter(Q(cycle=None) | Q(cycle=run.cycle)) if run.cycle else runs


def check_month_is_idle(run: Run) -> None:
    working = runs_beside(run).filter(items__state=RunItem.State.PENDING, finished_at=None).first()
    if working:
        raise Refusal(f"Run {working.pk} is still working on {run.month.name}. Try again once it has finished.")


def bills_to_issue(run: Run, *, accept_warnings: bool) -> QuerySet[Bill]:
    """Return the drafts and, if unusual usage is accepted, the bills that are held only for that."""
    bills = unissued_bills(run)
    return bills.exclude(total_cents=None) if accept_warnings else bills.filter(status=Bill.Status.DRAFT)


def drafts_sheet(title: str, bills: QuerySet[Bill]) -> Sheet:
    stored = bills.order_by("account__number").values_list("account__number", "account__customer__name", "total_cents")
    rows = [[number, name, money(total_cents)] for number, name, total_cents in stored]
    sheet = Sheet(title=title, headings=DRAFT_HEADINGS, rows=rows)
    return first_rows(sheet.summed(DRAFT_HEADINGS.index("New charges")))


def issue_preview(run: Run, *, bill_date: date, accept_warnings: bool) -> Preview:
    bills = bills_to_issue(run, accept_warnings=accept_warnings)
    totals_cents = [total_cents or 0 for total_cents in bills.values_list("total_cents", flat=True)]
    held_count = unissued_bills(run).count() - len(totals_cents)
    due_date = published_book(run.utility).due_date_for(bill_date)

    sentences = [
        f"This issues {counted(len(totals_cents), 'bill')} for {run.month.name}, and posts {cents(sum(totals_cents))} "
        f"of charges. The bill date is {day(bill_date)}, and the due date is {day(due_date)}."
    ]
    if due_date < run.utility.today():
        sentences.append("That due date has passed, so a bill that is unpaid brings a late charge at once.")
    if held_count:
        sentences.append(f"It leaves out {counted(held_count, 'held bill')}.")
    sentences.append("A bill that has changed since it was drafted is not issued. The run's page then lists it.")
    sentences.append("Customers see their bills in the portal at once. No statement is sent until you deliver them.")
    return Preview(sentences=sentences, sheets=[drafts_sheet("Bills to issue", bills)])


class _PeriodFigures(NamedTuple):
    service_id: int
    start: date
    end: date
    rate: str
    total_cents: int


class ReviewedDrafts:
    """What was reviewed for some of a run's accounts. Make it before their stored drafts are replaced."""

    def __init__(self, run: Run, account_ids: Collection[int]) -> None:
        self.applies = run.issue and run.only_reviewed
        self.cents_by_account: dict[int, int | None] = {}
        self.periods_by_account: dict[int, list[_PeriodFigures]] = defaultdict(list)
        if not self.applies:
            return
        items = run.items.filter(account__in=account_ids)
        self.cents_by_account = dict(items.values_list("account", "reviewed_cents"))
        periods = BilledPeriod.objects.filter(bill__account__in=account_ids, bill__month=run.month, bill__number=None)
        for account_id, *figures in periods.values_list("bill__account", *_PeriodFigures._fields):
            self.periods_by_account[account_id].append(_PeriodFigures._make(figures))

    def allow(self, draft: Draft) -> bool:
        """Say whether a draft that was rated afresh may be issued."""
        if not self.applies:
            return True
        has_same_total = draft.total_cents == self.cents_by_account.get(draft.account_id)
        return has_same_total and _figures_of(draft) == self.periods_by_account[draft.account_id]


def _figures_of(draft: Draft) -> list[_PeriodFigures]:
    return [
        _PeriodFigures(
            service_id=period.service_id,
            start=period.usage.start,
            end=period.usage.end,
            rate=period.rated.heading.code,
            total_cents=to_cents(period.rated.total),
        )
        for period in draft.periods
    ]


class ChangedDraft(NamedTuple):
    """An account that a run did not issue, because its bill was no longer what had been reviewed."""

    account_id: int
    account_number: str
    reviewed_cents: int | None  # There is none if it was held, or had no draft.
    bill: Bill | None  # There is none if it has nothing left to bill.


def changed_drafts(run: Run) -> list[ChangedDraft]:
    if not run.only_reviewed:
        return []
    not_issued = run.items.filter(state__in=[RunItem.State.DRAFT, RunItem.State.HELD, RunItem.State.NOT_DUE])
    items = not_issued.filter(Q(state=RunItem.State.DRAFT) | Q(reviewed_cents__isnull=False)).select_related("account")
    bills = Bill.objects.filter(account__in=items.values("account"), month=run.month, final=False)
    return list(_still_unissued(items.order_by("pk"), bills.exclude(status=Bill.Status.CANCELED)))


def _still_unissued(items: Iterable[RunItem], bills: Iterable[Bill]) -> Iterator[ChangedDraft]:
    bills_by_account = {bill.account_id: bill for bill in bills}
    for item in items:
        bill = bills_by_account.get(item.account_id)
        is_waiting = bill.number is None if bill else item.state == RunItem.State.NOT_DUE
        if is_waiting:
            yield ChangedDraft(
                account_id=item.account_id,
                account_number=item.account.number,
                reviewed_cents=item.reviewed_cents,
                bill=bill,
            )
