"""Files that staff upload: first previewed, and then imported.

Nothing here opens a transaction around a file. Each import reads its file first, and then opens its own.
"""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, NamedTuple, cast

from django.core.files.base import File
from django.db import transaction
from django.utils import timezone
from pydantic import BaseModel, Field, model_validator

from accounts.imports.account_layout import ACCOUNTS, accounts_layout
from accounts.imports.blocks import Meaning
from accounts.imports.history import import_history
from accounts.imports.history_rows import HISTORY
from accounts.imports.interval_layout import INTERVALS
from accounts.imports.meter_systems.beacon import BEACON
from accounts.imports.reads import import_reads
from accounts.imports.register_rows import REGISTER_READS
from accounts.models import OldCode
from accounts.route_files.stored_layouts import usual_layout_name
from accounts.route_files.taking_back import import_route
from billing.accounting.water_production import PRODUCTION, import_production
from billing.debts.remittance_file import REMITTANCES, import_remittances
from billing.jobs import JobArguments, JobResult, start_job
from billing.ledger.opening_balances import import_accounts
from billing.models import Job
from billing.opening.balance_rows import AGED_BALANCES, BALANCES
from billing.opening.balances import import_balances
from billing.opening.budgets import BUDGETS, import_budgets
from billing.opening.deposits import DEPOSITS, import_deposits
from billing.opening.plans import PLANS, import_plans
from billing.opening.rows import service_choices
from billing.payments.autopay.enrollment import AUTOPAY, import_autopay
from billing.payments.autopay.returns import import_ach_returns
from billing.payments.counter.lockbox import import_lockbox
from billing.payments.operations import PAYMENTS, import_payments
from billing.records.conversion import Proof
from billing.studies.comparison import REGISTER, Difference, compare_bills
from common.access import Actor, require
from common.errors import BadFile, Refusal
from common.files.importing import Imported
from common.files.layouts import Layout
from common.files.sources import Source
from common.files.storage.paths import StoredPath
from common.files.table_preview import FilePreview
from common.keys import seal, unseal
from common.periods import zone_named
from common.permissions import Permission
from common.progress import Progress
from common.uploads import private_path
from common.wiring import wired
from tariffs.models import Utility
from tariffs.queries import attributes_of, rates_on_offer

MOST_MB = 2048
MOST_SEALED_MB = 64  # A sealed file is held whole in memory.
BYTES_PER_MB = 1024 * 1024
KEPT_FOR = timedelta(days=7)


class Kind(NamedTuple):
    title: str
    permission: Permission
    load: Callable[..., Imported] | None
    layouts: tuple[Layout, ...]
    secret: bool = False  # it holds bank account numbers, so it is kept sealed
    codes: str = ""  # the `OldCode.Kind` of the old system's codes that it may hold


BILLING_KINDS = {
    "reads": Kind(
        title="Readings: register reads, intervals, Green Button or a meter system's file",
        permission=Permission.EDIT_READS,
        load=import_reads,
        layouts=(REGISTER_READS, INTERVALS, BEACON),
    ),
    "route": Kind(
        title="A route from a handheld or drive-by reader",
        permission=Permission.EDIT_READS,
        load=import_route,
        layouts=(),
    ),
    "payments": Kind(
        title="Payments",
        permission=Permission.POST_MONEY,
        load=import_payments,
        layouts=(PAYMENTS,),
    ),
    "remittances": Kind(
        title="Remittances from a collection agency or the county",
        permission=Permission.POST_MONEY,
        load=import_remittances,
        layouts=(REMITTANCES,),
    ),
    "lockbox": Kind(
        title="A lockbox file from the bank",
        permission=Permission.POST_MONEY,
        load=import_lockbox,
        layouts=(),
        secret=True,
    ),
    "returns": Kind(
        title="ACH returns and notifications of change",
        permission=Permission.POST_MONEY,
        load=import_ach_returns,
        layouts=(),
        secret=True,
    ),
    "autopay": Kind(
        title="Autopay authorizations",
        permission=Permission.POST_MONEY,
        load=import_autopay,
        layouts=(AUTOPAY,),
        secret=True,
    ),
    "accounts": Kind(
        title="Accounts, services and meters",
        permission=Permission.EDIT_CUSTOMERS,
        load=import_accounts,
        layouts=(ACCOUNTS,),
        codes=OldCode.Kind.RATE,
    ),
    "balances": Kind(
        title="Balances, from an old system",
        permission=Permission.POST_MONEY,
        load=import_balances,
        layouts=(BALANCES, AGED_BALANCES),
        codes=OldCode.Kind.SERVICE,
    ),
    "deposits": Kind(
        title="Deposits held, from an old system",
        permission=Permission.POST_MONEY,
        load=import_deposits,
        layouts=(DEPOSITS,),
        codes=OldCode.Kind.SERVICE,
    ),
    "budgets": Kind(
        title="Budget billing, from an old system",
        permission=Permission.POST_MONEY,
        load=import_budgets,
        layouts=(BUDGETS,),
    ),
    "plans": Kind(
        title="Payment plans, from an old system",
        permission=Permission.POST_MONEY,
        load=import_plans,
        layouts=(PLANS,),
    ),
    "history": Kind(
        title="Past usage and peaks, from an old system",
        permission=Permission.EDIT_READS,
        load=import_history,
        layouts=(HISTORY,),
    ),
    "production": Kind(
        title="Water produced, by month",
        permission=Permission.EDIT_READS,
        load=import_production,
        layouts=(PRODUCTION,),
    ),
    "register": Kind(
        title="An old system's bill register, to compare",
        permission=Permission.VIEW_BILLS,
        load=None,  # A register is compared with our bills, and never imported.
        layouts=(REGISTER,),
    ),
}


class ImportOptions(BaseModel):
    meter: str = ""
    timezone: str = ""
    skip_bad_rows: bool = False
    as_of: date | None = None  # the date of a report whose balances stand in columns by age
    encoding: str = ""  # If this is blank, it is detected.
    route_layout: str = ""
    read_on: date | None = None  # for the lines of a route that have no date
    blocks: tuple[Meaning, ...] = ()  # With none, the meter's last answer is used.

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Use the default where the first release stored a null for an option that was not given."""
        return {name: value for name, value in options.items() if value is not None}


class ImportArguments(JobArguments):
    what: str  # a key of `upload_kinds`
    stored: str  # the file's name in the incoming folder
    name: str  # its name as it was uploaded
    options: ImportOptions
    confirmed: bool  # Otherwise the job is a preview.


class ImportResult(JobResult, FilePreview):
    """What a preview or an import did. A job that failed has only the file's headings and `has_bad_rows`."""

    summary: str = ""
    notes: list[str] = Field(default_factory=list)
    differences: list[Difference] = Field(default_factory=list)
    encoding: str = ""  # This is blank for a workbook or XML, which declares its own.
    has_bad_rows: bool = False
    totals: dict[str, Decimal] = Field(default_factory=dict)
    unknown_codes: dict[str, list[str]] = Field(default_factory=dict)  # by `OldCode.Kind`
    needs_report_date: bool = False
    proofs: list[Proof] = Field(default_factory=list)  # a conversion's figures, with this file imported


def upload_kinds() -> Mapping[str, Kind]:
    """Return billing's own kinds of file, and those of the programs."""
    return cast(Mapping[str, Kind], wired("UPLOAD_KINDS"))


def kind_of(job: Job) -> Kind:
    return upload_kinds()[ImportArguments.of(job).what]


def layouts_of(job: Job) -> tuple[Layout, ...]:
    """Return the layouts that a job's file may have. A file of accounts has its own book's attributes."""
    layouts = kind_of(job).layouts
    return (accounts_layout(attributes_of(job.utility)),) if layouts == (ACCOUNTS,) else layouts


def code_choices(job: Job) -> dict[str, str]:
    """Return the label of each rate or service that an old system's code in a job's file may stand for."""
    if kind_of(job).codes == OldCode.Kind.SERVICE:
        return service_choices(job.utility)
    return {code: f"{code}: {rate.schedule.name}" for code, rate in sorted(rates_on_offer(job.utility).items())}


def _incoming_folder() -> StoredPath:
    return StoredPath("incoming")


def stored_upload(job: Job) -> StoredPath:
    return _incoming_folder() / ImportArguments.of(job).stored


def _store(file: File[Any], *, sealed: bool) -> str:
    """Keep an upload under a name that cannot be guessed, and return that name."""
    stored_name = private_path(None, "").strip("/")
    path = _incoming_folder() / stored_name
    if sealed:
        content = b"".join(file.chunks())
        path.write_bytes(seal(content).encode())
    else:
        path.save(file)
    return stored_name


def start_preview(*, utility: Utility, kind: str, file: File[Any], options: ImportOptions, actor: Actor) -> Job:
    upload_kind = upload_kinds()[kind]
    require(actor, upload_kind.permission, utility.pk)
    limit_mb = MOST_SEALED_MB if upload_kind.secret else MOST_MB
    if file.size > limit_mb * BYTES_PER_MB:
        raise BadFile(f"{file.name} is larger than the limit of {limit_mb:,} MB for an upload. Use the command.")
    if upload_kind.load is import_route:
        # The import must use the layout that was previewed, even if another route goes out meanwhile.
        options.route_layout = options.route_layout or usual_layout_name(utility)
    stored_name = _store(file, sealed=upload_kind.secret)
    arguments = ImportArguments(what=kind, stored=stored_name, name=str(file.name), options=options, confirmed=False)
    return start_job(utility_id=utility.pk, kind=Job.Kind.IMPORT, arguments=arguments, actor=actor)


def preview_again(*, job: Job, options: ImportOptions, actor: Actor) -> Job:
    return _start_again(job=job, options=options, confirmed=False, actor=actor)


def confirm_import(*, job: Job, actor: Actor) -> Job:
    """Import a job's file just as it was previewed, in the same encoding."""
    require(actor, kind_of(job).permission, job.utility_id)
    if job.state != Job.State.DONE:
        raise Refusal("A file can be imported only after its preview has succeeded.")
    options = ImportArguments.of(job).options
    options.encoding = ImportResult.of(job).encoding
    return _start_again(job=job, options=options, confirmed=True, actor=actor)


@transaction.atomic
def _start_again(*, job: Job, options: ImportOptions, confirmed: bool, actor: Actor) -> Job:
    require(actor, kind_of(job).permission, job.utility_id)
    arguments = ImportArguments.of(job)
    arguments.options = options
    arguments.confirmed = confirmed
    return start_job(utility_id=job.utility_id, kind=Job.Kind.IMPORT, arguments=arguments, actor=actor)


def work(job: Job, actor: Actor, progress: Progress) -> ImportResult:
    """Preview or import a job's file."""
    path = stored_upload(job)
    if not path.exists():
        raise Refusal(f"An upload is kept for {KEPT_FOR.days} days, and this one is gone. Upload it again.")
    if not kind_of(job).secret:
        with path.on_disk() as local_path:
            return _load_file(job, path=local_path, actor=actor, progress=progress)
    with NamedTemporaryFile() as unsealed:
        unsealed.write(unseal(path.read_bytes().decode()))
        unsealed.flush()
        return _load_file(job, path=Path(unsealed.name), actor=actor, progress=progress)


def _reads_arguments(options: ImportOptions) -> dict[str, Any]:
    """Return the arguments that only an import of readings takes."""
    return {
        "meter": options.meter or None,
        "zone": zone_named(options.timezone) if options.timezone else None,
        "blocks": options.blocks,
    }


def _load_file(job: Job, *, path: Path, actor: Actor, progress: Progress) -> ImportResult:
    load = kind_of(job).load
    arguments = ImportArguments.of(job)
    options = arguments.options
    source = Source(path=path, name=arguments.name, skip_bad_rows=options.skip_bad_rows, encoding=options.encoding)
    differences: list[Difference] = []
    proofs: list[Proof] = []
    if load:
        extra_arguments = _reads_arguments(options) if load is import_reads else {}
        if load is import_route:
            extra_arguments = {"layout_name": options.route_layout, "read_on": options.read_on}
        if load is import_balances:
            extra_arguments["as_of"] = options.as_of
        imported, proofs = wired("LOAD_AND_PROVE")(
            utility=job.utility,
            kind=arguments.what,
            source=source,
            actor=actor,
            preview=not arguments.confirmed,
            load=partial(load, utility=job.utility, source=source, actor=actor, progress=progress, **extra_arguments),
        )
    else:
        differences, imported = compare_bills(utility=job.utility, source=source, actor=actor, progress=progress)
    return ImportResult(
        summary=str(imported),
        notes=imported.notes,
        totals=imported.totals,
        proofs=proofs,
        differences=differences,
        encoding=imported.encoding,
        **dict(imported.understood),
    )


def forget_old_uploads() -> None:
    for path in _incoming_folder().iterdir():
        path.unlink_if_older(than=timezone.now() - KEPT_FOR)
