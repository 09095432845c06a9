from typing import Any

from billing.accounting.deposit_sums import deposit_sums
from common.money import from_cents
from tariffs.management.base import UtilityCommand
from tariffs.models import Utility


class Command(UtilityCommand):
    help = "Print each account's deposit, and the interest that has been posted on it, as CSV."

    def run_for(self, utility: Utility, **options: Any) -> None:
        rows = [
            (held.account_number, from_cents(held.deposit_cents.total()), from_cents(held.interest_cents.total()))
            for held in deposit_sums(utility)
        ]
        self.write_csv(("account", "amount", "interest"), rows)
