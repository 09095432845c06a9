"""A utility's watched folder on disk.

The operator chooses the root. Staff choose only a plain name under their own utility's part of it, and no link is
followed, so neither a setting nor a file can lead anywhere else on the server.
"""

import hashlib
import os
import secrets
import stat
import time
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone

from common.db.process_locks import process_lock
from common.errors import Refusal, StorageUnavailable
from common.files.atomic import whole_file
from common.files.sources import BYTES_PER_MB, MOST_BYTES
from common.files.storage.folder import WATCHED
from common.files.storage.paths import StoredPath
from tariffs.models import Utility
from tariffs.models.utilities import validate_folder_name

SETTLE_SECONDS = 120  # A file that changed more recently may still be being written.
KEPT_FOR = timedelta(days=30)
UNFINISHED_SUFFIXES = (".part", ".partial", ".filepart", ".tmp", ".temp", ".crdownload")


class FolderFault(Refusal):
    """The folder cannot be used until whoever runs the server sees to it."""


class Arrival(NamedTuple):
    """Something that lies in the watched folder."""

    path: Path
    size_bytes: int
    modified_ns: int
    why_left: str  # This is blank for a file that is ready to take.

    @property
    def name(self) -> str:
        """Return its name as text that can be stored, whatever bytes the name is made of."""
        text = os.fsencode(self.path.name).decode(errors="replace")
        return "".join(letter if letter.isprintable() else " " for letter in text)


class Copy(NamedTuple):
    kept_as: str
    sha256: str


class _StillChanging(Exception):
    """A file grew, or was replaced, while it was being copied."""


def _utility_root(utility: Utility) -> Path:
    root = settings.WATCHED_ROOT or Path(settings.METERBOOK_HOME, WATCHED)
    return Path(root, utility.code)


def watched_path(utility: Utility) -> Path:
    try:
        validate_folder_name(utility.watched_folder)
    except ValidationError:
        raise FolderFault("The setting for the watched folder is not a plain name, such as nightly.") from None
    return _utility_root(utility) / utility.watched_folder


def copies_folder(utility: Utility) -> StoredPath:
    return StoredPath(f"{WATCHED}/{utility.code}/taken")


def kept_path(utility: Utility, kept_as: str) -> StoredPath:
    return copies_folder(utility) / kept_as


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except StorageUnavailable:
        raise
    except OSError as error:
        raise FolderFault(f"{path} cannot be used: {error.strerror}. Tell whoever runs the server.") from None


def folder_lock(utility: Utility, *, wait: bool) -> AbstractContextManager[bool]:
    """Keep other processes out of a utility's folder, and say whether it was free. The lock ends with the process."""
    return process_lock(f"watched-{utility.pk}", wait=wait)


def arrivals(utility: Utility) -> list[Arrival]:
    """Return what lies in the folder, oldest first, so that a later file corrects an earlier one."""
    folder = watched_path(utility)
    found = []
    with _naming_faults(folder):
        if folder.is_symlink():
            raise FolderFault(f"{folder} is a link, and links are not followed. Tell whoever runs the server.")
        folder.mkdir(parents=True, exist_ok=True)
        for path in folder.iterdir():
            if not path.name.startswith((".", "~")):
                with suppress(FileNotFoundError):  # Its sender may just have renamed it.
                    found.append(_arrival(path))
    return sorted(found, key=lambda arrival: (arrival.modified_ns, arrival.path))


def _arrival(path: Path) -> Arrival:
    status = path.lstat()
    why_left = _why_left(path, status)
    return Arrival(path=path, size_bytes=status.st_size, modified_ns=status.st_mtime_ns, why_left=why_left)


def _why_left(path: Path, status: os.stat_result) -> str:
    if not stat.S_ISREG(status.st_mode) or status.st_nlink > 1:
        return "It is a folder or a link, and only plain files are taken."
    if not os.access(path, os.R_OK):
        return "Meterbook is not allowed to read it."
    if status.st_size > MOST_BYTES:
        return f"It is larger than the limit of {MOST_BYTES // BYTES_PER_MB:,} MB."
    now = time.time()
    changed_at = status.st_mtime if status.st_mtime <= now else status.st_ctime  # The sender's clock may be fast.
    if path.suffix.lower() in UNFINISHED_SUFFIXES or now - changed_at < SETTLE_SECONDS:
        return "It may still be being written."
    return ""


def _is_unchanged(arrival: Arrival, status: os.stat_result) -> bool:
    return (status.st_size, status.st_mtime_ns) == (arrival.size_bytes, arrival.modified_ns)


def keep_copy(utility: Utility, arrival: Arrival) -> Copy | None:
    """Copy a file to where its sender cannot change it. Return None if it has changed since it was listed."""
    kept_as = secrets.token_hex(12)
    digest = hashlib.sha256()
    with _naming_faults(arrival.path), suppress(FileNotFoundError, _StillChanging):
        descriptor = os.open(arrival.path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        with (
            os.fdopen(descriptor, "rb") as original,
            kept_path(utility, kept_as).made_on_disk() as copy_path,
            whole_file(copy_path) as copy,
        ):
            while block := original.read(BYTES_PER_MB):
                digest.update(block)
                copy.write(block)
            if not _is_unchanged(arrival, os.fstat(descriptor)):
                raise _StillChanging
        return Copy(kept_as=kept_as, sha256=digest.hexdigest())
    return None


def remove_original(arrival: Arrival) -> None:
    """Take a file out of the folder. One that may not be removed stays, and is known by its name, size and time."""
    with suppress(OSError):
        if _is_unchanged(arrival, arrival.path.lstat()):
            arrival.path.unlink()


def remove_old_copies(utility: Utility, *, still_needed: Collection[str]) -> None:
    with suppress(OSError):  # They are tried again with the next daily job.
        for path in copies_folder(utility).iterdir():
            if path.name not in still_needed:
                path.unlink_if_older(than=timezone.now() - KEPT_FOR)
