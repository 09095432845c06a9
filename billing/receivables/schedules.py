"""How far each recurring or spread adjustment has come, and how to say so."""

from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import Count, Q, Sum
from django.utils.translation import gettext, ngettext

from billing.models import Adjustment
from common.web.filters import cents, long_day
from tariffs.spanish import translated


@dataclass(frozen=True, kw_only=True)
class Schedule:
    adjustment: Adjustment
    billed_count: int = 0  # of the bills that have carried it
    billed_cents: int = 0
    has_had_last: bool = False

    @property
    def is_spread(self) -> bool:
        return self.adjustment.timing == Adjustment.Timing.SPREAD

    @property
    def rest_cents(self) -> int:
        """Return what is left of a spread."""
        return self.adjustment.cents - self.billed_cents

    @property
    def is_finished(self) -> bool:
        if self.is_spread:
            return not self.rest_cents
        return self.has_had_last or self.billed_count == self.adjustment.bill_count

    @property
    def next_cents(self) -> int:
        """Return what the next bill carries. The first parts of a spread take the odd cents, one each."""
        if not self.is_spread:
            return self.adjustment.cents
        if self.has_had_last:
            return self.rest_cents  # The rest had been posted, and then an earlier part's bill was canceled.
        bills_left = (self.adjustment.bill_count or 0) - self.billed_count
        even_cents, odd_cents = divmod(self.rest_cents, bills_left)
        return even_cents + 1 if odd_cents else even_cents

    @property
    def title(self) -> str:
        code = self.adjustment.code
        words = [code.name if code else "", self.adjustment.reason]
        return ": ".join(translated(text) for text in words if text)

    @property
    def is_credit(self) -> bool:
        return self.adjustment.kind == Adjustment.Kind.CREDIT

    @property
    def terms(self) -> str:
        """Return what is still to come, in the active language."""
        adjustment = self.adjustment
        bills_left = (adjustment.bill_count or 0) - self.billed_count
        figures = {"amount": cents(self.next_cents), "count": bills_left}
        if self.is_spread:
            figures |= {"rest": cents(self.rest_cents), "total": cents(adjustment.cents)}
            return gettext("%(amount)s on the next bill. %(rest)s of %(total)s is still to come.") % figures
        if adjustment.bill_count:
            wording = ngettext(
                "%(amount)s on %(count)s more bill.", "%(amount)s on each of %(count)s more bills.", bills_left
            )
            return wording % figures
        if adjustment.until:
            figures["day"] = long_day(adjustment.until)
            return gettext("%(amount)s on each bill, for service through %(day)s.") % figures
        return gettext("%(amount)s on each bill, until it is stopped.") % figures


def schedules_of(account_ids: Collection[int]) -> list[Schedule]:
    """Return some accounts' approved schedules that nobody has stopped, in one query. Some may have finished."""
    stands = Q(installments__taken_back=False)
    adjustments = Adjustment.objects.filter(account__in=account_ids, state=Adjustment.State.SCHEDULED).annotate(
        billed_count=Count("installments", filter=stands & Q(installments__is_last=False)),
        billed_cents=Sum("installments__cents", filter=stands, default=0),
        last_count=Count("installments", filter=stands & Q(installments__is_last=True)),
    )
    return [
        Schedule(
            adjustment=adjustment,
            billed_count=adjustment.billed_count,
            billed_cents=int(adjustment.billed_cents),
            has_had_last=adjustment.last_count > 0,
        )
        for adjustment in adjustments.select_related("code").order_by("pk")
    ]


def running_schedules(account_id: int) -> list[Schedule]:
    if not Adjustment.objects.filter(account=account_id, state=Adjustment.State.SCHEDULED).exists():
        return []  # Most accounts have none, and the sums of installments are slow to set up.
    return [schedule for schedule in schedules_of([account_id]) if not schedule.is_finished]
