"""The parts of the statements' benchmark that need an installation's models."""

import resource
import sys
import time
from pathlib import Path
from statistics import mean

from django.conf import settings
from django.db.models import Count

from benchmarks.installation import peak_megabytes
from billing.bills.runs.dispatch import send_statements
from billing.models import Bill, Run
from billing.statements.store import statement_pdf

SERVICE_COUNT = 5


def memory_and_size(*, month: str) -> dict[str, float]:
    """Make a month's PDFs. Return the memory a fifth of the way and at the end, and the mean size of a PDF."""
    megabytes = []
    sizes = []
    for bill in Bill.objects.filter(month=month).select_related("utility").prefetch_related("periods"):
        sizes.append(len(statement_pdf(bill)))
        megabytes.append(peak_megabytes(resource.getrusage(resource.RUSAGE_SELF)))
    return {
        "early_megabytes": megabytes[len(megabytes) // 5],
        "final_megabytes": megabytes[-1],
        "mean_bytes": round(mean(sizes)),
    }


def time_five_services(*, most_bills: int) -> float:
    """Return the mean seconds to make and store one of the latest statements for five services."""
    issued = Bill.objects.filter(status=Bill.Status.ISSUED).select_related("utility").prefetch_related("periods")
    bills = issued.alias(service_count=Count("periods")).filter(service_count=SERVICE_COUNT, run__isnull=False)
    first_bill, *other_bills = bills.order_by("-number")[: most_bills + 1]
    statement_pdf(first_bill)  # This loads WeasyPrint and the fonts.
    began = time.perf_counter()
    for bill in other_bills:
        statement_pdf(bill)
    return (time.perf_counter() - began) / len(other_bills)


def time_workers(*, month: str) -> float:
    """Return the seconds that the workers take to make a month's PDFs."""
    run = Run.objects.get(month=month)
    statement_count = run.items.update(needs_statement=True)

    began = time.perf_counter()
    send_statements(run.pk, list(run.items.values_list("account", flat=True)))
    while run.items.filter(needs_statement=True).exists():
        time.sleep(0.2)
    seconds = time.perf_counter() - began

    pdfs = list(Path(settings.METERBOOK_HOME, "statements").rglob("*.pdf"))
    if len(pdfs) != statement_count:
        sys.exit("The workers did not make every statement.")
    return seconds
