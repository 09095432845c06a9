"""Reading only the open items gives the same results as reading each account's whole history.

A town lives the same random months twice, once each way. Every answer along the way, and all that is stored at the
end, must be the same.
"""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest
from django.core.management import CommandError
from django.db import transaction

from billing.collections import worklist
from billing.collections.operations import advance, send_notices
from billing.collections.shutoff_review import reasons
from billing.ledger.queries import balance_cents, standing_entries
from billing.models import Bill, Case, Debit, Entry, Plan
from billing.payments.autopay.dues import debits_due
from billing.payments.operations import post_payment
from billing.receivables import budget, open_items
from billing.receivables.adjustments import adjust, reverse
from billing.receivables.cases import open_cases
from billing.receivables.late_charges import assess_late_charges
from billing.receivables.plans import agree_plan
from common.access import OPERATOR
from common.errors import Refusal
from common.money import from_cents
from common.periods import Month
from portal.owing import Owing
from tariffs.operations.rulings import set_ruling
from tests.billing.banks import debits_in
from tests.billing.steps import end_all_services, send_back
from tests.billing.test_twin_accounts import STAGED_PENALTIES
from tests.town import account

FIRST_MONTH = Month(2026, 1)
MONTH_COUNT = 12
HABITS = {
    "1": "in full",
    "2": "a month behind",
    "3": "round sums",
    "4": "never",
    "5": "now and then",
    "6": "autopay",
    "7": "in full",  # It joins autopay late.
    "8": "round sums",  # It is on budget billing.
}


class Life:
    """A year in a small town. The seed decides all that happens."""

    def __init__(self, town, clock, seed):
        self.town = town
        self.utility = town.utility
        self.clock = clock
        self.random = Random(seed)
        self.readings = dict.fromkeys(HABITS, 0)
        self.serial = 0
        self.answers = []

    def live(self):
        for months_passed in range(MONTH_COUNT):
            self.month = FIRST_MONTH + months_passed
            if months_passed == MONTH_COUNT // 2:
                self.town.enroll("7", on=self.today)
            self.bill()
            self.collect()
        return [*self.answers, *self.stored()]

    def go_to(self, day_of_month):
        self.today = (self.month + 1).day(day_of_month)
        self.clock(str(self.today))

    def bill(self):
        self.go_to(2)
        for number in self.readings:
            self.readings[number] += self.random.randint(400, 1500)
        lines = [f"M{number},{(self.month + 1).day(1)},{reading}" for number, reading in self.readings.items()]
        self.town.run("import_reads", "--skip-bad-rows", self.town.file("\n".join(["meter,date,reading", *lines])))
        self.town.bill_month(str(self.month), "--accept-warnings")
        if self.random.random() < 0.15:
            self.go_to(4)
            with suppress(CommandError):
                self.town.run("cancel_run", "--month", self.month, "--reason", "Wrong")
                self.town.bill_month(str(self.month), "--accept-warnings")

    def collect(self):
        self.go_to(12)
        for number, habit in HABITS.items():
            self.pay(number, self.usual_cents(number, habit))
        self.slip_up()
        self.go_to(25)
        self.debit()
        if self.random.random() < 0.85:
            assess_late_charges(self.utility, self.today)
        self.slip_up()
        self.go_to(28)
        advance(self.utility, self.today)
        if self.random.random() < 0.4:
            send_notices(utility=self.utility, actor=OPERATOR)
        self.ask()

    def usual_cents(self, number, habit):
        owed_cents = balance_cents(self.town.account(number))
        bill = Bill.objects.filter(account__number=number, month=self.month, status="issued").first()
        return {
            "in full": owed_cents,
            "a month behind": owed_cents - (bill.total_cents if bill else 0),
            "round sums": self.random.choice([50, 100, 150]) * 100,
            "now and then": self.random.choice([0, 0, 0, owed_cents]),
        }.get(habit, 0)

    def pay(self, number, cents, days_ago=0):
        self.serial += 1
        if cents > 0:
            post_payment(
                account=self.town.account(number),
                amount=from_cents(cents),
                day=self.today - timedelta(days=days_ago),
                reference=str(self.serial),
                actor=OPERATOR,
            )

    def debit(self):
        if self.random.random() < 0.15:
            return
        for record in debits_in(self.town.debit(self.today)).values():
            if self.random.random() < 0.25:
                send_back(self.town, (record, self.random.choice(["R01", "R01", "R19"])))

    def slip_up(self):
        slips = [self.backdate, self.take_back, self.rebill, self.rebill, self.adjust, self.agree_plan]
        for slip in self.random.sample([*slips, self.leave], k=2):
            with suppress(Refusal, CommandError):
                slip(self.town.account(self.random.choice(list(HABITS))))

    def backdate(self, customer):
        self.pay(customer.number, 7000, days_ago=self.random.choice([10, 40, 130]))

    def take_back(self, customer):
        entries = standing_entries().filter(account=customer, kind__in=["payment", "late", "charge", "credit"])
        if choices := list(entries.order_by("pk")):
            entry = self.random.choice(choices)
            reverse(entry=entry, reason="Test", bounced=entry.kind == "payment", actor=OPERATOR)

    def rebill(self, customer):
        month = self.month - self.random.choice([0, 1, 2, 5])
        reads = customer.services.get().links.get().meter.reads.filter(date=(month + 1).day(1))
        if month >= FIRST_MONTH and reads:
            reading = reads.latest("pk").reading + self.random.choice([-150, 150])
            self.town.reads(f"M{customer.number}", f"{(month + 1).day(1)},{reading}")
            self.town.run("rebill", "--account", customer.number, "--month", month, "--reason", "Misread")

    def adjust(self, customer):
        self.serial += 1
        kind = self.random.choice(["credit", "charge"])
        adjust(account=customer, kind=kind, amount=Decimal(30), reason="Test", token=str(self.serial), actor=OPERATOR)

    def agree_plan(self, customer):
        agree_plan(account=customer, months=3, first_due=(self.month + 2).day(15), actor=OPERATOR)

    def leave(self, customer):
        if self.month > FIRST_MONTH + 6 and self.readings.pop(customer.number, None):
            end_all_services(customer, (self.month + 1).day(1))

    def ask(self):
        for number in HABITS:
            customer = self.town.account(number)
            owing = Owing(customer)
            bills = list(customer.bills.exclude(number=None).order_by("-number")[:2])
            standings = owing.standings_of_bills(bills)
            self.answers.append((self.today, number, owing.due, owing.notes, [standings[bill.pk] for bill in bills]))
        self.answers += [reasons(case, self.today) for case in open_cases().order_by("account")]
        dues = debits_due(self.utility, self.today + timedelta(days=5))
        self.answers += [(due.autopay.account_id, due.on, due.paid_on, due.cents, due.purpose) for due in dues]

    def stored(self):
        """Yield each account's rows in their order. On PostgreSQL, a job may take the accounts in any order."""
        columns = ("account", "kind", "date", "booked_on", "amount_cents", "memo", "service", "original_bill_number")
        yield from Entry.objects.order_by("account", "pk").values_list(*columns)
        yield from Bill.objects.order_by("number").values_list("number", "amount_due_cents", "details")
        cases = Case.objects.order_by("account", "pk")
        yield from cases.values_list("account", "state", "reminded_on", "noticed_on", "paid_on")
        yield from Plan.objects.order_by("pk").values_list("account", "cents", "ended_on", "paid_off")
        debits = Debit.objects.order_by("autopay__account", "pk")
        yield from debits.values_list("autopay__account", "due_on", "purpose", "returned")


class LifeWithPostdatedRebills(Life):
    """The rebills bear a later date than the bills that follow, as when past months are billed today."""

    def slip_up(self):
        super().slip_up()
        with suppress(Refusal, CommandError):
            self.rebill(self.town.account(self.random.choice(list(HABITS))))

    def rebill(self, customer):
        if self.month > FIRST_MONTH + 5:
            return
        self.clock(str((FIRST_MONTH + 10).day(5)))
        try:
            super().rebill(customer)
        finally:
            self.clock(str(self.today))


def open_town(town, seed):
    town.configure(reminder_days=3, notice_days=7, notice_period_days=10, returned_payment_fee=25)
    town.accounts(*(account(number, opening_balance=40 * (int(number) % 3 - 1)) for number in HABITS))
    for number in HABITS:
        town.reads(f"M{number}", f"{FIRST_MONTH.day(1)},0")
    town.enroll("6")
    budget.join(account=town.account("8"), amount=Decimal(90), actor=OPERATOR)
    if seed % 2:
        town.configure(ach_prenotes="true", notice_valid_days=45, backbill_months=3)
        set_ruling(
            utility=town.utility,
            key="payment_terms",
            value={"due": {"days": 20}, "penalties": STAGED_PENALTIES},
            effective_from=FIRST_MONTH.day(1),
            confirmed="",
            reason="Test",
            actor=OPERATOR,
        )


@pytest.mark.slow
@pytest.mark.parametrize(("life", "seed"), [(Life, 0), (Life, 1), (LifeWithPostdatedRebills, 2)])
def test_open_items_give_the_results_of_the_whole_history(town, clock, monkeypatch, life, seed):
    open_town(town, seed)
    # With the fewest bills, the most is brought forward.
    monkeypatch.setattr(open_items, "BILL_COUNTS", (1, 2, 3, 5))
    with transaction.atomic():
        from_open_items = life(town, clock, seed).live()
        assert any(Owing(town.account(number)).receivables.bills[0].month > FIRST_MONTH for number in HABITS)
        transaction.set_rollback(True)

    monkeypatch.setattr(open_items, "statements_before_last", lambda account_ids, bill_count: {})
    monkeypatch.setattr(worklist, "_surely_unpaid", lambda case_ids, today: set())

    assert from_open_items == life(town, clock, seed).live()
