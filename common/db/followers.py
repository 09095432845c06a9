"""Database triggers that follow a change to one table by writing to another, in the same transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.apps import apps
from django.db import connection


@dataclass(frozen=True, kw_only=True)
class Follower:
    """List these as `written_by` on the model that they write. The SQL is on OLD and NEW, for both databases."""

    table: str
    event: str
    statement: str
    when: str = "1 = 1"

    @property
    def name(self) -> str:
        return f"{self.table}_after_{self.event}"


def _followers() -> Iterator[Follower]:
    """Yield those whose own table exists. The migration that creates it comes after all that they read."""
    existing_tables = connection.introspection.table_names()
    for model in apps.get_models():
        if model._meta.db_table in existing_tables:
            yield from getattr(model, "written_by", ())


def names() -> list[str]:
    return [follower.name for follower in _followers()]


def drop() -> None:
    with connection.cursor() as cursor:
        for follower in _followers():
            on_table = f" ON {follower.table}" if connection.vendor == "postgresql" else ""
            cursor.execute(f"DROP TRIGGER IF EXISTS {follower.name}{on_table}")


def create() -> None:
    with connection.cursor() as cursor:
        for follower in _followers():
            for statement in _create_statements(follower):
                cursor.execute(statement)


def _create_statements(follower: Follower) -> list[str]:
    name = follower.name
    trigger = f"CREATE TRIGGER {name} AFTER {follower.event} ON {follower.table} FOR EACH ROW"
    if connection.vendor != "postgresql":
        return [f"{trigger} WHEN {follower.when} BEGIN {follower.statement}; END"]
    body = f"BEGIN {follower.statement}; RETURN NULL; END"
    return [
        f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger AS $$ {body} $$ LANGUAGE plpgsql",
        f"{trigger} WHEN ({follower.when}) EXECUTE FUNCTION {name}()",
    ]


@contextmanager
def paused() -> Iterator[None]:
    """Write rows that nothing follows. The caller's transaction brings the triggers back if that fails."""
    drop()
    yield
    create()
