"""Runs a series of migrations quickly. A database that is partway through them runs the rest one at a time."""

from django.db import migrations

from common.db.migrations import Replay


class Migration(migrations.Migration):
    replaces = [
        ("accounts", "0024_flags"),
        ("accounts", "0025_accounts_by_frequency"),
        ("accounts", "0026_readings_newest_first"),
        ("accounts", "0027_failed_bulk_mail"),
    ]

    dependencies = [
        ("accounts", "0007_squashed_0023"),
        ("tariffs", "0007_squashed_0017"),
    ]

    operations = [Replay(replaces)]
