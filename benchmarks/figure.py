"""One row of the table that the benchmarks print."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Figure:
    """A measurement and its baseline, in the same unit. Less is better for both."""

    work: str
    result: float
    unit: str
    baseline: float | None = None
    baseline_name: str = ""
    # A figure has at most one target. Each is a ratio to the baseline.
    at_most_times: float | None = None
    times_faster: float | None = None

    @property
    def ratio(self) -> float:
        return self.result / (self.baseline or 1)

    def table_row(self, *, database: str) -> str:
        cells = [self.work, database, self._with_unit(self.result), *self._comparison_cells()]
        return f"| {' | '.join(cells)} |"

    def _comparison_cells(self) -> list[str]:
        """Return the cells for the baseline, the ratio, the target and whether it was met."""
        if self.baseline is None:
            return ["", "", "", ""]
        baseline = f"{self._with_unit(self.baseline)}, {self.baseline_name}"
        ratio = self.ratio
        if self.times_faster:
            speedup = 1 / ratio
            is_met = speedup >= self.times_faster
            return [baseline, f"{speedup:.2f}× faster", f"{self.times_faster:g}× faster", _yes_or_no(is_met)]
        if self.at_most_times:
            is_met = ratio <= self.at_most_times
            return [baseline, f"{ratio:.2f}×", f"at most {self.at_most_times:g}×", _yes_or_no(is_met)]
        return [baseline, f"{ratio:.2f}×", "", ""]

    def _with_unit(self, value: float) -> str:
        decimals = 0 if value > 99 or value % 1 == 0 else 1
        return f"{value:,.{decimals}f} {self.unit}"


def worst_of(figures: Iterable[Figure], *, kind: str) -> Iterator[Figure]:
    """Of many figures with one limit, yield the highest ratio and every other that is over the limit."""
    worst, *others = sorted(figures, key=lambda figure: figure.ratio, reverse=True)
    yield replace(worst, work=f"the worst of {len(others) + 1} {kind}: {worst.work}")
    yield from (figure for figure in others if figure.ratio > (figure.at_most_times or 0))


def _yes_or_no(is_met: bool) -> str:
    return "yes" if is_met else "**no**"
