"""Moving an installation's stored files between the home folder and a bucket."""

from typing import NamedTuple

from django.conf import settings
from django.core.files.storage import storages

from accounts.imports.watched.folder import copies_folder
from common.errors import Refusal
from common.files.storage.folder import HomeStorage
from common.files.storage.paths import StoredPath
from common.progress import Progress, quietly
from config.backup.layout import FOLDERS
from tariffs.models import Utility


class Copied(NamedTuple):
    new_count: int
    present_count: int


def copy_files(*, to_home: bool, progress: Progress = quietly) -> Copied:
    if not settings.HAS_BUCKET:
        raise Refusal("There is no bucket to copy to or from. Set METERBOOK_S3_BUCKET.")
    source = storages["home"] if to_home else HomeStorage()
    target = HomeStorage() if to_home else storages["home"]
    folders = [*FOLDERS, "incoming", *(copies_folder(utility).key for utility in Utility.objects.all())]
    paths = [path for folder in folders for path in StoredPath(folder, source).walk()]
    paths += [path for path in StoredPath("backups", source).walk() if path.name.startswith("browser-")]

    new_count = 0
    for count, path in enumerate(paths, start=1):
        copy = StoredPath(path.key, target)
        if not copy.exists():
            with path.open() as file:
                copy.save(file)
            new_count += 1
        elif copy.size_bytes() != path.size_bytes():
            raise Refusal(f"{copy} is there already with other content. Remove the wrong one, and run this again.")
        progress("Files", count, len(paths))
    return Copied(new_count=new_count, present_count=len(paths) - new_count)
