"""What a command loads before it does its work."""

from unittest import mock

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder

from common.commands import require_migrated
from common.errors import Refusal


def test_an_up_to_date_database_is_checked_without_loading_the_migrations(db):
    with mock.patch.object(MigrationLoader, "load_disk", side_effect=AssertionError("It loaded them.")):
        require_migrated()


def test_a_database_that_lacks_a_migration_is_refused(db):
    MigrationRecorder(connection).migration_qs.filter(app="billing", name__gte="0036").delete()

    with pytest.raises(Refusal, match="Run the migrate command first"):
        require_migrated()
