"""Building a town of any size and age, on either database."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.installation import BENCH_FOLDER, Cost, Database, Installation, temporary_installation
from benchmarks.town.lots import LOTS_IN_A_NEIGHBORHOOD, UTILITY, Lot, lots_of
from common.periods import DAY, Month

KEY_FILES = ("bank-key", "secret-key")


@dataclass(frozen=True, kw_only=True)
class Town:
    """A town whose work is done up to the start of this calendar month. Last month's use is the next to be billed."""

    site: Installation
    neighborhood_count: int
    first_month: Month
    next_month: Month

    @property
    def lots(self) -> list[Lot]:
        return lots_of(neighborhood_count=self.neighborhood_count, first_month=self.first_month)

    @property
    def arguments(self) -> dict[str, object]:
        """Return what a function inside the installation needs to know in order to run the town's office."""
        return {
            "neighborhood_count": self.neighborhood_count,
            "first_month": str(self.first_month),
            "month": str(self.next_month),
        }

    def read_meters(self) -> None:
        """Import the moves and the reads of the next month."""
        self.site.call("town.inside.read_meters", **self.arguments)

    def run_billing(self, *flags: str) -> Cost:
        month = f"--month={self.next_month}"
        return self.site.command("run_billing", f"--utility={UTILITY}", month, "--accept-warnings", *flags)


def _seed_folder(*, first_month: Month, month_count: int) -> Path:
    """Return the installation of one neighborhood. It is built the first time that it is asked for in a month."""
    folder = BENCH_FOLDER / f"neighborhood-{month_count}-months-from-{first_month}"
    if folder.exists():
        Installation(folder).command("migrate")
        return folder
    with temporary_installation() as site:
        site.call("town.inside.live_through", first_month=str(first_month), month_count=month_count)
        # The folder gets its name last, so that a build that was interrupted is never used.
        unfinished = folder.with_suffix(".part")
        shutil.copytree(site.home, unfinished, dirs_exist_ok=True)
        unfinished.rename(folder)
    return folder


@contextmanager
def realistic_town(*, account_count: int, month_count: int, database: Database) -> Iterator[Town]:
    """Give a town with so many open accounts, rounded to whole neighborhoods, and so many billed months."""
    yesterday = datetime.now(UTC).date() - DAY  # Today may not have begun in the town's time zone.
    next_month = Month.of(yesterday) - 1
    first_month = next_month - month_count
    neighborhood_count = max(1, round(account_count / LOTS_IN_A_NEIGHBORHOOD))
    seed = _seed_folder(first_month=first_month, month_count=month_count)
    with temporary_installation(database=database) as site:
        for name in KEY_FILES:
            shutil.copy(seed / name, site.home)
        seed_path = str(seed / "meterbook.sqlite3")
        site.call("town.multiplying.multiply", seed_path=seed_path, neighborhood_count=neighborhood_count)
        yield Town(site=site, neighborhood_count=neighborhood_count, first_month=first_month, next_month=next_month)
