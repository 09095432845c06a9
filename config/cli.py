"""The `meterbook` command."""

import gc
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    # We do no linear algebra, and starting its threads slows every command.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Starting Django makes many objects that live to the end, and the collector would keep walking them.
    gc.set_threshold(900_000)
    try:
        execute_from_command_line(sys.argv)
    except ImproperlyConfigured as error:
        sys.exit(f"Meterbook cannot start: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped.")
