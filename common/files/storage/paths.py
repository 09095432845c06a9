"""The one way to reach a stored file."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Self, cast

from django.core.files.base import ContentFile, File
from django.core.files.storage import FileSystemStorage, Storage, storages


@dataclass(frozen=True, order=True)
class StoredPath:
    """A file or a folder in Django's storage, with the methods of a `Path`. No file is ever seen half written."""

    key: str  # its place under the home folder or in the bucket, such as "print/7-1.pdf"
    storage: Storage = field(default_factory=lambda: storages["home"], compare=False, repr=False)

    def __str__(self) -> str:
        return str(self._local_path() or self.key)

    def __truediv__(self, name: str) -> Self:
        return replace(self, key=str(PurePosixPath(self.key, name)))

    @property
    def name(self) -> str:
        return PurePosixPath(self.key).name

    @property
    def parent(self) -> Self:
        return replace(self, key=str(PurePosixPath(self.key).parent))

    def _local_path(self) -> Path | None:
        return Path(self.storage.path(self.key)) if isinstance(self.storage, FileSystemStorage) else None

    # Reading

    def exists(self) -> bool:
        return self.storage.exists(self.key)

    def size_bytes(self) -> int:
        return self.storage.size(self.key)

    def modified_at(self) -> datetime:
        return self.storage.get_modified_time(self.key)

    def open(self) -> IO[bytes]:
        return cast(IO[bytes], self.storage.open(self.key))

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read()

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """Give a path on this machine from which the file can be read."""
        if local_path := self._local_path():
            yield local_path
            return
        with TemporaryDirectory() as folder:
            copy_path = Path(folder, self.name)
            with self.open() as file, copy_path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            yield copy_path

    # Writing

    def save(self, file: "IO[bytes] | File[bytes]") -> None:
        """Store an open file's content, in place of any that is there."""
        self.storage.save(self.key, file)

    def write_bytes(self, content: bytes) -> None:
        self.save(ContentFile(content))

    def touch(self) -> None:
        self.write_bytes(b"")

    @contextmanager
    def made_on_disk(self) -> Iterator[Path]:
        """Give a path on this machine to write with `whole_file`. The file is stored when the block ends."""
        if local_path := self._local_path():
            yield local_path
            return
        with TemporaryDirectory() as folder:
            new_path = Path(folder, self.name)
            yield new_path
            with new_path.open("rb") as file:
                self.save(file)

    def unlink(self) -> None:
        """Delete the file, if it is there."""
        self.storage.delete(self.key)

    # Folders. A bucket has none of its own, only names with slashes in them.

    def mkdir(self, *, parents: bool = False, exist_ok: bool = False) -> None:
        if local_path := self._local_path():
            local_path.mkdir(parents=parents, exist_ok=exist_ok)

    def _list(self) -> tuple[list[str], list[str]]:
        with suppress(FileNotFoundError):
            return self.storage.listdir(self.key)
        return [], []

    def iterdir(self) -> list[Self]:
        """Return the files that lie directly in the folder, by name."""
        _folder_names, file_names = self._list()
        return [self / name for name in sorted(file_names)]

    def walk(self) -> Iterator[Self]:
        """Yield every whole file in the folder and below it."""
        folder_names, file_names = self._list()
        yield from (self / name for name in sorted(file_names) if not name.endswith(".part"))
        for name in sorted(folder_names):
            yield from (self / name).walk()

    def unlink_if_older(self, than: datetime) -> None:
        with suppress(FileNotFoundError):  # Another process may be clearing the same folder.
            if self.modified_at() < than:
                self.unlink()

    def remove_folder(self) -> None:
        """Delete the folder with all that is in it, if it is there."""
        if local_path := self._local_path():
            with suppress(FileNotFoundError):
                shutil.rmtree(local_path)
        else:
            for path in self.walk():
                path.unlink()
