"""Database triggers that refuse to change or delete rows which must stand forever.

A SQLite migration that rebuilds a table drops its triggers, so they are installed after every migration. The triggers
of `followers` and `stamps` are installed and dropped with them.

There is one exception: a trial utility's rows may be deleted, though not changed. Each trigger looks that up for the
row in hand, so none is ever lifted, and one more trigger keeps a live utility from becoming a trial.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from django.apps import apps
from django.db import connection, transaction
from django.db.models import Model

from common.db import followers, stamps
from common.db.ownership import UTILITY, links_to_utility


@dataclass(frozen=True)
class Frozen:
    """Set as a model's `frozen`. Conditions are SQL on OLD and NEW that both databases read."""

    message: str
    when: str = "1 = 1"  # Which rows are frozen. By default, all are.
    but_for: tuple[str, ...] = ()  # The columns of a frozen row that may still change.
    provided: str = "1 = 0"  # What an update must satisfy to change those columns.
    only_on: tuple[str, ...] = ()  # The events that are refused. By default, all are.
    deleted_if: str = "1 = 0"  # Which frozen rows may still be deleted. `_frozen_tables` fills this in.


def _has_trials() -> bool:
    """A database that is migrated only part of the way may not know of trials yet."""
    table = apps.get_model(UTILITY)._meta.db_table
    if table not in connection.introspection.table_names():
        return False
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, table)
    return any(column.name == "is_trial" for column in columns)


def _belongs_to_a_trial(model: type[Model]) -> str:
    """Return SQL that is true of a row whose utility is a trial."""
    links = links_to_utility(model)
    if not links:
        return "1 = 0"
    value = f"OLD.{links[0].column}"
    next_columns = [*(link.column for link in links[1:]), "is_trial"]
    for link, column in zip(links, next_columns, strict=True):
        parent = link.target_field.model._meta.db_table
        value = f"(SELECT {column} FROM {parent} WHERE {link.target_field.column} = {value})"  # noqa: S608
    return f"COALESCE({value}, FALSE)"


def _frozen_tables() -> Iterator[tuple[str, Frozen]]:
    """Yield the name and the rule of each frozen table that exists."""
    existing_tables = connection.introspection.table_names()
    has_trials = _has_trials()
    for model in apps.get_models():
        rule = getattr(model, "frozen", None)
        if not isinstance(rule, Frozen) or model._meta.db_table not in existing_tables:
            continue
        if has_trials:
            yield model._meta.db_table, replace(rule, deleted_if=_belongs_to_a_trial(model))
        elif model._meta.label != UTILITY:
            yield model._meta.db_table, rule


def _events(rule: Frozen) -> tuple[str, ...]:
    if rule.only_on:
        return rule.only_on
    if connection.vendor == "postgresql":
        return ("update", "delete", "truncate")
    return ("update", "delete")


def _trigger_name(table: str, event: str) -> str:
    return f"{table}_no_{event}"


def _refusal_condition(table: str, rule: Frozen, event: str) -> str:
    """Return SQL that is true of a change that must be refused."""
    if event == "delete":
        return f"({rule.when}) AND NOT ({rule.deleted_if})"
    if event != "update" or not rule.but_for:
        return rule.when
    equals = "IS NOT DISTINCT FROM" if connection.vendor == "postgresql" else "IS"
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, table)
    frozen_columns = [column.name for column in columns if column.name not in rule.but_for]
    unchanged = " AND ".join(f'NEW."{name}" {equals} OLD."{name}"' for name in frozen_columns)
    return f"({rule.when}) AND NOT (({rule.provided}) AND {unchanged})"


def _create_statements(table: str, rule: Frozen, event: str) -> list[str]:
    name = _trigger_name(table, event)
    condition = _refusal_condition(table, rule, event)
    create_trigger = f"CREATE TRIGGER {name} BEFORE {event} ON {table}"
    if connection.vendor != "postgresql":
        return [f"{create_trigger} FOR EACH ROW WHEN {condition} BEGIN SELECT RAISE(ABORT, '{rule.message}'); END"]

    refuse = f"RAISE EXCEPTION '{rule.message}' USING ERRCODE = 'integrity_constraint_violation';"
    if event == "truncate":
        level = "STATEMENT"
        body = refuse
    else:
        level = "ROW"
        body = f"IF {condition} THEN {refuse} END IF; RETURN COALESCE(NEW, OLD);"
    return [
        f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger AS $$ BEGIN {body} END $$ LANGUAGE plpgsql",
        f"{create_trigger} FOR EACH {level} EXECUTE FUNCTION {name}()",
    ]


def drop() -> None:
    with connection.cursor() as cursor:
        for table, rule in _frozen_tables():
            on_table = f" ON {table}" if connection.vendor == "postgresql" else ""
            for event in _events(rule):
                cursor.execute(f"DROP TRIGGER IF EXISTS {_trigger_name(table, event)}{on_table}")
    followers.drop()
    stamps.drop()


def install(**signal: Any) -> None:
    with transaction.atomic(), connection.cursor() as cursor:
        drop()
        for table, rule in _frozen_tables():
            for event in _events(rule):
                for statement in _create_statements(table, rule, event):
                    cursor.execute(statement)
        followers.create()
        stamps.create()


def drop_before_migrating(plan: list[Any] | None = None, **signal: Any) -> None:
    """Clear the way, since SQLite cannot rebuild a table that another table's trigger names."""
    if plan:
        drop()


def missing() -> list[str]:
    """Return the names of the triggers that should be installed and are not."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D'")
        else:
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        present = {name for (name,) in cursor.fetchall()}
    wanted = (_trigger_name(table, event) for table, rule in _frozen_tables() for event in _events(rule))
    return [name for name in (*wanted, *followers.names(), *stamps.trigger_names()) if name not in present]
