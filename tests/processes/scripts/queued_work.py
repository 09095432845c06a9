"""Queuing work for the only utility as its pages would, for a server or a worker to pick up."""

from django.core.files import File
from django.db import transaction
from django.utils import timezone

from accounts.mail.outbox import letter, post_mail
from accounts.models import Account
from billing import jobs
from billing.bills.rebilling.operations import start_rebilling
from billing.bills.rebilling.planning import fingerprint, plan
from billing.bills.runs import dispatch
from billing.bills.runs.operations import start_run
from billing.models import Run
from billing.statements.delivery import start_delivery
from billing.uploads import ImportOptions, start_preview
from common.access import OPERATOR
from common.periods import Month
from config.backup.stored import start_backup
from tariffs.models import Utility
from tariffs.queries import published_book

JANUARY = Month(2026, 1)


def queue_run():
    start_run(utility=Utility.objects.get(), month=JANUARY, issue=True, actor=OPERATOR)


def queue_import_of_reads(path):
    queue_import(path, kind="reads")


def queue_import(path, *, kind):
    with path.open("rb") as opened, transaction.atomic():
        file = File(opened, f"{kind}.csv")
        job = start_preview(
            utility=Utility.objects.get(), kind=kind, file=file, options=ImportOptions(), actor=OPERATOR
        )
        job.arguments["confirmed"] = True
        job.save()


def queue_rebill_of_every_account():
    utility = Utility.objects.get()
    book = published_book(utility)
    seen = {account.pk: fingerprint(plan(book, account, None, utility.today())) for account in Account.objects.all()}
    start_rebilling(utility=utility, reason="Misread", seen=seen, actor=OPERATOR)


def queue_delivery(*, paperless_accounts):
    Account.objects.filter(number__in=paperless_accounts).update(paperless=True)
    start_delivery(utility=Utility.objects.get(), month=JANUARY, cycle=None, actor=OPERATOR)


def queue_backup():
    start_backup(with_statements=True, actor=OPERATOR)


def queue_notice():
    post_mail(letter(Utility.objects.get(), key="notice", to="1@example.org", subject="Notice", body="A test"))


def sweep_runs():
    """Sweep as if every run's lease had ended."""
    Run.objects.update(next_try_at=timezone.now())
    dispatch.sweep()


def do_job(job_id):
    jobs.do_job(job_id)
