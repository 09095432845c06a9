"""Each kind of background work, as the function that picks up whatever the database shows to be undone."""

from collections.abc import Callable
from functools import partial

from accounts import mail
from billing import jobs
from billing.runs import dispatch

SWEEPS: list[Callable[[], object]] = [partial(mail.sweep, False), dispatch.sweep, jobs.sweep, partial(mail.sweep, True)]
