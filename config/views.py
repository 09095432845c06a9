"""Home pages."""

from django.db.models import Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from accounts.models import Account
from billing.ledger.queries import OWED
from billing.models import Bill, Entry, Run
from billing.queries import still_held
from common.access import actor_of, can
from common.db import scoped
from common.filters import cents, number
from common.staff.pages import admin_url, show
from tariffs.models import Factor, Version


def home(request: HttpRequest) -> HttpResponse:
    return redirect("admin:index" if request.user.is_staff else "portal")


def staff_home(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    bills, entries = scoped(Bill.objects.all(), actor, "bills.view"), scoped(Entry.objects.all(), actor, "bills.view")
    tiles = [
        ("Bills held", number(still_held(bills).count()), admin_url(Bill, status__exact="held")),
        ("Drafts to issue", number(bills.filter(status="draft").count()), admin_url(Bill, status__exact="draft")),
        ("Accounts", number(scoped(Account.objects.all(), actor, "customers.view").count()), admin_url(Account)),
        ("Owed by customers", cents(entries.aggregate(owed=Sum(OWED, default=0))["owed"]), admin_url(Entry)),
    ]
    runs = scoped(Run.objects.select_related("utility"), actor, "bills.view")[:8]
    waiting = [
        (row, reverse(name, args=[row.pk]))
        for name, model in (("version", Version), ("factor", Factor))
        for row in scoped(model.objects.filter(status="submitted").select_related("schedule"), actor, "rates.view")
    ]
    return show(
        request, "staff/home.html", "Home", waiting=waiting, tiles=tiles, runs=runs, can_run=can(actor, "bills.run")
    )
