"""Getting statements to customers: by mail for paperless accounts, and in print files for the rest."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.customers.locks import lock_accounts
from accounts.mail.letters.writing import Letter, write_letter, writing_in
from accounts.mail.outbox import post_mail
from accounts.models import LetterTemplate, Mail
from billing.bills.enclosures import enclose_earlier_rebills
from billing.bills.month_summary import undelivered_outside_runs
from billing.bills.totals.updating import BillsToRecount
from billing.jobs import JobArguments, JobResult, start_job
from billing.letters import can_mail
from billing.models import Bill, Delivery, Job
from billing.statements.content import Statement
from billing.statements.delivery_preview import delivery_preview
from billing.statements.store import statement_pdf
from common.access import Actor, require
from common.db.queries import chunks
from common.errors import Refusal
from common.files.pdf_merging import TwoSidedFile
from common.files.storage.paths import StoredPath
from common.periods import Month
from common.permissions import Permission
from common.previews import Preview, Review, skip_review
from common.progress import Progress
from common.web.filters import cents, long_day, month_name
from tariffs.models import Utility
from tariffs.spanish import translated

STATEMENTS_A_FILE = 1000
ACCOUNTS_PER_TRANSACTION = 100  # A payment at the counter may wait for one whole transaction.
BILLS_PER_QUERY = 50


def undelivered(utility_id: int, month: Month | None = None, cycle: int | None = None) -> QuerySet[Bill]:
    """Return a month's bills that have yet to go out, with any final bill, rebill or failed mail of any month."""
    issued = Bill.objects.filter(status=Bill.Status.ISSUED)
    # These are joined by a union, and not by OR, so that each can use its own index.
    outside_runs = Bill.objects.filter(utility=utility_id, run=None, delivery=None, enclosure=None).values("pk")
    other_parts = _ids_with_failed_mail(utility_id)
    if month:
        in_month = issued.filter(utility=utility_id, month=month, delivery=None, enclosure=None)
        if cycle:
            in_month = in_month.filter(account__cycle=cycle)
        other_parts.append(in_month.values("pk"))
    return issued.filter(pk__in=outside_runs.union(*other_parts, all=True))


def _ids_with_failed_mail(utility_id: int) -> list[QuerySet[Any, Any]]:
    # Statements are bulk mail. SQLite looks that up in an index only when it is compared with a value.
    statements = Mail.objects.filter(utility=utility_id, bulk__in=[True])
    refused_mail = statements.filter(state="refused")
    unsent_mail = statements.filter(state=Mail.State.UNSENT, utility__is_demo=False)
    return [Delivery.objects.filter(mail__in=mail).values("bill") for mail in (refused_mail, unsent_mail)]


def undelivered_count(utility_id: int) -> int:
    """Count what `undelivered` returns for no month, without reading every bill that was issued outside a run."""
    refused_ids, unsent_ids = _ids_with_failed_mail(utility_id)
    failed = Bill.objects.filter(status=Bill.Status.ISSUED, pk__in=refused_ids.union(unsent_ids, all=True))
    return undelivered_outside_runs(utility_id) + failed.count()


class DeliveryArguments(JobArguments):
    month: str | None
    cycle: int | None
    bill_ids: list[int] | None = None  # These were previewed, and no others go out.


class DeliveryResult(JobResult):
    """How many statements were mailed and printed, and how many print files there are."""

    mailed: int
    printed: int
    files: int


def _waiting_bills(utility: Utility, month: Month | None, cycle: int | None) -> list[Bill]:
    waiting = undelivered(utility.pk, month, cycle).select_related("account__customer").defer("details")
    bills = list(waiting.order_by("account__number", "number"))
    if not bills:
        raise Refusal("Every issued statement has already gone out.")
    return bills


def _preview_of(utility: Utility, bills: list[Bill]) -> Preview:
    failed_bill_ids: set[int] = set()
    for batch in chunks(bills, ACCOUNTS_PER_TRANSACTION):
        failed_bill_ids.update(Delivery.objects.filter(bill__in=batch).values_list("bill", flat=True))
    bills_and_addresses = [(bill, _email_address(utility, bill, failed_bill_ids)) for bill in bills]
    return delivery_preview(bills_and_addresses, is_trial=utility.is_trial)


def preview_delivery(*, utility: Utility, month: Month | None, cycle: int | None) -> Preview:
    return _preview_of(utility, _waiting_bills(utility, month, cycle))


def start_delivery(
    *, utility: Utility, month: Month | None, cycle: int | None, actor: Actor, review: Review = skip_review
) -> Job:
    """This takes no lock. The job looks at each bill again, and delivers only those that were previewed."""
    require(actor, Permission.RUN_BILLS, utility.pk)
    bills = _waiting_bills(utility, month, cycle)
    review(_preview_of(utility, bills))
    month_text = str(month) if month else None  # A job's arguments are JSON.
    arguments = DeliveryArguments(month=month_text, cycle=cycle, bill_ids=[bill.pk for bill in bills])
    return start_job(utility_id=utility.pk, kind=Job.Kind.DELIVERY, arguments=arguments, actor=actor)


def print_path(job: Job, part: int, *, left_out: int = 0) -> StoredPath:
    """Return where a print file is kept. `left_out` counts its statements that have since been canceled."""
    name = f"{job.pk}-{part}-less-{left_out}" if left_out else f"{job.pk}-{part}"
    return StoredPath(f"print/{name}.pdf")


def print_file(job: Job, part: int) -> bytes:
    """Return a print file that has been made, without the statements that were canceled afterward."""
    canceled = set(_printed(job).filter(status=Bill.Status.CANCELED).values_list("pk", flat=True))
    if not canceled:
        return print_path(job, part).read_bytes()
    ids = _print_order(job)[(part - 1) * STATEMENTS_A_FILE : part * STATEMENTS_A_FILE]
    standing = [pk for pk in ids if pk not in canceled]
    if not standing:
        raise Refusal("Every statement in that file has since been canceled. Deliver their replacements instead.")
    path = print_path(job, part, left_out=len(ids) - len(standing))
    if not path.exists():
        _print(path, standing, on_progress=lambda _done: None)
    return path.read_bytes()


def deliver(job: Job, actor: Actor, progress: Progress) -> DeliveryResult:
    """Do a job from `start_delivery`: mail the paperless statements, and put the rest in print files."""
    arguments = DeliveryArguments.of(job)
    month = Month.parse(arguments.month) if arguments.month else None
    waiting = undelivered(job.utility_id, month, arguments.cycle)
    account_ids = sorted(set(waiting.values_list("account", flat=True)))
    previewed_ids = set(arguments.bill_ids or waiting.values_list("pk", flat=True))
    for chunk in chunks(account_ids, ACCOUNTS_PER_TRANSACTION):
        with transaction.atomic():
            lock_accounts(chunk)
            bills = waiting.filter(account__in=chunk)
            enclose_earlier_rebills(bills)
            bills = bills.select_related("account__customer", "utility")
            _record_deliveries(job, [bill for bill in bills if bill.pk in previewed_ids])
    order = _print_order(job)
    files = list(chunks(order, STATEMENTS_A_FILE))
    for part, ids in enumerate(files, 1):
        report = partial(_report_printing, progress, before=(part - 1) * STATEMENTS_A_FILE, total=len(order))
        _print(print_path(job, part), ids, on_progress=report)
    mailed = job.deliveries.exclude(mail=None).count()
    return DeliveryResult(mailed=mailed, printed=len(order), files=len(files))


def _report_printing(progress: Progress, done: int, *, before: int, total: int) -> None:
    progress("Printing", before + done, total)


def _printed(job: Job) -> QuerySet[Bill]:
    return Bill.objects.filter(delivery__job=job, delivery__mail=None)


def _print_order(job: Job) -> list[int]:
    """Return the ids of a job's printed statements, by ZIP code and then by street."""
    rows = _printed(job).values_list("pk", "details").iterator()
    places = [(details.addressee.zip_code, details.addressee.street, bill_id) for bill_id, details in rows]
    return [bill_id for _zip_code, _street, bill_id in sorted(places)]


def _record_deliveries(job: Job, bills: list[Bill]) -> None:
    """Give each bill a delivery, with mail if it goes by mail. A delivery with no mail is printed."""
    # An undelivered bill that already has a delivery is one whose mail failed, so this time it goes on paper.
    failed_deliveries = Delivery.objects.filter(bill__in=bills)
    failed_bill_ids = set(failed_deliveries.values_list("bill", flat=True))
    failed_deliveries.delete()

    mail_by_bill = {}
    for bill in bills:
        if _email_address(job.utility, bill, failed_bill_ids):
            mail_by_bill[bill.pk] = _statement_mail(bill)
    post_mail(*mail_by_bill.values())

    keys = [mail.key for mail in mail_by_bill.values()]
    mail_id_by_key = dict(Mail.objects.filter(key__in=keys).values_list("key", "pk"))
    mail_id_by_bill = {bill_id: mail_id_by_key[mail.key] for bill_id, mail in mail_by_bill.items()}
    Delivery.objects.bulk_create(Delivery(bill=bill, job=job, mail_id=mail_id_by_bill.get(bill.pk)) for bill in bills)
    BillsToRecount(Bill.objects.filter(pk__in=[bill.pk for bill in bills])).recount()


def _email_address(utility: Utility, bill: Bill, failed_bill_ids: set[int]) -> str:
    """Return where a statement is emailed, or nothing if it is printed."""
    if bill.account.paperless and can_mail(utility) and bill.pk not in failed_bill_ids:
        return bill.account.customer.email
    return ""


def _statement_mail(bill: Bill) -> Mail:
    customer = bill.account.customer
    mail = _statement_letter(bill, language=customer.language).as_mail(key=f"statement:{bill.pk}", to=customer.email)
    mail.attachment = ["statement", bill.pk]
    mail.bulk = True
    return mail


def _print(path: StoredPath, ids: list[int], *, on_progress: Callable[[int], None]) -> None:
    """Write one print file, and report how many of its statements are done."""
    done_count = 0
    with TwoSidedFile() as merged:
        for chunk in chunks(ids, BILLS_PER_QUERY):
            bills = Bill.objects.select_related("utility").prefetch_related("periods").in_bulk(chunk)
            for bill_id in chunk:
                merged.append(statement_pdf(bills[bill_id]))
            done_count += len(chunk)
            on_progress(done_count)
        path.save(merged.content())


def _statement_letter(bill: Bill, *, language: str) -> Letter:
    with writing_in(language, bill.utility):
        statement = Statement(bill)
        if statement.to_pay_cents:
            figures = {"amount": cents(statement.to_pay_cents), "due_date": long_day(bill.stated_due_date)}
            due = _("%(amount)s is due on %(due_date)s.") % figures
        else:
            due = _("There is nothing to pay.")
        blanks = {
            "name": bill.details.addressee.name,
            "account_number": bill.details.addressee.account_number,
            "month": month_name(bill.month),
            "what_is_due": " ".join([due, *statement.terms]),
            "message": translated(bill.details.message),
        }
        link = reverse("portal-bill", args=[bill.pk])
        return write_letter(bill.utility, LetterTemplate.Kind.STATEMENT, blanks=blanks, link=link)
