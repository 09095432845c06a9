from collections.abc import Callable
from typing import Any, NamedTuple

from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.utils import timezone

from billing import reports
from common.access import actor_of
from common.periods import Month
from common.staff.forms import MonthField
from common.staff.pages import report, show, staff_page
from common.tables.writing import Sheet
from tariffs.forms import UtilityForm


class Report(NamedTuple):
    title: str
    sheets: Callable[..., list[Sheet]]
    months: tuple[tuple[str, str, int], ...] = ()  # each month that it asks for: its name, label and default, from now


REPORTS = {
    "aging": Report("Money owed by age", lambda utility: reports.aging(utility, utility.today())),
    "revenue": Report(
        "Revenue and kWh by rate and month", reports.revenue, (("first", "From", -12), ("last", "Through", 0))
    ),
    "unbilled": Report("Active services that were not billed", reports.unbilled, (("month", "Revenue month", -1),)),
    "misfits": Report("Demand that does not fit its rate", reports.misfits),
}


@staff_page("bills.view")
def index(request: HttpRequest) -> HttpResponseBase:
    return show(request, "staff/reports.html", "Reports", reports=REPORTS)


@staff_page("bills.view")
def one(request: HttpRequest, name: str) -> HttpResponseBase:
    if not (chosen := REPORTS.get(name)):
        raise Http404
    defaults: dict[str, Any] = {key: Month.of(timezone.localdate()) + back for key, _, back in chosen.months}
    form = UtilityForm.filled(actor_of(request), "bills.view", request.GET, **defaults)
    form.fields |= {key: MonthField(label=label) for key, label, _ in chosen.months}
    sheets = chosen.sheets(**form.cleaned_data) if form.is_valid() else []
    return report(request, chosen.title, sheets, form=form if form.visible_fields() else None)
