"""The latest changes to an account and to the records that belong to it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import Model

from accounts.models import Account, Customer, LeakAdjustment, MeterLink, Service, ServiceTerms
from billing.models import Adjustment, Autopay, Budget, Plan, Protection
from common.web.history import Change, Describer

CHANGES_SHOWN = 12
OF_ITS_SERVICES = f"service_id IN (SELECT id FROM {Service._meta.db_table} WHERE account_id = %(account)s)"  # noqa: S608
OF_THE_ACCOUNT = "account_id = %(account)s"
# Each model is listed with the condition that finds an account's records in its history.
SOURCES: tuple[tuple[Any, str], ...] = (
    (Account, "id = %(account)s"),
    (Customer, "id = %(customer)s"),
    (Service, OF_THE_ACCOUNT),
    (ServiceTerms, OF_ITS_SERVICES),
    (MeterLink, OF_ITS_SERVICES),
    (Adjustment, OF_THE_ACCOUNT),
    (LeakAdjustment, OF_THE_ACCOUNT),
    (Autopay, OF_THE_ACCOUNT),
    (Budget, OF_THE_ACCOUNT),
    (Plan, OF_THE_ACCOUNT),
    (Protection, OF_THE_ACCOUNT),
)


@cache
def _latest_records_sql() -> str:
    """This is plain SQL, since the ORM takes far longer to build a query for each source than they take to run."""
    selects = [
        f"SELECT {place} AS place, history_id, history_date FROM {model.history.model._meta.db_table} WHERE {condition}"  # noqa: S608
        for place, (model, condition) in enumerate(SOURCES)
    ]
    return " UNION ALL ".join(selects) + " ORDER BY history_date DESC, place, history_id DESC LIMIT %(limit)s"


def _latest_records(account: Account) -> list[tuple[int, int]]:
    """Return the place in SOURCES and the id of each latest record, newest first."""
    parameters = {"account": account.pk, "customer": account.customer_id, "limit": CHANGES_SHOWN}
    with connection.cursor() as cursor:
        cursor.execute(_latest_records_sql(), parameters)
        return [(place, history_id) for place, history_id, _when in cursor.fetchall()]


def _rows_at_hand(account: Account, services: Sequence[Service]) -> Iterator[Model]:
    yield from (account, account.utility, account.customer)
    for service in services:
        yield from (service, service.premises)
        yield from (terms.rate for terms in service.terms.all())
        yield from (link.meter for link in service.links.all())


def recent_changes(account: Account, *, services: Sequence[Service] = ()) -> list[Change]:
    """Return the changes, newest first. `services` are those already loaded, with their terms and meters."""
    latest = _latest_records(account)
    ids_by_place = defaultdict(list)
    for place, history_id in latest:
        ids_by_place[place].append(history_id)
    describer = Describer(_rows_at_hand(account, services))
    changes_by_place = {}
    for place, history_ids in ids_by_place.items():
        model, _condition = SOURCES[place]
        changes_by_place[place] = describer.changes(model.history, history_ids)
    return [changes_by_place[place][history_id] for place, history_id in latest]
