"""The staff home page."""

from typing import Any

from billing.accounting.billing_reports import AGE_HEADINGS
from billing.bills.runs.schedule import CycleDue, cycles_due
from billing.ledger.totals.debts_by_age import debt_totals
from billing.models import Run
from common.access import can
from common.db.queries import scoped
from common.permissions import Permission
from common.web.staff import StaffView
from config.setup.checklist import Step, checklist
from config.views.waiting import flawed_versions, inbox_of, waiting_work
from tariffs.models import Utility

RECENT_RUNS_SHOWN = 5


class StaffHomeView(StaffView):
    permission = Permission.VIEW_BILLS
    queryset = Utility.objects.all()
    utility_path = "pk"
    template_name = "config/home.html"
    title = "Home"

    def has_permission(self) -> bool:
        """Let in whoever the admin site has. Someone who has no role yet sees an empty page."""
        return True

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        utilities = list(self.get_queryset())
        utilities_to_bill = [utility for utility in utilities if can(self.actor, Permission.RUN_BILLS, utility.pk)]
        runs = scoped(Run.objects.select_related("utility"), self.actor, Permission.VIEW_BILLS)
        inbox = inbox_of(self.actor, utilities)

        context = super().get_context_data(**kwargs)
        context["has_several_utilities"] = len(utilities) > 1
        context["checklists"] = _unfinished_checklists(utilities_to_bill)
        context["flawed_versions"] = flawed_versions(self.actor)
        context["inbox"] = inbox
        context["overdue_count"] = len([row for row in inbox if row.is_overdue])
        context["tiles"] = waiting_work(self.actor, utilities)
        context["cycles"] = _cycles_due(utilities)
        context["can_run_bills"] = can(self.actor, Permission.RUN_BILLS)
        context["aging"] = [(utility, _aging_rows(utility)) for utility in utilities]
        context["runs"] = runs[:RECENT_RUNS_SHOWN]
        return context


def _unfinished_checklists(utilities: list[Utility]) -> list[tuple[Utility, list[Step]]]:
    checklists = [(utility, checklist(utility)) for utility in utilities]
    return [(utility, steps) for utility, steps in checklists if steps]


def _cycles_due(utilities: list[Utility]) -> list[CycleDue]:
    cycles = []
    for utility in utilities:
        cycles.extend(cycles_due(utility))
    return cycles


def _aging_rows(utility: Utility) -> list[tuple[str, int]]:
    totals = debt_totals(utility, utility.today())
    return list(zip(AGE_HEADINGS, totals.cents_by_age, strict=True))
