"""Caching what was worked out from the database, for exactly as long as none of the tables that it read has changed.

The tables are taken from the queries that the work makes, so nobody lists them and nothing has to clear the cache. The
work must depend on nothing but the database and its key.
"""

import functools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar, cast

from django.apps import apps
from django.core.cache import cache
from django.db import connection
from django.db.models import Model

from common.db.stamps import MIGRATE, Stamps, current_stamps, stamped_tables

T = TypeVar("T")
CACHE_SECONDS = 24 * 60 * 60
WORD = re.compile(r"\w+")

# Work that is cached may use other such work, whose tables it then depends on too.
_tables_being_read: ContextVar[tuple[set[str], ...]] = ContextVar("tables_being_read", default=())


class Kept(NamedTuple):
    stamps: Stamps
    value: Any


class Part(NamedTuple):
    version: object
    value: Any


def cached(key: str, work_out: Callable[[], T]) -> T:
    stamps = current_stamps()  # They are read first, so a write during the work makes its result out of date.
    kept = _still_right(key, stamps)
    if kept:
        _note_read(kept.stamps)
        return cast(T, kept.value)
    with _noting_tables() as tables:
        value = work_out()
    _keep(key, value, tables=tables, stamps=stamps)
    return value


def cached_for_today(work_out: Callable[[Any], T]) -> Callable[[Any], T]:
    """Decorate a function of a utility, which may also depend on today's date there."""

    @functools.wraps(work_out)
    def cached_work(utility: Any) -> T:
        key = f"{work_out.__module__}.{work_out.__name__}:{utility.pk}:{utility.today()}"
        # The utility is read again, since its settings count among what the work reads.
        return cached(key, lambda: work_out(type(utility).objects.get(pk=utility.pk)))

    return cached_work


def cached_source(source: Callable[[Any], Iterable[T]]) -> Callable[[Any], list[T]]:
    """Do the same for a generator, such as a source of the inbox."""

    @functools.wraps(source)
    def as_list(utility: Any) -> list[T]:
        return list(source(utility))

    return cached_for_today(as_list)


def cached_parts(
    key: str,
    work_out: Callable[[list[int]], Mapping[int, T]],
    *,
    versions: Mapping[int, object],
    versioned: Collection[type[Model]],
) -> dict[int, T]:
    """Cache a value for each id in `versions`, and work out again only those whose version has changed.

    A change to one of the `versioned` models must show in the version of each id that it matters to. A change to any
    other table makes every value out of date. `work_out` may leave out an id that has no value.
    """
    stamps = current_stamps()
    versioned_tables = {model._meta.db_table for model in versioned}
    kept = _still_right(key, stamps, ignored=versioned_tables) or Kept(stamps={}, value={})
    parts = {pk: part for pk, part in kept.value.items() if pk in versions and part.version == versions[pk]}
    outdated_ids = [pk for pk in versions if pk not in parts]
    _note_read(kept.stamps)
    if outdated_ids:
        with _noting_tables() as tables:
            values = work_out(outdated_ids)
        parts |= {pk: Part(version=versions[pk], value=values.get(pk)) for pk in outdated_ids}
        _keep(key, parts, tables=tables.union(kept.stamps), stamps=stamps)
    return {pk: parts[pk].value for pk in versions if parts[pk].value is not None}


def _cache_key(key: str, stamps: Stamps) -> str:
    """What was cached before an upgrade is never unpickled, since its classes may have changed or moved."""
    migrate_stamp = max(stamps.get(MIGRATE, ()), default=0)
    return f"cached:{migrate_stamp}:{key}"


def _still_right(key: str, stamps: Stamps, ignored: Collection[str] = ()) -> Kept | None:
    kept: Kept | None = cache.get(_cache_key(key, stamps))
    if kept and all(table in ignored or stamps.get(table) == stamp for table, stamp in kept.stamps.items()):
        return kept
    return None


def _keep(key: str, value: object, *, tables: Collection[str], stamps: Stamps) -> None:
    """What read a table that has no stamp is not kept, since nothing would tell when it went out of date."""
    if all(table in stamps for table in tables):
        kept = Kept(stamps={table: stamps[table] for table in tables}, value=value)
        cache.set(_cache_key(key, stamps), kept, timeout=CACHE_SECONDS)


@functools.cache
def _stamp_names() -> dict[str, str]:
    every_table = [model._meta.db_table for model in apps.get_models(include_auto_created=True)]
    return {table: table for table in every_table} | stamped_tables()


def _note_read(tables: Collection[str]) -> None:
    for noted in _tables_being_read.get():
        noted.update(tables)


@contextmanager
def _noting_tables() -> Iterator[set[str]]:
    tables: set[str] = set()
    stamp_names = _stamp_names()

    def note_tables(execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        tables.update(stamp_names[word] for word in stamp_names.keys() & WORD.findall(sql))
        return execute(sql, params, many, context)

    token = _tables_being_read.set((*_tables_being_read.get(), tables))
    try:
        with connection.execute_wrapper(note_tables):
            yield tables
    finally:
        _tables_being_read.reset(token)
