"""What rebilling an account would do. Nothing here writes."""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, Max, OuterRef, QuerySet

from accounts.metering.service_facts import ServiceFacts, services_of
from accounts.metering.usage import cycle_end
from accounts.models import Account, Service
from billing.bills.chain import Previous, issued_periods, leading_to
from billing.bills.drafts import Draft, PeriodDraft, addressees
from billing.bills.rater import Rater
from billing.bills.rebilling import backbilling
from billing.bills.rebilling.compared_lines import ComparedLine, compared_lines
from billing.bills.rebilling.flags import flagged_bills
from billing.bills.rebilling.moved_reads import FURTHEST_MOVE, end_to_rate_to
from billing.bills.service_meters import readings_for
from billing.models import Bill
from billing.receivables import budget
from billing.receivables.deposits import held_cents
from billing.receivables.first_bills import first_number_of
from billing.records.details import ChargeChange
from billing.records.inputs import CreditBank
from common.errors import Refusal
from common.money import to_cents
from common.periods import Month
from tariffs.rating import Line, RateBook
from tariffs.rating.lines import Label


class CannotBeRated(Refusal):
    """An issued bill cannot be worked out again. `faults` are the causes that lie in a meter's readings."""

    def __init__(self, bill: Bill, draft: Draft) -> None:
        problems = draft.plain_problems
        super().__init__(f"Nothing was rebilled, since {bill.month} cannot be rated. {problems}")
        self.faults = draft.faults


@dataclass
class Step:
    """One issued bill beside what it would be today."""

    old: Bill
    new: Draft
    replaced: bool
    too_late: bool = False  # Its month is beyond the utility's limit on back-billing.
    forgone_cents: int = 0  # Its share of the net undercharge that is too old to collect.
    closes: bool = False  # It is the last bill of an account whose services have all ended.

    @property
    def is_dropped(self) -> bool:
        """Say whether the bill is canceled with nothing in its place, since its service had already ended."""
        return not self.new.periods

    @property
    def difference_cents(self) -> int:
        return self.new.total_cents - (self.old.total_cents or 0)

    @property
    def changes(self) -> tuple[ChargeChange, ...]:
        """Return each charge whose amount differs."""
        old_cents = _cents_by_charge(line for period in self.old.periods.all() for line in period.lines)
        new_cents = _cents_by_charge(line for period in self.new.periods for line in period.rated.lines)
        labels = dict.fromkeys([*new_cents, *old_cents])
        return tuple(
            ChargeChange(label=label, before_cents=old_cents[label], now_cents=new_cents[label])
            for label in labels
            if old_cents[label] != new_cents[label]
        )


def _cents_by_charge(lines: Iterable[Line]) -> Counter[Label]:
    """Add up some lines. All the blocks of a charge are taken together, even those for different parts of a period."""
    cents_by_charge: Counter[Label] = Counter()
    for line in lines:
        charge = Label(line.label.name) if line.label.block else line.label
        cents_by_charge[charge] += to_cents(line.amount)
    return cents_by_charge


class _ComparedPeriod(NamedTuple):
    """The parts of a period in which a difference means that its bill must be replaced."""

    service_id: int
    start: date
    end: date
    lines: list[ComparedLine]
    bank: dict[str, CreditBank]


def _stored_periods(bill: Bill) -> list[_ComparedPeriod]:
    return [
        _ComparedPeriod(
            service_id=period.service_id,
            start=period.start,
            end=period.end,
            lines=compared_lines(period.lines),
            bank=period.inputs.bank,
        )
        for period in bill.periods.all()
    ]


def _drafted_periods(draft: Draft) -> list[_ComparedPeriod]:
    return [
        _ComparedPeriod(
            service_id=period.service_id,
            start=period.usage.start,
            end=period.usage.end,
            lines=compared_lines(period.rated.lines),
            bank=period.inputs.bank,
        )
        for period in draft.periods
    ]


def fingerprint(steps: list[Step]) -> str:
    """Return a digest of a plan, by which a rebill can tell that it does what its preview showed."""
    facts = []
    for step in steps:
        periods = [_plain_facts(period) for period in step.new.periods]
        facts.append((step.old.pk, step.replaced, step.forgone_cents, periods))
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _plain_facts(period: PeriodDraft) -> tuple[object, ...]:
    """Previews store their fingerprints, so the digest must not depend on the names in our classes."""
    lines = [tuple(line) for line in compared_lines(period.rated.lines)]
    return period.service_id, period.usage.end, lines, period.rated.bank


def plan(
    book: RateBook, account: Account, month: Month | None, today: date, services: Sequence[ServiceFacts] = ()
) -> list[Step]:
    """Replay an account from a month's bill, which is always replaced, or else from its first flagged one.

    Any `services` stand in for the stored ones, to show what a change that is not yet made would do.
    """
    issued = account.bills.filter(status=Bill.Status.ISSUED).order_by("month", "final", "pk")
    first_id = _first_to_rebill(account, issued, month)
    if first_id is None:
        return []
    steps = _replay_to_a_standing_bill(book, account, issued, first_id=first_id, services=services)
    for step in steps:
        if month and step.old.pk == first_id:
            step.replaced = True
    _mark_last_statement(account, steps)
    _share_forgone(account, steps, today)
    return steps


def plan_after_undo(
    book: RateBook, account: Account, *, to_rate: list[Bill], to_cancel: Sequence[Bill], redated: Collection[int]
) -> list[Step]:
    """Replay some consecutive bills after a move is undone, and drop those that follow them.

    The periods of the `redated` services end where a run would end them. A bill that cannot be rated is dropped too.
    """
    steps: list[Step] = []
    if to_rate:
        with suppress(Refusal):
            for step in _replay(book, account, to_rate, redated=redated):
                steps.append(step)
    [empty_draft] = addressees([account.pk])
    steps += [Step(old=bill, new=empty_draft, replaced=True) for bill in (*to_rate[len(steps) :], *to_cancel)]
    _mark_last_statement(account, steps)
    _share_forgone(account, steps, account.utility.today())
    return steps


def _first_to_rebill(account: Account, issued: QuerySet[Bill], month: Month | None) -> int | None:
    bill_ids = issued.values_list("pk", flat=True)
    if month is None:
        return bill_ids.filter(pk__in=flagged_bills(account.utility_id, account.pk)).first()
    first_id = bill_ids.filter(month=month).first()
    if first_id is None:
        raise Refusal(f"Account {account.number} has no issued bill for {month}.")
    return first_id


def _replay_to_a_standing_bill(
    book: RateBook, account: Account, issued: QuerySet[Bill], *, first_id: int, services: Sequence[ServiceFacts]
) -> list[Step]:
    """Replay from one bill on. If every one of those is dropped, go back for a bill that can carry the statement."""
    bill_ids = list(issued.values_list("pk", flat=True))
    steps: list[Step] = []
    for start in reversed(range(bill_ids.index(first_id) + 1)):
        bills = list(issued.filter(pk__in=bill_ids[start:]).prefetch_related("periods"))
        steps = list(_replay(book, account, bills, services=services))
        if not all(step.is_dropped for step in steps):
            break
    return steps


def _mark_last_statement(account: Account, steps: Sequence[Step]) -> None:
    """See that a statement follows any dropped bill, and that the last bill of a closed account closes it."""
    standing = [step for step in steps if not step.is_dropped]
    if not standing:
        return
    last = standing[-1]
    if len(standing) < len(steps):
        last.replaced = True
    last.closes = _is_billed_to_its_end(account, steps)
    if last.closes and (held_cents(account.pk) or budget.current(account)):
        last.replaced = True


def _is_billed_to_its_end(account: Account, steps: Sequence[Step]) -> bool:
    """Say whether, after some steps, every service of an account has ended and is billed up to its end."""
    ends = dict(account.services.values_list("pk", "end_date"))
    if None in ends.values():
        return False
    untouched = issued_periods().filter(service__in=ends).exclude(bill__in=[step.old.pk for step in steps])
    billed_to = dict(untouched.order_by().values_list("service").annotate(Max("end")))
    billed_to |= {period.service_id: period.usage.end for step in steps for period in step.new.periods}
    return all(end and end <= billed_to.get(service_id, date.min) for service_id, end in ends.items())


def _share_forgone(account: Account, steps: Sequence[Step], today: date) -> None:
    for step in steps:
        step.too_late = backbilling.is_too_late(
            month=step.old.month,
            corrected_on=today,
            limit_months=account.utility.backbill_months,
        )
    forgone = backbilling.forgone_by_lineage(_lineages_after(account, steps))
    for step in steps:
        if step.replaced:
            step.forgone_cents = forgone[first_number_of(step.old)]


def _lineages_after(account: Account, steps: Sequence[Step]) -> dict[int, backbilling.BillLineage]:
    """Return the account's lineages as they would be after the rebill."""
    lineages = backbilling.lineages_of(account, to_be_replaced=[step.old.pk for step in steps if step.replaced])
    for step in steps:
        if step.replaced:
            billed = backbilling.Billed(total_cents=step.new.total_cents, too_late=step.too_late)
            lineages[first_number_of(step.old)].billed.append(billed)
    return lineages


def planned_credits(account: Account, steps: Sequence[Step]) -> list[backbilling.CreditChange]:
    """Return the credits for undercharges that a rebill, which is yet to be done, gives or withdraws."""
    if not any(step.replaced for step in steps):
        return []
    return backbilling.credit_changes(account, _lineages_after(account, steps))


def change_in_charges_cents(account: Account, steps: Sequence[Step]) -> int:
    """Return how much more a rebill charges the account, after what is too old to collect."""
    billed_cents = sum(step.difference_cents for step in steps if step.replaced)
    return billed_cents - sum(change.added_cents for change in planned_credits(account, steps))


def _replay(
    book: RateBook,
    account: Account,
    bills: list[Bill],
    redated: Collection[int] = (),
    services: Sequence[ServiceFacts] = (),
) -> Iterator[Step]:
    """Rate some consecutive bills again, each from what the new version of the one before it carries forward."""
    services = services or services_of([account.pk])[account.pk]
    # The bills are taken newest first, so that each service is left with its earliest start.
    starts = {period.service_id: period.start for bill in reversed(bills) for period in bill.periods.all()}
    has_a_bill = Exists(issued_periods().filter(service=OuterRef("pk")))
    ever_billed = set(Service._base_manager.filter(has_a_bill, account=account).values_list("pk", flat=True))
    replayed_services = [service for service in services if service.id in starts or service.id not in ever_billed]
    previous = leading_to(book, [(service, starts.get(service.id, service.start)) for service in replayed_services])

    last_month = bills[-1].month
    billed_ends = [period.end for bill in bills for period in bill.periods.all()]
    readings = readings_for(
        [services],
        starts={service_id: period.end for service_id, period in previous.items()},
        until=max(cycle_end(last_month, 1), *billed_ends) + FURTHEST_MOVE,
    )
    [empty_draft] = addressees([account.pk])

    for bill in bills:
        month = bill.month
        billed = {period.service_id: period for period in bill.periods.all()}
        # A bill keeps the frequency that it was issued at, whatever its account's is today.
        billed_every = max((period.inputs.billed_every for period in billed.values()), default=1)
        as_billed = [replace(service, billed_every=billed_every) for service in services]
        rater = Rater(book=book, readings=readings, services=as_billed, cycle=account.cycle)
        draft = Draft(account_id=account.pk, addressee=empty_draft.addressee)
        if redated and billed_every > 1 and not _is_still_due(rater, month, previous):
            yield Step(old=bill, new=draft, replaced=True)
            continue

        for service in (service for service in as_billed if service.id in previous):
            if service.id in redated:
                rater.try_period(draft, service, month, previous[service.id])
            elif service.id in billed:
                # A period keeps its dates, so that the chain stays whole, unless its read moved or its service ended.
                end = end_to_rate_to(rater, billed[service.id], start=previous[service.id].end)
                end = min(end, service.end)
                rater.try_period(draft, service, month, previous[service.id], end=end)
            elif service.id not in ever_billed and not bill.final:
                # A service that was left off every bill joins this one.
                rater.try_period(draft, service, month, previous[service.id])
        if draft.problems:
            raise CannotBeRated(bill, draft)
        for period in draft.periods:
            previous[period.service_id] = Previous(end=period.usage.end, carried=period.carried)
        yield Step(old=bill, new=draft, replaced=_stored_periods(bill) != _drafted_periods(draft))


def _is_still_due(rater: Rater, month: Month, previous: Mapping[int, Previous]) -> bool:
    """A bill that came early only because of a move is not due once that move is undone."""
    # A service that is not being replayed has no days to bill here.
    starts = {service.id: service.end for service in rater.services}
    starts |= {service_id: period.end for service_id, period in previous.items()}
    return rater.is_due(month, starts=starts)
