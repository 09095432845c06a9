"""Finding the issued bills that an earlier release rated by a rule which has since been corrected.

A release that corrects a rule lists the bills that it could change, in a migration. `migrate` rates those again once,
and keeps the ones that do change, so that pages have only a short list to read.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from billing.bills.chain import CARRIED, INPUTS, issued_periods
from billing.bills.rebilling.compared_lines import ComparedLine, compared_lines
from billing.bills.replay import History, histories
from billing.models import Recheck
from billing.records.inputs import CreditBank, credit_banks
from common.db.queries import chunks
from tariffs.models import Utility
from tariffs.queries import published_book
from tariffs.rating import RateBook, Rated
from tariffs.rating.carried import Credit

ACCOUNTS_AT_ONCE = 50
REASON = "A billing rule was corrected in an upgrade."


class Outcome(NamedTuple):
    """What an issued period charged, what it said of the generation credit, and the credit that it handed on."""

    lines: list[ComparedLine]
    bank: dict[str, CreditBank]
    credits: tuple[Credit, ...]


def corrected_rules(periods: QuerySet[Any], utility_id: int, bill_ids: Collection[int]) -> Iterator[tuple[int, str]]:
    """Yield the bills that today's rules change. Each period says when it was last rated, as `rated_at`."""
    rechecks = Recheck.objects.filter(bill__in=bill_ids)
    if not rechecks.exists():
        return
    changed = periods.filter(rated_at__lte=F("bill__recheck__found_changed_at"))
    for bill_id in changed.values_list("bill", flat=True):
        yield bill_id, REASON
    # Bills are left waiting only if `migrate` was stopped before it had rated them.
    for book, account_ids in _waiting_accounts(rechecks, utility_id):
        for bill_id in set(_changed_bills(book, account_ids)).intersection(bill_ids):
            yield bill_id, REASON


def recheck_bills() -> int:
    """Rate again every bill that is waiting for it, and return how many would change. It is safe to repeat."""
    changed_count = 0
    for utility_id in Utility.objects.values_list("pk", flat=True):
        rechecks = Recheck.objects.filter(utility=utility_id)
        for book, account_ids in _waiting_accounts(rechecks, utility_id):
            changed_ids = set(_changed_bills(book, account_ids))
            waiting = rechecks.filter(bill__account__in=account_ids, found_changed_at=None)
            with transaction.atomic():
                changed_count += waiting.filter(bill__in=changed_ids).update(found_changed_at=timezone.now())
                waiting.delete()
    return changed_count


def _waiting_accounts(rechecks: QuerySet[Recheck], utility_id: int) -> Iterator[tuple[RateBook, list[int]]]:
    waiting = rechecks.filter(found_changed_at=None)
    account_ids = sorted(set(waiting.values_list("bill__account", flat=True)))
    if not account_ids:
        return
    book = published_book(Utility.objects.get(pk=utility_id))
    for some in chunks(account_ids, ACCOUNTS_AT_ONCE):
        yield book, list(some)


def _changed_bills(book: RateBook, account_ids: Collection[int]) -> Iterator[int]:
    """Rate some accounts again from their first bills, and yield the bills that need replacing."""
    periods = issued_periods().filter(bill__account__in=account_ids)
    issued: dict[int, dict[int, Outcome]] = defaultdict(dict)
    for service_id, bill_id, lines, inputs, carried in periods.values_list("service", "bill", "lines", INPUTS, CARRIED):
        issued[service_id][bill_id] = Outcome(
            lines=compared_lines(lines),
            bank=inputs.bank,
            credits=carried.for_engine().credits,
        )
    for history in histories(book, account_ids, Q()):
        yield from _changed_in_history(book, history, issued[history.service.id])


def _changed_in_history(book: RateBook, history: History, issued: Mapping[int, Outcome]) -> Iterator[int]:
    """Yield each bill whose lines change, and each whose bank of credit does where that reaches a later bill."""
    bank_changes: list[int] = []
    for period, rated in zip(history.periods, history.rated(book), strict=True):
        as_issued = issued.get(period.bill_id)
        if as_issued is None or not isinstance(rated, Rated):
            break  # Nothing is handed on from here, so no later period can be judged.
        if compared_lines(rated.lines) != as_issued.lines:
            yield from (*bank_changes, period.bill_id)
            bank_changes.clear()
        elif rated.carried.credits == as_issued.credits:
            bank_changes.clear()  # The credit would only have lapsed a bill later, unused.
        elif credit_banks(rated.bank) != as_issued.bank:
            bank_changes.append(period.bill_id)
    yield from bank_changes
