"""Each kind of background work, as the function that picks up whatever the database shows to be undone."""

from billing import jobs
from billing.runs import dispatch

SWEEPS = (dispatch.sweep, jobs.sweep)
