"""The rows of a long table, which are made only when they are asked for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import QuerySet

from common.db.queries import chunks

BATCH_SIZE = 500
Row = TypeVar("Row")


class LongRows(Sequence[Row]):
    """Use it as a sheet's `rows`. A page then makes only the rows that it shows, and a download makes them all.

    `items` is an ordered queryset or a list, with one item for each row. `make_rows` turns a list of some of them into
    their rows. Pass `count` if you know it without counting. Give the sheet its `total`, as `summed` makes every row.
    """

    def __init__(
        self,
        items: QuerySet[Any, Any] | Sequence[Any],
        make_rows: Callable[[list[Any]], Iterable[Row]],
        *,
        count: int | None = None,
    ) -> None:
        self._items = items
        self._make_rows = make_rows
        self._known_count = count

    @cached_property
    def _count(self) -> int:
        if self._known_count is not None:
            return self._known_count
        return self._items.count() if isinstance(self._items, QuerySet) else len(self._items)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | LongRows) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            if not self._count:
                return []
            return list(self._make_rows(list(self._items[place])))
        index = range(len(self))[place]
        return self[index : index + 1][0]

    def __iter__(self) -> Iterator[Row]:
        for batch in chunks(self._items, BATCH_SIZE):
            yield from self._make_rows(batch)
