"""The yearly reviews that still have services to deal with. The rate books set no dates for them."""

from collections.abc import Iterator
from datetime import date, timedelta

from django.urls import reverse

from billing.yearly import power_factors, size_test
from common.db.caching import cached_source
from common.inbox import InboxItem, counted
from common.permissions import Permission
from tariffs.models import Utility

TIME_TO_ASK = timedelta(days=30)


def waiting_reviews(utility: Utility) -> Iterator[InboxItem]:
    yield from _rates_to_review(utility)
    yield from _power_factors_to_raise(utility)


@cached_source
def _rates_to_review(utility: Utility) -> Iterator[InboxItem]:
    waiting = [finding for finding in size_test.findings(utility) if finding.decision is None]
    if not waiting:
        return
    months = [finding.count.settled_in for finding in waiting]
    yield InboxItem(
        key=f"size-test:{utility.pk}:{max(months)}",
        title=f"Review the rate of {counted(len(waiting), 'service')} after the yearly test of demand",
        detail="A calendar year's billing periods put each on the wrong side of its rate's limit.",
        url=reverse("size-test", query={"utility": utility.pk}),
        utility_id=utility.pk,
        permission=Permission.EDIT_CUSTOMERS,
        since=min((min(months) + 1).day(1), utility.today()),
        deadline=date(min(months).year + 1, 1, 31),
    )


@cached_source
def _power_factors_to_raise(utility: Utility) -> Iterator[InboxItem]:
    waiting = [finding for finding in power_factors.findings(utility) if finding.is_waiting]
    if not waiting:
        return
    since = min(min(finding.low.periods[0].end for finding in waiting), utility.today())
    yield InboxItem(
        key=f"power-factors:{utility.pk}:{utility.today().year}",
        title=f"Ask {counted(len(waiting), 'customer')} to correct a low power factor",
        url=reverse("power-factors", query={"utility": utility.pk}),
        utility_id=utility.pk,
        permission=Permission.EDIT_CUSTOMERS,
        since=since,
        deadline=since + TIME_TO_ASK,
    )
