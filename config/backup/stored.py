"""Backups that are made from the browser, and stored for a few days to be downloaded."""

from django.db import transaction
from django.db.models import Count, Q, QuerySet

from accounts.models import User
from accounts.models.roles import RoleName
from billing.jobs import JobArguments, JobResult, start_job
from billing.models import Job
from common.access import Actor
from common.db import audit
from common.errors import NotAllowed, Refusal
from common.files.kept_backups import clear_old_backups, kept_path
from common.files.storage.paths import StoredPath
from common.permissions import Permission
from common.progress import Progress
from config.backup.writing import back_up
from tariffs.models import Utility
from tariffs.operations.publishing import lock_book


class BackupArguments(JobArguments):
    with_statements: bool


def may_back_up(actor: Actor) -> bool:
    """A backup holds every utility, so it is only for someone who administers them all."""
    utility_ids = actor.utilities_where(Permission.EDIT_SETTINGS)
    return utility_ids is None or (bool(utility_ids) and not Utility.objects.exclude(pk__in=utility_ids).exists())


def users_who_may_back_up() -> QuerySet[User]:
    administered_count = Count("roles__utility", filter=Q(roles__name=RoleName.ADMINISTRATOR), distinct=True)
    users = User.objects.filter(is_active=True, is_staff=True).alias(administered=administered_count)
    return users.filter(Q(is_superuser=True) | Q(administered=Utility.objects.count())).order_by("email")


def _require_whole_installation(actor: Actor) -> None:
    if not may_back_up(actor):
        raise NotAllowed("A backup holds every utility, so only an administrator of them all may have one.")


def backup_jobs() -> QuerySet[Job]:
    return Job.objects.filter(kind=Job.Kind.BACKUP).order_by("-pk")


def path_of(job: Job) -> StoredPath:
    # The time keeps apart the jobs of two databases that have used one folder.
    return kept_path(f"{job.started_at:%Y%m%d-%H%M%S}-{job.pk:09}")


def _log(actor: Actor, what_happened: str) -> None:
    """Write to each utility's history, so that the auditors of every one can see who had a copy of its data."""
    utilities = [audit.attributed(utility, actor, what_happened) for utility in Utility.objects.all()]
    Utility.history.bulk_history_create(utilities, update=True)


@transaction.atomic
def start_backup(*, with_statements: bool, actor: Actor) -> Job:
    _require_whole_installation(actor)
    utility = Utility.objects.earliest("pk")  # Every job belongs to a utility.
    lock_book(utility)
    if backup_jobs().filter(state=Job.State.WAITING).exists():
        raise Refusal("A backup is already being made. It appears on this page once it is ready.")
    arguments = BackupArguments(with_statements=with_statements)
    job = start_job(utility_id=utility.pk, kind=Job.Kind.BACKUP, arguments=arguments, actor=actor)
    _log(actor, f"Backup {job.pk} made")
    return job


def make_backup(job: Job, actor: Actor, progress: Progress) -> JobResult:
    """Do a job from `start_backup`."""
    _require_whole_installation(actor)
    with path_of(job).made_on_disk() as path:
        back_up(path, statements=BackupArguments.of(job).with_statements, progress=progress)
    clear_old_backups()
    return JobResult()


def hand_over(*, job: Job, actor: Actor) -> StoredPath:
    """Record a download, and return the file."""
    _require_whole_installation(actor)
    path = path_of(job)
    if not path.exists():
        raise Refusal("That backup is no longer kept. Make another.")
    _log(actor, f"Backup {job.pk} downloaded")
    return path
