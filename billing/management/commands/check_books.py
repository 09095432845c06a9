from typing import Any

from billing.books import findings
from common import commands
from common.errors import Refusal


class Command(commands.Command):
    help = "Audit every utility's bills, numbers, ledger and credit banks. Exit with 1 on any finding."

    def run(self, **options: Any) -> None:
        with self.progress() as progress:
            found = list(findings(progress))
        self.stdout.write("\n".join(found) or "The books are in order.")
        if found:
            raise Refusal(f"The books are not in order. Findings: {len(found):,}.")
