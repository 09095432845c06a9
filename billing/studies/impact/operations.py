"""Rating the last 12 billed months of every service under a version or an ordinance, and under what it displaces."""

from django.db import transaction
from django.db.models import QuerySet

from accounts.models import Account
from billing.jobs import start_job
from billing.models import Bill, Job
from billing.studies.impact.records import (
    CauseCount,
    Goal,
    LeftOut,
    MonthsStudied,
    StepRevenue,
    StudyArguments,
    StudyResult,
)
from billing.studies.impact.rows import StudyRows
from billing.studies.impact.subjects import subject_of
from billing.studies.impact.summary import Summarizer
from billing.studies.impact.tally import Tally
from billing.studies.impact.targets import draft_to_goal
from billing.studies.impact.window import StudyWindow, accounts_in_chunks
from common.access import Actor, require
from common.errors import Refusal
from common.permissions import Permission
from common.progress import Progress
from tariffs.models import Ordinance, Utility, Version
from tariffs.queries import published_book

CAUSES_SHOWN = 10


@transaction.atomic
def start_study(*, version: Version | Ordinance, actor: Actor) -> Job:
    require(actor, Permission.VIEW_RATES, version.utility_id)
    _check_has_bills(version.utility_id)
    waiting = studies_of(version).filter(state=Job.State.WAITING).first()
    if waiting:
        return waiting
    arguments = StudyArguments.model_validate({str(version._meta.model_name): version.pk})
    return start_job(utility_id=version.utility_id, kind=Job.Kind.IMPACT, arguments=arguments, actor=actor)


@transaction.atomic
def start_goal_study(*, utility: Utility, goal: Goal, actor: Actor) -> Job:
    """Start the job that drafts the prices which meet a goal, and then studies that draft."""
    require(actor, Permission.EDIT_RATES, utility.pk)
    _check_has_bills(utility.pk)
    if Version.objects.filter(pk__in=goal.prices, utility=utility).count() != len(goal.prices):
        raise Refusal(f"Some of those rates are not {utility}'s. Choose the rates again.")
    return start_job(utility_id=utility.pk, kind=Job.Kind.IMPACT, arguments=StudyArguments(goal=goal), actor=actor)


def _check_has_bills(utility_id: int) -> None:
    if not Bill.objects.filter(utility=utility_id, status=Bill.Status.ISSUED).exists():
        raise Refusal("No bill has been issued yet, so there is no usage to rate again. Issue a month's bills first.")


def studies_of(row: Version | Ordinance) -> QuerySet[Job]:
    return Job.objects.filter(kind=Job.Kind.IMPACT, **{f"arguments__{row._meta.model_name}": row.pk})


def studied_version(job: Job) -> Version | None:
    """Return a study's version, unless it was a draft that has been discarded."""
    return Version.objects.filter(pk=StudyArguments.of(job).version or 0).first()


def study(job: Job, actor: Actor, progress: Progress) -> StudyResult:
    arguments = StudyArguments.of(job)
    if arguments.goal and not arguments.solution:
        draft_to_goal(job, goal=arguments.goal, actor=actor, progress=progress)
    subject = subject_of(job)
    if not subject:
        raise Refusal("The draft has been discarded.")
    book = published_book(job.utility)
    old_book = subject.book_before(book)
    new_books = subject.books_by_date(book)
    tally = Tally(old_book=old_book, new_books=new_books)
    rows = StudyRows(job)
    summarizer = Summarizer()
    window = StudyWindow(job.utility)
    by_volume = subject.codes_by_volume
    account_count = Account.objects.filter(utility=job.utility).count()
    studied_count = 0
    for accounts in accounts_in_chunks(job.utility):
        accounts_by_id = {account.id: account for account in accounts}
        histories = window.histories(book, accounts_by_id, by_volume=by_volume)
        studied = [tally.add_service(history, accounts_by_id[history.account_id]) for history in histories]
        services = [service for service in studied if service]
        rows.add(services)
        summarizer.add(services)
        studied_count += len(accounts)
        progress("Rating", studied_count, max(account_count, studied_count))
    rows.flush()

    causes = [CauseCount(cause=cause, bill_count=count) for cause, count in tally.left_out.most_common(CAUSES_SHOWN)]
    return StudyResult(
        title=str(subject.row),
        rules=subject.content,
        displaced=subject.displaced_id,
        changes=subject.changes(),
        steps=[StepRevenue(effective_from=day, cents=tally.step_cents[day]) for day in new_books],
        months=MonthsStudied(first=str(min(tally.months)), last=str(max(tally.months))),
        revenue=tally.charged_rows(),
        part_count=rows.part_count,
        summary=summarizer.finish(service_at=rows.service_at),
        left_out=LeftOut(bill_count=tally.left_out.total(), commonest_causes=causes),
    )


def why_stale(job: Job) -> str:
    """Say why a finished study no longer describes its version, if it does not."""
    subject = subject_of(job)
    if not subject:
        return "The draft has been discarded since this study."
    result = StudyResult.of(job)
    # A version's title holds the date on which it takes effect.
    if subject.content != result.rules or str(subject.row) != result.title:
        return "The draft has changed since this study. Study it again."
    is_recorded = "displaced" in result.model_fields_set
    if is_recorded and result.displaced != subject.displaced_id:
        return "The version that this one displaces has changed since this study. Study it again."
    return ""
