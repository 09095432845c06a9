"""Paging a table whose rows have not been counted."""

import pytest

from common.files.table_writer import Sheet
from common.files.uncounted_rows import UncountedRows
from common.web.paging import paged_sheets


def page_of_five_rows(request):
    rows = UncountedRows(lambda: ([number] for number in range(1, 6)))
    [sheet] = paged_sheets(request, [Sheet("Numbers", ["Number"], rows)], size=2)
    return sheet


def test_a_middle_page_leads_both_ways_and_has_no_count(rf):
    sheet = page_of_five_rows(rf.get("/?page=2"))

    assert sheet.rows == [[3], [4]]
    assert sheet.page == (2, None, "?page=1", "?page=3")


@pytest.mark.parametrize("asked", ["3", "4", "9" * 17])
def test_the_last_page_and_any_past_it_show_the_last_rows(rf, asked):
    sheet = page_of_five_rows(rf.get(f"/?page={asked}"))

    assert sheet.rows == [[5]]
    assert sheet.page == (3, 3, "?page=2", "")
