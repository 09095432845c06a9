"""Database helpers: scoping to utilities, and bulk writes for the paths that handle every account."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model, QuerySet

from common.access import Actor

M = TypeVar("M", bound=Model)
T = TypeVar("T")


def scoped(rows: QuerySet[M], actor: Actor, ability: str, path: str = "utility") -> QuerySet[M]:
    """Keep the rows of the utilities in which the actor has an ability."""
    utilities = actor.utilities_where(ability)
    return rows.all() if utilities is None else rows.filter(**{f"{path}__in": utilities})


def chunks(items: Iterable[T], size: int) -> Iterator[list[T]]:
    source = iter(items)
    while chunk := list(islice(source, size)):
        yield chunk


def insert_rows(model: type[Model], fields: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Insert values that are already in their database form, without building a model for each.

    This skips history, so it is only for tables that keep none.
    """
    quote = connection.ops.quote_name
    columns = {field.name: str(field.column) for field in model._meta.concrete_fields}
    names = ", ".join(quote(columns[name]) for name in fields)
    with connection.cursor() as cursor:
        if rows:
            marks = ", ".join(["%s"] * len(fields))
            cursor.executemany(f"INSERT INTO {quote(model._meta.db_table)} ({names}) VALUES ({marks})", rows)  # noqa: S608
