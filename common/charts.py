"""The geometry of a bar chart. templates/bar_chart.svg draws it, on a page or in a PDF."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from common.money import number

WIDTH, HEIGHT, TOP, BOTTOM = 400, 130, 8, 104


class Bar(NamedTuple):
    label: str
    value: Decimal | None  # None where there is no figure, which is not the same as zero
    below: str = ""  # a second line of label
    strong: bool = False


@dataclass(frozen=True)
class BarChart:
    title: str
    bars: Sequence[Bar]
    color: str

    @property
    def top(self) -> Decimal:
        """Return a round figure at or above the tallest bar."""
        tallest = max((bar.value or Decimal(0) for bar in self.bars), default=Decimal(0))
        if tallest <= 10:
            return Decimal(next(even for even in (2, 4, 6, 8, 10) if even >= tallest))
        power = Decimal(10) ** (max(tallest.adjusted(), 0) - 1)
        return next(step * power for step in (12, 16, 20, 30, 40, 50, 60, 80, 100) if step * power >= tallest)

    @property
    def left(self) -> int:
        return 10 + 6 * len(number(self.top))

    def gridlines(self) -> list[dict[str, object]]:
        return [{"y": BOTTOM - (BOTTOM - TOP) * half // 2, "label": number(self.top * half / 2)} for half in range(3)]

    def shapes(self) -> list[dict[str, object]]:
        slot, top = Decimal(WIDTH - self.left) / max(len(self.bars), 6), self.top
        heights = (max(bar.value or Decimal(0), Decimal(0)) / top * (BOTTOM - TOP) for bar in self.bars)
        return [
            {
                "bar": bar,
                "x": f"{self.left + slot * index + slot / 8:.1f}",
                "middle": f"{self.left + slot * index + slot / 2:.1f}",
                "y": f"{BOTTOM - height:.1f}",
                "width": f"{slot * 3 / 4:.1f}",
                "height": f"{height:.1f}",
            }
            for index, (bar, height) in enumerate(zip(self.bars, heights, strict=True))
        ]
