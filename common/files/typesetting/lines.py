"""Lines of text that are measured and shaped once in a process.

WeasyPrint has Pango shape each line at least twice, to measure it and to draw it, and a chart's labels letter by
letter. Most of a statement's lines were also on the one before it.
"""

from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from weasyprint.text.line_break import Layout, split_first_line

LINES_KEPT = 2000  # A statement for five services has about 400.
# Pango is given only these properties, so if it came to need another, that would be an error and never a wrong line.
TEXT_PROPERTIES = (
    "direction",
    "font_feature_settings",
    "font_kerning",
    "font_language_override",
    "font_size",
    "font_stretch",
    "font_style",
    "font_variant_alternates",
    "font_variant_caps",
    "font_variant_east_asian",
    "font_variant_ligatures",
    "font_variant_numeric",
    "font_variant_position",
    "font_variation_settings",
    "font_weight",
    "hyphenate_character",
    "hyphenate_limit_chars",
    "hyphens",
    "lang",
    "letter_spacing",
    "overflow_wrap",
    "tab_size",
    "white_space",
    "word_break",
    "word_spacing",
)
_text_values = itemgetter(*TEXT_PROPERTIES)


class _Lettering(NamedTuple):
    """All that decides the shape of some text, in a form that can be a cache's key."""

    font_config: Any
    font_family: tuple[str, ...]
    decoration: str | frozenset[str]
    values: tuple[Any, ...]

    @classmethod
    def of(cls, style: Any) -> "_Lettering":
        decoration = style["text_decoration_line"]
        return cls(
            font_config=style.font_config,
            font_family=tuple(style["font_family"]),
            decoration=decoration if isinstance(decoration, str) else frozenset(decoration),
            values=_text_values(style),
        )


class _TextStyle(dict[str, Any]):
    """A lettering, in the form of WeasyPrint's styles."""

    def __init__(self, lettering: _Lettering) -> None:
        super().__init__(zip(TEXT_PROPERTIES, lettering.values, strict=True))
        self["font_family"] = lettering.font_family
        self["text_decoration_line"] = lettering.decoration
        self.font_config = lettering.font_config


@lru_cache(maxsize=LINES_KEPT)
def _measure(text: str, lettering: _Lettering, **limits: Any) -> Any:
    return split_first_line(text, _TextStyle(lettering), context=None, **limits)


@lru_cache(maxsize=LINES_KEPT)
def _shape(text: str, lettering: _Lettering, justification_spacing: float) -> Any:
    shaped = Layout(_TextStyle(lettering), justification_spacing)
    shaped.set_text(text, justify=True)
    return shaped


def measure_first_line(
    text: str,
    style: Any,
    _context: Any,
    max_width: float | None,
    justification_spacing: float,
    is_line_start: bool = True,
    minimum: bool = False,
) -> Any:
    """Stand in for WeasyPrint's `split_first_line`. That needs its context only for `hyphens: auto`."""
    return _measure(
        text,
        _Lettering.of(style),
        max_width=max_width,
        justification_spacing=justification_spacing,
        is_line_start=is_line_start,
        minimum=minimum,
    )


def prepare_to_draw(layout: Any, style: Any) -> None:
    """Stand in for WeasyPrint's `Layout.reactivate`. Drawing changes a shaped line only to end it with an ellipsis."""
    shaped = _shape(layout.text, _Lettering.of(style), layout.justification_spacing)
    layout.layout = shaped.layout
    layout.language = shaped.language
    layout.style = shaped.style


def forget_lines() -> None:
    _measure.cache_clear()
    _shape.cache_clear()
