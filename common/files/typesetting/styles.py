"""Styles that are computed once in a process.

WeasyPrint computes about a hundred properties for each kind of element, afresh for every PDF. An element that has the
same declarations as an earlier one, under ancestors that do too, gets the same values, so it starts with those.
Each PDF still has style objects of its own, because WeasyPrint changes some of them while it lays out a page.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import tinycss2
from weasyprint.css import AnonymousStyle, ComputedStyle

MOST_KINDS = 3000  # All of our papers together have about 600, and each utility's color has a set of its own.

Declarations = dict[str, tuple[Any, Any]]  # WeasyPrint's value and weight of each property that applies to an element


@dataclass(eq=False)
class _Kind:
    """What is known about the elements that have certain declarations and ancestors."""

    declarations: Declarations  # While they are kept here, no other object can take the id of one of their values.
    computed: dict[str, Any] = field(default_factory=dict)
    specified: dict[str, Any] = field(default_factory=dict)
    computed_for_anonymous_boxes: dict[str, Any] = field(default_factory=dict)


_kinds: dict[Hashable, _Kind] = {}


def _identify(name: str, value: Any) -> Hashable:
    """Return what tells a declared value from any other. A stylesheet's values are the same objects in every PDF."""
    if name.startswith("__"):  # A variable, such as --brand, may come from the page itself, and so may the language.
        return str(tinycss2.serialize(value))
    if name == "lang":
        return str(value)
    return id(value)


def _kind_of(declarations: Declarations, *, parent: _Kind | None, pseudo_type: str | None) -> _Kind:
    declared = tuple(
        (name, _identify(name, value), precedence, *specificity)
        for name, (value, (precedence, _layer, specificity)) in declarations.items()
    )
    key = (parent, pseudo_type, declared)
    if key not in _kinds:
        if len(_kinds) >= MOST_KINDS:
            _kinds.clear()
        _kinds[key] = _Kind(declarations=dict(declarations))
    return _kinds[key]


class RememberedStyle(ComputedStyle):  # type: ignore[misc]
    """An element's style, which starts with the values that were computed for others of its kind."""

    def __init__(
        self, parent_style: "RememberedStyle | None", cascaded: Declarations, pseudo_type: str | None, *others: Any
    ) -> None:
        super().__init__(parent_style, cascaded, pseudo_type, *others)
        parent = None if parent_style is None else parent_style.kind
        self.kind: _Kind = _kind_of(cascaded, parent=parent, pseudo_type=pseudo_type)
        self.update(self.kind.computed)
        self.specified.update(self.kind.specified)

    def __missing__(self, name: str) -> Any:
        value = super().__missing__(name)
        self.kind.computed[name] = value
        self.kind.specified.update(self.specified)
        return value

    @cached_property
    def anonymous_style(self) -> "RememberedAnonymousStyle":
        return RememberedAnonymousStyle(self, computed=self.kind.computed_for_anonymous_boxes)


class RememberedAnonymousStyle(AnonymousStyle):  # type: ignore[misc]
    """The style of the lines and the text inside an element."""

    def __init__(self, parent_style: RememberedStyle, *, computed: dict[str, Any]) -> None:
        super().__init__(parent_style)
        self.computed = computed
        self.update(computed)

    def __missing__(self, name: str) -> Any:
        value = super().__missing__(name)
        self.computed[name] = value
        return value

    def copy(self) -> "RememberedAnonymousStyle":
        copy = RememberedAnonymousStyle(self.parent_style, computed=self.computed)
        copy.update(self)
        return copy

    @cached_property
    def anonymous_style(self) -> "RememberedAnonymousStyle":
        # It inherits what this one inherited, and has the same initial values.
        return RememberedAnonymousStyle(self, computed=self.computed)
