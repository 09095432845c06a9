"""Store the balances, open items and totals of the entries that are already in the ledger."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

from billing.ledger.totals.rebuilding import rebuild_totals


def add_up(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    for utility_id in apps.get_model("tariffs", "Utility").objects.values_list("pk", flat=True):
        rebuild_totals(apps, utility_id)


class Migration(migrations.Migration):
    dependencies = [("billing", "0037_ledger_totals")]

    operations = [migrations.RunPython(add_up, migrations.RunPython.noop)]
