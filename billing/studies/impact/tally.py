"""Rating each service's year under the old prices and under each step's, and adding up the town's revenue."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from billing.bills.replay import History
from billing.studies.impact.reach import Reach
from billing.studies.impact.records import RevenueRow, Studied
from billing.studies.impact.totals import days_counted_in, kind_of, total_use
from billing.studies.impact.window import StudiedAccount
from common.money import ZERO, plain, to_cents
from common.periods import Month
from tariffs.rating import RateBook, Rated, RatingError
from tariffs.rating.options import with_option_titles


class _Year(NamedTuple):
    """One service's bills under one book, added up."""

    bills: Sequence[Rated]
    cents_by_kind: dict[tuple[str, str], int]  # by the rate's title and the kind of line
    total_cents: int
    revenue_cents: int


def _add_up(bills: Sequence[Rated]) -> _Year:
    dollars: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for bill in bills:
        title = bill.heading.title
        for line in bill.amounts:
            dollars[title, bill.commodity, line.kind] += line.amount
    cents: dict[tuple[str, str], int] = defaultdict(int)
    for (title, commodity, kind), amount in dollars.items():
        cents[title, kind_of(kind, commodity=commodity)] += to_cents(amount)
    total_cents = sum(cents.values())
    tax_cents = sum([amount for (_title, kind), amount in cents.items() if kind == "tax"])
    return _Year(bills=bills, cents_by_kind=cents, total_cents=total_cents, revenue_cents=total_cents - tax_cents)


class Tally:
    """A study's totals so far."""

    def __init__(self, *, old_book: RateBook, new_books: Mapping[date, RateBook]) -> None:
        self.old_book = old_book
        self.new_books = new_books
        self.reaches = [Reach(earlier, later) for earlier, later in pairwise([old_book, *new_books.values()])]
        self.old_cents: Counter[tuple[str, str]] = Counter()
        self.new_cents: Counter[tuple[str, str]] = Counter()
        self.step_cents: Counter[date] = Counter()
        self.left_out: Counter[str] = Counter()
        self.months: set[Month] = set()  # the first and the last of each service

    def add_service(self, history: History, account: StudiedAccount) -> Studied | None:
        """Count a service's year and return its row, unless none of its months can be rated both ways."""
        self.months.update((history.periods[0].month, history.periods[-1].month))
        results_by_book = self._rate_under_each_book(history)
        kept_places = self._places_rated_every_way(results_by_book)
        if not kept_places:
            return None

        years: dict[int, _Year] = {}  # Books that share their results share their sums.
        for results in results_by_book:
            if id(results) not in years:
                years[id(results)] = _add_up([results[place] for place in kept_places])  # type: ignore[misc]
        old, *steps = [years[id(results)] for results in results_by_book]
        new = steps[-1]
        self.old_cents.update(old.cents_by_kind)
        self.new_cents.update(new.cents_by_kind)
        for day, step in zip(self.new_books, steps, strict=True):
            self.step_cents[day] += step.revenue_cents

        use = total_use(old.bills) or total_use(new.bills)
        return Studied(
            account_id=account.id,
            number=account.number,
            name=account.name,
            rate=old.bills[-1].heading.title,
            bills=len(old.bills),
            used=plain(use.quantity if use else ZERO),
            unit=use.unit if use else "",
            old_cents=old.total_cents,
            new_cents=new.total_cents,
            days_counted=sum([days_counted_in(history.periods[place], self.old_book) for place in kept_places]),
        )

    def _rate_under_each_book(self, history: History) -> list[list[Rated | RatingError]]:
        """Return the results under the old book and each new one. A step that cannot change them repeats them."""
        results_by_book = [history.rated(self.old_book)]
        for book, reach in zip(self.new_books.values(), self.reaches, strict=True):
            results_by_book.append(history.rated(book) if reach.includes(history) else results_by_book[-1])
        return results_by_book

    def _places_rated_every_way(self, results_by_book: Sequence[Sequence[Rated | RatingError]]) -> list[int]:
        """Return the places of the periods that every book could rate, and count each other one under its cause."""
        places = []
        for place, results in enumerate(zip(*results_by_book, strict=True)):
            for result in results:
                if not isinstance(result, Rated):
                    self.left_out[with_option_titles(str(result))] += 1
                    break
            else:
                places.append(place)
        return places

    def charged_rows(self) -> list[RevenueRow]:
        return [
            RevenueRow(rate=rate, kind=kind, old_cents=self.old_cents[rate, kind], new_cents=self.new_cents[rate, kind])
            for rate, kind in sorted({*self.old_cents, *self.new_cents})
        ]
