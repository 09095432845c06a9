"""The review, the reports on bills and the long lists read no more in a larger town, or in an older one."""

import pytest
import time_machine
from django.urls import reverse

from billing.accounting import ranking
from billing.models import Run
from billing.views.reports import ReportView
from common.periods import Month
from common.web import paging
from common.web.admin import ScopedAdmin
from common.web.views import url_of
from tests.database_work import database_work
from tests.town import account

JANUARY = Month(2026, 1)
REPORTS = ("sales", "revenue", "top-users", "water-loss", "eia-861", "unbilled", "misfits")
LISTS = ("billing_bill", "billing_entry", "accounts_read")

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def short_pages(monkeypatch):
    monkeypatch.setattr(ReportView, "paginate_by", 3)
    monkeypatch.setattr(ScopedAdmin, "list_per_page", 3)
    monkeypatch.setattr(paging, "PAGES_COUNTED_AHEAD", 1)
    monkeypatch.setattr(ranking, "LEAST_DEPTH", 3)
    with time_machine.travel("2027-01-02 18:00Z"):
        yield


def add_homes(town, numbers, *, month_count):
    town.accounts(*(account(f"{number:03}") for number in numbers))
    lines = [
        f"M{number:03},{(JANUARY + passed).day(1)},{passed * (500 + number)}"
        for number in numbers
        for passed in range(month_count + 1)
    ]
    town.run("import_reads", town.file("\n".join(["meter,date,reading", *lines])))


def bill(town, month):
    town.bill_month(str(month), "--accept-warnings", "--bill-date", str((month + 1).day(2)))


def steps_by_page(client, month, *, reports):
    query = {"first": month, "last": month, "month": month + 1, "year": 2026, "count": 1}
    urls = {name: reverse("report", args=[name], query=query) for name in reports}
    urls |= {name: reverse(f"admin:{name}_changelist") for name in LISTS}
    urls["review"] = url_of(Run.objects.first())
    steps = {}
    for name, url in urls.items():
        with database_work() as work:
            assert client.get(url).status_code == 200
        steps[name] = work.steps
    return steps


def grown(before, after):
    return {name: (before[name], steps) for name, steps in after.items() if steps > 1.3 * before[name]}


def test_pages_read_no_more_with_four_times_the_accounts(town, client):
    client.force_login(town.staff("auditor"))
    add_homes(town, range(55), month_count=1)
    bill(town, JANUARY)
    small = steps_by_page(client, JANUARY, reports=REPORTS)
    add_homes(town, range(55, 220), month_count=1)
    bill(town, JANUARY)

    assert grown(small, steps_by_page(client, JANUARY, reports=REPORTS)) == {}


def test_pages_read_no_more_with_four_times_the_history(town, client):
    client.force_login(town.staff("auditor"))
    monthly_reports = set(REPORTS) - {"water-loss", "eia-861"}  # Those two cover a year, which this history only fills.
    add_homes(town, range(12), month_count=8)
    for passed in range(2):
        bill(town, JANUARY + passed)
    young = steps_by_page(client, JANUARY + 1, reports=monthly_reports)
    for passed in range(2, 8):
        bill(town, JANUARY + passed)

    assert grown(young, steps_by_page(client, JANUARY + 7, reports=monthly_reports)) == {}
