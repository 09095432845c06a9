"""Which services two rate books could bill differently. Any other is rated only once."""

from collections.abc import Iterator
from functools import cache

from billing.bills.replay import History
from tariffs.rating import RateBook, Version
from tariffs.rating.rates import Rate
from tariffs.rating.riders import Rider


class Reach:
    """Compares two books that were made from one, and so share its rulings, factors and unchanged versions."""

    def __init__(self, one: RateBook, other: RateBook) -> None:
        self.books = (one, other)
        codes = one.schedules.keys() | other.schedules.keys()
        self.changed_codes = {code for code in codes if one.schedules.get(code) != other.schedules.get(code)}
        self.changed_riders = [
            version.rules
            for code in self.changed_codes
            for version in self._versions_of(code)
            if isinstance(version.rules, Rider)
        ]
        self.includes_rate = cache(self._includes_rate)

    def includes(self, history: History) -> bool:
        """Say whether a service's bills might differ. Where in doubt, they might."""
        # A rider that no longer applies to a service still settles the credit that it has there.
        if history.carried.credits and self.changed_riders:
            return True
        return any(self.includes_rate(terms.rate) for terms in history.service.terms)

    def _includes_rate(self, code: str) -> bool:
        own_rules = list(self._rates_coded(code))
        borrowed_rules = [rules for own in own_rules if own.billed_as for rules in self._rates_coded(own.billed_as)]
        for rules in (*own_rules, *borrowed_rules):
            if self.changed_codes & {rules.billed_as, rules.holidays, *rules.names_used}:
                return True
            if any(rider.is_written_for(code, rules.commodity) for rider in self.changed_riders):
                return True
        return code in self.changed_codes

    def _versions_of(self, code: str) -> list[Version]:
        return [version for book in self.books for version in book.schedules.get(code, ())]

    def _rates_coded(self, code: str) -> Iterator[Rate]:
        return (version.rules for version in self._versions_of(code) if isinstance(version.rules, Rate))
