"""The one way to claim, retry and give up background work.

A piece of work is a row with two columns: `attempts`, and `next_try_at`, before which nobody may claim it. A claim
moves that time forward by a lease. If the process then dies, the lease runs out and the row falls due again, so work
must be safe to do twice. Rows that can fail also have an `error` column.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from django.db.models import Model, Q, QuerySet
from django.utils import timezone

Work = TypeVar("Work", bound=Model)


@dataclass(kw_only=True)
class WorkQueue(Generic[Work]):
    """One table of work, and its policy."""

    model: type[Work]
    # The condition for a row that is still to be done.
    unfinished: Q
    # How long a claim keeps other processes away.
    lease: timedelta
    # The wait after the first failed attempt, the second, and so on. The last wait repeats.
    waits_seconds: Sequence[int] = (0,)
    # With no limit, the work is tried until it is done.
    most_attempts: int | None = None
    # The values that mark a row as given up.
    given_up: Mapping[str, object] = field(default_factory=dict)
    # The error of a row whose process died during its last attempt.
    cut_off_error: str = "It was cut off."

    def waiting(self) -> QuerySet[Work]:
        """Return the rows that are still to be done, whether or not they are due."""
        return self.model._default_manager.filter(self.unfinished)

    def due(self) -> QuerySet[Work]:
        return self.waiting().filter(next_try_at__lte=timezone.now())

    def lease_end(self) -> datetime:
        return timezone.now() + self.lease

    def claim(self, row: Any, **changes: object) -> bool:
        """Take a row for this process, with any other `changes` to it, and say whether it was free to take.

        The attempt is counted before the work begins, so that work which kills its process is not tried forever.
        """
        unclaimed = self.due().filter(pk=row.pk, attempts=row.attempts)
        if self._has_no_attempts_left(row):
            unclaimed.update(error=self.cut_off_error, **self.given_up)
            return False
        is_ours = unclaimed.update(attempts=row.attempts + 1, next_try_at=self.lease_end(), **changes)
        if is_ours:
            row.attempts += 1
        return bool(is_ours)

    def renew(self, row: Work) -> None:
        """Start a row's lease again, to show that long work is still going on."""
        self.update(row, next_try_at=self.lease_end())

    def retry_later(self, row: Any, *, error: str) -> None:
        """Record that a claimed row's attempt failed. The row is given up if that attempt was its last."""
        if self._has_no_attempts_left(row):
            self.give_up(row, error=error)
            return
        wait_number = min(row.attempts, len(self.waits_seconds))
        wait = timedelta(seconds=self.waits_seconds[wait_number - 1])
        self.update(row, error=error, next_try_at=timezone.now() + wait)

    def put_back(self, row: Any, *, wait: timedelta) -> None:
        """Let a claimed row wait without counting the attempt, because an outage stopped it and no fault of its own."""
        self.update(row, attempts=row.attempts - 1, next_try_at=timezone.now() + wait)

    def give_up(self, row: Work, *, error: str, **changes: object) -> None:
        self.update(row, error=error, **self.given_up, **changes)

    def update(self, row: Work, **changes: object) -> None:
        """Write some of a row's columns, and leave the others as they are in the database."""
        self.model._default_manager.filter(pk=row.pk).update(**changes)

    def _has_no_attempts_left(self, row: Any) -> bool:
        return self.most_attempts is not None and row.attempts >= self.most_attempts
