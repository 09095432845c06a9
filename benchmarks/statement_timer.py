"""Time one release's statements. `benchmarks.statements` runs this in each release's folder, and they take turns.

Each line of standard input names some work and some bills, as JSON. The answer is a line with the seconds it took.
"""

import json
import sys
import time
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import django
from django.apps import apps

JOB = SimpleNamespace(pk=0)  # A print file is named after its job.


def store_singly(bills: Any) -> None:
    store = import_module("billing.statements.store")
    for bill in bills.select_related("utility").prefetch_related("periods"):
        store.statement_pdf(bill)


def print_today(bills: Any) -> None:
    delivery = import_module("billing.statements.delivery")
    bill_ids = list(bills.values_list("pk", flat=True))
    delivery._print(delivery.print_path(JOB, 1), bill_ids, on_progress=lambda _done: None)


def print_in_first_release(bills: Any) -> None:
    delivery = import_module("billing.statements.delivery")
    bill_ids = list(bills.values_list("pk", flat=True))
    list(delivery._print(JOB, 1, bill_ids))


WORK = {work.__name__: work for work in (store_singly, print_today, print_in_first_release)}


def main() -> None:
    django.setup()
    all_bills = apps.get_model("billing", "Bill").objects.filter(number__isnull=False).order_by("number")
    for line in sys.stdin:
        turn = json.loads(line)
        bills = all_bills.filter(month=turn["month"])[turn["start"] : turn["stop"]]
        if bills.count() != turn["stop"] - turn["start"]:
            sys.exit(f"The town has too few bills for {turn['month']}.")
        began = time.perf_counter()
        WORK[turn["work"]](bills)
        print(time.perf_counter() - began, flush=True)


if __name__ == "__main__":
    main()
