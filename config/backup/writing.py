"""Making a backup while the site is in use."""

import glob
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import JSONField, Model, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from common import heartbeat
from common.db.fields import ExactField, MonthField
from common.db.migrations import has_unknown_migrations
from common.db.queries import chunks, snapshot
from common.errors import Refusal
from common.files.atomic import whole_file
from common.files.storage.paths import StoredPath
from common.progress import Progress, quietly
from config.backup.layout import DAMAGE, FOLDERS, MANIFEST, Manifest, Table, as_json, member_of, models_at
from portal.two_factor import with_secrets_sealed

ABANDONED_AFTER_SECONDS = 3600
ROWS_PER_BATCH = 2000
BLOCK_BYTES = 1024 * 1024
# These are copied as the text that the database holds, and never parsed.
KEPT_AS_STORED = (JSONField, MonthField, ExactField)

to_line = json.JSONEncoder(separators=(",", ":"), default=as_json, check_circular=False).encode


def _is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            with ZipFile(file) as archive, archive.open(MANIFEST) as manifest:
                return b"meterbook_backup" in manifest.read(100)
        except DAMAGE:
            return False


def _remove_leftovers(path: Path) -> None:
    """Remove the part of a file that an earlier backup left when it was killed."""
    for leftover in path.parent.glob(f"{glob.escape(path.name)}.*.part"):
        with suppress(FileNotFoundError):
            if time.time() - leftover.stat().st_mtime > ABANDONED_AFTER_SECONDS:
                leftover.unlink()


def back_up(path: Path, statements: bool = True, progress: Progress = quietly) -> Manifest:
    """Write the database as it is at one moment, and then the stored files. An older backup stands until the end."""
    if not _may_write_to(path):
        raise Refusal(f"{path} is there already, and is not a backup, or is a damaged one. Name another file.")
    _remove_leftovers(path)
    with whole_file(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        with snapshot():
            manifest = _new_manifest()
            _add_tables(archive, manifest, progress)
        # A file is written before any row names it, and never changes, so these are all that the rows need.
        _add_files(archive, manifest, progress, with_statements=statements)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
        archive.close()
        file.flush()
        os.fsync(file.fileno())
    heartbeat.record("backup")
    return manifest


def _may_write_to(path: Path) -> bool:
    """A backup may replace only an empty file or an earlier backup."""
    if not path.exists():
        return True
    if not path.is_file():
        return False
    return path.stat().st_size == 0 or _is_backup(path)


def _new_manifest() -> Manifest:
    loader = MigrationLoader(connection)
    if not loader.applied_migrations:
        raise Refusal("There is no database to back up. Check METERBOOK_HOME and DATABASE_URL.")
    if has_unknown_migrations(loader):
        raise Refusal("A later version of Meterbook has upgraded this database. Back it up with that version.")
    return Manifest(made_at=timezone.now(), migrations=sorted(loader.applied_migrations))


def _add_tables(archive: ZipFile, manifest: Manifest, progress: Progress) -> None:
    models = models_at(manifest.migrations)
    for count, (name, model) in enumerate(sorted(models.items()), start=1):
        table = Table(columns=[field.column for field in model._meta.concrete_fields], rows=0)
        manifest.tables[name] = table
        member = member_of(name)
        manifest.sha256[member] = _add_member(archive, member, _json_lines(model, table))
        progress("Tables", count, len(models))


def _add_files(archive: ZipFile, manifest: Manifest, progress: Progress, *, with_statements: bool) -> None:
    folders = [folder for folder in FOLDERS if with_statements or folder != "statements"]
    paths = sorted(path for folder in folders for path in StoredPath(folder).walk())
    for count, path in enumerate(paths, start=1):
        member = f"files/{path.key}"
        with path.open() as content:
            blocks = iter(partial(content.read, BLOCK_BYTES), b"")
            manifest.sha256[member] = _add_member(archive, member, blocks)
        progress("Files", count, len(paths))


def _add_member(archive: ZipFile, name: str, blocks: Iterable[bytes]) -> str:
    """Write one member of the archive, and return its SHA-256 digest."""
    digest = hashlib.sha256()
    with archive.open(name, "w", force_zip64=True) as member:
        for block in blocks:
            digest.update(block)
            member.write(block)
    return digest.hexdigest()


def _json_lines(model: type[Model], table: Table) -> Iterator[bytes]:
    """Yield a model's rows as lines of JSON, a batch at a time, and count them in `table`."""
    columns: list[Any] = [
        Cast(field.attname, TextField()) if isinstance(field, KEPT_AS_STORED) else field.attname
        for field in model._meta.concrete_fields
    ]
    all_rows = model._base_manager.order_by("pk").values_list(*columns).iterator(chunk_size=ROWS_PER_BATCH)
    for rows in chunks(all_rows, ROWS_PER_BATCH):
        table.rows += len(rows)
        if model._meta.label == "mfa.Authenticator":
            rows = [_sealed_authenticator(row, table) for row in rows]
        yield "".join(f"{to_line(row)}\n" for row in rows).encode()


def _sealed_authenticator(row: tuple[Any, ...], table: Table) -> tuple[Any, ...]:
    """Encrypt the two-factor secrets that the first release stored as plain text."""
    values = dict(zip(table.columns, row, strict=True))
    values["data"] = json.dumps(with_secrets_sealed(json.loads(values["data"])))
    return tuple(values.values())
