"""Have every billed account put to the rule of flags. `migrate` then stores what that finds."""

from typing import Any

from django.db import migrations

BATCH_SIZE = 2000


def list_accounts(apps: Any, schema_editor: Any) -> None:
    Bill = apps.get_model("billing", "Bill")
    Correction = apps.get_model("billing", "Correction")
    accounts = Bill.objects.filter(status="issued").values_list("account", "utility").distinct()
    corrections = [Correction(account_id=account_id, utility_id=utility_id) for account_id, utility_id in accounts]
    Correction.objects.bulk_create(corrections, batch_size=BATCH_SIZE)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0039_flags"),
    ]

    operations = [
        migrations.RunPython(list_accounts, migrations.RunPython.noop),
    ]
