"""Let routine work find an account's recent entries and bills, and the late checks that wait, without its past."""

from datetime import timedelta

from django.apps.registry import Apps
from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models import Exists, OuterRef, Q, Subquery


def give_every_bill_a_late_check(apps: Apps, schema_editor: BaseDatabaseSchemaEditor) -> None:
    bill = apps.get_model("billing", "Bill")
    late_check = apps.get_model("billing", "LateCheck")
    late_check.objects.update(account=Subquery(bill.objects.filter(pk=OuterRef("bill")).values("account")))
    unchecked = bill.objects.filter(~Exists(late_check.objects.filter(bill=OuterRef("pk"))), due_date__isnull=False)
    checks = [
        late_check(bill_id=bill_id, account_id=account_id, next_on=due_date + timedelta(days=1))
        for bill_id, account_id, due_date in unchecked.values_list("pk", "account", "due_date")
    ]
    late_check.objects.bulk_create(checks, batch_size=1000)


class Migration(migrations.Migration):
    dependencies = [("billing", "0035_order_follow_up")]

    operations = [
        migrations.AddIndex(
            model_name="bill",
            index=models.Index(fields=["account", "number"], name="bill_by_account"),
        ),
        migrations.AddIndex(
            model_name="bill",
            index=models.Index(fields=["account", "due_date"], name="bill_by_due_date"),
        ),
        migrations.AddIndex(
            model_name="billedperiod",
            index=models.Index(
                fields=["service", "deferred_to"], condition=Q(deferred_to__gt=""), name="period_deferred"
            ),
        ),
        migrations.AddIndex(
            model_name="debit",
            index=models.Index(fields=["autopay", "due_on"], name="debit_by_due_date"),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(fields=["account", "id"], condition=~Q(kind="bill"), name="entry_activity"),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(fields=["account", "date"], condition=~Q(kind="bill"), name="entry_activity_by_day"),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(
                fields=["account", "due_date"], condition=Q(due_date__isnull=False), name="entry_by_due_date"
            ),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(
                fields=["account", "kind"], condition=Q(reverses__gt=0) | Q(kind="card"), name="entry_undoing"
            ),
        ),
        migrations.AddField(
            model_name="latecheck",
            name="account",
            field=models.ForeignKey(
                "accounts.account", models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False, default=0
            ),
            preserve_default=False,
        ),
        migrations.AddIndex(
            model_name="latecheck",
            index=models.Index(
                fields=["account", "next_on"], condition=Q(next_on__isnull=False), name="late_check_waiting"
            ),
        ),
        migrations.RunPython(give_every_bill_a_late_check, migrations.RunPython.noop),
    ]
