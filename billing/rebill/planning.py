"""What rebilling an account would do. Nothing here writes."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from accounts.models import Account
from accounts.services import services_of
from accounts.usage import cycle_end
from billing.chain import Previous, issued_periods, leading_to
from billing.models import Bill
from billing.rebill.flags import flagged_bills
from billing.runs.drafting import Draft, Rater, addressees, readings_for
from common.errors import Refusal
from common.money import to_cents
from common.periods import Month
from tariffs.rating import Book


@dataclass
class Step:
    """One issued bill beside what it would be today."""

    old: Bill
    new: Draft
    replaced: bool
    forgone_cents: int = 0  # an undercharge that is too old to collect

    @property
    def difference_cents(self) -> int:
        return self.new.total_cents - (self.old.total_cents or 0)

    @property
    def changes(self) -> list[tuple[str, int, int]]:
        """Return each line whose amount differs: its wording, and its cents before and after."""
        old, new = Counter[str](), Counter[str]()
        for sums, periods in ((old, _stored(self.old)), (new, _drafted(self.new))):
            for line in (line for *_, lines, _ in periods for line in lines):
                sums[line[0].split(", first ")[0].split(", next ")[0].split(", over ")[0]] += to_cents(Decimal(line[3]))
        return [(name, old[name], new[name]) for name in {**new, **old} if old[name] != new[name]]


def _essence(lines: list[dict[str, Any]]) -> list[tuple[str, ...]]:
    return [(line["description"], line["quantity"], line["price"], line["amount"]) for line in lines]


def _stored(bill: Bill) -> list[tuple[int, date, list[tuple[str, ...]], Any]]:
    return [(p.service_id, p.end, _essence(p.lines), p.inputs.get("bank", {})) for p in bill.periods.all()]


def _drafted(draft: Draft) -> list[tuple[int, date, list[tuple[str, ...]], Any]]:
    return [
        (p.service_id, p.usage.end, _essence([line.data() for line in p.rated.lines]), p.rated.bank)
        for p in draft.periods
    ]


def fingerprint(steps: list[Step]) -> str:
    return hashlib.sha256(
        repr([(s.old.pk, s.replaced, s.forgone_cents, _drafted(s.new)) for s in steps]).encode()
    ).hexdigest()


def plan(book: Book, account: Account, month: Month | None, today: date) -> list[Step]:
    """Replay an account from a month's bill, which is always replaced, or else from its first flagged one."""
    bills = list(
        account.bills.filter(status=Bill.Status.ISSUED).order_by("month", "final", "pk").prefetch_related("periods")
    )
    flagged = {} if month else flagged_bills(account.utility_id, account.pk)
    first = next((at for at, bill in enumerate(bills) if bill.month == str(month) or bill.pk in flagged), None)
    if first is None and month:
        raise Refusal(f"Account {account.number} has no issued bill for {month}.")
    steps = list(_replay(book, account, bills[first:])) if first is not None else []
    if month:
        steps[0].replaced = True
    limit = account.utility.backbill_months
    for step in steps:
        if step.replaced and limit is not None and Month.of(today).since(Month.parse(step.old.month)) > limit:
            step.forgone_cents = max(
                0, step.difference_cents + step.old.details.get("replaces", {}).get("forgone_cents", 0)
            )
    return steps


def _replay(book: Book, account: Account, bills: list[Bill]) -> Iterator[Step]:
    services = services_of([account.pk])[account.pk]
    starts = {period.service_id: period.start for bill in reversed(bills) for period in bill.periods.all()}
    ever_billed = set(issued_periods().filter(bill__account=account).values_list("service", flat=True))
    taking_part = [service for service in services if service.id in starts or service.id not in ever_billed]
    previous = leading_to(book, ((service, starts.get(service.id, service.start)) for service in taking_part))
    until = max(cycle_end(Month.parse(bills[-1].month), 1), *(p.end for bill in bills for p in bill.periods.all()))
    rater = Rater(
        book, readings_for([services], {pk: at.end for pk, at in previous.items()}, until), services, account.cycle
    )
    addressee = addressees([account.pk])[0].addressee
    for bill in bills:
        draft, ends = Draft(account.pk, addressee), {period.service_id: period.end for period in bill.periods.all()}
        for service in taking_part:
            # Periods keep their dates, so that the chain stays whole. A service that was left off joins it.
            if service.id in ends or not (service.id in ever_billed or bill.final):
                end = min(ends[service.id], service.end) if service.id in ends else None
                rater.try_period(draft, service, Month.parse(bill.month), previous[service.id], end)
        if draft.problems:
            raise Refusal(f"Nothing was rebilled, since {bill.month} cannot be rated. {' '.join(draft.problems)}")
        previous |= {period.service_id: Previous(period.usage.end, period.carried) for period in draft.periods}
        yield Step(bill, draft, replaced=_stored(bill) != _drafted(draft))
