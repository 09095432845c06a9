"""What waits for staff, gathered from every app for the home page."""

from typing import NamedTuple

from django.urls import reverse

from billing.bills.queries import still_held
from billing.bills.rebilling.flags import count_flagged_bills
from billing.bills.runs.read_checks import open_checks
from billing.cards.kept import waiting_card_payments
from billing.models import BankNotice, Bill
from billing.payments.autopay.review import paused_autopays
from billing.payments.counter import unmatched
from common.access import Actor
from common.db.caching import cached_for_today
from common.db.queries import scoped
from common.inbox import InboxItem, items_at, oldest_first
from common.permissions import Permission
from common.web.views import admin_url
from portal.models import Request
from tariffs.models import Utility
from tariffs.operations.flaws.queries import Flawed, FlawFinder


class Tile(NamedTuple):
    label: str
    figure: int
    url: str


class InboxRow(NamedTuple):
    item: InboxItem
    utility: Utility

    @property
    def is_overdue(self) -> bool:
        return self.item.deadline is not None and self.item.deadline < self.utility.today()

    @property
    def is_due_today(self) -> bool:
        return self.item.deadline == self.utility.today()


def inbox_of(actor: Actor, utilities: list[Utility]) -> list[InboxRow]:
    """Return all that waits for one person at any of their utilities, oldest first."""
    # A step that either of two roles may take has an item for each, and someone may hold both.
    rows = {
        (item.key, item.title, utility.pk): InboxRow(item=item, utility=utility)
        for utility in utilities
        for item in items_at(utility)
        if item.waits_for(actor)
    }
    return sorted(rows.values(), key=lambda row: oldest_first(row.item))


class BillingCounts(NamedTuple):
    reads_to_check: int
    held_bills: int
    drafts: int


@cached_for_today
def _billing_counts(utility: Utility) -> BillingCounts:
    unissued_bills = Bill.objects.filter(utility=utility, number=None)
    return BillingCounts(
        reads_to_check=open_checks().filter(utility=utility).count(),
        held_bills=still_held(unissued_bills).count(),
        drafts=unissued_bills.filter(status=Bill.Status.DRAFT).count(),
    )


def waiting_work(actor: Actor, utilities: list[Utility]) -> list[Tile]:
    """Return a count of each kind of work that is waiting, with a link to it."""
    counts = [_billing_counts(utility) for utility in utilities]
    open_requests = scoped(Request.objects.filter(state__in=Request.OPEN), actor, Permission.VIEW_CUSTOMERS)
    tiles = [
        Tile("Reads to check", figure=sum(count.reads_to_check for count in counts), url=reverse("checks")),
        Tile("Bills held", figure=sum(count.held_bills for count in counts), url=admin_url(Bill, status__exact="held")),
        Tile(
            "Drafts to issue",
            figure=sum(count.drafts for count in counts),
            url=admin_url(Bill, status__exact="draft"),
        ),
        Tile(
            "Customer requests",
            figure=open_requests.count(),
            url=admin_url(Request, state__in=",".join(Request.OPEN)),
        ),
        Tile(
            "Bills to rebill",
            figure=sum(count_flagged_bills(utility.pk).bill_count for utility in utilities),
            url=reverse("corrections"),
        ),
        Tile("Unmatched payments", figure=_unmatched_count(actor), url=reverse("unmatched")),
    ]
    autopay_count = _autopay_count(actor)
    if autopay_count:
        tiles.append(Tile("Bank returns to look at", figure=autopay_count, url=reverse("autopay")))
    return tiles


def _unmatched_count(actor: Actor) -> int:
    checks = scoped(unmatched.waiting(), actor, Permission.VIEW_BILLS)
    cards = scoped(waiting_card_payments(), actor, Permission.VIEW_BILLS)
    return checks.count() + cards.count()


def _autopay_count(actor: Actor) -> int:
    notices = scoped(BankNotice.objects.filter(waiting=True), actor, Permission.VIEW_BILLS)
    paused = scoped(paused_autopays(), actor, Permission.VIEW_BILLS)
    return notices.count() + paused.count()


def flawed_versions(actor: Actor) -> list[Flawed]:
    flawed: list[Flawed] = []
    for utility in scoped(Utility.objects.all(), actor, Permission.VIEW_RATES, path="pk"):
        flawed.extend(FlawFinder(utility).still_in_force())
    return flawed
