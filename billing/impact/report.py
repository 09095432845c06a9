"""A finished study as tables and a chart. The page, the workbook and the PDF all show these."""

from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from django.urls import reverse

from billing.models import Job
from common.charts import Bar, BarChart
from common.money import round_to
from common.tables.writing import Link, Sheet, money
from common.words import choice_label

EDGES = (-10, -5, -2, 0, 2, 4, 6, 10, 20)  # percent
TYPICAL = {"Low use": 10, "Typical use": 50, "High use": 90}  # percentiles
MOVERS = 25
CHANGE = ("Before", "After", "Change", "Percent")


class Studied(NamedTuple):
    """One service's year."""

    account_id: int
    number: str
    name: str
    rate: str
    bills: int
    used: str
    unit: str
    old_cents: int
    new_cents: int


def _percent(old: int, new: int) -> Decimal | None:
    return round_to(Decimal(new - old) * 100 / abs(old), Decimal("0.1")) if old else None


def _change(old: int, new: int) -> list[Any]:
    return [money(old), money(new), money(new - old), _percent(old, new)]


@dataclass
class Impact:
    job: Job

    @cached_property
    def services(self) -> list[Studied]:
        return [Studied(*row) for row in self.job.result["services"]]

    @cached_property
    def accounts(self) -> list[Studied]:
        """Return each account's services added up, those that move most first."""
        found: dict[int, Studied] = {}
        for each in self.services:
            if other := found.get(each.account_id):
                each = each._replace(
                    rate=other.rate if each.rate in other.rate.split(", ") else f"{other.rate}, {each.rate}",
                    old_cents=other.old_cents + each.old_cents,
                    new_cents=other.new_cents + each.new_cents,
                )
            found[each.account_id] = each
        return sorted(found.values(), key=lambda each: -abs(each.new_cents - each.old_cents))

    @cached_property
    def moved(self) -> list[Studied]:
        return [each for each in self.accounts if each.new_cents != each.old_cents]

    @property
    def total(self) -> list[Any]:
        return _change(sum(each.old_cents for each in self.services), sum(each.new_cents for each in self.services))

    def _revenue(self, title: str, headings: list[str], *places: int) -> Sheet:
        sums: dict[tuple[str, ...], list[int]] = defaultdict(lambda: [0, 0])
        for rate, kind, *cents in self.job.result["revenue"]:
            key = tuple((rate, choice_label(kind).capitalize())[place] for place in places)
            sums[key] = [one + other for one, other in zip(sums[key], cents, strict=True)]
        rows = [[*key, *_change(*cents)] for key, cents in sums.items()]
        return Sheet(title, [*headings, *CHANGE], rows, ["Total", *[""] * (len(places) - 1), *self.total])

    @cached_property
    def histogram(self) -> Sheet:
        bands = [f"< {EDGES[0]}", *(f"{low} to {high}" for low, high in pairwise(EDGES)), f"{EDGES[-1]}+"]
        counts = Counter(
            bisect_right(EDGES, Decimal(each.new_cents - each.old_cents) * 100 / max(abs(each.old_cents), 1))
            for each in self.moved
        )
        return Sheet("Changes", ["Percent", "Accounts"], [[band, counts[at]] for at, band in enumerate(bands)])

    @property
    def chart(self) -> BarChart:
        bars = [Bar(band, Decimal(count), f"({count:,})", True) for band, count in self.histogram.rows]
        return BarChart("Accounts by the percent change in their bills", bars, self.job.utility.color)

    def _typical(self) -> Sheet:
        rows = []
        for rate in sorted({each.rate for each in self.services if each.new_cents != each.old_cents}):
            own = sorted((each for each in self.services if each.rate == rate), key=lambda e: Decimal(e.used) / e.bills)
            chosen = {own[len(own) * place // 100]: label for label, place in sorted(TYPICAL.items())}
            for each in sorted(chosen, key=own.index):
                old, new = (
                    int(round_to(Decimal(c) / each.bills, Decimal(1))) for c in (each.old_cents, each.new_cents)
                )
                rows.append(
                    [rate, chosen[each], f"{Decimal(each.used) / each.bills:,.0f} {each.unit}", *_change(old, new)]
                )
        note = "The average month of the services at the 10th, 50th and 90th percentile of use."
        return Sheet("Typical monthly bills", ["Rate", "Customer", "Use", *CHANGE], rows, note=note)

    def _accounts(self, title: str, accounts: list[Studied], named: bool = True) -> Sheet:
        rows = [
            [Link(f"{each.number} {each.name}", reverse("account", args=[each.account_id])) if named else place,
             each.rate, *_change(each.old_cents, each.new_cents)]
            for place, each in enumerate(accounts, 1)
        ]  # fmt: skip
        return Sheet(title, ["Account" if named else "Rank", "Rates", *CHANGE], rows)

    def sheets(self, named: bool = True) -> list[Sheet]:
        """Return the tables. A council's packet is public, so its copy names no customer."""
        return [
            Sheet("What changes", ["Term", "Before", "After"], self.job.result["changes"]),
            self._typical(),
            self._revenue("Revenue by rate", ["Rate"], 0),
            self._revenue("Revenue by kind of charge", ["Kind"], 1),
            self._accounts("Accounts that move most", self.moved[:MOVERS], named),
        ]

    def all_sheets(self) -> list[Sheet]:
        by_both = self._revenue("Revenue by rate and kind", ["Rate", "Kind"], 0, 1)
        return [*self.sheets()[:-1], by_both, self.histogram, self._accounts("Every account", self.accounts)]
