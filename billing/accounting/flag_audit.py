"""Proves the stored flags, by putting every issued bill to the rule."""

from collections.abc import Iterator, Mapping

from django.db.models import Q

from billing.bills.rebilling.flag_rule import reasons_to_rebill
from billing.bills.rebilling.reach import bills_reached
from billing.models import Bill, BillFlag, Correction
from tariffs.models import Utility

REMEDY = "Run rebuild_totals."


def flag_findings(utility: Utility, *, numbers_by_id: Mapping[int, str]) -> Iterator[str]:
    corrections = Correction.objects.filter(Q(account__in=numbers_by_id) | Q(account=None), utility=utility)
    # No page uses the stored flag of a bill that a correction still reaches.
    unstored_ids = bills_reached(list(corrections), only_account_ids=numbers_by_id)
    bills = Bill.objects.filter(account__in=numbers_by_id, number__isnull=False).order_by("number")
    rows = [row for row in bills.values_list("pk", "account", "number", named=True) if row.pk not in unstored_ids]
    reasons = reasons_to_rebill(utility.pk, [row.pk for row in rows])
    flags = {flag.bill_id: flag for flag in BillFlag.objects.filter(bill__account__in=numbers_by_id)}

    for row in rows:
        flag = flags.get(row.pk)
        bill = f"account {numbers_by_id[row.account]}: bill {row.number}"
        if flag is None and row.pk in reasons:
            yield f"{bill} needs rebilling, but is not flagged. {REMEDY}"
        elif flag and row.pk not in reasons:
            yield f"{bill} is flagged, but needs no rebilling. {REMEDY}"
        elif flag and (flag.reason, flag.account_id, flag.utility_id) != (reasons[row.pk], row.account, utility.pk):
            yield f"{bill} is flagged for the wrong reason or account. {REMEDY}"
