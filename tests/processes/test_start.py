"""A command that needs none of the large libraries must not load them."""

import subprocess
import sys

LARGE_LIBRARIES = {"boto3", "celery", "kombu", "openpyxl", "rich", "stripe", "weasyprint"}


def test_a_simple_command_loads_no_large_library(site):
    site.command("load_ratebook", "rmu")
    command = [sys.executable, "-X", "importtime", "manage.py", "export_balances", "--utility=rmu"]

    report = subprocess.run(command, env=site.env, capture_output=True, text=True, check=True).stderr

    loaded = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "django.db.models" in loaded
    assert not loaded & LARGE_LIBRARIES
