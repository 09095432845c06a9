"""Starting a run, and watching it."""

from datetime import timedelta

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from billing.models import Bill, Run
from billing.queries import run_counts
from billing.runs.dispatch import send_undone
from billing.runs.operations import start_run
from common.access import actor_of, can
from common.periods import Month
from common.staff.forms import DayField, MonthField
from common.staff.pages import admin_url, posted, refusals_to, show, url_of
from tariffs.forms import UtilityForm

STALLED = timedelta(minutes=1)


class RunForm(UtilityForm):
    month = MonthField(label="Revenue month")
    cycle = forms.IntegerField(min_value=1, max_value=31, required=False, help_text="If blank, every cycle.")
    bill_date = DayField(required=False, help_text="If blank, today.")
    issue = forms.BooleanField(
        label="Issue the bills", required=False, help_text="An issued bill can never be changed."
    )
    accept_warnings = forms.BooleanField(
        label="Accept unusual usage", required=False, help_text="Missing data is held all the same."
    )


def start(request: HttpRequest) -> HttpResponse:
    initial = {"month": Month.of(timezone.localdate()) + -1, **request.GET.dict()}
    form = RunForm(actor_of(request), "bills.run", initial=initial, **posted(request))
    if form.is_valid():
        with refusals_to(form):
            run = start_run(actor=actor_of(request), **form.cleaned_data)
            send_undone(run)
            return redirect(url_of(run))
    intro = "A run drafts a bill for every account that is due. Review the drafts, then run again to issue them."
    return show(request, "staff/form.html", "Start a bill run", form=form, intro=intro, submit="Start the run")


def watch(request: HttpRequest, run: Run) -> HttpResponse:
    counts = run_counts(run)
    total = sum(counts.values())
    tiles = [
        (label, counts[status], admin_url(Bill, run__id__exact=run.pk, status__exact=status))
        for status, label in (("issued", "Issued"), ("draft", "Drafted"), ("held", "Held"))
    ]
    same = {
        "utility": run.utility_id,
        "month": run.month,
        "cycle": run.cycle or "",
        "accept_warnings": "on" * run.accept_warnings,
    }
    return show(
        request,
        "staff/run.html",
        str(run),
        run=run,
        counts=counts,
        total=total,
        done=total - counts["pending"],
        tiles=tiles,
        held=run.bills.filter(status=Bill.Status.HELD).order_by("account__number")[:100],
        stalled=counts["pending"] and timezone.now() - run.touched_at > STALLED,
        can_run=can(actor_of(request), "bills.run", run.utility_id),
        again=admin_url(Run, "add", **same),
    )
