from billing.ledger.payments import import_payments
from tariffs.commands import ImportCommand


class Command(ImportCommand):
    help = "Post payments from a file with the columns account, date, amount and reference."
    operation = staticmethod(import_payments)
