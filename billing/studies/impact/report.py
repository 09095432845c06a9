"""A finished study as tables and a chart. The page and the workbook show these, and `public` makes the PDF's."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

from django.urls import reverse

from billing.models import Job
from billing.studies.impact.chart import BandChart
from billing.studies.impact.records import RevenueRow, Studied, StudyResult, Summary
from billing.studies.impact.rows import stored_services
from billing.studies.impact.summary import (
    HISTOGRAM_EDGES_PERCENT,
    LEVELS_BY_PERCENTILE,
    Summarizer,
    accounts_of,
    most_moved_first,
)
from common.documents.words import choice_label
from common.files.table_writer import Link, Sheet, money
from common.money import round_to
from tariffs.rating.units import Use

SMALL_UNITS = ("kWh", "therms", "gallons", "cubic feet")  # A home's month is a handful of any other, so it has tenths.
CHANGE_HEADINGS = ("Before", "After", "Change", "Percent")


def kind_name(row: RevenueRow) -> str:
    return choice_label(row.kind).capitalize()


def _percent_change(old_cents: int, new_cents: int) -> Decimal | None:
    if not old_cents:
        return None
    return round_to(Decimal(new_cents - old_cents) * 100 / abs(old_cents), Decimal("0.1"))


def _change(old_cents: int, new_cents: int) -> list[Any]:
    """Return the cells that go under CHANGE_HEADINGS."""
    return [money(old_cents), money(new_cents), money(new_cents - old_cents), _percent_change(old_cents, new_cents)]


def _total_change(rows: Sequence[RevenueRow]) -> list[Any]:
    return _change(sum(row.old_cents for row in rows), sum(row.new_cents for row in rows))


def _average_month(service: Studied) -> list[Any]:
    """Return the cells for the use and the bill of a service's average month."""
    old_cents = round_to(Decimal(service.old_cents) / service.months, Decimal(1))
    new_cents = round_to(Decimal(service.new_cents) / service.months, Decimal(1))
    return [_monthly_use(service), *_change(int(old_cents), int(new_cents))]


def _monthly_use(service: Studied) -> str:
    if not service.unit:
        return "Not metered"
    step = Decimal(1) if service.unit in SMALL_UNITS else Decimal("0.1")
    return str(Use(round_to(Decimal(service.used) / service.months, step), service.unit))


@dataclass
class Impact:
    """The figures of a study's job, arranged for its page, its workbook and its PDF."""

    job: Job

    @cached_property
    def result(self) -> StudyResult:
        return StudyResult.of(self.job)

    @cached_property
    def summary(self) -> Summary:
        if self.result.summary:
            return self.result.summary
        summarizer = Summarizer()
        summarizer.add(self.services)
        return summarizer.finish(service_at=self.services.__getitem__)

    @cached_property
    def services(self) -> list[Studied]:
        """Return every service. Only the downloads need them all, and the page needs only `summary`."""
        return list(self.result.services) or stored_services(self.job, part_count=self.result.part_count)

    @cached_property
    def accounts(self) -> list[Studied]:
        """Return each account's services added up, those that move most first."""
        return most_moved_first(accounts_of(self.services))

    @cached_property
    def moved(self) -> list[Studied]:
        return [account for account in self.accounts if account.new_cents != account.old_cents]

    @cached_property
    def services_by_rate(self) -> dict[str, list[Studied]]:
        by_rate = defaultdict(list)
        for service in self.services:
            by_rate[service.rate].append(service)
        return dict(by_rate)

    @property
    def changed_rates(self) -> list[str]:
        return self.summary.changed_rates

    @property
    def studied_on(self) -> date:
        return self.job.started_at.astimezone(self.job.utility.zone).date()

    @property
    def revenue(self) -> list[RevenueRow]:
        """Return what the utility keeps. A tax is owed to someone else."""
        return [row for row in self.result.revenue if row.kind != "tax"]

    @property
    def taxes(self) -> list[RevenueRow]:
        return [row for row in self.result.revenue if row.kind == "tax"]

    @property
    def total(self) -> list[Any]:
        return _total_change(self.revenue)

    @property
    def tax_total(self) -> list[Any]:
        return _total_change(self.taxes)

    def revenue_sheet(
        self, title: str, *, headings: list[str], group_of: Callable[[RevenueRow], tuple[str, ...]], note: str = ""
    ) -> Sheet:
        groups = defaultdict(list)
        for row in self.revenue:
            groups[group_of(row)].append(row)
        rows = [[*group, *_total_change(members)] for group, members in groups.items()]
        blanks = [""] * (len(headings) - 1)
        return Sheet(title, [*headings, *CHANGE_HEADINGS], rows, ["Total", *blanks, *self.total], note=note)

    @cached_property
    def histogram(self) -> Sheet:
        edges = HISTOGRAM_EDGES_PERCENT
        inner_bands = [f"{low} to {high}" for low, high in pairwise(edges)]
        bands = [f"< {edges[0]}", *inner_bands, f"{edges[-1]}+"]
        rows = [[band, count] for band, count in zip(bands, self.summary.counts_by_band, strict=True)]
        return Sheet("Changes", ["Percent", "Accounts"], rows)

    @property
    def chart(self) -> BandChart:
        edges = HISTOGRAM_EDGES_PERCENT
        inner_labels = [f"{low}% to {high}%" for low, high in pairwise(edges)]
        labels = [f"Below {edges[0]}%", *inner_labels, f"{edges[-1]}% or more"]
        counts = {label: count for label, (_band, count) in zip(labels, self.histogram.rows, strict=True)}
        title = "Accounts by the percent change in their bills"
        return BandChart(title=title, counts_by_label=counts, color=self.job.utility.color)

    def steps_sheets(self) -> list[Sheet]:
        """Return a table of an ordinance's steps, where it has several dates."""
        if len(self.result.steps) < 2:
            return []
        rows = []
        before_cents = sum(row.old_cents for row in self.revenue)
        for step in self.result.steps:
            rows.append([step.effective_from, *_change(before_cents, step.cents)])
            before_cents = step.cents
        note = "A year's revenue on the same use. The other figures compare the old prices with the last step's."
        return [Sheet("Revenue by step", ["From", *CHANGE_HEADINGS], rows, ["All steps", *self.total], note=note)]

    def changes_sheet(self) -> Sheet:
        return Sheet("What changes", ["Term", "Before", "After"], [list(change) for change in self.result.changes])

    def percentile_rows(self, rate: str, percentiles: Collection[int] = LEVELS_BY_PERCENTILE) -> list[list[Any]]:
        typical = self.summary.typical_by_rate[rate]
        measure = "use" if typical.has_use else "bill"
        rows_by_place = {
            typical.service_count * percentile // 100: [
                rate,
                f"{LEVELS_BY_PERCENTILE[percentile]} {measure}",
                *_average_month(typical.by_percentile[percentile]),
            ]
            for percentile in percentiles
        }
        return [rows_by_place[place] for place in sorted(rows_by_place)]

    @property
    def note_on_months(self) -> str:
        if not self.summary.has_longer_bills:
            return ""
        return " A bill for two months or a quarter is spread over its months."

    def _typical_bills_sheet(self) -> Sheet:
        rows = [row for rate in self.changed_rates for row in self.percentile_rows(rate)]
        note = "The average month of the services at the 10th, 50th and 90th percentile of use, with taxes."
        note += self.note_on_months
        return Sheet("Typical monthly bills", ["Rate", "Customer", "Use", *CHANGE_HEADINGS], rows, note=note)

    def _accounts_sheet(self, title: str, accounts: list[Studied]) -> Sheet:
        rows = []
        for account in accounts:
            link = Link(f"{account.number} {account.name}", reverse("account", args=[account.account_id]))
            rows.append([link, account.rate, *_change(account.old_cents, account.new_cents)])
        return Sheet(title, ["Account", "Rates", *CHANGE_HEADINGS], rows)

    def _summary_sheets(self) -> list[Sheet]:
        sheets = [
            *self.steps_sheets(),
            self.changes_sheet(),
            self._typical_bills_sheet(),
            self.revenue_sheet("Revenue by rate", headings=["Rate"], group_of=lambda row: (row.rate,)),
            self.revenue_sheet("Revenue by kind of charge", headings=["Kind"], group_of=lambda row: (kind_name(row),)),
        ]
        if self.taxes:
            rows = [[row.rate, *_change(row.old_cents, row.new_cents)] for row in self.taxes]
            sheets.append(
                Sheet("Taxes collected for others", ["Rate", *CHANGE_HEADINGS], rows, ["Total", *self.tax_total])
            )
        return sheets

    def sheets(self) -> list[Sheet]:
        """Return the tables of the staff's page."""
        return [*self._summary_sheets(), self._accounts_sheet("Accounts that move most", self.summary.most_moved)]

    def all_sheets(self, *, warning: str = "") -> list[Sheet]:
        """Return the tables of the workbook, with the study's date and any warning."""
        by_both = self.revenue_sheet(
            "Revenue by rate and kind", headings=["Rate", "Kind"], group_of=lambda row: (row.rate, kind_name(row))
        )
        about = Sheet("About this study", ["Studied on", "Warning"], [[self.studied_on, warning]])
        return [
            *self._summary_sheets(),
            by_both,
            self.histogram,
            about,
            self._accounts_sheet("Every account", self.accounts),
        ]
