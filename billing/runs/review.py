"""What looks wrong about a period that could be rated."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from common.money import number
from tariffs.rating import Usage
from tariffs.rating.rates import Rate
from tariffs.rating.usage import ALL_HOURS, CCF, KWH, ON_PEAK, RECEIVED, Figures

PERIODS_TO_JUDGE_BY = 3
TIMES_THE_USUAL = 3
LEAST_SURPRISE = {KWH: 300, CCF: 10}  # a smaller difference is not worth a clerk's time

# A past period's revenue month, days and quantity.
PastUse = tuple[str, int, str]


def main_quantity(figures: Figures) -> tuple[Decimal | None, str]:
    ccf = figures.get(CCF)
    return (figures.get(KWH), KWH) if ccf is None else (ccf, CCF)


def unusual_usage(figures: Figures, usage: Usage, past: Sequence[PastUse]) -> Iterator[str]:
    """Yield reasons to have a person look at a period before it is issued."""
    used, unit = main_quantity(figures)
    if used is None or not usage.meters:
        return
    if not used and not figures.get(RECEIVED):
        yield "The meter shows zero use."
    elif len(past) >= PERIODS_TO_JUDGE_BY:
        expected = [Decimal(quantity) * usage.days / days for _, days, quantity in past]
        high, low = max(expected), min(expected)
        if used > max(high * TIMES_THE_USUAL, high + LEAST_SURPRISE[unit]):
            yield f"{number(used)} {unit} is far above this service's highest recent use, {high:,.0f} in as many days."
        elif used < min(low / TIMES_THE_USUAL, low - LEAST_SURPRISE[unit]):
            yield f"{number(used)} {unit} is far below this service's lowest recent use, {low:,.0f} in as many days."
    peak, on_peak = figures.peaks.get(ALL_HOURS), figures.peaks.get(ON_PEAK)
    if peak and unit == KWH and used > peak.kw * (usage.days * 24 + 1):
        yield f"The load factor is impossible: a peak of {number(peak.kw)} kW cannot use {number(used)} kWh."
    if peak and on_peak and on_peak.kw > peak.kw:
        yield f"The on-peak demand of {number(on_peak.kw)} kW is above the peak of all hours, {number(peak.kw)} kW."


def misfit(figures: Figures, rules: Rate, title: str) -> str | None:
    """Say where a peak lies outside what its rate is meant for. This is for staff, and never holds a bill."""
    kw = max((peak.kw for peak in figures.peaks.values()), default=None)
    if kw is not None and rules.most_kw and kw > rules.most_kw:
        return f"The peak of {number(kw)} kW is above the {number(rules.most_kw)} kW that {title} is meant for."
    if kw is not None and rules.least_kw and kw < rules.least_kw:
        return f"The peak of {number(kw)} kW is below the {number(rules.least_kw)} kW that {title} is meant for."
    return None
