"""Showing long tables and lists a page at a time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from django.core.paginator import Paginator
from django.http import HttpRequest

from common.files.long_rows import LongRows, Row
from common.files.table_writer import Sheet, SheetPage
from common.files.uncounted_rows import UncountedRows
from common.web.views import as_id

MOST_UNCOUNTED_PAGES = 1_000_000
PAGES_COUNTED_AHEAD = 9


def paged_sheets(request: HttpRequest, sheets: Sequence[Sheet], *, size: int) -> list[Sheet]:
    """Cut each table of `LongRows` or `UncountedRows`, and the last table, down to the page that the address asks for.

    The last table that is long turns by `page`, and any other by its place in the report, as in `page-1`.
    """
    places = [place for place, sheet in enumerate(sheets) if isinstance(sheet.rows, LongRows | UncountedRows)]
    is_last_plain = bool(sheets) and len(sheets) - 1 not in places
    if is_last_plain and (not places or len(sheets[-1].rows) > size):
        places.append(len(sheets) - 1)
    shown = list(sheets)
    for place in places:
        parameter = "page" if place == places[-1] else f"page-{place + 1}"
        shown[place] = paged_sheet(request, sheets[place], size=size, parameter=parameter)
    return shown


def paged_sheet(request: HttpRequest, sheet: Sheet, *, size: int, parameter: str = "page") -> Sheet:
    if sheet.page:
        return sheet
    number, rows, page_count = _page_of(sheet.rows, asked=request.GET.get(parameter, "1"), size=size)

    def url_of_page(other_number: int) -> str:
        query = request.GET.copy()
        query[parameter] = str(other_number)
        return f"?{query.urlencode()}"

    place = SheetPage(
        number=number,
        page_count=page_count,
        previous_url=url_of_page(number - 1) if number > 1 else "",
        next_url=url_of_page(number + 1) if number != page_count else "",
    )
    return replace(sheet, rows=rows, page=place)


def _page_of(rows: Sequence[Row], *, asked: str, size: int) -> tuple[int, list[Row], int | None]:
    """Return a page's number, its rows, and how many pages there are, if that is known."""
    number = as_id(asked)
    if isinstance(rows, UncountedRows) and number and number < MOST_UNCOUNTED_PAGES:
        # One more row shows whether there is another page.
        some_rows = rows.between((number - 1) * size, number * size + 1)
        if some_rows:
            return number, some_rows[:size], None if len(some_rows) > size else number
    page = Paginator(rows, size).get_page(asked)
    return page.number, list(page), page.paginator.num_pages


class NearbyPaginator(Paginator):  # type: ignore[type-arg]
    """Counts rows only to some pages past the one that is open, because counting ten years of them is slow."""

    template_name = "common/staff/admin_pages.html"

    def __init__(self, *args: Any, open_page: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.most_counted = (open_page + PAGES_COUNTED_AHEAD) * self.per_page

    @cached_property
    def _rows_found(self) -> int:
        rows: Any = self.object_list
        return int(rows.order_by().values("pk")[: self.most_counted + 1].count())

    @cached_property
    def count(self) -> int:
        return min(self._rows_found, self.most_counted)

    @property
    def has_more(self) -> bool:
        return self._rows_found > self.most_counted
