"""Storage in a folder of this machine."""

from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.storage import FileSystemStorage
from django.utils._os import safe_join

from common.files.atomic import whole_file

UPLOADS = "uploads"
WATCHED = "watched"


class FolderStorage(FileSystemStorage):
    """Django's own storage writes a file in place, where a reader or a crash could find half of it."""

    def _save(self, name: str, content: Any) -> str:
        with whole_file(Path(self.path(name))) as file:
            file.writelines(content.chunks())
        return name


class HomeStorage(FolderStorage):
    """The home folder. Saving under a name that is taken replaces that file."""

    def __init__(self) -> None:
        super().__init__(allow_overwrite=True)

    def path(self, name: str) -> str:
        first_folder, _slash, rest = name.partition("/")
        if first_folder == WATCHED and settings.WATCHED_ROOT:
            return safe_join(settings.WATCHED_ROOT, rest)
        return safe_join(settings.METERBOOK_HOME, name)
