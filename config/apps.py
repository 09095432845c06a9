import sys
from importlib import import_module
from typing import Any, TextIO

from django.apps import AppConfig, apps
from django.conf import settings
from django.contrib.admin import apps as admin_apps
from django.db import connection
from django.db.backends.signals import connection_created
from django.db.migrations.loader import MigrationLoader
from django.db.models.signals import post_migrate, pre_migrate

from common.db import triggers
from common.db.migrations import has_unapplied_migrations
from common.db.planner import turn_off_jit


def _finish_upgrade(*, verbosity: int, stdout: TextIO = sys.stdout, **signal: Any) -> None:
    """Count old bills, and rate again those that a migration listed. No migration can use today's code for that."""
    from billing.bills.rebilling.flag_store import store_flags  # noqa: PLC0415 - it needs the models
    from billing.bills.rebilling.rule_changes import recheck_bills  # noqa: PLC0415
    from billing.bills.totals.updating import count_the_rest  # noqa: PLC0415

    if has_unapplied_migrations(MigrationLoader(connection)):
        return
    count_the_rest()
    changed_count = recheck_bills()
    for utility_id in apps.get_model("tariffs.Utility").objects.values_list("pk", flat=True):
        store_flags(utility_id)
    if changed_count and verbosity:
        stdout.write(f"Issued bills that corrected rules change: {changed_count:,}. See Bills to rebill.\n")


class MeterbookConfig(AppConfig):
    name = "config"
    default = True

    def ready(self) -> None:
        if settings.REDIS_URL:
            import_module("config.celery")
        connection_created.connect(turn_off_jit)
        billing = apps.get_app_config("billing")
        pre_migrate.connect(triggers.drop_before_migrating, sender=billing)
        post_migrate.connect(triggers.install, sender=billing)
        post_migrate.connect(_finish_upgrade, sender=billing)


class StaffConfig(admin_apps.SimpleAdminConfig):
    """The admin. Its pages are found when the URLs load, so that commands start sooner."""

    default = False
    default_site = "config.staff.StaffSite"
