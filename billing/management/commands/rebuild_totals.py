from typing import Any

from billing.bills.rebilling.flag_store import rebuild_flags
from billing.bills.totals.updating import rebuild_bill_totals
from billing.ledger.totals.operations import rebuild_ledger_totals
from common.access import OPERATOR
from tariffs.management.base import UtilityCommand
from tariffs.models import Utility


class Command(UtilityCommand):
    help = "Work out again the stored balances, totals and list of bills to rebill. No bill or ledger row changes."

    def run_for(self, utility: Utility, **options: Any) -> None:
        # Each step commits by itself. One transaction would lock the ledger before the accounts, and could deadlock.
        rebuild_ledger_totals(utility=utility, actor=OPERATOR)
        with self.progress() as progress:
            rebuild_bill_totals(utility, progress)
        rebuild_flags(utility.pk)
        self.stdout.write("The balances, the totals and the list of bills to rebill were worked out again.")
