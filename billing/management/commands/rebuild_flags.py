from typing import Any

from billing.bills.rebilling.flag_store import rebuild_flags
from billing.bills.rebilling.flags import count_flagged_bills
from tariffs.management.base import UtilityCommand
from tariffs.models import Utility


class Command(UtilityCommand):
    help = "Work out again which issued bills need rebilling. No bill is changed."

    def run_for(self, utility: Utility, **options: Any) -> None:
        rebuild_flags(utility.pk)
        self.stdout.write(f"Bills to rebill: {count_flagged_bills(utility.pk).bill_count:,}.")
