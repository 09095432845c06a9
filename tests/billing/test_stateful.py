"""Months of mistakes and corrections must end where billing the right data from scratch would.

Hypothesis calls the rules of `Office` in a random order. It checks the invariant after each one, and `teardown` makes
the final checks. A rule cannot know which rows will exist, so it draws a `position` and picks a row with that.
"""

from collections import Counter
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import time_machine
from django.db import transaction
from django.db.models import Max
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from accounts.customers.operations import open_account
from accounts.customers.owners import set_owner
from accounts.metering.operations import enter_read
from accounts.metering.service_changes import start_service
from accounts.models import Account, Customer, Meter, Premises
from billing.accounting.audit import findings
from billing.accounting.closing import close_month, figures_of
from billing.accounting.fund_reports import receivables_rows
from billing.accounting.journal import journal
from billing.bills.chain import issued_periods
from billing.bills.final_bills import issue_final_bill, move_out
from billing.bills.rebilling.operations import rebill
from billing.bills.runs.dispatch import work_here
from billing.bills.runs.operations import start_run
from billing.debts.handing_over import hand_over
from billing.debts.lists import make_list
from billing.debts.moving import move_debt, move_debt_back
from billing.debts.recalls import recall
from billing.debts.remittances import pay_from_credit, record_remittance, reverse_remittance
from billing.ledger.queries import balance_cents, standing_entries
from billing.models import Adjustment, Bill, DebtMove, DepositRate, FeeCode, Referral, ReferralList, Remittance
from billing.orders.operations import waive_fee
from billing.orders.reopening import reopen_order
from billing.payments.counter.batches import close_batch, take
from billing.payments.operations import post_payment
from billing.receivables import budget
from billing.receivables.adjustments import REVERSIBLE, adjust, reverse
from billing.receivables.deposits import held_cents, release_deposit
from billing.receivables.late_charges import assess_late_charges
from billing.receivables.stopping import stop_adjustment
from common.access import OPERATOR
from common.errors import Refusal
from common.periods import DAY, Month
from tariffs.queries import published_book
from tariffs.quotes import Case, rate_case
from tests.billing.banks import debits_in, sent_back
from tests.billing.fees import add_code
from tests.billing.ledger import replay
from tests.billing.orders.steps import charge, close, order
from tests.town import account

FIRST_MONTH = Month(2026, 5)
METERS = ("M1", "M2")

meters = st.sampled_from(METERS)
positions = st.integers(0, 99)
peaks_kw = st.integers(100, 900)


class TrueRead(NamedTuple):
    """What a meter really showed on a day."""

    reading: int
    received_reading: int
    kw: int


def pick(queryset, position):
    """Return the row at a position, wrapping around at the end, or None if there are no rows."""
    rows = list(queryset.order_by("pk"))
    if not rows:
        return None
    return rows[position % len(rows)]


def as_dollars(cents):
    return Decimal(cents).scaleb(-2)


def has_factors(office):
    """The town has power cost adjustment factors only for 2026, so no later month can be billed."""
    return office.month.year == 2026


def has_closed_accounts(_office):
    return Account.objects.filter(services__end_date__isnull=False).exists()


def has_referrals(_office):
    return Referral.objects.filter(sent_cents__gt=0).exists()


class Office(RuleBasedStateMachine):
    """A billing office. Between runs, today is the 25th of `month`, which is the next month to bill."""

    def __init__(self, town, clock):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.town = town
        self.clock = clock
        self.month = FIRST_MONTH
        self.serial = 100
        self.journals_at_close = {}
        self.agings_at_close = {}
        first_read = TrueRead(reading=0, received_reading=0, kw=0)
        self.true_reads = {meter: {FIRST_MONTH.day(1): first_read} for meter in METERS}
        self.go_to(FIRST_MONTH.day(25))

    def go_to(self, day):
        self.clock.move_to(f"{day} 18:00Z")

    def next_serial(self):
        """Return a number that no account, payment or form has used."""
        self.serial += 1
        return str(self.serial)

    def enter(self, meter, day, read):
        self.true_reads[meter][day] = read
        figures = {name: Decimal(figure) for name, figure in read._asdict().items()}
        enter_read(meter=Meter.objects.get(number=meter), day=day, figures=figures, reason="Test", actor=OPERATOR)

    def last_read_on(self, meter):
        return max(self.true_reads[meter])

    def read_meter(self, meter, *, day, kwh, kw):
        """Enter the meter's next read. The figure for kW also serves as the kWh that the customer sent back."""
        last = self.true_reads[meter][self.last_read_on(meter)]
        read = TrueRead(reading=last.reading + kwh, received_reading=last.received_reading + kw, kw=kw)
        self.enter(meter, day, read)

    def journal_through(self, month):
        return journal(self.town.utility, date.min, month.day(31))

    @precondition(has_factors)
    @rule(kwh=st.integers(0, 3000), kw=peaks_kw, unread=st.sampled_from([None, None, *METERS]))
    def run_the_month(self, kwh, kw, unread):
        next_month = self.month + 1
        bill_date = next_month.day(2)
        self.go_to(bill_date)
        for meter in METERS:
            if meter != unread:
                self.read_meter(meter, day=next_month.day(1), kwh=kwh, kw=kw)
        run = start_run(
            utility=self.town.utility,
            month=self.month,
            issue=True,
            accept_warnings=True,
            bill_date=bill_date,
            actor=OPERATOR,
        )
        work_here(run)
        self.month = next_month
        self.go_to(next_month.day(25))

    @rule(meter=meters, position=positions, percent=st.integers(0, 100), kw=peaks_kw)
    def correct_a_read(self, meter, position, percent, kw):
        """Change any read but the first. It stays between its neighbors, so that the meter never runs backward."""
        reads = self.true_reads[meter]
        days = sorted(reads)
        last_index = len(days) - 1
        if last_index == 0:
            return
        index = 1 + position % last_index
        day = days[index]
        day_before = days[index - 1]
        day_after = days[min(index + 1, last_index)]
        lowest = reads[day_before].reading
        highest = reads[day_after].reading
        reading = lowest + (highest - lowest) * percent // 100
        self.enter(meter, day, reads[day]._replace(reading=reading, kw=kw))

    @precondition(has_factors)
    @rule(meter=meters, kwh=st.integers(0, 900), kw=peaks_kw)
    def move(self, meter, kwh, kw):
        """One customer moves out and gets a final bill, and another moves in on the same day."""
        day = max(self.month.day(5), self.last_read_on(meter) + 4 * DAY)
        if day >= self.month.day(28):
            return
        old_service = Meter.objects.get(number=meter).links.get(end_date=None).service
        old_account = old_service.account
        self.read_meter(meter, day=day, kwh=kwh, kw=kw)
        move_out(account=old_account, services=[old_service], day=day, reads={}, forward_to={}, actor=OPERATOR)
        issue_final_bill(account=old_account, bill_date=day, actor=OPERATOR)

        assert held_cents(old_account.pk) == 0
        assert budget.difference_cents(old_account.pk) == 0

        new_account = open_account(
            number=self.next_serial(),
            customer=Customer(name="Example"),
            like=old_service,
            mailing={},
            actor=OPERATOR,
        )
        rate = old_service.terms.get().rate
        start_service(account=new_account, after=old_service, rate=rate, day=day, reads={}, actor=OPERATOR)

    @rule(position=positions)
    def rebill_one(self, position):
        bill = pick(Bill.objects.filter(status="issued"), position)
        if bill is None:
            return
        latest_start = bill.account.bills.aggregate(latest=Max("periods__start"))["latest"]
        bill_date = max(self.month.day(3), latest_start)
        rebill(account=bill.account, month=bill.month, reason="Test", bill_date=bill_date, actor=OPERATOR)

    @rule(position=positions, cents=st.integers(1, 900_000), days_ago=st.integers(0, 40))
    def pay(self, position, cents, days_ago):
        post_payment(
            account=pick(Account.objects, position),
            amount=as_dollars(cents),
            day=self.month.day(25) - days_ago * DAY,
            reference=self.next_serial(),
            actor=OPERATOR,
        )

    @rule(position=positions)
    def reverse_or_waive(self, position):
        entry = pick(standing_entries().filter(kind__in=REVERSIBLE), position)
        if entry is None:
            return
        with suppress(Refusal):  # A deposit that has since been applied cannot be reversed.
            reverse(entry=entry, reason="Test", actor=OPERATOR)

    @rule(position=positions, return_code=st.sampled_from(["", "R01", "R02"]))
    def autopay(self, position, return_code):
        """Enroll an account and debit all who are enrolled. With a return code, the bank sends one debit back."""
        self.town.enroll(pick(Account.objects, position).number, on=self.month.day(1))
        bank_file = self.town.debit(self.month.day(22))
        debits = list(debits_in(bank_file).values())
        if debits and return_code:
            returned_debit = debits[position % len(debits)]
            returns_file = self.town.file(sent_back((returned_debit, return_code)))
            self.town.run("import_ach_returns", returns_file)

    @rule(position=positions, cents=st.integers(1, 900_000), kind=st.sampled_from(["refund", "write_off"]))
    def refund_or_write_off(self, position, cents, kind):
        chosen = pick(Account.objects, position)
        most_cents = abs(balance_cents(chosen))
        amount = as_dollars(min(cents, most_cents))
        with suppress(Refusal):  # A refund needs a credit balance, and a write-off needs a debt.
            adjust(account=chosen, kind=kind, amount=amount, reason="Test", token=self.next_serial(), actor=OPERATOR)

    @rule(position=positions, cents=st.integers(1, 90_000), release=st.booleans())
    def deposit(self, position, cents, release):
        chosen = pick(Account.objects, position)
        if release and held_cents(chosen.pk):
            release_deposit(account=chosen, actor=OPERATOR)
            return
        amount = as_dollars(cents)
        receipt = take(
            utility=self.town.utility,
            account=chosen,
            deposit=True,
            amount=amount,
            method="cash",
            token=self.next_serial(),
            actor=OPERATOR,
        )
        close_batch(batch=receipt.batch, cash=amount, checks=Decimal(0), actor=OPERATOR)

    @rule(position=positions, dollars=st.integers(1, 5000))
    def budget_billing(self, position, dollars):
        """Join budget billing or change its amount. An account that is already on it leaves one time in three."""
        chosen = pick(Account.objects.filter(services__end_date=None), position)
        wants_to_leave = dollars % 3 == 1
        if budget.current(chosen) and wants_to_leave:
            budget.leave(account=chosen, actor=OPERATOR)
        else:
            budget.join(account=chosen, amount=Decimal(dollars), actor=OPERATOR)

    @rule(
        position=positions,
        cents=st.integers(5, 90_000),
        timing=st.sampled_from(Adjustment.Timing.values),
        bill_count=st.integers(1, 5),
    )
    def coded_fee_or_credit(self, position, cents, timing, bill_count):
        adjust(
            account=pick(Account.objects.filter(services__end_date=None), position),
            code=pick(FeeCode.objects, cents),
            amount=as_dollars(cents),
            timing=timing,
            bill_count=None if timing == "once" else bill_count,
            token=self.next_serial(),
            actor=OPERATOR,
        )

    @rule(position=positions, post_rest=st.booleans())
    def stop_a_fee(self, position, post_rest):
        if adjustment := pick(Adjustment.objects.filter(state="scheduled"), position):
            with suppress(Refusal):  # It may have finished, or have no rest.
                stop_adjustment(adjustment=adjustment, reason="Test", post_rest=post_rest, actor=OPERATOR)

    @precondition(has_closed_accounts)
    @rule(position=positions, back=st.booleans())
    def move_an_old_debt(self, position, back):
        old_account = pick(Account.objects.filter(services__end_date__isnull=False), position)
        new_account = pick(Account.objects.filter(services__end_date=None), position)
        moved = pick(DebtMove.objects.filter(reversed_on=None), position)
        with suppress(Refusal):  # The account may owe nothing, or its debt may be on a list.
            if back and moved:
                move_debt_back(move=moved, reason="Test", actor=OPERATOR)
            else:
                move_debt(old_account=old_account, new_account=new_account, token=self.next_serial(), actor=OPERATOR)

    @precondition(has_closed_accounts)
    @rule(kind=st.sampled_from(ReferralList.Kind.values))
    def refer_unpaid_final_bills(self, kind):
        """Hand over the list that waits or, with none, make one. An agency's needs no notice, and goes at once."""
        with suppress(Refusal):  # Nobody may be old enough to list, or the notices may still be running.
            referral_list = ReferralList.objects.filter(state="waiting").first() or make_list(
                utility=self.town.utility,
                kind=kind,
                recipient="Example",
                days_past_due=1,
                commission_percent=Decimal(30) if kind == "agency" else None,
                fee_code=FeeCode.objects.get(code="TAP"),
                fee_percent=Decimal(10),
                token=self.next_serial(),
                actor=OPERATOR,
            )
            hand_over(referral_list=referral_list, actor=OPERATOR)

    @precondition(has_referrals)
    @rule(
        position=positions, percent=st.integers(1, 100), step=st.sampled_from(["remit", "reverse", "credit", "recall"])
    )
    def follow_a_referral(self, position, percent, step):
        referral = pick(Referral.objects.filter(sent_cents__gt=0), position)
        remittance = pick(Remittance.objects.filter(reversed_on=None), position)
        with suppress(Refusal):  # Less may be left than that, and the account may have no credit.
            if step == "recall":
                recall(referral=referral, reason="Test", actor=OPERATOR)
            elif step == "credit":
                pay_from_credit(referral=referral, actor=OPERATOR)
            elif step == "reverse" and remittance:
                reverse_remittance(remittance=remittance, reason="Test", actor=OPERATOR)
            else:
                record_remittance(
                    referral=referral,
                    day=self.month.day(25),
                    amount=as_dollars(referral.sent_cents * percent // 100),
                    reference=self.next_serial(),
                    actor=OPERATOR,
                )

    @rule(position=positions, afterward=st.sampled_from(["", "waive", "take back"]))
    def service_order(self, position, afterward):
        """Test a meter for a fee. The fee may then be waived, or the order taken back and closed again."""
        number = pick(Account.objects.filter(services__end_date=None), position).number
        try:
            work = order(self.town, "test", number)
        except Refusal:  # An owner's first meter may since have gone to a tenant.
            return
        accuracies = {"high_percent": Decimal(100)}
        close(work, OPERATOR, accuracies=accuracies)
        if afterward == "waive":
            waive_fee(order=work, is_waived=True, reason="Test", actor=OPERATOR)
        elif afterward == "take back":
            reopen_order(order=work, reason="Test", actor=OPERATOR)
            close(work, OPERATOR, accuracies=accuracies)

    @rule()
    def month_end(self):
        """Close every month that has ended, and remember its journal."""
        month = FIRST_MONTH + len(self.journals_at_close)
        while month < self.month:
            close_month(utility=self.town.utility, month=month, actor=OPERATOR)
            self.journals_at_close[month] = self.journal_through(month)
            self.agings_at_close[month] = receivables_rows(self.town.utility, month.day(31))
            month += 1

    @rule()
    def late_charges(self):
        assess_late_charges(self.town.utility, self.month.day(25))

    @invariant()
    def the_books_are_in_order(self):
        assert list(findings()) == []
        assert figures_of(self.town.utility, self.month).unexplained == 0

    def teardown(self):
        try:
            for each_account in Account.objects.all():
                rebill(account=each_account, month=None, reason="Test", actor=OPERATOR)
                self.check_against_the_true_reads(each_account)
            self.the_books_are_in_order()
            self.check_that_closed_months_have_not_changed()
            self.check_that_each_fund_balances()
            replay.check_each_funds_receivable_equals_its_aging(self.town.utility)
            replay.check_allocations_are_as_if_posted_in_order(self.town.utility)
            for as_of in (self.month.day(1), self.month.day(31)):
                replay.check_stored_sums_give_what_the_whole_ledger_does(self.town.utility, as_of)
        finally:
            transaction.savepoint_rollback(self.savepoint)

    def check_that_closed_months_have_not_changed(self):
        for month, journal_at_close in self.journals_at_close.items():
            assert self.journal_through(month) == journal_at_close
            assert receivables_rows(self.town.utility, month.day(31)) == self.agings_at_close[month]

    def check_that_each_fund_balances(self):
        net_by_fund = Counter()
        for _day, fund, _gl_account, debit, credit, _memo in journal(self.town.utility, date.min, date.max):
            net_by_fund[fund] += debit - credit
        assert not any(net_by_fund.values())

    def check_against_the_true_reads(self, checked_account):
        service = checked_account.services.get()
        periods = list(issued_periods().filter(service=service).order_by("start"))
        quoted_cents = self.quote_from_scratch(service, periods)
        assert [period.total_cents for period in periods] == quoted_cents

        other_entries = standing_entries().filter(account=checked_account).exclude(kind__in=["bill", "budget"])
        other_cents = sum(entry.owed_cents for entry in other_entries)
        owed_cents = balance_cents(checked_account) + budget.difference_cents(checked_account.pk)
        assert owed_cents == sum(quoted_cents) + other_cents

    def quote_from_scratch(self, service, periods):
        """Return what each period costs, in cents, when it is rated on the true reads and nothing that was stored."""
        if not periods:
            return []
        meter = service.links.get().meter.number
        terms = service.terms.get()
        case = Case(
            utility="rmu",
            rate=terms.rate.code,
            service=terms.options,
            periods=[self.true_usage(meter, period) for period in periods],
        )
        quotes = rate_case(published_book(self.town.utility), case)
        return [int(rated.total * 100) for _period, rated in quotes]

    def true_usage(self, meter, period):
        reads = self.true_reads[meter]
        opening = reads[period.start]
        closing = reads[period.end]
        return {
            "start": period.start,
            "end": period.end,
            "month": str(period.bill.month),
            "kwh": closing.reading - opening.reading,
            "received_kwh": closing.received_reading - opening.received_reading,
            "kw": max(read.kw for day, read in reads.items() if period.start < day <= period.end),
        }


def test_the_books_survive_any_mix_of_work(town):
    first_day = FIRST_MONTH.day(1)
    plant = account("1", rate="150", start_date=str(first_day))
    solar_home = account("2", rate="120", start_date=str(first_day), generator_in_service="2025-01-01")
    town.accounts(plant, solar_home)
    for meter in METERS:
        town.reads(meter, f"{first_day},0,0", columns="reading,received_reading")
    town.configure(returned_payment_fee="25", tax_roll_services="electric", tax_roll_notice_days="10")
    add_code(town)
    add_code(town, "REBATE", "Rebate", kind="credit", commodity="electric")
    Premises.objects.update(parcel_number="12-34")
    for premises in Premises.objects.all():
        set_owner(premises=premises, owner=town.account("1"), when_vacant="off", actor=OPERATOR)
    charge(town, "test", cents=2500)
    DepositRate.objects.create(utility=town.utility, effective_from=first_day, percent="3")

    with time_machine.travel("2026-05-25") as clock:
        run_state_machine_as_test(
            lambda: Office(town, clock),
            settings=settings(max_examples=12, stateful_step_count=35),
        )
