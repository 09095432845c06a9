"""Each kind of background work, as the function that picks up whatever the database shows to be undone."""

from functools import partial

from accounts import mail
from billing import jobs
from billing.runs import dispatch

SWEEPS = (partial(mail.sweep, False), dispatch.sweep, jobs.sweep, partial(mail.sweep, True))
