"""What a statement says of autopay."""

from collections.abc import Mapping
from datetime import date

from billing.models import Autopay
from billing.payments.autopay.outstanding import standings_of, with_returns, with_unsettled_returns
from billing.records.details import BillDetails
from tariffs.models import Utility


def add_autopay(*, utility: Utility, details_by_account: Mapping[int, BillDetails], due: date) -> None:
    """Note on each bill the last digits of the bank account to be debited, and any amount that autopay leaves."""
    paying = Autopay.objects.filter(
        account__in=list(details_by_account), ended_on=None, paused_on=None, authorized_on__lte=due
    )
    last_four_by_account = dict(paying.values_list("account", "last_four"))
    for account_id, last_four in last_four_by_account.items():
        details_by_account[account_id].autopay_last_four = last_four
    after_returns = with_unsettled_returns(with_returns(paying)) if last_four_by_account else []
    for standing in standings_of(utility=utility, autopays=after_returns, day=due):
        details = details_by_account[standing.autopay.account_id]
        details.not_by_autopay_cents = standing.cents_left_to_customer(utility.today())
