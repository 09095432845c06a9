"""An impact study of the town's last 12 months, against one month's run."""

from collections.abc import Iterator

from benchmarks.figure import Figure
from benchmarks.installation import Database
from benchmarks.town.building import realistic_town

ACCOUNT_COUNT = 50_000
MONTH_COUNT = 12


def measure(*, shrink: int, database: Database) -> Iterator[Figure]:
    with realistic_town(account_count=ACCOUNT_COUNT // shrink, month_count=MONTH_COUNT, database=database) as town:
        town.read_meters()
        run = town.run_billing("--issue")
        yield Figure(
            work=f"a study of a rise in every rate, {len(town.lots):,} accounts",
            result=town.site.call("impact_inside.time_impact_study"),
            unit="s",
            baseline=run.seconds,
            baseline_name="a month's run",
            at_most_times=4,
        )
