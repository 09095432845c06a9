"""All that falls due with the date. It is safe to repeat."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from django.contrib.sessions.backends.db import SessionStore

from accounts.imports.watched.operations import forget_old_copies
from accounts.mail.staff import tell_staff_what_waits
from billing.bills.rebilling.flag_store import store_flags
from billing.bills.runs.dispatch import complete, send_undone
from billing.bills.runs.schedule import start_scheduled_runs
from billing.collections.operations import advance
from billing.leaks.alerts import check_for_leaks
from billing.receivables.deposits import accrue_yearly
from billing.receivables.late_charges import assess_late_charges
from billing.reports.sending import send_due_reports
from billing.uploads import forget_old_uploads
from common import heartbeat
from common.errors import StorageUnavailable
from common.files.kept_backups import clear_old_backups
from config.repeated_forms import forget_old_forms
from loadresponse.operations.joining import remind_to_renew
from loadresponse.operations.register import register_nominations
from netmetering.imports import register_generators
from netmetering.letters import remind_of_tests
from portal.notices import send_notices
from tariffs.models import Utility


def run_daily(day: date | None = None, wait: bool = False) -> list[str]:
    """Do what has fallen due up to a day, by default each utility's today, and say what was done."""
    with suppress(StorageUnavailable):  # Late charges must not wait for a bucket. The next run clears up.
        forget_old_uploads()
        clear_old_backups()
    forget_old_forms()
    SessionStore.clear_expired()
    report = []
    for utility in Utility.objects.all():
        for outcome in _run_for_utility(utility, day or utility.today(), wait=wait):
            report.append(f"{utility.code}: {outcome}.")
    heartbeat.record("daily")
    return report


def _run_for_utility(utility: Utility, day: date, *, wait: bool) -> Iterator[str]:
    """Do each of a utility's daily jobs, and yield a line about any that had something to do."""
    if count := assess_late_charges(utility, day):
        yield f"late charges posted: {count:,}"
    if count := advance(utility, day):
        yield f"overdue reminders sent, and notices ready to send: {count:,}"
    if count := accrue_yearly(utility, day):
        yield f"deposits given their interest: {count:,}"
    if count := send_notices(utility, day):
        yield f"reminders and alerts: {count:,}"
    if count := check_for_leaks(utility, day):
        yield f"leak alerts: {count:,}"
    forget_old_copies(utility)
    register_generators(utility)
    if count := remind_of_tests(utility, day):
        yield f"reminders of test reports: {count:,}"
    register_nominations(utility)
    if count := remind_to_renew(utility, day):
        yield f"reminders to renew an election: {count:,}"
    for run in start_scheduled_runs(utility, day):
        if wait:
            complete(run)
        else:
            send_undone(run)
        verb = "issued" if run.issue else "drafted"
        yield f"{verb} {run.month} for cycle {run.cycle}"
    if count := send_due_reports(utility, day):
        yield f"saved reports mailed: {count:,}"
    store_flags(utility.pk)
    if count := tell_staff_what_waits(utility):
        yield f"staff told of what waits for them: {count:,}"
