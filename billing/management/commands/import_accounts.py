from typing import Any

from billing.ledger.operations import import_accounts
from common.access import OPERATOR
from common.tables.reading import Imported, Source
from tariffs.commands import ImportCommand
from tariffs.models import Utility


class Command(ImportCommand):
    help = "Import accounts, services and meters, with any opening balances."

    def load(self, utility: Utility, source: Source, **options: Any) -> Imported:
        with self.progress() as progress:
            return import_accounts(utility=utility, source=source, actor=OPERATOR, progress=progress)
