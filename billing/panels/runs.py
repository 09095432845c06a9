"""A run's bills, counted by status and listed in the register."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q

from billing.accounting.billing_reports import account_link, register_row
from billing.bills.month_summary import EXCEPTIONS_SHOWN, Review
from billing.bills.runs.reviewed import ChangedDraft, changed_drafts, runs_beside
from billing.models import Bill, Run
from billing.models.cancellations import canceled_with_run
from common.db.queries import chunks
from common.files.table_writer import Link, Sheet, money
from common.previews import first_rows
from common.web.views import admin_url, url_of

REGISTER_HEADINGS = ("Account", "Name", "Bill", "New charges", "Notes")
TILE_STATUSES = (Bill.Status.DRAFT, Bill.Status.HELD, Bill.Status.ISSUED)
BATCH_SIZE = 500


class Tile(NamedTuple):
    """How many of a run's bills have one status, with a link to the list of them."""

    label: str
    bill_count: int
    url: str


class RunStep(NamedTuple):
    label: str
    is_current: bool


def _steps(*, draft: bool = False, review: bool = False, issue: bool = False, deliver: bool = False) -> list[RunStep]:
    return [
        RunStep(label="Draft", is_current=draft),
        RunStep(label="Review", is_current=review),
        RunStep(label="Issue", is_current=issue),
        RunStep(label="Deliver", is_current=deliver),
    ]


def steps_while_running(run: Run) -> list[RunStep]:
    return _steps(draft=not run.issue, issue=run.issue)


def steps_after_running(summary: Review) -> list[RunStep]:
    has_drafts = bool(summary.states.get(Bill.Status.DRAFT))
    has_held = bool(summary.states.get(Bill.Status.HELD))
    has_issued = bool(summary.states.get(Bill.Status.ISSUED))
    return _steps(review=has_drafts or (has_held and not has_issued), deliver=has_issued and not has_drafts)


def status_tiles(run: Run, summary: Review) -> list[Tile]:
    cycle_filter: dict[str, Any] = {"account__cycle": run.cycle} if run.cycle else {}
    tiles = []
    for status in TILE_STATUSES:
        url = admin_url(Bill, month=run.month, status__exact=status, **cycle_filter)
        tiles.append(Tile(label=status.label, bill_count=summary.states.get(status, 0), url=url))
    return tiles


def register_sheet(title: str, bill_ids: Iterable[int], *, note: str = "") -> Sheet:
    rows = []
    for batch_ids in chunks(bill_ids, BATCH_SIZE):
        bills = Bill.objects.in_bulk(batch_ids)
        rows += [register_row(bills[bill_id]) for bill_id in batch_ids if bill_id in bills]
    return Sheet(title=title, headings=REGISTER_HEADINGS, rows=rows, note=note)


def review_sheets(summary: Review, *, page_of_bill_ids: Iterable[int]) -> list[Sheet]:
    if not summary.bill_ids:
        return []  # Its bills were discarded or canceled, and totals of zero would read as a collapse in sales.
    may_be_cut_short = len(summary.exception_ids) == EXCEPTIONS_SHOWN
    note = f"The first {EXCEPTIONS_SHOWN}. The register has all." if may_be_cut_short else ""
    return [
        register_sheet("Exceptions", summary.exception_ids, note=note),
        summary.totals,
        register_sheet("Register", page_of_bill_ids),
    ]


def download_sheets(summary: Review) -> list[Sheet]:
    register = register_sheet("Register", summary.bill_ids)
    return [summary.totals, register.summed(REGISTER_HEADINGS.index("New charges"))]


def draft_again_url(run: Run) -> str:
    return admin_url(Run, "add", utility=run.utility_id, month=run.month, cycle=run.cycle or "")


def runs_to_cancel(run: Run) -> list[Run]:
    """Return the runs that issued the bills on a run's page, leaving out any that was canceled whole."""
    standing = Bill.objects.filter(
        ~canceled_with_run(),
        Q(status=Bill.Status.ISSUED) | Q(replacement__isnull=False),
        run=OuterRef("pk"),
    )
    return list(runs_beside(run).filter(Exists(standing), issue=True).order_by("pk"))


def _what_became_of(changed: ChangedDraft) -> Link | str:
    bill = changed.bill
    if bill is None:
        return "It has nothing left to bill."
    if bill.reason:
        return Link(text=f"Held. {bill.plain_reason}", url=url_of(bill))
    return Link(text="Review the new draft", url=url_of(bill))


def changed_sheet(run: Run) -> Sheet:
    rows = [
        [
            account_link(changed.account_id, changed.account_number),
            "No draft" if changed.reviewed_cents is None else money(changed.reviewed_cents),
            money(changed.bill.total_cents) if changed.bill else None,
            _what_became_of(changed),
        ]
        for changed in changed_drafts(run)
    ]
    headings = ("Account", "As reviewed", "As it is", "What to do")
    note = "A read, a price or the account changed after the drafts were made. Look at these, and then issue them."
    return first_rows(Sheet(title="Changed since your review, and not issued", headings=headings, rows=rows, note=note))
