"""The sizes and the rules of boxes. Most of a statement's boxes are table cells, which are all much alike."""

from functools import lru_cache
from operator import itemgetter
from types import SimpleNamespace
from typing import Any

from weasyprint.draw.border import draw_border
from weasyprint.draw.color import get_color
from weasyprint.formatting_structure.boxes import Box, PageBox, TableCellBox
from weasyprint.layout.percent import resolve_percentages

SIZES_KEPT = 1000
SIDES = ("top", "right", "bottom", "left")
# WeasyPrint is given only these properties, so if it needed another, that would be an error and never a wrong box.
SIZE_PROPERTIES = (
    "border_collapse",
    "box_sizing",
    "width",
    "min_width",
    "max_width",
    "height",
    "min_height",
    "max_height",
    *(f"margin_{side}" for side in SIDES),
    *(f"padding_{side}" for side in SIDES),
    *(f"border_{side}_width" for side in SIDES),
)
_size_values = itemgetter(*SIZE_PROPERTIES)


@lru_cache(maxsize=SIZES_KEPT)
def _sizes(values: tuple[Any, ...], container_size: tuple[Any, ...]) -> dict[str, Any]:
    box = SimpleNamespace(style=dict(zip(SIZE_PROPERTIES, values, strict=True)))
    resolve_percentages(box, container_size)
    del box.style
    return vars(box)


def set_sizes(box: Box, containing_block: Any) -> None:
    """Stand in for WeasyPrint's `resolve_percentages`. The containing block is a box, or a width and a height."""
    if isinstance(box, PageBox) or box.style["border_collapse"] == "collapse":
        resolve_percentages(box, containing_block)
        return
    if isinstance(containing_block, Box):
        containing_block = (containing_block.width, containing_block.height)
    vars(box).update(_sizes(_size_values(box.style), tuple(containing_block)))


def _has_only_a_rule_below(box: Box) -> bool:
    if box.border_top_width or box.border_left_width or box.border_right_width:
        return False
    is_square = box.border_bottom_left_radius == box.border_bottom_right_radius == (0, 0)
    return bool(is_square and box.style["border_bottom_style"] == "solid" and box.style["visibility"] == "visible")


def draw_rules(stream: Any, box: Box) -> None:
    """Stand in for WeasyPrint's `draw_border`, which draws the rule under a cell as a whole frame, and clips it."""
    if not isinstance(box, TableCellBox) or not _has_only_a_rule_below(box):
        draw_border(stream, box)
        return
    top = box.border_box_y() + box.border_height() - box.border_bottom_width
    with stream.artifact(), stream.stacked():
        stream.set_color(get_color(box.style, "border_bottom_color"))
        stream.rectangle(box.border_box_x(), top, box.border_width(), box.border_bottom_width)
        stream.fill()
