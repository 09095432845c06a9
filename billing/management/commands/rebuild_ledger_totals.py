from typing import Any

from billing.ledger.totals.operations import rebuild_ledger_totals
from common.access import OPERATOR
from tariffs.management.base import UtilityCommand
from tariffs.models import Utility


class Command(UtilityCommand):
    help = "Build the stored balances, open items and totals again from the ledger, which does not change."

    def run_for(self, utility: Utility, **options: Any) -> None:
        rebuild_ledger_totals(utility=utility, actor=OPERATOR)
        self.stdout.write("The balances, open items and totals are built again.")
