"""Believable, made-up usage. Floats shape it; what is written to a file is text."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from common.periods import midnight
from config.demo.events import END, SHARES_DRAWN, START, event_days
from config.demo.towns import Row

QUARTERS_A_MONTH = 2922
# For each shape: the swing with summer heat, with winter cold and through the day; the hour of the peak; and weekends.
SHAPES = {
    "home": (0.55, 0.15, 0.5, 18, 1.1),
    "heated": (0.2, 1.1, 0.35, 7, 1.05),
    "shop": (0.3, 0.05, 0.55, 14, 0.8),
    "plant": (0.22, 0.0, 0.25, 14, 0.6),
    "steady": (0.1, 0.0, 0.03, 15, 1.0),
    "night": (0.0, 0.2, 0.45, 2, 1.0),
    "water": (0.6, 0.0, 0.5, 8, 1.1),
}


class Load:
    """One meter's quarter-hours between two days."""

    def __init__(self, row: Row, seed: int, start: date, end: date, zone: ZoneInfo) -> None:
        self.row, self.zone, self.seed = row, zone, seed
        self.starts = np.arange(midnight(start, zone), midnight(end, zone), 900)
        heat, cold, swing, peak_hour, weekend = SHAPES[row.shape]
        local = self.starts - 6 * 3600
        days, hours = local // 86400, local % 86400 / 3600
        weekday = (days + 3) % 7 < 5
        summer = np.cos((days % 365.25 - 200) / 365.25 * 2 * np.pi)
        random = np.random.default_rng(seed)
        shape = 1 + heat * np.clip(summer, 0, 1) ** 2 + cold * np.clip(-summer, 0, 1) ** 2
        shape *= (1 + swing * np.cos((hours - peak_hour) / 24 * 2 * np.pi)) * np.where(weekday, 1, weekend)
        shape *= random.uniform(0.9, 1.1, 600)[days % 600] * random.uniform(1 - swing / 4, 1 + swing / 4, len(days))
        self.kwh: NDArray[np.float64] = shape / shape.mean() * row.size / QUARTERS_A_MONTH
        for turn, day in enumerate(event_days(end) if row.sheds else ()):
            since, until = (datetime.combine(day, at, zone).timestamp() for at in (START, END))
            self.kwh[(self.starts >= since) & (self.starts < until)] *= SHARES_DRAWN[(turn + seed) % len(SHARES_DRAWN)]
        self.exported = (0.8 + 0.7 * summer) * row.size / QUARTERS_A_MONTH
        self.on_peak = weekday & (hours >= 9) & (hours < 22)
        self.reactive = 0.25 + seed % 4 * 0.1

    @property
    def multiplier(self) -> int:
        return 1 if self.row.size < 10_000 else 40 if self.row.size < 100_000 else 400

    def intervals(self) -> Iterator[dict[str, str]]:
        for start, kwh in zip(self.starts.tolist(), self.kwh.tolist(), strict=True):
            kvarh = f"{kwh * self.reactive:.3f}" if self.row.size > 10_000 else ""
            yield {"start": datetime.fromtimestamp(start, self.zone).isoformat(), "kwh": f"{kwh:.3f}", "kvarh": kvarh}

    def reads(self, days: Sequence[date]) -> Iterator[dict[str, str]]:
        edges = np.searchsorted(self.starts, [midnight(day, self.zone) for day in days]).tolist()
        kwh, on_peak = self.kwh / self.multiplier, self.kwh * self.on_peak / self.multiplier
        for day, (low, high) in zip(days, pairwise([edges[0], *edges]), strict=True):
            opening = 1000 + self.seed * 317 % 9000
            read = {"date": str(day), "reading": f"{opening + kwh[:high].sum():.0f}"}
            if "generator_in_service" in self.row.options:
                read["received_reading"] = f"{self.exported[:high].sum():.0f}"
            if self.row.meter != "plain":
                read["kvarh_reading"] = f"{opening // 2 + kwh[:high].sum() * self.reactive:.0f}"
                read["kw"] = f"{kwh[low:high].max() * 4:.3f}" if high > low else ""
            if self.row.meter == "time":
                read["on_peak_reading"] = f"{opening // 3 + on_peak[:high].sum():.0f}"
                read["on_peak_kw"] = f"{on_peak[low:high].max() * 4:.3f}" if high > low else ""
            yield read
