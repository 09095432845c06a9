"""WeasyPrint's own stylesheet, without the rules that give every element five or six more styles."""

from copy import copy

from weasyprint import CSS
from weasyprint.html import UA_STYLESHEET

PSEUDO_ELEMENT = 3  # its place in the tuple that cssselect2 keeps for a selector


def _without_notes_and_markers(stylesheet: CSS) -> CSS:
    """Drop `::footnote-call` and the like, since our papers have no footnotes. Only an `li` keeps its `::marker`."""
    matcher = copy(stylesheet.matcher)
    for_any_element = matcher.other_selectors
    for_markers = [selector for selector in for_any_element if selector[PSEUDO_ELEMENT] == "marker"]
    by_tag = matcher.lower_local_name_selectors
    matcher.other_selectors = [selector for selector in for_any_element if selector[PSEUDO_ELEMENT] is None]
    matcher.lower_local_name_selectors = by_tag | {"li": by_tag["li"] + for_markers}
    shorter = copy(stylesheet)
    shorter.matcher = matcher
    return shorter


DEFAULT_STYLESHEET = _without_notes_and_markers(UA_STYLESHEET)
