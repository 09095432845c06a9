"""How long operations report how far they are."""

from collections.abc import Callable

# Called with what is being done, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


def quietly(label: str, done: int, total: int) -> None:
    """Report to nobody."""
