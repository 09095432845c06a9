"""The portal's one answer to "what do I pay, and by when?" Every page and reminder that gives an amount uses it."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.models import Account
from billing.models import Autopay, Bill, Debit, Entry
from billing.models.ledger import ACTIVITY
from billing.payments.autopay.dues import next_debits
from billing.payments.autopay.outstanding import Standing, standings_of
from billing.receivables.amount_due import AmountDue, Payment, amount_due, unpaid_installments
from billing.receivables.bill_standing import BillStanding, standings_of_bills
from billing.receivables.open_items import open_receivables, open_receivables_of
from common.banking_days import banking_day_from
from common.web.filters import cents, long_day

# A payment that was taken back is pointed out for this long, while anything is owed.
UNDONE_PAYMENT_SHOWN_FOR = timedelta(days=60)


class NextDebit(NamedTuple):
    day: date
    cents: int
    fee_cents: int  # the part that is a fee for a returned payment


class Owing:
    """What one account owes on a day. Its sentences are in the language that is active when they are asked for."""

    def __init__(self, account: Account, *, today: date | None = None) -> None:
        self.account = account
        self.today = today or account.utility.today()
        self.receivables = open_receivables(account, since=self.today)
        self.due = amount_due(self.receivables, today=self.today)

    def standings_of_bills(self, bills: Sequence[Bill]) -> dict[int, BillStanding]:
        return standings_of_bills(self.account, bills, today=self.today)

    @cached_property
    def installments(self) -> list[Payment]:
        return unpaid_installments(self.receivables, today=self.today)

    @property
    def deadline(self) -> str:
        """Return the few words that go under the amount."""
        due = self.due
        if not due.cents:
            return _("There is nothing to pay now.") if due.later_cents else _("There is nothing to pay.")
        if not due.coming:
            return _("This is past due.") if self.is_left_to_autopay else _("This is past due. Please pay it now.")
        if due.past_due_cents or len(due.coming) > 1:
            return ""  # The parts each have their own day.
        return _("Due %(due_date)s") % {"due_date": long_day(due.coming[0].due_date)}

    @property
    def parts(self) -> list[str]:
        """Say when each part of the amount is due, if it is not all due at once."""
        if self.deadline:
            return []
        sentences = []
        if self.due.past_due_cents:
            if self.is_left_to_autopay:
                wording = _("%(amount)s is past due.")
            else:
                wording = _("%(amount)s is past due. Please pay it now.")
            sentences.append(wording % {"amount": cents(self.due.past_due_cents)})
        for payment in self.due.coming:
            figures = {"amount": cents(payment.cents), "due_date": long_day(payment.due_date)}
            sentences.append(_("%(amount)s is due on %(due_date)s.") % figures)
        return sentences

    @property
    def notes(self) -> list[str]:
        """Say what autopay and a payment plan will take next, and why any other part of the balance is left out."""
        sentences = [self._undone_payment_note(), *self._autopay_notes(), self._plan_note(), self._later_note()]
        return [sentence for sentence in sentences if sentence]

    @property
    def is_left_to_autopay(self) -> bool:
        """Say whether autopay will take all that is due, so that the customer need do nothing."""
        standing = self._autopay_standing
        return bool(standing and self._next_debit and not standing.cents_left_to_customer(self.today))

    @cached_property
    def _autopay(self) -> Autopay | None:
        return self.account.autopays.filter(ended_on=None).last()

    @cached_property
    def _autopay_standing(self) -> Standing | None:
        if not self._autopay or self._autopay.paused_on:
            return None
        (standing,) = standings_of(utility=self.account.utility, autopays=[self._autopay], day=self.today)
        return standing

    @cached_property
    def _next_debit(self) -> NextDebit | None:
        coming = next_debits(self._autopay_standing, today=self.today) if self._autopay_standing else None
        if not coming:
            return None
        day, dues = coming
        return NextDebit(
            day=day,
            cents=sum(due.cents for due in dues),
            fee_cents=sum(due.cents for due in dues if due.purpose == Debit.Purpose.RETURN_FEE),
        )

    def _autopay_notes(self) -> list[str]:
        if not self._autopay:
            return []
        if not self._autopay_standing:
            return [_("Autopay is paused. Please call the office, and pay your bills another way until it resumes.")]
        last_four = self._autopay.last_four
        sentences = []
        if self._next_debit:
            sentences.append(_debit_note(self._next_debit, last_four=last_four))
            if self._next_debit.fee_cents:
                wording = _("That includes the fee of %(amount)s for a returned payment.")
                sentences.append(wording % {"amount": cents(self._next_debit.fee_cents)})
        elif not self.due.cents:
            wording = _("Autopay will pay your next bill on its due date, from the bank account ending %(last_four)s.")
            sentences.append(wording % {"last_four": last_four})

        left_cents = self._autopay_standing.cents_left_to_customer(self.today) if self._next_debit else self.due.cents
        if left_cents:
            wording = _("Autopay will not take %(amount)s of what is due. Please pay that another way.")
            sentences.append(wording % {"amount": cents(left_cents)})
        elif self._next_debit:
            sentences.append(_("You do not need to pay it yourself."))
        return sentences

    def _plan_note(self) -> str:
        if not self.installments:
            return ""
        installment = self.installments[0]
        if self.due.coming == [installment] and not self.due.past_due_cents:
            return _("This is your payment plan's next installment.")
        if any(payment.due_date == installment.due_date for payment in self.due.coming):
            wording = _("This includes your payment plan's next installment, %(amount)s, due on %(due_date)s.")
        else:
            wording = _("Your payment plan's next installment is %(amount)s, due on %(due_date)s.")
        return wording % {"amount": cents(installment.cents), "due_date": long_day(installment.due_date)}

    def _later_note(self) -> str:
        if not self.due.later_cents:
            return ""
        if self._next_debit and self._next_debit.fee_cents == self.due.later_cents:
            return ""  # The note on autopay has explained it.
        if self.due.later_cents == self._not_billed_cents():
            return _("Other charges of %(later)s will be on your next bill.") % {"later": cents(self.due.later_cents)}
        wording = _("Your whole balance is %(balance)s, of which %(later)s falls due later.")
        return wording % {"balance": cents(self.due.balance_cents), "later": cents(self.due.later_cents)}

    def _not_billed_cents(self) -> int:
        """Return what is owed of the fees and other charges that were posted since the last statement."""
        return sum(
            unpaid_cents
            for charge, unpaid_cents in self.receivables.unpaid()
            if charge.due == date.max and charge.kind != Entry.Kind.BILL
        )

    def _undone_payment_note(self) -> str:
        """Explain why a customer who remembers paying is asked again. A payment made since ends the note."""
        if not self.due.cents:
            return ""
        payments = self.account.entries.filter(ACTIVITY, kind=Entry.Kind.PAYMENT).order_by("-pk")
        last_payment = payments.values("amount_cents", "date", "reversed_by__posted_at").first()
        reversed_at = last_payment["reversed_by__posted_at"] if last_payment else None
        if not last_payment or not reversed_at or reversed_at.date() < self.today - UNDONE_PAYMENT_SHOWN_FOR:
            return ""
        wording = _("Your payment of %(amount)s on %(day)s was returned or reversed, so it does not count.")
        return wording % {"amount": cents(last_payment["amount_cents"]), "day": long_day(last_payment["date"])}


def amounts_due(accounts: Sequence[Account]) -> list[tuple[Account, AmountDue]]:
    """Return each account with its amount due, in a fixed number of queries for each utility."""
    due_by_account = {}
    for utility in {account.utility for account in accounts}:
        account_ids = [account.pk for account in accounts if account.utility_id == utility.pk]
        for account_id, receivables in open_receivables_of(utility, account_ids, since=utility.today()).items():
            due_by_account[account_id] = amount_due(receivables, today=utility.today())
    return [(account, due_by_account[account.pk]) for account in accounts]


def _debit_note(debit: NextDebit, *, last_four: str) -> str:
    if banking_day_from(debit.day) == debit.day:
        wording = _("Autopay will take %(amount)s on %(day)s, from the bank account ending %(last_four)s.")
    else:
        wording = _(
            "Autopay will take %(amount)s on the first banking day after %(day)s, from the bank account ending "
            "%(last_four)s."
        )
    return wording % {"amount": cents(debit.cents), "day": long_day(debit.day), "last_four": last_four}
