"""How long a debit waits: for the customer's notice of its amount, and for the bank's answer to a prenote."""

from datetime import date, timedelta

from django.db.models import Max, QuerySet

from billing.models import Prenote
from common.banking_days import add_banking_days, banking_day_from

# Regulation E gives a customer this much notice of a debit whose amount varies (12 CFR 1005.10(d)).
NOTICE = timedelta(days=10)
PRENOTE_BANKING_DAYS = 3


def good_prenotes() -> QuerySet[Prenote]:
    return Prenote.objects.filter(file__void=False, returned="")


def prenote_clears_on(sent_on: date) -> date:
    """Return the day on which the bank's time to return a prenote runs out."""
    return add_banking_days(banking_day_from(sent_on), PRENOTE_BANKING_DAYS)


def prenotes_cleared_on(autopay_ids: list[int]) -> dict[int, date]:
    """Return the day on which the latest prenote clears, for each authorization that has had one."""
    last_sent = good_prenotes().filter(autopay__in=autopay_ids).values_list("autopay").annotate(Max("file__date"))
    return {autopay_id: prenote_clears_on(sent_on) for autopay_id, sent_on in last_sent}
