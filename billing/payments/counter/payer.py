"""Whose account money is about to go to, for the clerk to check with the person at the counter."""

from accounts.models import Account
from billing.ledger.queries import balance_cents
from billing.receivables.open_items import open_receivables
from common.previews import Preview
from common.web.filters import cents


def payer_preview(account: Account) -> Preview:
    """The first sentence is the name and the second the balance. The amount is left out, since the clerk types it."""
    owed_cents = balance_cents(account)
    sentences = [
        f"{account.customer.name}, account {account.number}",
        f"In credit: {cents(-owed_cents)}" if owed_cents < 0 else f"Balance: {cents(owed_cents)}",
        f"Mail goes to {account.mail_address}, {account.mail_city}.",
    ]
    today = account.utility.today()
    if past_due_cents := open_receivables(account, since=today).past_due_cents(today):
        sentences.append(f"{cents(past_due_cents)} is past due.")
    if not account.services.exclude(end_date__lte=today).exists():
        sentences.append("The account has no service. Check that the customer has no newer one.")
    if account.autopays.filter(ended_on=None, paused_on=None).exists():
        sentences.append("It is on autopay, which takes only what is still owed on the due date.")
    return Preview(sentences=sentences)
