"""What Meterbook adds to Django's migrations. Squashed migrations import its two operations, so they stay here."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from django.apps import apps
from django.db import connection
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.migrations import AddConstraint, AddField, AddIndex, AlterField, CreateModel, RemoveIndex
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.operations.base import Operation
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState
from django.db.migrations.utils import resolve_relation  # type: ignore[attr-defined]

ModelKey = tuple[str, str]


class CreateTables(Operation):
    """Run many `CreateModel` operations as one.

    After each operation, Django builds every related model class again. Nearly all of our models are related, through
    the utility and the user, so creating them one at a time is several times slower than creating them together.
    """

    def __init__(self, models: Sequence[CreateModel]) -> None:
        self.models = models

    def describe(self) -> str:
        return f"Create {len(self.models)} models"

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        # `apps` is a cached property. Once it is forgotten, Django builds no class until one is asked for.
        vars(state).pop("apps", None)
        for model in self.models:
            model.state_forwards(app_label, state)

    def database_forwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        for model in self.models:
            model.database_forwards(app_label, schema_editor, from_state, to_state)

    def database_backwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        for model in reversed(self.models):
            model.database_backwards(app_label, schema_editor, from_state, to_state)


class Replay(Operation):
    """Run the operations of several migrations in order, several times as fast as Django runs them.

    An operation that only adds to one table is given that table's model and those that it refers to. So the hundreds
    of models that refer to it are not built again. Any other operation is given them all.
    """

    reversible = False

    def __init__(self, migrations: Sequence[tuple[str, str]]) -> None:
        self.operations: list[Operation] = []
        for app_label, name in migrations:
            self.operations += import_module(f"{app_label}.migrations.{name}").Migration.operations

    def describe(self) -> str:
        return f"Replay {len(self.operations)} operations"

    def state_forwards(self, app_label: str, state: ProjectState) -> None:
        vars(state).pop("apps", None)  # See `CreateTables`.
        for operation in self.operations:
            operation.state_forwards(app_label, state)

    def database_forwards(
        self,
        app_label: str,
        schema_editor: BaseDatabaseSchemaEditor,
        from_state: ProjectState,
        to_state: ProjectState,
    ) -> None:
        after = from_state
        for operation in self.operations:
            before = after
            after = ProjectState(models={key: model.clone() for key, model in before.models.items()})
            operation.state_forwards(app_label, after)
            model_name = _only_model_of(operation)
            if model_name:
                key = (app_label, model_name)
                operation.database_forwards(app_label, schema_editor, _around(before, key), _around(after, key))
            else:
                operation.database_forwards(app_label, schema_editor, before, after)
            _finish_operation(schema_editor)


def _only_model_of(operation: Operation) -> str | None:
    if isinstance(operation, CreateModel):
        return operation.name_lower
    if isinstance(operation, AlterField) and operation.field.primary_key:
        return None
    if isinstance(operation, AddField | AlterField | AddConstraint | AddIndex | RemoveIndex):
        return operation.model_name_lower
    return None


def _around(state: ProjectState, key: ModelKey) -> ProjectState:
    """Return a state with only one model, and all that it refers to."""
    models = {}
    waiting = [key] if key in state.models else []
    while waiting:
        key = waiting.pop()
        if key in models:
            continue
        models[key] = state.models[key]
        for field in state.models[key].fields.values():
            if field.remote_field:
                waiting.append(resolve_relation(field.remote_field.model, *key))
    return ProjectState(models=models)


def _finish_operation(schema_editor: BaseDatabaseSchemaEditor) -> None:
    """Do what the end of a migration does. PostgreSQL alters no table that has rows whose checks are still put off."""
    for statement in schema_editor.deferred_sql:
        schema_editor.execute(statement, None)
    schema_editor.deferred_sql.clear()
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.connection.check_constraints()


def has_exactly_our_migrations() -> bool:
    """Compare the applied migrations with the names of our files, which is quicker than importing them all."""
    on_disk = {
        (app.label, module.name)
        for app in apps.get_app_configs()
        for module in pkgutil.iter_modules([str(Path(app.path, "migrations"))])
    }
    return on_disk == MigrationRecorder(connection).applied_migrations().keys()


def has_unapplied_migrations(loader: MigrationLoader) -> bool:
    return any(migration not in loader.applied_migrations for migration in loader.graph.nodes)


def has_unknown_migrations(loader: MigrationLoader) -> bool:
    """Return whether a later version of Meterbook has upgraded the database."""
    return any(migration not in loader.disk_migrations for migration in loader.applied_migrations)
