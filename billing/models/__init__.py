from billing.models.bills import Bill, BilledPeriod, Run, RunItem
from billing.models.jobs import Job
from billing.models.ledger import RECEIVABLE, Entry

__all__ = ["RECEIVABLE", "Bill", "BilledPeriod", "Entry", "Job", "Run", "RunItem"]
