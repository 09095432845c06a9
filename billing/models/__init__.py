from billing.models.allocations import Allocation
from billing.models.arrangements import Budget, DepositRate, Plan
from billing.models.autopay import AchFile, Autopay, BankNotice, Debit, Prenote
from billing.models.bill_totals import (
    AccountTally,
    BillTally,
    BillTotal,
    BookedTotal,
    CustomerTotal,
    PeakTally,
    RateTotal,
    SalesTally,
    ServiceTotal,
    UnbilledTally,
    UnbilledTotal,
)
from billing.models.bills import Bill, BilledPeriod, MonthStamp, Recheck, Restated, Run, RunItem
from billing.models.cancellations import CanceledBill, RunCancellation
from billing.models.cards import CardMove, Checkout, KeptCardPayment
from billing.models.collections import Case, MarkedDays, Protection
from billing.models.conversion import (
    ControlTotal,
    Conversion,
    ConversionFile,
    ConversionSignOff,
    ParallelBill,
    ParallelMonth,
    ParallelNote,
    SkippedStep,
)
from billing.models.counter import CashBatch, Receipt, Unmatched
from billing.models.debts import DebtEntry, DebtMove, Referral, ReferralList, Remittance
from billing.models.fees import FeeCode, Installment
from billing.models.finance import ChartLine, Close
from billing.models.flags import BillFlag, Correction
from billing.models.jobs import Job
from billing.models.ledger import Adjustment, Entry, LateCheck, LedgerAccount
from billing.models.office import CycleSchedule, Delivery, Enclosure, Message, ReadCheck
from billing.models.orders import OrderFee, ServiceOrder, Visit, VisitReading
from billing.models.reports import RateClass, ReportCopy, SalesClass, SavedReport, ServiceClass, WaterProduction
from billing.models.studies import StudyPart
from billing.models.totals import AgeTotal, AllocationTotal, Balance, BookedBillTotal, DueTotal, EntryTotal, OpenItem
from billing.models.yearly import YearlyDecision

__all__ = [
    "AccountTally",
    "AchFile",
    "Adjustment",
    "AgeTotal",
    "Allocation",
    "AllocationTotal",
    "Autopay",
    "Balance",
    "BankNotice",
    "Bill",
    "BillFlag",
    "BillTally",
    "BillTotal",
    "BilledPeriod",
    "BookedBillTotal",
    "BookedTotal",
    "Budget",
    "CanceledBill",
    "CardMove",
    "Case",
    "CashBatch",
    "ChartLine",
    "Checkout",
    "Close",
    "ControlTotal",
    "Conversion",
    "ConversionFile",
    "ConversionSignOff",
    "Correction",
    "CustomerTotal",
    "CycleSchedule",
    "Debit",
    "DebtEntry",
    "DebtMove",
    "Delivery",
    "DepositRate",
    "DueTotal",
    "Enclosure",
    "Entry",
    "EntryTotal",
    "FeeCode",
    "Installment",
    "Job",
    "KeptCardPayment",
    "LateCheck",
    "LedgerAccount",
    "MarkedDays",
    "Message",
    "MonthStamp",
    "OpenItem",
    "OrderFee",
    "ParallelBill",
    "ParallelMonth",
    "ParallelNote",
    "PeakTally",
    "Plan",
    "Prenote",
    "Protection",
    "RateClass",
    "RateTotal",
    "ReadCheck",
    "Receipt",
    "Recheck",
    "Referral",
    "ReferralList",
    "Remittance",
    "ReportCopy",
    "Restated",
    "Run",
    "RunCancellation",
    "RunItem",
    "SalesClass",
    "SalesTally",
    "SavedReport",
    "ServiceClass",
    "ServiceOrder",
    "ServiceTotal",
    "SkippedStep",
    "StudyPart",
    "UnbilledTally",
    "UnbilledTotal",
    "Unmatched",
    "Visit",
    "VisitReading",
    "WaterProduction",
    "YearlyDecision",
]

RECEIVABLE = LedgerAccount.RECEIVABLE
