"""Proves that the daily job's list of late checks has every bill that was issued."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef

from billing.models import Bill, LateCheck
from tariffs.models import Utility


def late_check_findings(utility: Utility) -> Iterator[str]:
    checks = LateCheck.objects.filter(bill=OuterRef("pk"), account=OuterRef("account"))
    missing = Bill.objects.filter(~Exists(checks), utility=utility, due_date__isnull=False).order_by("number")
    for account_number, bill_number in missing.values_list("account__number", "number"):
        yield (
            f"account {account_number}: bill {bill_number} is not on the list of those to check for late charges. "
            "Run recheck_account."
        )
