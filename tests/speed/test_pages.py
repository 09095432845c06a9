"""No page does much more work in a town's sixth year than in its third, and the home page none in a larger town.

The short history is over two years, since some pages set each of twelve months beside the year before.
"""

from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

import pytest
import time_machine
from django.core.cache import cache
from django.db import transaction
from django.db.models.signals import post_init
from django.urls import reverse

from accounts.models import User
from billing.bills.rebilling import flag_store
from billing.bills.rebilling.operations import rebill
from common.access import OPERATOR
from common.periods import Month
from tests.config.pages.rules import RULES, url_for
from tests.database_work import database_work
from tests.town import Town, account

FIRST_MONTH = Month(2026, 1)
SHORT_MONTHS = 26
LONG_MONTHS = 65
PAYER, DEBTOR, MISREAD = NUMBERS = ("1", "2", "3")
# The list of runs has not filled its first page by the end. The others are no pages.
LEFT_OUT = ("api-runs-list", "api-schema", "admin:logout", "health", "statement")


@dataclass
class Cost:
    queries: int
    steps: int
    models: int  # Building a model for a row costs far more than the steps that read it.


@contextmanager
def models_built():
    built = []

    def note(sender, **signal):
        built.append(sender)

    post_init.connect(note)
    try:
        yield built
    finally:
        post_init.disconnect(note)


def cost_of(client, url):
    with database_work() as work, models_built() as built:
        response = client.get(url)
    if response.status_code != 200 or response.streaming:
        return None
    return Cost(queries=work.queries, steps=work.steps, models=len(built))


def import_reads(town, month, *, numbers, extra_kwh=0):
    reading = 500 * month.since(FIRST_MONTH) + extra_kwh
    lines = [f"M{number},{month.day(1)},{reading}" for number in numbers]
    town.run("import_reads", town.file("\n".join(["meter,date,reading", *lines])))


def work_through(town, clock, months):
    """One customer pays, one never does, and one is misread each December and in the last month."""
    for month in months:
        billed_on = (month + 1).day(2)
        clock.move_to(f"{billed_on} 18:00Z")
        rebill(account=town.account(MISREAD), month=None, reason="Misread", actor=OPERATOR)
        town.factors(**{str(month): "0"})
        import_reads(town, month + 1, numbers=NUMBERS)
        town.bill_month(str(month), "--accept-warnings")
        clock.shift(timedelta(days=5))
        balances = town.balances()
        town.pay(*(f"{number},{billed_on},{balances[number]},{number}-{month}" for number in (PAYER, MISREAD)))
        if month.number == 12 or month == months[-1]:
            import_reads(town, month + 1, numbers=[MISREAD], extra_kwh=7)
    flag_store.sweep()


def rows_of(town, number):
    its_account = town.account(number)
    service = its_account.services.get()
    meter = service.links.get().meter
    return {
        "utility": town.utility,
        "account": its_account,
        "customer": its_account.customer,
        "service": service,
        "premises": service.premises,
        "meter": meter,
        "read": meter.reads.latest("pk"),
        "bill": its_account.bills.latest("pk"),
    }


def costs_of_pages(town, client, *, staff, customers):
    """Open every address that names only the utility, or an account and its rows, with nothing cached."""
    costs = {}
    for number in NUMBERS:
        rows = rows_of(town, number)
        for name, rule in RULES.items():
            is_of_account = bool(set(rule.args) - {"utility"})
            if not set(rule.args) <= rows.keys() or (number != PAYER and not is_of_account) or is_left_out(name):
                continue
            url = url_for(name, rows)
            client.force_login(customers[number] if url.startswith("/portal/") else staff)
            cache.clear()
            costs[name, number] = cost_of(client, url)
    return {page: cost for page, cost in costs.items() if cost}


def is_left_out(name):
    return name in LEFT_OUT or "pdf" in name or name.endswith(("_add", "_delete"))


def has_grown(short, long):
    """The allowances are for lists that have yet to fill their first page, and for counting rows in an index."""
    return (
        long.queries > short.queries + 5
        or long.models > 1.2 * short.models + 60
        or long.steps > 1.5 * short.steps + 8000
    )


@pytest.mark.slow
def test_no_page_grows_with_history(db, home, client, settings):
    settings.METERBOOK_HOME.mkdir(exist_ok=True)  # The status page measures its free space.
    months = [FIRST_MONTH + count for count in range(LONG_MONTHS)]
    with time_machine.travel("2026-01-02 18:00Z") as clock:
        town = Town("rmu", home)
        town.accounts(*(account(number) for number in NUMBERS))
        import_reads(town, FIRST_MONTH, numbers=NUMBERS)
        staff = User.objects.create_superuser("root@example.org")
        customers = {number: town.customer(number) for number in NUMBERS}

        work_through(town, clock, months[:SHORT_MONTHS])
        short = costs_of_pages(town, client, staff=staff, customers=customers)
        work_through(town, clock, months[SHORT_MONTHS:])
        long = costs_of_pages(town, client, staff=staff, customers=customers)

    assert {("admin:index", PAYER), ("account", DEBTOR), ("portal-usage", PAYER)} <= short.keys() & long.keys()
    grown = [
        f"{page}: {short[page]} became {cost}"
        for page, cost in long.items()
        if page in short and has_grown(short[page], cost)
    ]
    assert not grown, "\n".join(grown)


def add_billed_accounts(town, numbers):
    town.accounts(*(account(number) for number in numbers))
    import_reads(town, FIRST_MONTH, numbers=numbers)
    import_reads(town, FIRST_MONTH + 1, numbers=numbers)
    town.bill_month("2026-01")


def add_corrected_accounts(town, numbers):
    add_billed_accounts(town, numbers)
    import_reads(town, FIRST_MONTH + 1, numbers=numbers, extra_kwh=7)


def test_the_home_page_does_no_more_work_in_a_larger_town(town, client):
    client.force_login(User.objects.create_superuser("root@example.org"))
    costs = []
    for numbers in (range(1, 3), range(3, 41)):
        add_corrected_accounts(town, [str(number) for number in numbers])
        client.get(reverse("admin:index"))
        town.pay(f"1,2026-02-05,1.00,P{len(costs)}")
        costs.append(cost_of(client, reverse("admin:index")))

    small, large = costs
    assert large.queries == small.queries
    assert large.steps < 1.1 * small.steps
    assert "Rebill 40 bills" in client.get(reverse("admin:index")).text


def test_a_first_visit_after_a_run_does_little_for_each_account(db, home, client):
    steps = []
    with time_machine.travel("2026-02-02 18:00Z"):
        town = Town("rmu", home)
        town.factors(**{"2026-01": "0"})
        client.force_login(User.objects.create_superuser("root@example.org"))
        for account_count in (2, 22):
            with transaction.atomic():
                add_billed_accounts(town, [str(number) for number in range(1, account_count + 1)])
                cache.clear()
                steps.append(cost_of(client, reverse("admin:index")).steps)
                assert f"Deliver {account_count} statements" in client.get(reverse("admin:index")).text
                transaction.set_rollback(True)

    small, large = steps
    assert (large - small) / 20 < 120
