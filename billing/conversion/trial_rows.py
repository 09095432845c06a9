"""Removing a trial utility's rows and stored files. The tables are found from the models, so none can be forgotten."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.db.models import CharField, FileField, Model, QuerySet
from django.db.models.functions import Cast

from accounts.imports.watched.folder import copies_folder
from accounts.models import Customer, InboxNotice, Mail, Meter, Premises, SentRoute, WatchedFile
from billing.bills.totals.tables import TOTAL_TABLES
from billing.models import (
    AchFile,
    AgeTotal,
    AllocationTotal,
    BookedBillTotal,
    CardMove,
    CashBatch,
    Close,
    ConversionFile,
    ConversionSignOff,
    DueTotal,
    EntryTotal,
    Job,
    MonthStamp,
    ReferralList,
    ReportCopy,
    Run,
)
from billing.statements.delivery import print_path
from billing.statements.store import statements_folder
from billing.uploads import stored_upload
from common.db.ownership import delete_rows, foreign_keys, owned_models, rows_of
from common.files.storage.folder import UPLOADS
from common.files.storage.paths import StoredPath
from common.wiring import wired
from tariffs.models import Utility

# Beginning again drops these, and every model that refers to one of them. What is left is the utility's set-up,
# and its parallel run, which the auditor needs after the final exports have replaced those that it was run on.
CUSTOMERS_AND_MONEY: tuple[type[Model], ...] = (
    AchFile,
    AgeTotal,
    AllocationTotal,
    BookedBillTotal,
    CardMove,
    CashBatch,
    Close,
    ConversionFile,
    ConversionSignOff,
    Customer,
    DueTotal,
    EntryTotal,
    InboxNotice,
    Job,
    Mail,
    Meter,
    MonthStamp,
    Premises,
    ReferralList,
    ReportCopy,
    Run,
    SentRoute,
    WatchedFile,
    *(table.model for table in TOTAL_TABLES),
)


def _recorded_model(model: type[Model]) -> type[Model]:
    """Return the model whose history a model is, or else the model itself."""
    return getattr(model, "instance_type", model)


def models_of_customers_and_money() -> list[type[Model]]:
    owned = owned_models()
    dropped: set[type[Model]] = {*CUSTOMERS_AND_MONEY, *wired("DROPPED_TO_BEGIN_AGAIN")}
    while referring := [model for model in owned if model not in dropped and _refers_to(model, dropped)]:
        dropped.update(referring)
    return [model for model in owned if model in dropped]


def _refers_to(model: type[Model], others: set[type[Model]]) -> bool:
    return _recorded_model(model) in others or any(link.related_model in others for link in foreign_keys(model))


def remove_customers_and_money(utility: Utility) -> None:
    _remove(utility, [_rows_to_remove(model, utility) for model in models_of_customers_and_money()])


def remove_everything(utility: Utility) -> None:
    # A backup is of the whole installation, though its job is filed under one utility.
    backups = Job.objects.filter(utility=utility, kind=Job.Kind.BACKUP)
    other_utility = Utility.objects.exclude(pk=utility.pk).order_by("pk").first()
    if other_utility:
        backups.update(utility=other_utility)
    owned_rows = [rows_of(model, utility.pk) for model in owned_models()]
    _remove(utility, [*owned_rows, Utility.history.filter(id=utility.pk), Utility.objects.filter(pk=utility.pk)])


def _rows_to_remove(model: type[Model], utility: Utility) -> QuerySet[Any]:
    rows = rows_of(model, utility.pk)
    return rows.exclude(kind=Job.Kind.BACKUP) if model is Job else rows


def _remove(utility: Utility, tables: Sequence[QuerySet[Any]]) -> None:
    """Delete rows in the order given. Their files go only once that has been committed."""
    folders = {statements_folder(utility.pk), copies_folder(utility)}
    files = set(_files_of_jobs(utility))
    for rows in tables:
        files.update(_attached_files(rows))
    _remove_admin_log(tables)
    for rows in tables:
        delete_rows(rows)
    transaction.on_commit(partial(_remove_files, files=files, folders=folders))


def _attached_files(rows: QuerySet[Any]) -> Iterator[StoredPath]:
    """Yield the files that rows name. A history table may name one that its row no longer does."""
    columns = {field.name for field in rows.model._meta.concrete_fields}
    for field in _recorded_model(rows.model)._meta.concrete_fields:
        if isinstance(field, FileField) and field.name in columns:
            names = rows.values_list(field.name, flat=True)
            yield from (StoredPath(UPLOADS) / name for name in names if name)


def _files_of_jobs(utility: Utility) -> Iterator[StoredPath]:
    for job in Job.objects.filter(utility=utility).defer("result"):
        if job.kind == Job.Kind.IMPORT:
            yield stored_upload(job)
        elif job.kind == Job.Kind.DELIVERY:
            print_files = print_path(job, part=1).parent.iterdir()
            yield from (path for path in print_files if path.name.startswith(f"{job.pk}-"))


def _remove_admin_log(tables: Sequence[QuerySet[Any]]) -> None:
    """The admin keeps its own log, which names each row that was changed there."""
    logged_types = ContentType.objects.filter(pk__in=LogEntry.objects.values("content_type"))
    types_by_model = {content_type.model_class(): content_type for content_type in logged_types}
    for rows in tables:
        if rows.model in types_by_model:
            ids = rows.annotate(text_id=Cast("pk", CharField())).values("text_id")
            LogEntry.objects.filter(content_type=types_by_model[rows.model], object_id__in=ids).delete()


def _remove_files(*, files: set[StoredPath], folders: set[StoredPath]) -> None:
    for file in files:
        file.unlink()
        # Each upload has a folder of its own.
        if file.parent.parent == StoredPath(UPLOADS) and not file.parent.iterdir():
            file.parent.remove_folder()
    for folder in folders:
        folder.remove_folder()
