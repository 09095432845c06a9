from typing import Any

from billing.bills.totals.updating import rebuild_totals
from tariffs.management.base import UtilityCommand
from tariffs.models import Utility


class Command(UtilityCommand):
    help = "Work out again, from the bills and services, the totals that run reviews and reports read."

    def run_for(self, utility: Utility, **options: Any) -> None:
        with self.progress() as progress:
            rebuild_totals(utility, progress)
        self.stdout.write("The reports' totals were worked out again.")
