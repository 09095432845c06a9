from billing.models.bills import Bill, BilledPeriod, Restated, Run, RunItem
from billing.models.jobs import Job
from billing.models.ledger import RECEIVABLE, Adjustment, Entry, LateCheck
from billing.models.office import CycleSchedule, Delivery, Message, ReadCheck

__all__ = [
    "RECEIVABLE",
    "Adjustment",
    "Bill",
    "BilledPeriod",
    "CycleSchedule",
    "Delivery",
    "Entry",
    "Job",
    "LateCheck",
    "Message",
    "ReadCheck",
    "Restated",
    "Run",
    "RunItem",
]
