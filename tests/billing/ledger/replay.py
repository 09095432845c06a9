"""Checks of the stored allocations that the stateful tests share."""

from collections import Counter, defaultdict
from datetime import date

from django.apps import apps
from django.db.models import Q, Sum

from billing.accounting import fund_reports
from billing.accounting.billing_reports import aged_cents
from billing.ledger.allocations.movements import main_services, movements_of
from billing.ledger.allocations.payment_order import PaymentOrder
from billing.ledger.allocations.records import Share
from billing.ledger.allocations.rows import CHARGE_COLUMNS, COLUMNS, charge_of, named_charge, sums_by
from billing.ledger.allocations.settling import OpenItems
from billing.ledger.queries import OWED, STANDS, booked, debited_through_cents
from billing.ledger.totals.ages import split_by_age
from billing.ledger.totals.debts_by_age import debt_totals
from billing.models import Allocation, Entry, LedgerAccount
from billing.receivables.aging import aged_by_service, aged_receivables, unpaid_charges
from common.periods import DAY


def check_each_funds_receivable_equals_its_aging(utility, as_of=date.max):
    _by_service, tie, _by_account = fund_reports.aging(utility, as_of)
    assert [row for row in tie.rows if row[-1]] == []


def check_allocations_are_as_if_posted_in_order(utility):
    """Posting allocates a little at a time. That must come to the same as allocating the whole ledger at once."""
    order = PaymentOrder.from_settings(payment_order=utility.payment_order, pro_rata=utility.payments_pro_rata)
    for account_id, movements in movements_of(apps, Entry.objects.filter(utility=utility)).items():
        open_items = OpenItems(order=order, main_service=main_services(apps, [account_id])[account_id])
        difference = Counter(open_items.allocate(movements))
        for row in Allocation.objects.filter(account=account_id).values_list(*COLUMNS, named=True):
            share = Share(entry_id=row.entry, credit_id=row.credit, charge=charge_of(row), day=row.date)
            difference[share] -= row.cents
        assert {share: cents for share, cents in difference.items() if cents} == {}


def check_stored_sums_give_what_the_whole_ledger_does(utility, as_of):
    check_the_aging_is_the_sum_of_the_allocations(utility, as_of)
    check_debts_by_age_are_those_of_the_entries(utility, as_of)
    booked_cents = booked(utility, date.min, as_of).aggregate(cents=Sum(OWED, default=0))["cents"]
    assert debited_through_cents(utility, LedgerAccount.RECEIVABLE, as_of) == booked_cents


def check_the_aging_is_the_sum_of_the_allocations(utility, as_of):
    allocations = Allocation.objects.filter(utility=utility, date__lte=as_of)
    left_cents = {
        (row.account, named_charge(row)): row.sum_cents
        for row in sums_by(allocations.exclude(charge=None), "account", *CHARGE_COLUMNS)
    }
    unpaid = unpaid_charges(utility, as_of=as_of)
    assert {(item.account_id, item.charge): item.cents for item in unpaid} == left_cents

    by_account = defaultdict(lambda: [0] * 5)
    by_service = defaultdict(lambda: [0] * 5)
    for item in unpaid:
        days_past_due = (as_of - (item.due_date or as_of)).days
        column = len([limit for limit in (0, 30, 60, 90) if days_past_due > limit])
        by_account[item.account_id, item.charge.service][column] += item.cents
        by_service[item.charge.service][column] += item.cents
    for row in sums_by(allocations.filter(charge=None), "account"):
        by_account[row.account, "credit"][0] += row.sum_cents
        by_service["credit"][0] += row.sum_cents
    rows = aged_receivables(utility, as_of=as_of)
    assert {(row.account_id, row.service): row.cents_by_age for row in rows} == by_account
    assert aged_by_service(utility, as_of=as_of) == by_service


def check_debts_by_age_are_those_of_the_entries(utility, today):
    charges = STANDS & (Q(kind__in=["bill", "budget"]) | Q(debit="receivable"))
    sums_within = {
        f"in_{days}": Sum(OWED, filter=charges & Q(aged_from__gte=today - days * DAY), default=0)
        for days in (30, 60, 90)
    }
    rows = Entry.objects.filter(utility=utility).values_list("account").annotate(**sums_within, owed=Sum(OWED))
    expected = {
        account_id: split_by_age(owed_cents=owed_cents, charged_within_cents=within_cents)
        for account_id, *within_cents, owed_cents in rows.filter(owed__gt=0)
    }
    assert aged_cents(utility, today) == expected
    column_totals = [sum(column) for column in zip([0] * 4, *expected.values(), strict=True)]
    assert debt_totals(utility, today) == (len(expected), column_totals)
