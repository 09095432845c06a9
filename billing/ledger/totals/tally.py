"""Sums on their way to one table of a utility's totals."""

from collections import Counter
from datetime import date
from typing import Any

from common.db.totals import add_to_rows


class Tally:
    """Cents and counts by key. Each key is a `key_class`, whose fields are the table's columns."""

    def __init__(self, model_name: str, key_class: Any) -> None:
        self.model_name = model_name
        self.key_class = key_class
        self.cents: Counter[Any] = Counter()
        self.counts: Counter[Any] = Counter()

    def add(self, key: Any, cents: int, count: int = 0) -> None:
        self.cents[key] += cents
        if count:
            self.counts[key] += count

    def sums(self) -> dict[Any, tuple[int, int]]:
        """Return the cents and the count of each key that has either."""
        return {key: (cents, self.counts[key]) for key, cents in self.cents.items() if cents or self.counts[key]}

    def store(self, apps: Any, *, utility_id: int, slot: int) -> None:
        """Add these sums to the stored ones."""
        rows = [(utility_id, slot, *map(_for_database, key), *sums) for key, sums in self.sums().items()]
        add_to_rows(
            apps.get_model("billing", self.model_name),
            key=("utility", "slot", *self.key_class._fields),
            sums=("amount_cents", "count"),
            rows=rows,
        )


def _for_database(value: object) -> object:
    return value.isoformat() if isinstance(value, date) else value
