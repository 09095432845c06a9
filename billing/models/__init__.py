from billing.models.bills import Bill, BilledPeriod, MonthStamp, Restated, Run, RunItem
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
    "MonthStamp",
    "ReadCheck",
    "Restated",
    "Run",
    "RunItem",
]
