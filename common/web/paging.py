"""Showing a report's long tables a page at a time."""

from collections.abc import Sequence
from dataclasses import replace

from django.core.paginator import Paginator
from django.http import HttpRequest

from common.files.long_rows import LongRows
from common.files.table_writer import Sheet, SheetPage


def paged_sheets(request: HttpRequest, sheets: Sequence[Sheet], *, size: int) -> list[Sheet]:
    """Cut each table of `LongRows`, and the last table, down to the page that the address asks for.

    The last table that is long turns by `page`, and any other by its place in the report, as in `page-1`.
    """
    places = [place for place, sheet in enumerate(sheets) if isinstance(sheet.rows, LongRows)]
    if sheets and (not places or len(sheets[-1].rows) > size):
        places.append(len(sheets) - 1)
    shown = list(sheets)
    for place in places:
        parameter = "page" if place == places[-1] else f"page-{place + 1}"
        shown[place] = paged_sheet(request, sheets[place], size=size, parameter=parameter)
    return shown


def paged_sheet(request: HttpRequest, sheet: Sheet, *, size: int, parameter: str = "page") -> Sheet:
    if sheet.page:
        return sheet
    page = Paginator(sheet.rows, size).get_page(request.GET.get(parameter))

    def url_of_page(number: int) -> str:
        if number not in page.paginator.page_range:
            return ""
        query = request.GET.copy()
        query[parameter] = str(number)
        return f"?{query.urlencode()}"

    place = SheetPage(
        number=page.number,
        page_count=page.paginator.num_pages,
        previous_url=url_of_page(page.number - 1),
        next_url=url_of_page(page.number + 1),
    )
    return replace(sheet, rows=list(page), page=place)
