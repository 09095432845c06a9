"""When something was last done. Each is a stored file's time, so noting it never waits for the database."""

from contextlib import suppress
from datetime import datetime
from typing import Literal

from common.files.storage.paths import StoredPath

Pulse = Literal["sweep", "daily", "backup"]


def _path(name: Pulse) -> StoredPath:
    return StoredPath("pulse") / name


def record(name: Pulse) -> None:
    with suppress(OSError):  # on a full disk, the work itself matters more
        _path(name).touch()


def last(name: Pulse) -> datetime | None:
    with suppress(OSError):
        return _path(name).modified_at()
    return None
