import os
import time
from datetime import timedelta
from importlib import import_module
from itertools import count
from pathlib import Path

from django.apps import AppConfig


def pause_after(*, dotted_name, call_number, folder):
    """Stop the first process that finishes a certain call of a function, until the test lets it go on."""
    module_name, _, function_name = dotted_name.rpartition(".")
    module = import_module(module_name)
    original = getattr(module, function_name)
    call_numbers = count(1)

    def call_and_pause(*arguments, **keywords):
        result = original(*arguments, **keywords)
        if next(call_numbers) == call_number and not (folder / "paused").exists():
            (folder / "paused").write_text(str(os.getpid()))
            while not (folder / "resume").exists():
                time.sleep(0.05)
        return result

    setattr(module, function_name, call_and_pause)


class Faulty(AppConfig):
    name = "tests.processes.faulty"

    def ready(self):
        operations = import_module("billing.bills.runs.operations")
        operations.ACCOUNTS_PER_CHUNK = 3
        importing = import_module("common.files.importing")
        importing.MOST_ROWS_UNDER_LOCK = 2
        dispatch = import_module("billing.bills.runs.dispatch")
        dispatch.RESEND_SECONDS = 2
        dispatch.FIRST_ANSWER_SECONDS = int(os.environ.get("FIRST_ANSWER_SECONDS", "120"))
        dispatch.RUNS.lease = timedelta(seconds=3)
        if "PAUSE_AFTER" in os.environ:
            dotted_name, call_number = os.environ["PAUSE_AFTER"].split(":")
            pause_after(dotted_name=dotted_name, call_number=int(call_number), folder=Path(os.environ["TMPDIR"]))
