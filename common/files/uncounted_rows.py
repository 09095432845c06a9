"""The rows of a long table whose length is known only once they have all been made."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from common.files.long_rows import Row


class UncountedRows(Sequence[Row]):
    """Use it where `LongRows` cannot count. A page stops `make_rows` after its own rows, and omits the page count."""

    def __init__(self, make_rows: Callable[[], Iterable[Row]]) -> None:
        self._make_rows = make_rows

    @cached_property
    def _rows(self) -> list[Row]:
        return list(self._make_rows())

    def between(self, start: int, stop: int) -> list[Row]:
        return list(islice(self._make_rows(), start, stop))

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, place: Any) -> Any:
        return self._rows[place]
