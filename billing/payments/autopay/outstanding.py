"""Works out what is still owed of returned debits and their fees.

Nacha's rules keep both out of every ordinary debit. A returned debit may only be retried, for the same amount, and its
fee needs a debit of its own. The amounts come from the ledger each time that they are asked for, so a payment, a credit
or a rebill counts at once.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery, Sum

from billing.ledger.queries import standing_entries
from billing.models import AchFile, Autopay, Bill, Debit, Entry
from billing.models.ledger import ACTIVITY, TAKES_BACK
from billing.payments.autopay.billed_again import awaiting_second_debit
from billing.payments.autopay.enrollment import same_bank_account
from billing.payments.autopay.notice import prenotes_cleared_on
from billing.payments.autopay.recent import DebitFacts, tells_debits
from billing.payments.autopay.return_codes import SHORT_OF_FUNDS, Effect, Retry, ReturnRule, rule_for
from billing.receivables.allocation import Charge, Credit, Receivables, allocate
from billing.receivables.brought_forward import BroughtForward
from billing.receivables.cases import in_force
from billing.receivables.open_items import open_records_of
from billing.receivables.records import AccountRecords
from common.periods import DAY
from tariffs.models import Utility

MOST_RETRIES = 2
FEE_DEADLINE = timedelta(days=45)
SETTLING_KINDS = (Entry.Kind.PAYMENT, Entry.Kind.CREDIT, Entry.Kind.WRITE_OFF, Entry.Kind.APPLIED)


def sent_debits() -> QuerySet[Debit]:
    # With a join, SQLite may start from the files, and so read every debit that was ever sent.
    return Debit.objects.filter(~Exists(AchFile.objects.filter(pk=OuterRef("file"), void=True)))


def reversed_debits() -> QuerySet[Debit]:
    return sent_debits().filter(entry__reversed_by__isnull=False)


def reversed_debits_of_account() -> QuerySet[Debit]:
    """Return the reversed debits of an outer query's account. They are found from its few reversals."""
    reversals = Entry.objects.filter(TAKES_BACK, account=OuterRef(OuterRef("account")))
    return sent_debits().filter(entry__in=reversals.values("reverses"))


def last_debited_for() -> Subquery:
    """Return the latest due date that has had a debit under an outer query's authorization."""
    return Subquery(sent_debits().filter(autopay=OuterRef("pk")).order_by("-due_on").values("due_on")[:1])


def _is_reversed(entry: Entry) -> bool:
    return hasattr(entry, "reversed_by")


@dataclass
class DebitHistory:
    """A bill's debit that was reversed, and the debits that followed from it. They are oldest first."""

    debits: list[Debit] = field(default_factory=list)

    @property
    def original(self) -> Debit:
        return self.debits[0]

    @property
    def attempts(self) -> list[Debit]:
        """Return the original debit and its retries."""
        return [debit for debit in self.debits if debit.purpose != Debit.Purpose.RETURN_FEE]

    @property
    def fee_debits(self) -> list[Debit]:
        return [debit for debit in self.debits if debit.purpose == Debit.Purpose.RETURN_FEE]

    @property
    def is_collected(self) -> bool:
        """Say whether later debits have paid it in full, with any fee."""
        fee = _fee_of(self, OtherCredits(()))
        return not _is_reversed(self.attempts[-1].entry) and not (fee and fee.owed_cents)


@dataclass
class ReturnedDebit:
    """A bill's debit that came back, as did every retry of it so far."""

    attempts: list[Debit]
    owed_cents: int
    paid_otherwise: bool  # The customer has made some other payment since.

    @property
    def original(self) -> Debit:
        return self.attempts[0]

    @property
    def last(self) -> Debit:
        return self.attempts[-1]

    @property
    def rule(self) -> ReturnRule:
        return rule_for(self.last.returned)

    @property
    def retry(self) -> Retry:
        """Return when it is to be presented again, if nothing forbids that."""
        if self.last.decision == Debit.Decision.RETRY:
            return Retry.NEXT_FILE
        if self.last.decision == Debit.Decision.LEAVE:
            return Retry.NEVER
        return self.rule.retry

    def why_no_retry(self, effective_on: date) -> str:
        """Return what forbids presenting it again on a day, or nothing."""
        if self.rule.retry is Retry.NEVER:
            return f"A debit that was returned as {self.last.returned} may not be presented again."
        if len(self.attempts) > MOST_RETRIES:
            return "It has been presented three times, which is the limit."
        if self.paid_otherwise or self.owed_cents < self.original.entry.amount_cents:
            return "The account has since been paid or credited, and a retry may not change the amount."
        if (effective_on - self.original.file.effective_on).days > self.rule.retry_days:
            return f"It was first presented more than {self.rule.retry_days} days ago."
        return ""

    def will_be_retried(self, effective_on: date) -> bool:
        return self.retry in (Retry.NEXT_FILE, Retry.NEXT_BILL) and not self.why_no_retry(effective_on)


@dataclass
class ReturnFee:
    """The fee that was charged for a returned debit."""

    debit: Debit  # This is the debit that was returned.
    entry: Entry
    presented: bool  # A debit for the fee has been sent to the bank.
    collected_cents: int  # This much was collected by that debit.
    owed_cents: int

    def why_no_debit(self, effective_on: date) -> str:
        """Return what forbids debiting the fee on a day, or nothing."""
        if rule_for(self.debit.returned) is not SHORT_OF_FUNDS:
            return "Only the fee for R01 or R09 may be debited."
        if self.presented:
            return "It has been presented once."
        # The limit runs from the return's settlement, which is never before the debit's.
        if effective_on > self.debit.file.effective_on + FEE_DEADLINE:
            return f"The debit that brought it is more than {FEE_DEADLINE.days} days old."
        return ""


@dataclass
class Standing:
    """Where one account stands with autopay."""

    autopay: Autopay
    receivables: Receivables  # The return fees, and the debits that collected them, are left out.
    presented_through: date  # This is the latest due date that has had its debit.
    pledged_cents: int
    reissued_on: Mapping[int, date]  # By bill, for those whose due date needs a second debit.
    returned: list[ReturnedDebit] = field(default_factory=list)
    fees: list[ReturnFee] = field(default_factory=list)

    @property
    def returned_cents(self) -> int:
        return sum(returned.owed_cents for returned in self.returned)

    def cents_left_to_customer(self, effective_on: date) -> int:
        """Return how much of what is owed autopay is not going to take."""
        debits_cents = sum(debit.owed_cents for debit in self.returned if not debit.will_be_retried(effective_on))
        fees_cents = sum(fee.owed_cents for fee in self.fees if fee.why_no_debit(effective_on))
        return debits_cents + fees_cents


class OtherCredits:
    """What an account has paid or been credited apart from autopay. No cent of it is counted twice."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.left_cents = {entry: entry.amount_cents for entry in entries}

    def has_payment_since(self, debit: Debit) -> bool:
        return any(entry.kind == Entry.Kind.PAYMENT and entry.pk > debit.entry_id for entry in self.left_cents)

    def settle(self, *, owed_cents: int, since: Debit) -> int:
        """Spend the credits that were posted after a debit, and return what is then still owed."""
        for entry, left_cents in self.left_cents.items():
            if entry.pk > since.entry_id:
                paid_cents = min(left_cents, owed_cents)
                self.left_cents[entry] -= paid_cents
                owed_cents -= paid_cents
        return owed_cents


def with_returns(autopays: QuerySet[Autopay]) -> QuerySet[Autopay]:
    """Keep the authorizations of the accounts that have ever had a debit come back."""
    return autopays.filter(Exists(reversed_debits_of_account()))


def standings_of(*, utility: Utility, autopays: Collection[Autopay], day: date) -> list[Standing]:
    """Return the standing of each of a few hundred accounts, in a fixed number of queries."""
    if not autopays:
        return []
    account_ids = [autopay.account_id for autopay in autopays]
    presented_through = _presented_through(account_ids)
    protections = in_force(day).filter(account__in=account_ids)
    pledged_cents = dict(protections.values_list("account").annotate(Sum("cents")))
    reissued_on = awaiting_second_debit(utility=utility, account_ids=presented_through.keys(), debits=sent_debits())
    histories = _histories_by_account(account_ids)
    other_credits = _other_credits_by_account(histories)
    facts = _debit_facts(utility, autopays, presented_through=presented_through, histories=histories, day=day)
    billed_again_ids = set(Bill.objects.filter(pk__in=reissued_on).values_list("account", flat=True))

    def is_enough(account_id: int, records: AccountRecords, earlier: BroughtForward) -> bool:
        return account_id not in billed_again_ids and tells_debits(records, earlier, facts=facts[account_id], day=day)

    records_by_account = open_records_of(utility, account_ids, is_enough=is_enough, add_up_before=day + DAY)
    standings = []
    for autopay in autopays:
        account_id = autopay.account_id
        records = records_by_account[account_id]
        standing = Standing(
            autopay=autopay,
            receivables=allocate(records),
            presented_through=presented_through.get(account_id, date.min),
            pledged_cents=int(pledged_cents.get(account_id) or 0),
            reissued_on=reissued_on,
        )
        if account_id in histories:
            _add_returns(standing, histories=histories[account_id], credits=OtherCredits(other_credits[account_id]))
            _limit_to_what_is_owed(standing, records.brought_forward)
            _drop_settled(standing)
        standings.append(standing)
    return standings


def with_unsettled_returns(autopays: Iterable[Autopay]) -> list[Autopay]:
    """Keep those of a few hundred authorizations whose accounts may still owe a returned debit or its fee."""
    autopays = list(autopays)
    histories = _histories_by_account([autopay.account_id for autopay in autopays])
    other_credits = _other_credits_by_account(histories)
    unsettled = []
    for autopay in autopays:
        standing = Standing(
            autopay=autopay, receivables=Receivables(), presented_through=date.min, pledged_cents=0, reissued_on={}
        )
        credits = OtherCredits(other_credits[autopay.account_id])
        _add_returns(standing, histories=histories.get(autopay.account_id, []), credits=credits)
        _drop_settled(standing)
        if standing.returned or standing.fees:
            unsettled.append(autopay)
    return unsettled


def _presented_through(account_ids: Collection[int]) -> dict[int, date]:
    """Return the latest due date that has had a debit, for each account that has had one."""
    presented_through: dict[int, date] = {}
    autopays = Autopay.objects.filter(account__in=account_ids)
    for account_id, due_on in autopays.values_list("account", last_debited_for()):
        if due_on:
            presented_through[account_id] = max(due_on, presented_through.get(account_id, due_on))
    return presented_through


def _debit_facts(
    utility: Utility,
    autopays: Collection[Autopay],
    *,
    presented_through: Mapping[int, date],
    histories: Mapping[int, list[DebitHistory]],
    day: date,
) -> dict[int, DebitFacts]:
    cleared_on = prenotes_cleared_on([autopay.pk for autopay in autopays])
    without_prenote = date.max if utility.ach_prenotes else date.min
    return {
        autopay.account_id: DebitFacts(
            authorized_on=autopay.authorized_on,
            presented_through=presented_through.get(autopay.account_id, date.min),
            cleared_on=cleared_on.get(autopay.pk, without_prenote),
            has_returns=autopay.account_id in histories,
            first_retry_paid_on=_first_retry_paid_on(histories.get(autopay.account_id, []), day=day),
        )
        for autopay in autopays
    }


def _first_retry_paid_on(histories: Iterable[DebitHistory], *, day: date) -> date:
    """The retry of a debit that came back by our own mistake counts as paid on that debit's day."""
    days = []
    for history in histories:
        last = history.attempts[-1]
        rule = rule_for(last.returned)
        is_in_time = (day - history.original.file.effective_on).days <= rule.retry_days
        if _is_reversed(last.entry) and rule.ours_to_fix and is_in_time:
            days.append(last.entry.date)
    return min(days, default=date.max)


def _histories_by_account(account_ids: Collection[int]) -> dict[int, list[DebitHistory]]:
    """Return the history of each debit that was reversed, oldest first."""
    reversals = Entry.objects.filter(TAKES_BACK, account__in=account_ids)
    reversed_ids = list(sent_debits().filter(entry__in=reversals.values("reverses")).values_list("pk", flat=True))
    debits = sent_debits().filter(Q(pk__in=reversed_ids) | Q(original__in=reversed_ids))
    debits = debits.select_related("file", "autopay", "entry__reversed_by", "fee__reversed_by").defer("file__sealed")
    by_original: dict[int, DebitHistory] = defaultdict(DebitHistory)
    for debit in sorted(debits, key=lambda debit: debit.pk):
        by_original[debit.original_id or debit.pk].debits.append(debit)
    by_account: dict[int, list[DebitHistory]] = defaultdict(list)
    for history in by_original.values():
        by_account[history.original.autopay.account_id].append(history)
    return by_account


def _other_credits_by_account(histories: Mapping[int, list[DebitHistory]]) -> Mapping[int | None, list[Entry]]:
    """Return the credits that may have settled what autopay has not collected itself."""
    uncollected = [history.original for own in histories.values() for history in own if not history.is_collected]
    entries = standing_entries().filter(
        ACTIVITY,
        ~Exists(Debit.objects.filter(entry=OuterRef("pk"))),
        account__in={debit.autopay.account_id for debit in uncollected},
        pk__gt=min((debit.entry_id for debit in uncollected), default=0),
        kind__in=SETTLING_KINDS,
    )
    by_account = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: entry.pk):
        by_account[entry.account_id].append(entry)
    return by_account


def _add_returns(standing: Standing, *, histories: list[DebitHistory], credits: OtherCredits) -> None:
    """List each returned debit and each fee, less what the account's other credits have settled of it."""
    for history in histories:
        attempts = history.attempts
        original = attempts[0]
        if _is_reversed(attempts[-1].entry):
            returned = ReturnedDebit(
                attempts=attempts,
                owed_cents=credits.settle(owed_cents=original.entry.amount_cents, since=original),
                paid_otherwise=credits.has_payment_since(original),
            )
            standing.returned.append(returned)
        fee = _fee_of(history, credits)
        if fee:
            standing.fees.append(fee)


def _limit_to_what_is_owed(standing: Standing, earlier: BroughtForward | None) -> None:
    """Lower the fees and the returned debits where something else, such as a rebill, has lowered the account's debt."""
    unpaid_cents = sum(cents for _charge, cents in standing.receivables.unpaid())
    _limit_newest_first(standing.fees, most_cents=unpaid_cents)
    # The arrears that limit the returned debits must not include the fees.
    standing.receivables = _without_fees(standing.receivables, standing.fees, earlier=earlier)
    _limit_newest_first(standing.returned, most_cents=_arrears_cents(standing))


def _drop_settled(standing: Standing) -> None:
    """Drop what is no longer owed, and what a new authorization will take with an ordinary debit."""
    standing.fees = [fee for fee in standing.fees if fee.owed_cents]
    standing.returned = [
        returned
        for returned in standing.returned
        if returned.owed_cents and not _has_new_authorization(returned, standing.autopay)
    ]


def _fee_of(history: DebitHistory, credits: OtherCredits) -> ReturnFee | None:
    """Return the one fee that a debit and its retries brought, unless there was none or it was waived."""
    charged_for = next((debit for debit in history.debits if debit.fee), None)
    if not charged_for or not charged_for.fee or _is_reversed(charged_for.fee):
        return None
    collected_cents = sum(debit.entry.amount_cents for debit in history.fee_debits if not _is_reversed(debit.entry))
    uncollected_cents = charged_for.fee.amount_cents - collected_cents
    return ReturnFee(
        debit=charged_for,
        entry=charged_for.fee,
        presented=bool(history.fee_debits),
        collected_cents=collected_cents,
        owed_cents=credits.settle(owed_cents=uncollected_cents, since=history.original),
    )


def _limit_newest_first(debts: Sequence[ReturnedDebit | ReturnFee], *, most_cents: int) -> None:
    """Lower some debts until they come to no more than `most_cents`. The oldest are the first to count as settled."""
    for debt in reversed(debts):
        debt.owed_cents = min(debt.owed_cents, most_cents)
        most_cents -= debt.owed_cents


def _arrears_cents(standing: Standing) -> int:
    """Return what is unpaid of the due dates that have had their debits, and that no plan or pledge covers."""
    day_after = standing.presented_through + DAY
    plan = standing.receivables.plan
    planned_cents = plan.later_cents(max(day_after, plan.started_on)) if plan else 0
    return max(0, standing.receivables.past_due_cents(day_after) - planned_cents - standing.pledged_cents)


def _without_fees(receivables: Receivables, fees: list[ReturnFee], *, earlier: BroughtForward | None) -> Receivables:
    """Take the fees out, so that the debit for a fee does not seem to have paid part of an older bill."""
    charges = list(receivables.charges)
    credits = list(receivables.credits)
    for fee in fees:
        if earlier and fee.entry.pk <= earlier.last_entry_id:
            # It is part of the balance brought forward, from which only what is still owed need come off.
            credits.append(Credit(day=date.min, cents=fee.owed_cents))
            continue
        charge = next(charge for charge in charges if _is_charge_of(charge, fee.entry))
        charges.remove(charge)
        # The part that another payment settled stays, so that the same payment does not also settle a bill.
        paid_otherwise_cents = charge.cents - fee.collected_cents - fee.owed_cents
        if paid_otherwise_cents:
            charges.append(charge._replace(cents=paid_otherwise_cents))
        # This negative credit cancels the payment that the fee's own debit made.
        credits.append(Credit(day=date.min, cents=-fee.collected_cents))
    return replace(receivables, charges=charges, credits=credits)


def _is_charge_of(charge: Charge, entry: Entry) -> bool:
    return charge.kind == entry.kind and charge.day == entry.aged_from and charge.cents == entry.amount_cents


def _has_new_authorization(returned: ReturnedDebit, current: Autopay) -> bool:
    """Say whether the customer has authorized autopay anew, so that an ordinary debit may take the amount.

    Signing up again with the same bank account does not restart the retries, unless the return had ended autopay.
    """
    earlier = returned.last.autopay
    if current.pk == earlier.pk:
        return False
    return returned.rule.effect is Effect.STOPS or not same_bank_account(current, earlier)
