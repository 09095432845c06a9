"""Which cycles are due, what is scheduled, and the message of the month."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts.metering.usage import cycle_end
from accounts.models import Account, IntervalDay, MeterLink, Read
from billing.bills.runs.between_bills import ACCOUNTS_AT_ONCE, between_bills
from billing.bills.runs.bill_date import check_run_bill_date
from billing.bills.runs.operations import start_run, unbilled_accounts
from billing.bills.runs.reviewed import bills_to_issue, check_month_is_idle, issue_preview
from billing.models import Bill, CycleSchedule, Message, Run, UnbilledTally
from common.access import OPERATOR, Actor, require
from common.db import audit
from common.db.caching import cached_for_today
from common.db.queries import chunks
from common.errors import Refusal
from common.periods import DAY, Month
from common.permissions import Permission
from common.plausibility import Confirm, go_on
from common.previews import Review, skip_review
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book


def latest_month(cycle: int, day: date) -> Month:
    """Return the latest revenue month whose read day for a cycle has come."""
    month = Month.of(day)
    return month if cycle_end(month, cycle) <= day else month - 1


@dataclass
class CycleDue:
    utility: Utility
    cycle: int
    month: Month
    accounts: int
    unread: int

    @property
    def read_on(self) -> date:
        return cycle_end(self.month, self.cycle)


@cached_for_today
def cycles_due(utility: Utility) -> list[CycleDue]:
    """Return each cycle whose read day has come, and that still has accounts to bill."""
    cycles = Account.objects.filter(utility=utility).order_by("cycle").values_list("cycle", flat=True).distinct()
    due = []
    for cycle in cycles:
        month = latest_month(cycle, utility.today())
        accounts = _accounts_to_bill(utility, month=month, cycle=cycle)
        account_count = accounts.count()
        waiting_ids = between_bills(utility, month, accounts) if account_count else set()
        if account_count == len(waiting_ids):
            continue
        unread_count = _count_unread_meters(accounts, month=month, cycle=cycle)
        for batch in chunks(waiting_ids, ACCOUNTS_AT_ONCE):
            unread_count -= _count_unread_meters(batch, month=month, cycle=cycle)
        due_count = account_count - len(waiting_ids)
        due.append(CycleDue(utility=utility, cycle=cycle, month=month, accounts=due_count, unread=unread_count))
    return due


def _accounts_to_bill(utility: Utility, *, month: Month, cycle: int) -> QuerySet[Account]:
    """Return the accounts that a run would take. Those that are billed or long closed are ruled out by their tally."""
    is_behind = Exists(UnbilledTally.objects.filter(account=OuterRef("pk"), month__lte=month))
    # A run also takes an account that has a draft, and one that is still in service after a final bill.
    other_bills = Bill.objects.filter(Q(number=None) | Q(final=True), account=OuterRef("pk"), month__gte=month)
    candidates = Account.objects.filter(is_behind | Exists(other_bills), cycle=cycle)
    return candidates & unbilled_accounts(utility, month, started_before=cycle_end(month, cycle))


def _count_unread_meters(accounts: QuerySet[Account] | Collection[int], *, month: Month, cycle: int) -> int:
    """Count the meters in service with neither a read for the month nor intervals for its last day."""
    reads = Read.objects.filter(
        meter=OuterRef("meter"), superseded=False, date__gt=month.day(1), date__lte=cycle_end(month, 1)
    )
    last_day = cycle_end(month, cycle) - DAY
    intervals = IntervalDay.objects.filter(meter=OuterRef("meter"), superseded=False, date=last_day)
    links = MeterLink.objects.filter(service__account__in=accounts, end_date=None, service__end_date=None)
    return links.filter(~Exists(reads), ~Exists(intervals)).count()


def start_scheduled_runs(utility: Utility, today: date) -> list[Run]:
    """Start each scheduled run that has fallen due, once. A new schedule starts with its latest month."""
    runs = []
    for schedule in CycleSchedule.objects.filter(utility=utility, active=True):
        latest = latest_month(schedule.cycle, today - timedelta(days=schedule.days_after))
        month = schedule.last_month + 1 if schedule.last_month else latest
        while month <= latest:
            if run := _start_scheduled_run(utility, schedule, month=month, today=today):
                runs.append(run)
            month += 1
    return runs


@transaction.atomic
def _start_scheduled_run(utility: Utility, schedule: CycleSchedule, *, month: Month, today: date) -> Run | None:
    # Of two processes that try at once, only one can move the schedule on to the month.
    is_claimed = CycleSchedule.objects.filter(pk=schedule.pk, last_month__lt=month).update(last_month=month)
    if not is_claimed:
        return None
    return start_run(
        utility=utility,
        month=month,
        cycle=schedule.cycle,
        issue=schedule.step == CycleSchedule.Step.ISSUE,
        bill_date=today,
        scheduled=True,
        actor=OPERATOR,
    )


@transaction.atomic
def set_message(*, utility: Utility, month: Month, text: str, actor: Actor) -> None:
    require(actor, Permission.RUN_BILLS, utility.pk)
    message = Message.objects.filter(utility=utility, month=month).first()
    if message is None:
        message = Message(utility=utility, month=month)
    if message.text != text:
        message.text = text
        audit.save(message, actor, "Entered by staff")


@transaction.atomic
def start_issuing(
    *,
    drafting_run: Run,
    bill_date: date,
    accept_warnings: bool,
    message: str,
    actor: Actor,
    confirm: Confirm = go_on,
    review: Review = skip_review,
) -> Run:
    """Set the message of the month, and start a run that issues the drafts of another run's month and cycle."""
    utility = drafting_run.utility
    require(actor, Permission.RUN_BILLS, utility.pk)
    lock_book(utility)  # Of two people who issue at once, the second then finds the first one's run.
    check_month_is_idle(drafting_run)
    bills = bills_to_issue(drafting_run, accept_warnings=accept_warnings)
    accounts = Account.objects.filter(pk__in=bills.values("account"))
    check_run_bill_date(bill_date=bill_date, month=drafting_run.month, accounts=accounts, today=utility.today())
    reviewed_cents = dict(bills.values_list("account", "total_cents"))
    if not reviewed_cents:
        raise Refusal("No draft is ready to issue. Put right whatever holds the bills, and then draft them again.")
    review(issue_preview(drafting_run, bill_date=bill_date, accept_warnings=accept_warnings))

    set_message(utility=utility, month=drafting_run.month, text=message, actor=actor)
    return start_run(
        utility=utility,
        month=drafting_run.month,
        cycle=drafting_run.cycle,
        issue=True,
        bill_date=bill_date,
        accept_warnings=accept_warnings,
        reviewed_cents=reviewed_cents,
        actor=actor,
        confirm=confirm,
    )
