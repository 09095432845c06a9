"""The folder in which backups that were made from the browser wait to be downloaded."""

from datetime import timedelta

from django.utils import timezone

from common.files.storage.paths import StoredPath

MOST_KEPT = 3
KEPT_FOR = timedelta(days=7)


def _folder() -> StoredPath:
    return StoredPath("backups")


def kept_path(name: str) -> StoredPath:
    """Return where a backup is kept. Names must sort from the oldest to the newest."""
    return _folder() / f"browser-{name}.zip"


def clear_old_backups() -> None:
    """Keep the latest few for a few days. Other files in the folder, such as an operator's own backups, are left."""
    ours = [path for path in _folder().iterdir() if path.name.startswith("browser-")]
    newest_first = sorted((path for path in ours if path.name.endswith(".zip")), reverse=True)
    parts = [path for path in ours if path.name.endswith(".part")]
    for path in newest_first[MOST_KEPT:]:
        path.unlink()
    for path in (*newest_first[:MOST_KEPT], *parts):
        path.unlink_if_older(than=timezone.now() - KEPT_FOR)
