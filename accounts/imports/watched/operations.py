"""Taking each file that comes to a watched folder, and importing it once."""

import logging
from contextlib import suppress
from datetime import timedelta

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Q

from accounts.imports.reads import import_reads
from accounts.imports.watched import folder
from accounts.imports.watched.folder import Arrival, FolderFault
from accounts.imports.watched.inbox import refused_file_item
from accounts.mail.staff import tell_staff
from accounts.models import WatchedFile
from common.access import OPERATOR, Actor, require
from common.db import audit
from common.db.outages import is_out_of_space
from common.db.work_queue import WorkQueue
from common.errors import Refusal, StorageUnavailable
from common.files.importing import Imported
from common.files.problems import BadRows
from common.files.sources import Source
from common.periods import long_date, zone_named
from common.permissions import Permission
from common.progress import Progress, quietly
from tariffs.models import Utility

State = WatchedFile.State
MOST_ATTEMPTS = 3
FILES = WorkQueue(
    model=WatchedFile,
    unfinished=Q(state=State.WAITING),
    lease=timedelta(0),  # An import is one long transaction, so the folder's lock holds it instead.
    most_attempts=MOST_ATTEMPTS,
    given_up={"state": State.REFUSED},
    cut_off_error=f"Its import was cut off {MOST_ATTEMPTS} times. Ask your administrator to read the log.",
)
logger = logging.getLogger(__name__)


def sweep() -> None:
    """Take up whatever has come to any utility's folder, or waits to be tried again."""
    has_work = ~Q(watched_folder="") | Q(pk__in=FILES.waiting().values("utility"))
    for utility in Utility.objects.filter(has_work):
        with suppress(FolderFault):  # The inbox shows it.
            take_files(utility=utility, actor=OPERATOR, wait=False)


def take_files(*, utility: Utility, actor: Actor, wait: bool = True, progress: Progress = quietly) -> list[WatchedFile]:
    """Import each file that is ready, oldest first, and return them. With `wait`, wait for any other process."""
    require(actor, Permission.EDIT_READS, utility.pk)
    with folder.folder_lock(utility, wait=wait) as is_free:
        if not is_free:
            return []
        for arrival in folder.arrivals(utility) if utility.watched_folder else ():
            if not arrival.why_left:
                _take(utility, arrival)
        files = list(FILES.due().filter(utility=utility).order_by("pk"))
        for file in files:
            if FILES.claim(file):
                _import(file, utility=utility, progress=progress)
            file.refresh_from_db()
            if file.state == State.REFUSED:
                tell_staff(utility=utility, item=refused_file_item(file, utility))
    return files


def was_taken(utility: Utility, arrival: Arrival) -> bool:
    same = {"name": arrival.name, "size_bytes": arrival.size_bytes, "modified_ns": arrival.modified_ns}
    return WatchedFile.objects.filter(utility=utility, **same).exists()


def _take(utility: Utility, arrival: Arrival) -> None:
    """Copy a file, record it, and only then remove it, so that a crash at any step loses nothing."""
    if not was_taken(utility, arrival):
        copy = folder.keep_copy(utility, arrival)
        if copy is None:
            return
        file = WatchedFile(
            utility=utility,
            name=arrival.name,
            size_bytes=arrival.size_bytes,
            modified_ns=arrival.modified_ns,
            sha256=copy.sha256,
            kept_as=copy.kept_as,
            skip_bad_rows=utility.nightly_file_skips_bad_rows,
        )
        audit.save(file, OPERATOR, "Taken from the watched folder")
    folder.remove_original(arrival)


def _import(file: WatchedFile, *, utility: Utility, progress: Progress) -> None:
    """Import a claimed file, and record what became of it."""
    same_content = WatchedFile.objects.filter(utility=utility, sha256=file.sha256).exclude(pk=file.pk)
    # Loading an old file again would undo every correction made since. One that lost rows may be sent for their sake.
    earlier = same_content.filter(state=State.DONE, has_bad_rows=False).first()
    if earlier:
        came_on = long_date(earlier.came_at.astimezone(utility.zone).date())
        file.summary = f"It is the same as {earlier.name}, which came on {came_on}, so it was not imported again."
        _finish(file, State.REPEATED)
        return
    try:
        imported = _load(file, utility=utility, progress=progress)
    except Refusal as refusal:
        file.error = str(refusal)
        file.has_bad_rows = isinstance(refusal, BadRows)
        _finish(file, State.REFUSED)
    except StorageUnavailable:
        FILES.put_back(file, wait=timedelta(0))
        raise  # Later files wait too, so that they are still imported in order.
    except Exception as error:
        if isinstance(error, OperationalError | InterfaceError) and not is_out_of_space(error):
            raise  # The database cannot be reached, so the file waits for the next sweep.
        logger.exception("Watched file %s failed.", file.pk)
        cause = "a full disk" if is_out_of_space(error) else f"an unexpected {type(error).__name__}"
        file.error = f"It failed on {cause}, and nothing was stored. Ask your administrator to read the log."
        _finish(file, State.REFUSED)
    else:
        file.summary = "\n".join([f"{imported}.", *imported.notes])
        file.has_bad_rows = bool(imported.counts.get("bad rows skipped"))
        _finish(file, State.DONE)
        for refused in same_content.filter(state=State.REFUSED):
            _finish(refused, State.DISMISSED)


def _load(file: WatchedFile, *, utility: Utility, progress: Progress) -> Imported:
    path = folder.kept_path(utility, file.kept_as)
    if not path.exists():
        raise Refusal("The copy of this file is gone. Have it sent again.")
    with path.on_disk() as local_path:
        return import_reads(
            utility=utility,
            source=Source(path=local_path, name=file.name, skip_bad_rows=file.skip_bad_rows),
            actor=OPERATOR,
            zone=zone_named(utility.nightly_file_timezone) if utility.nightly_file_timezone else None,
            progress=progress,
        )


def _finish(file: WatchedFile, state: State) -> None:
    file.state = state
    audit.save(file, OPERATOR, str(state.label))


def _locked(file: WatchedFile, actor: Actor) -> WatchedFile:
    require(actor, Permission.EDIT_READS, file.utility_id)
    return WatchedFile.objects.select_for_update().get(pk=file.pk)


@transaction.atomic
def try_again(*, file: WatchedFile, skip_bad_rows: bool, actor: Actor) -> None:
    """Have the next sweep import a file that was refused, or that lost some rows."""
    file = _locked(file, actor)
    if not file.can_be_tried_again:
        raise Refusal("This file has been imported, or is being imported now.")
    file.skip_bad_rows = skip_bad_rows or file.state == State.DONE
    file.state = State.WAITING
    file.attempts = 0
    file.error = ""
    file.summary = ""
    audit.save(file, actor, "To be tried again without its bad rows" if skip_bad_rows else "To be tried again")


@transaction.atomic
def dismiss(*, file: WatchedFile, actor: Actor) -> None:
    """Take a refused file out of the inbox."""
    file = _locked(file, actor)
    if file.state != State.REFUSED:
        raise Refusal("This file no longer waits for anyone.")
    file.state = State.DISMISSED
    audit.save(file, actor, "Marked as dealt with")


def forget_old_copies(utility: Utility) -> None:
    """Remove the copies of old files, except those that still wait for someone."""
    unfinished = WatchedFile.objects.filter(utility=utility, state__in=(State.WAITING, State.REFUSED))
    folder.remove_old_copies(utility, still_needed=set(unfinished.values_list("kept_as", flat=True)))
