"""Runs a series of migrations quickly. A database that is partway through them runs the rest one at a time."""

from django.db import migrations

from common.db.migrations import Replay


class Migration(migrations.Migration):
    replaces = [
        ("billing", "0036_open_items"),
        ("billing", "0037_ledger_totals"),
        ("billing", "0038_add_up_earlier_entries"),
        ("billing", "0039_flags"),
        ("billing", "0040_flag_earlier_bills"),
        ("billing", "0041_bill_totals"),
        ("billing", "0042_study_parts"),
        ("billing", "0043_bills_by_ledger_mark"),
    ]

    dependencies = [
        ("accounts", "0024_flags"),
        ("billing", "0017_squashed_0035"),
        ("tariffs", "0007_squashed_0017"),
    ]

    operations = [Replay(replaces)]
