"""The Celery application: `celery -A config worker`."""

import gc
import os

from celery import Celery
from celery.signals import setup_logging, worker_process_init

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
app = Celery("meterbook")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()


@setup_logging.connect
def keep_our_logging(**signal: object) -> None:
    """Celery sets up its own logging unless something listens here."""


@worker_process_init.connect
def collect_garbage_less_often(**signal: object) -> None:
    """A run makes many short-lived objects, and the collector would keep walking all of Django for them."""
    gc.freeze()
    gc.set_threshold(20_000)
