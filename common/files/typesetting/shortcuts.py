"""Putting the shortcuts in place while a PDF is made. With or without them, a PDF says and shows the same."""

import gc
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import weasyprint
from tinyhtml5 import inputstream
from weasyprint import css, draw, images
from weasyprint.layout import block, inline, preferred, table
from weasyprint.text import line_break

from common.files.typesetting.boxes import draw_rules, set_sizes
from common.files.typesetting.default_styles import DEFAULT_STYLESHEET
from common.files.typesetting.lines import measure_first_line, prepare_to_draw
from common.files.typesetting.pictures import compress_picture
from common.files.typesetting.styles import RememberedStyle


class _Patterns(dict[tuple[Any, bool], re.Pattern[str]]):
    """The HTML parser's patterns for runs of characters. It stores its own under the wrong key, and finds none."""

    def __missing__(self, key: tuple[Any, bool]) -> re.Pattern[str]:
        characters, are_wanted = key
        negation = "" if are_wanted else "^"
        self[key] = re.compile(f"[{negation}{re.escape(''.join(characters))}]+")
        return self[key]


# Each is a module or a class of WeasyPrint's, a name in it, and what stands in for that.
STAND_INS = (
    (weasyprint, "UA_STYLESHEET", DEFAULT_STYLESHEET),
    (css, "ComputedStyle", RememberedStyle),
    (inline, "split_first_line", measure_first_line),
    (preferred, "split_first_line", measure_first_line),
    (line_break, "split_first_line", measure_first_line),
    (line_break.Layout, "reactivate", prepare_to_draw),
    (block, "resolve_percentages", set_sizes),
    (inline, "resolve_percentages", set_sizes),
    (table, "resolve_percentages", set_sizes),
    (draw, "draw_border", draw_rules),
    (images.RasterImage, "_get_png_data", compress_picture),
    (inputstream, "characters_until_regex", _Patterns()),
)
# A statement makes fewer objects than this. A report of many pages makes more, and is collected along the way.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


@contextmanager
def _garbage_collected_afterward() -> Iterator[None]:
    """Keep a PDF's boxes young until they are garbage. Otherwise Python searches the whole process every few PDFs."""
    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def shortcuts() -> Iterator[None]:
    """Make WeasyPrint quicker for a while. Only one thread at a time may use it meanwhile."""
    with _garbage_collected_afterward(), ExitStack() as originals:
        for owner, name, stand_in in STAND_INS:
            originals.callback(setattr, owner, name, vars(owner)[name])
            setattr(owner, name, stand_in)
        yield
