from typing import NamedTuple


class Figure(NamedTuple):
    """A measurement and its baseline, in one unit. Less is better for both."""

    work: str
    result: float
    baseline: float
    unit: str
    against: str
    at_most: float | None = None  # times the baseline
    faster: float | None = None

    def __str__(self) -> str:
        if not self.baseline:
            return f"| {self.work} | {self.result:,.0f} {self.unit} |  |  |  |  |"
        ratio = self.result / self.baseline
        shown, target, met = f"{ratio:.2f}×", "", ""
        if self.faster:
            shown, target = f"{1 / ratio:.2f}× faster", f"{self.faster:g}× faster"
            met = "yes" if 1 / ratio >= self.faster else "**no**"
        elif self.at_most:
            target, met = f"at most {self.at_most:g}×", "yes" if ratio <= self.at_most else "**no**"
        ours, theirs = (f"{n:,.{0 if n > 99 or n % 1 == 0 else 1}f} {self.unit}" for n in (self.result, self.baseline))
        return f"| {self.work} | {ours} | {theirs}, {self.against} | {shown} | {target} | {met} |"
