"""The rate book for a run. It is loaded again only when it has changed, since the engine keeps much work on it."""

from functools import lru_cache
from typing import NamedTuple

from billing.models import Run
from tariffs.models import Schedule, Utility
from tariffs.queries import book_stamp, published_book
from tariffs.rating import RateBook


class BookVersion(NamedTuple):
    """Everything by which the book that a run loads can differ from the last one that was loaded."""

    utility: Utility
    run_started_at: str  # Each run loads the book afresh.
    zone: str
    published: tuple[int, ...]
    headings: tuple[tuple[str, str, str], ...]


def book_version(run: Run) -> BookVersion:
    schedules = Schedule.objects.filter(utility=run.utility_id).order_by("pk")
    return BookVersion(
        utility=run.utility,
        run_started_at=f"{run.pk} {run.started_at}",
        zone=str(run.utility.zone),
        published=book_stamp(run.utility),
        headings=tuple(schedules.values_list("code", "title", "name")),
    )


@lru_cache(maxsize=1)
def book_at(version: BookVersion) -> RateBook:
    """Return the book, given a version that was just read."""
    return published_book(version.utility)
