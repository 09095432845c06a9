"""Statement PDFs. Each is made once, by a worker or by whoever asks first, and kept."""

import logging
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import translation

from billing.bills.queries import live_bills
from billing.bills.runs.queue import RUNS
from billing.models import Bill, Run
from billing.statements.content import Statement
from common.errors import StorageUnavailable
from common.files.pdf import render_pdf, without_indentation
from common.files.storage.paths import StoredPath
from common.periods import Month
from common.progress import Progress, quietly
from common.uploads import data_address
from tariffs.models import Utility
from tariffs.spanish import wording_of

logger = logging.getLogger(__name__)


def statement_html(bill: Bill) -> str:
    language = bill.details.addressee.language
    context = {
        "statement": Statement(bill),
        "bill": bill,
        "utility": bill.utility,
        "logo": data_address(bill.utility.logo),
        "language": language,
        "site": settings.SITE_URL,
    }
    with translation.override(language), wording_of(bill.utility):
        return without_indentation(render_to_string("billing/statements/statement.html", context))


def statements_folder(utility_id: int) -> StoredPath:
    return StoredPath(f"statements/{utility_id}")


def stored_path(bill: Bill) -> StoredPath:
    # The time keeps apart the bills of two databases that have used one folder.
    issued = f"{bill.issued_at:%Y%m%d%H%M%S%f}"
    trial = "-trial" if bill.utility.is_trial else ""
    name = f"{bill.number}-{issued}{_edition(Statement(bill))}{trial}.pdf"
    return statements_folder(bill.utility_id) / str(bill.month) / name


def _edition(statement: Statement) -> str:
    """Name what can change a PDF after its bill is issued, so that one which asks for too much is never served."""
    if statement.is_canceled:
        return "-canceled"
    if statement.sent_with:
        return f"-in-{statement.sent_with.number}-{statement.sent_with.status}"
    if statement.enclosed:
        return f"-with-{len(statement.enclosed)}"
    return ""


def statement_pdf(bill: Bill) -> bytes:
    path = stored_path(bill)
    with suppress(FileNotFoundError):
        return path.read_bytes()
    content = render_pdf(statement_html(bill))
    path.write_bytes(content)
    return content


def attachment(bill_id: int) -> tuple[str, bytes]:
    bill = Bill.objects.get(pk=bill_id)
    return f"statement-{bill.month}.pdf", statement_pdf(bill)


def render_for_run(*, run_id: int, account_ids: Collection[int]) -> None:
    run = Run.objects.get(pk=run_id)
    waiting = run.items.filter(account__in=account_ids, needs_statement=True)
    bills = run.bills.filter(account__in=list(waiting.values_list("account", flat=True)), number__isnull=False)
    for bill in bills.select_related("utility").prefetch_related("periods"):
        try:
            statement_pdf(bill)
        except StorageUnavailable:
            raise  # These statements stay waiting, and a sweep sends them again.
        except Exception:
            logger.exception("The statement of bill %s was not made. It will be tried when it is asked for.", bill.pk)
    if waiting.update(needs_statement=False):
        RUNS.renew(run)


def export_statements(utility: Utility, month: Month, folder: Path, progress: Progress = quietly) -> int:
    """Write each issued bill's PDF under its account's number. An account's second bill adds its own number."""
    bills = live_bills(utility, month).filter(status=Bill.Status.ISSUED).select_related("utility")
    folder.mkdir(parents=True, exist_ok=True)
    total_count = bills.count()
    written_names = set()
    for bill in bills.prefetch_related("periods").iterator(chunk_size=200):
        name = bill.details.addressee.account_number
        if name.casefold() in written_names:  # Some file systems ignore case.
            name = f"{name}-{bill.number}"
        (folder / f"{name}.pdf").write_bytes(statement_pdf(bill))
        written_names.add(name.casefold())
        progress("Statements", len(written_names), total_count)
    return len(written_names)
