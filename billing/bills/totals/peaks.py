"""The peaks of each running service, stored so that those beyond their rate's limits can be found by an index."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import NamedTuple

from django.db.models import OuterRef, Q, Subquery

from accounts.models import Service, ServiceTerms
from billing.bills.chain import CARRIED
from billing.bills.totals.tables import TallyTable
from billing.bills.totals.unbilled import last_periods
from billing.models import PeakTally
from billing.records.carried import CarriedState
from common.periods import Month


class CountedPeaks(NamedTuple):
    """A row of `PeakTally`."""

    service: int
    account: int
    account_number: str
    rate: int
    year_watts: int
    month_count: int
    highest_watts: int
    peaks_kw: str


def whole_watts(kw: Decimal) -> int:
    return int(kw * 1000)


def last_years(peaks_kw: Mapping[Month, Decimal]) -> list[Decimal]:
    latest = max(peaks_kw)
    return [kw for month, kw in peaks_kw.items() if latest.since(month) < 12]


def read_peaks(text: str) -> dict[Month, Decimal]:
    return {Month.parse(month): Decimal(kw) for month, kw in json.loads(text).items()}


def _peaks_by_month(carried: CarriedState) -> dict[Month, Decimal]:
    """Return the highest peak of each month that a service's bills carry."""
    highest_kw: dict[Month, Decimal] = defaultdict(Decimal)
    for peak in carried.peaks:
        highest_kw[peak.month] = max(highest_kw[peak.month], peak.kw)
    return highest_kw


def count_peaks(account_ids: Collection[int]) -> list[CountedPeaks]:
    running = Service.objects.filter(account__in=account_ids, end_date=None)
    has_peaks = Q(carried__has_key="peaks") | Q(restated__carried__has_key="peaks")
    periods = last_periods(running).filter(has_peaks, commodity="electric").order_by()
    latest_terms = ServiceTerms.objects.filter(service=OuterRef("service")).order_by("-effective_from")
    rows = periods.values_list(
        "service", "service__account", "service__account__number", Subquery(latest_terms.values("rate")[:1]), CARRIED
    )
    counted = []
    for service_id, account_id, account_number, rate_id, carried in rows:
        peaks_kw = _peaks_by_month(carried)
        if not peaks_kw or not rate_id:
            continue
        year_kw = last_years(peaks_kw)
        counted.append(
            CountedPeaks(
                service=service_id,
                account=account_id,
                account_number=account_number,
                rate=rate_id,
                year_watts=whole_watts(max(year_kw)),
                month_count=len(year_kw),
                highest_watts=whole_watts(max(peaks_kw.values())),
                peaks_kw=json.dumps({str(month): str(kw) for month, kw in peaks_kw.items()}),
            )
        )
    return counted


PEAK_TALLIES = TallyTable(PeakTally, CountedPeaks)
