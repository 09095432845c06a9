"""A sign of life from a long transaction. With it, /health can tell an import at work from a writer that is stuck."""

import time
from contextlib import suppress
from pathlib import Path

NOTE_EVERY_SECONDS = 1
SILENT_AFTER_SECONDS = 10


class LongWrite:
    """A file beside the database, which says how long its write lock has been held. Short transactions write none."""

    def __init__(self, database: str | Path) -> None:
        self.path = Path(f"{database}-writing")
        self._noted_seconds = 0.0

    def note(self, *, held_seconds: float) -> None:
        """The holder of the write lock calls this before each statement."""
        if held_seconds - self._noted_seconds < NOTE_EVERY_SECONDS:
            return
        self._noted_seconds = held_seconds
        with suppress(OSError):
            self.path.write_text(str(round(held_seconds)))

    def end(self) -> None:
        if self._noted_seconds:
            self._noted_seconds = 0.0
            with suppress(OSError):
                self.path.unlink()

    def held_seconds(self) -> int | None:
        """Return how long a writer that is still at work has held the lock, or None if there is no such writer."""
        with suppress(OSError):
            if time.time() - self.path.stat().st_mtime < SILENT_AFTER_SECONDS:
                return int(self.path.read_text() or 0)  # It is empty for the moment in which it is written.
        return None
