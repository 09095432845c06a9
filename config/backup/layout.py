"""What a backup holds, and how each value is written in it."""

import base64
import lzma
import struct
import zlib
from collections.abc import Callable, Collection
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any, Literal
from zipfile import BadZipFile

from django.apps.registry import Apps
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from pydantic import BaseModel

MANIFEST = "manifest.json"
# The folders of stored files that are backed up. The keys are never among them.
FOLDERS = ("uploads", "print", "statements")
# These apps' tables hold only sessions and rows that migrating makes again.
NOT_KEPT = ("sessions", "contenttypes", "auth")
Migration = tuple[str, str]
# What reading a damaged zip file, or a damaged manifest, can raise. It depends on which bytes were changed.
DAMAGE = (
    BadZipFile,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    OverflowError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


class Table(BaseModel):
    columns: list[str]
    rows: int


class Manifest(BaseModel):
    meterbook_backup: Literal[1] = 1
    made_at: datetime
    migrations: list[Migration]
    tables: dict[str, Table] = {}
    sha256: dict[str, str] = {}  # of every other member


def member_of(table: str) -> str:
    return f"tables/{table}.jsonl"


def apps_at(migrations: Collection[Migration]) -> Apps:
    """Return the models as they were after some migrations, whatever they have become since."""
    loader = MigrationLoader(connection=None, replace_migrations=False)
    # A database that has a squashed migration also lists each migration that it replaces, so only those are used.
    # A later migration that depends on the squashed one must then depend on them instead.
    for key, squashed in loader.replacements.items():
        loader.graph.remove_replacement_node(key, squashed.replaces)
    originals = [migration for migration in migrations if migration not in loader.replacements]
    return loader.project_state(originals).apps


def models_at(migrations: Collection[Migration]) -> dict[str, type[Model]]:
    """Return the model of each table that a backup with these migrations holds."""
    models = apps_at(migrations).get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if model._meta.app_label not in NOT_KEPT}


def as_json(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value, "f")
    raise TypeError(f"A backup has no form for {type(value).__name__}.")


# For the kinds of column whose JSON form is not what the database takes.
FROM_JSON: dict[str, Callable[[Any], Any]] = {
    "DateTimeField": lambda text: connection.ops.adapt_datetimefield_value(datetime.fromisoformat(text)),
    "BinaryField": base64.b64decode,
}
