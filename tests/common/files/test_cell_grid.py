import csv
import random
from io import StringIO

import pytest

from common.files import cell_grid
from common.files.cell_grid import CellGrid, ColumnParser, NotPlain


def column_of(*texts):
    return CellGrid.of_rows([[text] for text in texts], width=1).column(0)


def test_a_grid_has_the_cells_that_csv_finds_or_is_refused():
    chance = random.Random(1)
    cells = ["", "a", "é", "a longer cell", '"a"', '""', '"a,b"'] * 4 + ['"', 'a"', '"a""b"', '"a\nb"', "\r", ",", "\0"]
    taken_count = 0
    for _ in range(2000):
        lines = [",".join(chance.choices(cells, k=2)) + chance.choice(["\n", "\r\n"]) for _ in range(2)]
        text = "".join(lines)
        try:
            grid = CellGrid.of_lines(text, separator=",", width=2)
        except NotPlain:
            continue
        taken_count += 1
        rows = [list(row) for row in zip(grid.column(0).texts(), grid.column(1).texts(), strict=True)]
        assert rows == list(csv.reader(StringIO(text, newline=""), strict=True))
    assert taken_count > 500


def test_plain_numbers_are_exact():
    numbers = column_of("0", "012", "0.375", "999999999.999999999").numbers()

    assert numbers.is_plain.all()
    assert numbers.billionths.tolist() == [0, 12_000_000_000, 375_000_000, 999_999_999_999_999_999]


@pytest.mark.parametrize("text", ["", ".", "5.", ".5", "1.2.3", "-1", " 1", "1e3", "1234567890", "0.1234567891"])
def test_any_other_number_is_left_to_the_caller(text):
    assert column_of("1", text).numbers().is_plain.tolist() == [True, False]


def test_texts_that_share_a_slot_keep_their_own_values(monkeypatch):
    monkeypatch.setattr(cell_grid, "SLOT_BITS", 2)
    chance = random.Random(2)
    parser = ColumnParser(int)

    for digit_count in (2, 2, 12, 2, 12):
        numbers = [chance.randrange(10**digit_count) for _ in range(200)]
        assert parser.parse(column_of(*map(str, numbers))).tolist() == numbers
