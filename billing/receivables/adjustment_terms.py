"""The checks of an adjustment's code, service and timing, and what it may come to in all."""

from datetime import date

from dateutil.relativedelta import relativedelta

from accounts.models import Account
from billing.models import Adjustment, FeeCode
from billing.receivables.records import service_records_of
from common.errors import BadField
from common.periods import long_date
from tariffs.models import Utility
from tariffs.queries import rates_on_offer
from tariffs.rating.rates import COMMODITIES

MOST_BILLS = 120
Timing = Adjustment.Timing
KINDS_WITH_CODES = (Adjustment.Kind.CREDIT, Adjustment.Kind.CHARGE)


def checked_kind(*, account: Account, kind: str, code: FeeCode | None) -> Adjustment.Kind:
    """Return the kind that was given or, with none, the code's."""
    if code is None:
        if kind not in Adjustment.Kind.values:
            raise BadField("kind", "Choose a code, or say whether it is a credit, a charge, a refund or a write-off.")
        return Adjustment.Kind(kind)
    if code.utility_id != account.utility_id:
        raise BadField("code", f"{account.utility} has no such code.")
    if code.retired:
        raise BadField("code", f"Code {code.code} is retired.")
    if kind and kind != code.kind:
        raise BadField("kind", f"Code {code.code} is {code.get_kind_display().lower()}. Leave this to the code.")
    return Adjustment.Kind(code.kind)


def commodities_sold(utility: Utility) -> list[str]:
    """Return the services that staff and other programs may choose for an adjustment."""
    sold = {offer.rules.commodity for offer in rates_on_offer(utility).values()}
    return [commodity for commodity in COMMODITIES if commodity in sold]


def checked_service(*, kind: str, code: FeeCode | None, service: str) -> str:
    if service and service not in COMMODITIES:
        raise BadField("service", f"A service is one of {', '.join(COMMODITIES)}.")
    if service and kind == Adjustment.Kind.REFUND:
        raise BadField("service", "A refund pays back the account's credit, which belongs to no service.")
    if code and code.commodity and service not in ("", code.commodity):
        raise BadField("service", f"Code {code.code} belongs to {code.commodity} service. Leave this to the code.")
    return code.commodity if code and code.commodity else service


def check_timing(adjustment: Adjustment) -> None:
    if adjustment.timing not in Timing.values:
        raise BadField("timing", f"The timing is one of {', '.join(Timing.values)}.")
    if adjustment.timing == Timing.ONCE:
        if adjustment.bill_count is not None or adjustment.until:
            raise BadField("timing", "Say whether it goes on each bill or is spread, or give no bills and no date.")
        return
    if adjustment.kind not in KINDS_WITH_CODES:
        raise BadField("timing", "Only a credit or a charge can go on several bills.")
    if adjustment.bill_count is not None and not 1 <= adjustment.bill_count <= MOST_BILLS:
        raise BadField("bill_count", f"Give from 1 to {MOST_BILLS} bills.")
    if adjustment.until and (adjustment.bill_count or adjustment.timing == Timing.SPREAD):
        raise BadField("until", "Only what goes on each bill ends on a date, and then it has no number of bills.")
    if adjustment.timing == Timing.SPREAD:
        if not adjustment.bill_count:
            raise BadField("bill_count", "Say how many bills it is spread over.")
        if adjustment.cents < adjustment.bill_count:
            raise BadField("bill_count", "That would be less than a cent on each bill.")
    _check_bills_are_to_come(adjustment)


def _check_bills_are_to_come(adjustment: Adjustment) -> None:
    first_day = _first_unbilled_day(adjustment)
    if first_day is None:
        raise BadField("timing", "The account has no bills to come, so this can only be posted once.")
    if adjustment.until and adjustment.until < first_day:
        raise BadField("until", f"The next bill starts on {long_date(first_day)}, so none would carry it.")


def _first_unbilled_day(adjustment: Adjustment) -> date | None:
    records = service_records_of(adjustment.utility, [adjustment.account_id])[adjustment.account_id]
    unbilled_from = [
        records.billed_through[service_id]
        for service_id, end in records.service_ends.items()
        if end is None or records.billed_through[service_id] < end
    ]
    return min(unbilled_from, default=None)


def most_cents(adjustment: Adjustment) -> int | None:
    """Return the most that an adjustment can come to before tax, or None if it has no end."""
    if adjustment.timing != Timing.RECURRING:
        return adjustment.cents
    if adjustment.bill_count:
        return adjustment.cents * adjustment.bill_count
    if adjustment.until is None:
        return None
    # This counts a bill for every month, because a clerk can change how often an account is billed.
    span = relativedelta(adjustment.until, _first_unbilled_day(adjustment) or adjustment.until)
    return adjustment.cents * (span.years * 12 + span.months + 1)
