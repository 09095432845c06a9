"""Everything that a lower app uses from a higher one. They reach these lists through `common.wiring`."""

from collections.abc import Callable
from functools import partial

from accounts.customers.attribute_holders import attribute_holders
from accounts.imports.account_layout import ACCOUNTS
from accounts.imports.watched import operations as watched_folder
from accounts.imports.watched.inbox import waiting_meter_files
from accounts.mail import outbox
from accounts.mail.inbox import failing_mail
from accounts.mail.staff import tell_staff
from accounts.models import Account, Meter, MeterLink, Service, ServiceTerms
from accounts.programs import ServiceProgram
from billing import jobs, uploads
from billing.bills.final_bills import settle_if_billed_to_its_end
from billing.bills.queries import has_issued_bills
from billing.bills.rebilling import flag_store
from billing.bills.rebilling.owner_bills import rebill_owner
from billing.bills.runs import dispatch
from billing.bills.stated_peaks import billed_size
from billing.bills.totals.following import follow_import
from billing.conversion.files import load_and_prove, record_file
from billing.conversion.inbox import waiting_conversion
from billing.conversion.parallel import import_register
from billing.inbox.bills import waiting_bills
from billing.inbox.collections import waiting_cases
from billing.inbox.meter_tests import failed_meter_tests
from billing.inbox.money import waiting_money
from billing.inbox.old_debts import waiting_old_debts
from billing.inbox.owners import waiting_owners
from billing.inbox.yearly import waiting_reviews
from billing.leaks.inbox import waiting_leaks
from billing.models import BilledPeriod, Job
from billing.orders.inbox import waiting_orders
from billing.orders.program import ServiceOrders
from billing.payments.autopay.program import AutopayProgram
from billing.programs import BillingProgram
from billing.reports.inbox import waiting_reports
from billing.studies.comparison import REGISTER
from common.inbox import InboxSource
from common.permissions import Permission
from common.workers import MAIN_QUEUE, STATEMENTS_QUEUE
from loadresponse import imports as load_response_imports
from loadresponse import webhooks
from loadresponse.inbox import waiting_load_response
from loadresponse.models import Event
from loadresponse.peak_hours import waiting_peak_hours
from loadresponse.program import CoincidentDemand, LoadResponseProgram
from netmetering import imports as net_metering_imports
from netmetering.inbox import waiting_steps
from netmetering.program import NetMeteringProgram
from netmetering.reports import filing
from portal.inbox import waiting_requests
from portal.program import CustomerRequests
from tariffs.operations.inbox import rate_book_items
from tariffs.yearly import yearly_figures

BILLING_PROGRAMS: tuple[BillingProgram, ...] = (
    AutopayProgram(),
    CoincidentDemand(),
    CustomerRequests(),
    LoadResponseProgram(),
)

SERVICE_PROGRAMS: tuple[ServiceProgram, ...] = (
    CustomerRequests(),
    LoadResponseProgram(),
    NetMeteringProgram(),
    ServiceOrders(),
)

# What bills show of a service's peaks and use, by which a change of its rate is checked.
SIZE_OF_SERVICE = billed_size

# What settles the deposit and the budget of an account that an import ends, if no bill will follow to do that.
SETTLE_ENDED_ACCOUNT = settle_if_billed_to_its_end

# What counts accounts for the reports after an import has added to them.
COUNT_IMPORTED_ACCOUNTS = follow_import

# The tables on net metering that go with the year's other EIA-861 figures.
NET_METERING_FILING = filing

# What corrects an owner's bills when vacant days that they were billed for become somebody else's.
REBILL_OWNER = rebill_owner

# Whether a utility has begun to bill, which decides the date that is offered for its due date and penalties.
HAS_ISSUED_BILLS = has_issued_bills

# What the rate book must know of accounts before it changes an attribute: the values in use, and the file's columns.
ATTRIBUTE_HOLDERS = attribute_holders
ACCOUNTS_LAYOUT = ACCOUNTS

# What a trial drops when it begins again, besides billing's own records and all that refers to a customer.
DROPPED_TO_BEGIN_AGAIN = (Event,)

# A period that is rated during an import looks newer than the import's rows, so its bill would not be flagged for them.
# The histories show an edit of what the import checked its rows against, such as a move-out.
OUTDATE_A_WORKING_COPY = (
    BilledPeriod,
    *(model.history.model for model in (Account, Service, ServiceTerms, Meter, MeterLink)),
)

# How a conversion proves an upload against its control totals, and learns of a file that a command has imported.
LOAD_AND_PROVE = load_and_prove
RECORD_IMPORTED_FILE = record_file

# The background work that makes statements' PDFs. Without Redis, `serve` gives it a process of its own.
STATEMENT_SWEEPS: tuple[Callable[[], object], ...] = (
    partial(jobs.sweep, queue=STATEMENTS_QUEUE),
    partial(outbox.sweep, bulk=True),
)

# Each kind of background work, as the function that picks up whatever the database shows to be undone.
SWEEPS: tuple[Callable[[], object], ...] = (
    partial(outbox.sweep, bulk=False),
    dispatch.sweep,
    partial(jobs.sweep, queue=MAIN_QUEUE),
    *STATEMENT_SWEEPS,
    webhooks.send_due,
    watched_folder.sweep,
    flag_store.sweep,
)

# The function that does each kind of job which is not billing's own.
JOB_HANDLERS: dict[Job.Kind, str] = {Job.Kind.BACKUP: "config.backup.stored.make_backup"}

# Each function that finds work which waits for staff. The home page lists it, and the daily job mails what is new.
INBOX_SOURCES: tuple[InboxSource, ...] = (
    waiting_bills,
    waiting_meter_files,
    waiting_conversion,
    waiting_money,
    waiting_cases,
    waiting_old_debts,
    waiting_leaks,
    failed_meter_tests,
    waiting_orders,
    waiting_owners,
    waiting_reviews,
    waiting_reports,
    yearly_figures,
    rate_book_items,
    waiting_requests,
    waiting_steps,
    waiting_load_response,
    waiting_peak_hours,
    failing_mail,
)

# How the rate book, which lies below the outbox, tells staff that it is their move.
STAFF_MAILERS: tuple[Callable[..., None], ...] = (tell_staff,)

# The files that staff can upload, in the order of the page's menu.
UPLOAD_KINDS: dict[str, uploads.Kind] = {
    **uploads.BILLING_KINDS,
    "banks": uploads.Kind(
        title="Generation credit, from an old system",
        permission=Permission.POST_MONEY,
        load=net_metering_imports.import_banks,
        layouts=(net_metering_imports.BANKS,),
    ),
    "parallel": uploads.Kind(
        title="An old system's bill register, for a conversion's parallel run",
        permission=Permission.RUN_BILLS,
        load=import_register,
        layouts=(REGISTER,),
    ),
    "elections": uploads.Kind(
        title="Load-response elections",
        permission=Permission.APPROVE_EVENTS,
        load=load_response_imports.import_elections,
        layouts=(load_response_imports.ELECTIONS,),
    ),
    "events": uploads.Kind(
        title="Past load-response events",
        permission=Permission.CALL_EVENTS,
        load=load_response_imports.import_events,
        layouts=(load_response_imports.EVENTS,),
    ),
}
