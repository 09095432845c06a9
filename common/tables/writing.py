"""Writing tables so that text stays text."""

from decimal import Decimal

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_text(cell: object) -> object:
    """Return a CSV cell that no spreadsheet will run. Pass numbers as numbers, so that a minus sign stays."""
    if isinstance(cell, Decimal):
        return format(cell, "f")
    if isinstance(cell, str) and (cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS)):
        return f"'{cell}"
    return cell
