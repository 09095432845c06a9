"""Charges for several services, payments and reversals, in any order and entered late, keep every fund right."""

from datetime import date
from decimal import Decimal
from itertools import count

import pytest
from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from billing.accounting.audit import findings
from billing.accounting.fund_reports import receivables_rows
from billing.ledger.posting import Posting, post, reversal_of
from billing.ledger.queries import balance_cents, standing_entries
from billing.models import Entry, LedgerAccount
from common.periods import DAY
from tests.billing.ledger import replay
from tests.town import account

pytestmark = pytest.mark.slow

services = st.sampled_from(["electric", "water", "sewer", ""])
amounts_cents = st.integers(1, 20_000)
days_late = st.sampled_from([0, 0, 0, 1, 7, 40])


class Ledger(RuleBasedStateMachine):
    def __init__(self, town):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.utility = town.utility
        self.account = town.account()
        self.today = date(2026, 3, 1)
        self.keys = count()
        self.agings = {}

    def enter(self, *, kind, ledger_account, owed_cents, days_ago, **columns):
        day = self.today - days_ago * DAY
        posting = Posting(
            account_id=self.account.pk,
            kind=kind,
            date=day,
            ledger_account=ledger_account,
            owed_cents=owed_cents,
            key=f"test:{next(self.keys)}",
            memo="Test",
            **columns,
        )
        post(self.utility.pk, [posting], user_id=None)
        # Only an entry that is dated on or before a day may change that day's aging.
        self.agings = {as_of: rows for as_of, rows in self.agings.items() if as_of < day}

    @rule(service=services, cents=amounts_cents, days_ago=days_late, due_in=st.sampled_from([0, 20, None]))
    def charge(self, service, cents, days_ago, due_in):
        self.enter(
            kind=Entry.Kind.FEE,
            ledger_account=LedgerAccount.FEE_REVENUE,
            owed_cents=cents,
            days_ago=days_ago,
            service=service,
            due_date=None if due_in is None else self.today + due_in * DAY,
        )

    @rule(cents=amounts_cents, days_ago=days_late)
    def penalty(self, cents, days_ago):
        self.enter(kind=Entry.Kind.LATE, ledger_account=LedgerAccount.LATE_REVENUE, owed_cents=cents, days_ago=days_ago)

    @rule(cents=amounts_cents, days_ago=days_late)
    def pay(self, cents, days_ago):
        self.enter(kind=Entry.Kind.PAYMENT, ledger_account=LedgerAccount.CASH, owed_cents=-cents, days_ago=days_ago)

    @rule(service=services, cents=amounts_cents, days_ago=days_late)
    def credit(self, service, cents, days_ago):
        self.enter(
            kind=Entry.Kind.CREDIT,
            ledger_account=LedgerAccount.ADJUSTMENTS,
            owed_cents=-cents,
            days_ago=days_ago,
            service=service,
        )

    @rule(position=st.integers(0, 99))
    def reverse(self, position):
        entries = list(standing_entries().order_by("pk"))
        if entries:
            post(self.utility.pk, [reversal_of(entries[position % len(entries)], self.today, "Test")], user_id=None)

    @rule(days=st.sampled_from([1, 10, 35]))
    def let_days_pass(self, days):
        self.agings[self.today] = receivables_rows(self.utility, self.today)
        self.today += days * DAY

    @invariant()
    def the_aging_adds_up_to_the_balance(self):
        totals = [row[-1] for row in receivables_rows(self.utility, self.today)]
        assert sum(totals) == Decimal(balance_cents(self.account)) / 100

    def teardown(self):
        try:
            assert list(findings()) == []
            replay.check_allocations_are_as_if_posted_in_order(self.utility)
            for as_of, rows in self.agings.items():
                assert receivables_rows(self.utility, as_of) == rows
                replay.check_each_funds_receivable_equals_its_aging(self.utility, as_of)
            for as_of in (*self.agings, self.today, self.today + 70 * DAY):
                replay.check_stored_sums_give_what_the_whole_ledger_does(self.utility, as_of)
        finally:
            transaction.savepoint_rollback(self.savepoint)


@pytest.mark.parametrize("pro_rata", ["false", "true"])
def test_the_funds_survive_any_mix_of_charges_payments_and_reversals(town, pro_rata):
    town.accounts(account("1"))
    town.configure(payment_order="sewer", payments_pro_rata=pro_rata)

    run_state_machine_as_test(lambda: Ledger(town), settings=settings(max_examples=15, stateful_step_count=25))
