"""Restoring a backup into an installation that holds no data. Cut off at any point, it can be run again."""

import hashlib
import json
import logging
from pathlib import Path, PurePosixPath
from typing import IO
from zipfile import ZipFile

from django.apps import apps
from django.core.cache import cache
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model
from pydantic import ValidationError
from redis import RedisError

from common.db import followers, triggers
from common.db.queries import chunks, insert_rows, refresh_statistics
from common.errors import BadFile, Refusal
from common.files.storage.paths import StoredPath
from common.progress import Progress, quietly
from config.backup.layout import DAMAGE, FOLDERS, FROM_JSON, MANIFEST, Manifest, apps_at, member_of, models_at

MAX_MANIFEST_BYTES = 1024**3
ROWS_PER_BATCH = 2000
logger = logging.getLogger(__name__)


def _sha256_and_close(file: IO[bytes]) -> str:
    with file:
        return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[arg-type]


def _destination(member: str) -> StoredPath:
    """Return where a stored file belongs. A name that leads anywhere else is an error."""
    _files_folder, *parts = PurePosixPath(member).parts
    is_in_stored_folder = member.startswith("files/") and len(parts) >= 2 and parts[0] in FOLDERS
    if not is_in_stored_folder or ".." in parts:
        raise ValueError("it names a file outside the stored folders")
    return StoredPath("/".join(parts))


def checked(path: Path, progress: Progress = quietly) -> Manifest:
    """Read a whole backup, and refuse it unless every part is as it was written and this version can take it."""
    if not path.is_file():
        raise BadFile(f"There is no file {path}.")
    try:
        with ZipFile(path) as archive:
            manifest = _read_manifest(archive, file_name=path.name)
            _check_table_list(manifest)
            _check_members(archive, manifest, progress)
    except PermissionError:
        raise
    except DAMAGE as error:
        cause = "its manifest cannot be read" if isinstance(error, ValidationError) else str(error).strip("'\"")
        raise BadFile(f"{path.name} is damaged, or is not a Meterbook backup: {cause}. Nothing was restored.") from None
    return manifest


def _read_manifest(archive: ZipFile, *, file_name: str) -> Manifest:
    data = json.loads(archive.open(MANIFEST).read(MAX_MANIFEST_BYTES))
    # This comes before validation, so that a later version's manifest is not reported as damaged.
    if data["meterbook_backup"] > 1 or _has_unknown_migrations(data["migrations"]):
        raise BadFile(f"A later version of Meterbook made {file_name}. Upgrade, then restore it.")
    return Manifest.model_validate(data)


def _has_unknown_migrations(migrations: list[list[str]]) -> bool:
    in_backup = {tuple(migration) for migration in migrations}
    return not in_backup.issubset(MigrationLoader(connection=None).disk_migrations)


def _check_table_list(manifest: Manifest) -> None:
    """Check that the manifest lists just the tables and columns that its migrations make, with a digest for each."""
    expected_columns = {}
    for name, model in models_at(manifest.migrations).items():
        expected_columns[name] = {field.column for field in model._meta.concrete_fields}
    listed_columns = {name: set(table.columns) for name, table in manifest.tables.items()}
    has_every_digest = all(member_of(name) in manifest.sha256 for name in expected_columns)
    if listed_columns != expected_columns or not has_every_digest:
        raise ValueError("its list of tables is not whole")


def _check_members(archive: ZipFile, manifest: Manifest, progress: Progress) -> None:
    table_members = {member_of(name) for name in manifest.tables}
    for count, (member, digest) in enumerate(manifest.sha256.items(), start=1):
        if member not in table_members:
            _destination(member)  # This raises an error if the name is unsafe.
        if _sha256_and_close(archive.open(member)) != digest:
            raise ValueError(f"{member} has changed")
        progress("Checking", count, len(manifest.sha256))


def _meterbook_tables() -> list[str]:
    prefixes = ("django_", *(f"{app.label}_" for app in apps.get_app_configs()))
    return [table for table in connection.introspection.table_names() if table.startswith(prefixes)]


def _refuse_data(manifest: Manifest) -> None:
    with connection.cursor() as cursor:
        for table in _meterbook_tables():
            cursor.execute(f"SELECT 1 FROM {connection.ops.quote_name(table)} LIMIT 1")  # noqa: S608
            if cursor.fetchone() and not table.startswith(("django_", "auth_")):
                raise Refusal(
                    f"This installation already holds data ({table}), and restore never overwrites any. "
                    "Point METERBOOK_HOME at an empty folder, and DATABASE_URL, if it is set, at an empty database."
                )
    for member, digest in manifest.sha256.items():
        if not member.startswith("files/"):
            continue
        destination = _destination(member)
        if destination.exists() and _sha256_and_close(destination.open()) != digest:
            raise Refusal(f"{destination} is there already with other content, and restore never overwrites a file.")


def _create_tables(manifest: Manifest) -> None:
    """Give an empty database the tables that the backup was made from, in place of any that it has.

    The backup's migrations are recorded and not run, because its rows have already been through them.
    """
    recorder = MigrationRecorder(connection)
    if set(recorder.applied_migrations()) == set(manifest.migrations):
        return
    with connection.schema_editor() as editor:
        triggers.drop()
        for table in _meterbook_tables():
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
        editor.create_model(recorder.Migration)
        for model in apps_at(manifest.migrations).get_models():
            editor.create_model(model)
        records = [recorder.Migration(app=app, name=name) for app, name in manifest.migrations]
        recorder.migration_qs.bulk_create(records)


def _load_table(archive: ZipFile, name: str, model: type[Model], manifest: Manifest) -> None:
    by_column = {field.column: field for field in model._meta.concrete_fields}
    fields = [by_column[column] for column in manifest.tables[name].columns]
    parsers = []
    for position, field in enumerate(fields):
        if field.get_internal_type() in FROM_JSON:
            parsers.append((position, FROM_JSON[field.get_internal_type()]))

    with archive.open(member_of(name)) as member:
        for lines in chunks(member, ROWS_PER_BATCH):
            # Parsing a batch of lines as one JSON array is faster than parsing each line.
            rows = json.loads(b"[" + b",".join(lines) + b"]")
            for row in rows:
                for position, parse in parsers:
                    if row[position]:
                        row[position] = parse(row[position])
            try:
                insert_rows(model, [field.name for field in fields], rows)
            except DatabaseError as error:
                raise Refusal(f"Nothing was restored. The database refused a row of {name}: {error}") from error


def _restore_files(archive: ZipFile, manifest: Manifest, progress: Progress) -> None:
    members = [member for member in manifest.sha256 if member.startswith("files/")]
    for count, member in enumerate(members, start=1):
        destination = _destination(member)
        if not destination.exists():
            with archive.open(member) as content:
                destination.save(content)
        progress("Files", count, len(members))


@transaction.atomic
def _restore_tables(archive: ZipFile, manifest: Manifest, models: dict[str, type[Model]], progress: Progress) -> None:
    # Someone may have added data since the first check.
    _refuse_data(manifest)
    with followers.paused():  # The backup already holds what they wrote.
        for count, (name, model) in enumerate(models.items(), start=1):
            _load_table(archive, name, model, manifest)
            progress("Tables", count, len(models))
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(models.values())):
            cursor.execute(statement)


def restore(path: Path, progress: Progress = quietly) -> Manifest:
    """Load a backup into the tables that it was made from, and then upgrade those to this version."""
    manifest = checked(path, progress)
    _refuse_data(manifest)
    _create_tables(manifest)
    models = models_at(manifest.migrations)
    with ZipFile(path) as archive:
        _restore_files(archive, manifest, progress)
        _restore_tables(archive, manifest, models, progress)
    call_command("migrate", verbosity=0)
    refresh_statistics()
    _forget_cached_figures()
    return manifest


def _forget_cached_figures() -> None:
    """Drop what was worked out from another database. In Redis, this touches only the cache's own keys."""
    try:
        cache.clear()
    except RedisError:
        logger.warning("Redis cannot be reached, so figures that it has cached stay until they expire.")
