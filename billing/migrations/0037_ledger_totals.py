import django.db.models.deletion
import django.db.models.functions.comparison
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0007_squashed_0023"),
        ("billing", "0036_open_items"),
        ("tariffs", "0007_squashed_0017"),
    ]

    operations = [
        migrations.CreateModel(
            name="AgeTotal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("day", models.DateField()),
                ("slot", models.PositiveSmallIntegerField(default=0)),
                ("amount_cents", models.BigIntegerField()),
                ("count", models.BigIntegerField(default=0)),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("utility", "day", "slot"), name="age_total_once")],
            },
        ),
        migrations.CreateModel(
            name="AllocationTotal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("day", models.DateField()),
                ("slot", models.PositiveSmallIntegerField(default=0)),
                ("amount_cents", models.BigIntegerField()),
                ("count", models.BigIntegerField(default=0)),
                ("service", models.CharField(blank=True, max_length=30)),
                ("booked_on", models.DateField()),
                ("from_upgrade", models.BooleanField()),
                ("kind", models.CharField(max_length=20)),
                ("first_kind", models.CharField(max_length=20)),
                ("debit", models.CharField(max_length=100)),
                ("credit", models.CharField(max_length=100)),
                ("entry_service", models.CharField(blank=True, max_length=30)),
                ("entry_booked_on", models.DateField()),
            ],
            options={
                "indexes": [models.Index(fields=["utility", "booked_on"], name="allocation_total_by_booking")],
                "constraints": [
                    models.UniqueConstraint(
                        fields=(
                            "utility",
                            "day",
                            "service",
                            "booked_on",
                            "from_upgrade",
                            "kind",
                            "first_kind",
                            "debit",
                            "credit",
                            "entry_service",
                            "entry_booked_on",
                            "slot",
                        ),
                        name="allocation_total_once",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Balance",
            fields=[
                (
                    "account",
                    models.OneToOneField(
                        db_constraint=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        primary_key=True,
                        related_name="ledger_balance",
                        serialize=False,
                        to="accounts.account",
                    ),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("owed_cents", models.BigIntegerField()),
                ("deposits_cents", models.BigIntegerField()),
                ("budget_cents", models.BigIntegerField()),
                ("last_charged_on", models.DateField(null=True)),
                ("recent_charges", models.JSONField(default=dict)),
                ("ages_hold_from", models.DateField()),
            ],
            options={
                "indexes": [models.Index(fields=["utility", "ages_hold_from"], name="balance_by_ages_holding")],
            },
        ),
        migrations.CreateModel(
            name="BookedBillTotal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("day", models.DateField()),
                ("slot", models.PositiveSmallIntegerField(default=0)),
                ("amount_cents", models.BigIntegerField()),
                ("count", models.BigIntegerField(default=0)),
                ("kind", models.CharField(max_length=20)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("utility", "day", "kind", "slot"), name="booked_bill_total_once")
                ],
            },
        ),
        migrations.CreateModel(
            name="DueTotal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("day", models.DateField()),
                ("slot", models.PositiveSmallIntegerField(default=0)),
                ("amount_cents", models.BigIntegerField()),
                ("count", models.BigIntegerField(default=0)),
                ("due_date", models.DateField()),
                ("service", models.CharField(max_length=30)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("utility", "day", "due_date", "service", "slot"), name="due_total_once"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="EntryTotal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                ("day", models.DateField()),
                ("slot", models.PositiveSmallIntegerField(default=0)),
                ("amount_cents", models.BigIntegerField()),
                ("count", models.BigIntegerField(default=0)),
                ("kind", models.CharField(max_length=20)),
                ("first_kind", models.CharField(max_length=20)),
                ("debit", models.CharField(max_length=100)),
                ("credit", models.CharField(max_length=100)),
                ("service", models.CharField(blank=True, max_length=30)),
                ("source", models.CharField(blank=True, max_length=10)),
                ("waives_late_charge", models.BooleanField()),
                ("first_fee_type", models.CharField(blank=True, max_length=30)),
                ("first_code", models.BigIntegerField()),
                ("clerk", models.BigIntegerField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=(
                            "utility",
                            "day",
                            "kind",
                            "first_kind",
                            "debit",
                            "credit",
                            "service",
                            "source",
                            "waives_late_charge",
                            "first_fee_type",
                            "first_code",
                            "clerk",
                            "slot",
                        ),
                        name="entry_total_once",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="OpenItem",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "utility",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.utility",
                    ),
                ),
                (
                    "account",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="accounts.account",
                    ),
                ),
                (
                    "credit",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.entry",
                    ),
                ),
                (
                    "charge",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.entry",
                    ),
                ),
                ("cents", models.BigIntegerField()),
                ("service", models.CharField(blank=True, max_length=30)),
                ("rate", models.CharField(blank=True, max_length=64)),
                ("bill_number", models.PositiveBigIntegerField(default=0)),
                ("aged_from", models.DateField(null=True)),
                ("due_date", models.DateField(null=True)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["account", "charge"], name="open_item_by_account"),
                    models.Index(
                        condition=models.Q(("charge__isnull", False), ("due_date", None)),
                        fields=["utility"],
                        name="open_item_undated",
                    ),
                ],
            },
        ),
        migrations.RemoveIndex(
            model_name="allocation",
            name="allocation_unapplied",
        ),
        migrations.AddIndex(
            model_name="allocation",
            index=models.Index(
                condition=models.Q(("charge__isnull", False), ("due_date", None)),
                fields=["utility", "date"],
                name="allocation_undated",
            ),
        ),
        migrations.AddIndex(
            model_name="allocation",
            index=models.Index(
                condition=models.Q(("from_upgrade", True)), fields=["utility"], name="allocation_from_upgrade"
            ),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(
                models.F("utility"),
                django.db.models.functions.comparison.Coalesce("booked_on", "date"),
                models.F("kind"),
                name="entry_by_booking",
            ),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(
                models.F("utility"),
                django.db.models.functions.comparison.Coalesce("booked_on", "date"),
                condition=models.Q(
                    models.Q(("kind", "bill"), _negated=True),
                    models.Q(("kind", "cancel"), _negated=True),
                    models.Q(("kind", "payment"), _negated=True),
                    models.Q(("kind", "late"), _negated=True),
                    models.Q(("kind", "budget"), _negated=True),
                ),
                name="entry_occasional",
            ),
        ),
        migrations.AddIndex(
            model_name="entry",
            index=models.Index(
                condition=models.Q(("debit", "deposits"), ("credit", "deposits"), _connector="OR"),
                fields=["account"],
                name="entry_of_deposit",
            ),
        ),
    ]
