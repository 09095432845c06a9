"""Refusals that a person can act on. Pages and commands show the message; anything else is a bug."""

from collections.abc import Sequence

MOST_PROBLEMS_SHOWN = 50


class Refusal(Exception):
    """The base of every error whose message is meant for the user."""


class NotAllowed(Refusal):
    """The user holds no role that permits this."""


class BadValue(Refusal):
    """One piece of text is not the number, date or choice that it should be."""


class BadField(BadValue):
    """One of an operation's arguments is wrong. `column` names it, so that a form can show the message beside it."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


class BadFile(Refusal):
    """A file cannot be used. Nothing in it was stored."""


def listed(heading: str, problems: Sequence[str], total: int | None = None) -> str:
    """Return a heading and one problem a line, cut short where there are very many."""
    shown = [f"  {problem}" for problem in problems[:MOST_PROBLEMS_SHOWN]]
    hidden_count = (total or len(problems)) - len(shown)
    if hidden_count:
        shown.append(f"  and {hidden_count:,} more")
    return "\n".join([heading, *shown])


class StorageUnavailable(OSError):
    """The bucket that holds the stored files does not answer, or refuses. The same work may succeed later."""
