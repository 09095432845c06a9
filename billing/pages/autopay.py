"""Making the bank's file, and seeing what came back."""

from datetime import timedelta

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from billing.autopay.debits import content_of, debits_due, export_ach, void_file
from billing.models import AchFile, BankNotice
from billing.pages.account import ReasonForm
from billing.reports import account_link
from common import audit
from common.access import actor_of, can
from common.db import scoped
from common.downloads import file_response
from common.errors import Refusal
from common.filters import cents
from common.periods import DAY
from common.staff.forms import DayField
from common.staff.pages import fetch, form_page, posted, refusals_to, show, staff_page
from common.tables.writing import Sheet, money
from tariffs.forms import UtilityForm

FURTHEST = timedelta(days=3)


class DayForm(UtilityForm):
    day = DayField(label="Effective date")


@staff_page("bills.view")
def files(request: HttpRequest) -> HttpResponse:
    actor, rows = actor_of(request), []
    form = DayForm.filled(actor, "bills.view", request.GET, day=timezone.localdate() + DAY)
    utility = form.cleaned_data["utility"] if form.is_valid() else None
    if utility and request.method == "POST":
        with refusals_to(request):
            if form.cleaned_data["day"] > utility.today() + FURTHEST:
                raise Refusal(f"Make a file at most {FURTHEST.days} days ahead, so that customers can still cancel.")
            file, _ = export_ach(actor=actor, **form.cleaned_data)
            messages.success(
                request, f"Debits: {file.count:,}, for {cents(file.cents)}. Download the file for the bank."
            )
        return redirect(request.get_full_path())
    made = AchFile.objects.filter(utility=utility).defer("sealed").order_by("-pk")
    is_made = utility and made.filter(date=form.cleaned_data["day"], void=False).exists()
    for due in debits_due(**form.cleaned_data) if utility and not is_made else ():
        own = due.autopay
        rows.append(
            [account_link(own.account_id, own.account.number), own.name, own.last_four, due.on, money(due.cents)]
        )
    due_sheet = Sheet("Debits due", ["Account", "Name", "Ending", "Due on", "Amount"], rows).summed(4)
    due_sheet.rows = rows[:100]
    due_sheet.note = "That day's file is made." if is_made else f"The first 100 of {len(rows):,}." * (len(rows) > 100)
    notices = scoped(BankNotice.objects.filter(utility=utility), actor, "bills.view").order_by("-pk")
    back = [
        [
            n.received_on,
            n.code,
            n.debit and account_link((a := n.debit.autopay.account).pk, a.number),
            n.trace,
            n.outcome,
        ]
        for n in notices.select_related("debit__autopay__account")[:100]
    ]
    return show(
        request, "staff/autopay.html", "Autopay", form=form, utility=utility, due=due_sheet, files=made[:24],
        back=Sheet("From the bank", ["Imported", "Code", "Account", "Trace", "What was done"], back),
        may_post=utility and can(actor, "money.post", utility.pk),
        may_void=utility and can(actor, "money.approve", utility.pk),
    )  # fmt: skip


@staff_page("money.post")
def download(request: HttpRequest, pk: int) -> HttpResponse:
    file = fetch(request, AchFile.objects.all(), "money.post", pk)
    with refusals_to(request):
        content = content_of(file)
        # It holds whole bank account numbers, so the history says who had it.
        AchFile.history.bulk_history_create([audit.signed(file, actor_of(request), "Downloaded")], update=True)
        return file_response(content, f"{file.utility.code} {file.date}", "ach")
    return redirect("autopay")


@staff_page("money.approve")
def void(request: HttpRequest, pk: int) -> HttpResponse:
    file, form = fetch(request, AchFile.objects.all(), "money.approve", pk), ReasonForm(**posted(request))

    def save() -> HttpResponse:
        void_file(file=file, actor=actor_of(request), **form.cleaned_data)
        return redirect("autopay")

    intro = (
        f"Do this only if the bank has not processed it, and will not. Its {cents(file.cents)} of payments are "
        "reversed, and the next file debits them again."
    )
    return form_page(request, f"Void the {file}", form, save, "Void the file", intro)
