"""Charts: the live trend, results with their uncertainties, a budget as bars, a DTS trace and FBG peaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.ui.models.trend import Trend, clipped
from app.ui.pen import Pen, measure
from app.ui.theme import px
from app.ui.widgets import Block, Touchable

Point = tuple[float, float]
Span = tuple[float, float]

# This many of the latest points always stay in view, wherever the band is.
_IN_VIEW = 6


def _ticks(span: Span, most: int) -> list[tuple[float, str]]:
    rough = (span[1] - span[0]) / max(most, 2)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return [
        (n * step, f"{n * step:.{decimals}f}")
        for n in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)
    ]


def spanning(values: Sequence[float], least: float, margin: float = 0.1) -> Span:
    low, high = min(values, default=0.0), max(values, default=0.0)
    half = max((high - low) * (0.5 + margin), least / 2)
    return (low + high) / 2 - half, (low + high) / 2 + half


class Axes:
    """Draws the card and its grid, and then turns values into pixels."""

    def __init__(
        self, pen: Pen, block: Block, xs: Span, ys: Span, x_unit: str, y_unit: str, y_ticks: bool = True
    ) -> None:
        self.xs, self.ys = xs, ys
        rows = _ticks(ys, int(block.height / px(48))) if y_ticks else []
        margin = max((measure(text, 13) for _, text in rows), default=px(30)) + px(16)
        self.left, self.right = block.x + margin, block.right - px(18)
        self.bottom, self.top = block.y + px(26), block.top - px(26)
        pen.box("card", *block.box, 12)
        pen.text("dim", y_unit, (block.x + px(10), self.top + px(7), block.width - px(20), px(17)), 13)
        # The axis's last labels are left out where they would overlap its unit.
        title = block.right - measure(x_unit, 13) - px(10)
        pen.text("dim", x_unit, (title, block.y + px(3), block.right - title, px(17)), 13)
        for value, text in rows:
            pen.line("line", (self.left, self.y(value), self.right, self.y(value)), 0.5)
            pen.text("dim", text, (block.x, self.y(value) - px(9), margin - px(6), px(18)), 13, "right")
        for value, text in _ticks(xs, int(block.width / px(90))):
            pen.line("line", (self.x(value), self.bottom, self.x(value), self.top), 0.5)
            if self.x(value) + measure(text, 13) / 2 + px(6) < title:
                pen.text("dim", text, (self.x(value) - px(40), block.y + px(3), px(80), px(17)), 13, "center")

    def x(self, value: float) -> float:
        return float(
            self.left
            + (self.right - self.left) * min(max((value - self.xs[0]) / (self.xs[1] - self.xs[0]), 0), 1)
        )

    def y(self, value: float) -> float:
        return float(
            self.bottom
            + (self.top - self.bottom) * min(max((value - self.ys[0]) / (self.ys[1] - self.ys[0]), 0), 1)
        )

    def value_at(self, x: float) -> float:
        return float(
            self.xs[0]
            + (self.xs[1] - self.xs[0]) * min(max((x - self.left) / (self.right - self.left), 0), 1)
        )

    def points(self, points: Sequence[Point]) -> list[float]:
        pixels = [(round(self.x(x)), self.y(y)) for x, y in points]
        return [
            value
            for index, pixel in enumerate(pixels)
            if not index or pixel != pixels[index - 1]
            for value in pixel
        ]


class TrendChart(Touchable):
    def __init__(
        self,
        data: Callable[[], tuple[Sequence[Point], Span | None, str]],
        action: Callable[[], object],
        _trend: Trend | None = None,
    ) -> None:
        """`_trend` knows where the curve has gaps."""
        super().__init__(action)
        self._data, self._trend = data, _trend or Trend()

    @property
    def caption(self) -> str:
        return "chart"

    def shows(self) -> object:
        points, band, title = self._data()
        return points[-1:], len(points), band, title, self._trend._is_silent and self._trend._now // 5

    def draw(self, pen: Pen) -> None:
        points, band, title = self._data()
        minutes = [(seconds / 60, value) for seconds, value in points]
        last = minutes[-1][0] if minutes else 0.0
        silent = self._trend._is_silent
        first = min(minutes[0][0] if minutes else 0.0, max(last - 5, 0))
        values = [value for _, value in points]
        if band:
            # The band fills the chart, and the ramp that led to it runs off the edge.
            reach = 3 * (band[1] - band[0])
            values = [*band, *(min(max(value, band[0] - reach), band[1] + reach) for value in values)]
            values += [value for _, value in points[-_IN_VIEW:]]
        axes = Axes(
            pen,
            self,
            (first, max(last, first + 5, silent * self._trend._now / 60)),
            spanning(values, 0.02),
            "min",
            title,
        )
        if band:
            low, high = axes.y(band[0]), axes.y(band[1])
            pen.box("good-tint", axes.left, low, axes.right - axes.left, high - low)
            for y in (low, high):
                pen.line("good", (axes.left, y, axes.right, y), dashed=True)
        for unbroken in self._trend._unbroken(points):
            for stretch in clipped([(seconds / 60, value) for seconds, value in unbroken], *axes.ys):
                pen.line("accent", axes.points(stretch), 1.8)
        if minutes:
            pen.dot("metal" if silent else "accent", axes.x(last), axes.y(minutes[-1][1]), px(4))


class ResultChart(Block):
    def __init__(
        self, marks: Sequence[tuple[float, float, float, float | None]], x_title: str, y_title: str
    ) -> None:
        """Each mark is a point, its value, its U and its limit."""
        super().__init__()
        self._marks, self._titles = marks, (x_title, y_title)

    def draw(self, pen: Pen) -> None:
        ends = [
            0.0,
            *(
                end
                for _, value, u, limit in self._marks
                for end in (value - u, value + u, limit or 0, -(limit or 0))
            ),
        ]
        axes = Axes(
            pen, self, spanning([mark[0] for mark in self._marks], 10), spanning(ends, 0.01), *self._titles
        )
        pen.line("dim", (axes.left, axes.y(0), axes.right, axes.y(0)), 0.5)
        limits = [(point, limit) for point, _, _, limit in self._marks if limit]
        for sign in (1, -1) if limits else ():
            edge = [(axes.xs[0], limits[0][1]), *limits, (axes.xs[1], limits[-1][1])]
            pen.line("bad", axes.points([(point, sign * limit) for point, limit in edge]), dashed=True)
        for point, value, u, _ in self._marks:
            x, low, high = axes.x(point), axes.y(value - u), axes.y(value + u)
            for stroke in (
                (x, low, x, high),
                (x - px(8), low, x + px(8), low),
                (x - px(8), high, x + px(8), high),
            ):
                pen.line("accent", stroke, 1.6)
            pen.dot("accent", x, axes.y(value), px(5))


class Bars(Block):
    def __init__(self, bars: Sequence[tuple[str, float, str]]) -> None:
        """Each has a name, a length and the figure to print."""
        super().__init__()
        self._bars = bars

    def draw(self, pen: Pen) -> None:
        pen.box("card", *self.box, 12)
        step = min((self.height - px(16)) / max(len(self._bars), 1), px(36))
        left, longest = (
            self.x + self.width * 0.4,
            max((length for _, length, _ in self._bars), default=0) or 1,
        )
        for index, (name, length, figure) in enumerate(self._bars):
            y = self.top - px(8) - (index + 1) * step
            width = max(px(2), (self.width * 0.6 - px(130)) * length / longest)
            pen.text("ink", name, (self.x + px(10), y, left - self.x - px(20), step), 14, "right", elide=True)
            pen.box("accent", left, y + step * 0.18, width, step * 0.64, 3)
            pen.text("dim", figure, (left + width + px(6), y, px(120), step), 14)


@dataclass
class Stretch:
    low: float
    high: float
    name: str = ""


class Picker(Touchable):
    """A chart on which a finger drags the nearer end of a selected range, or moves the range elsewhere."""

    def __init__(self, xs: Span, chosen: Stretch, grain: float, x_title: str, y_title: str) -> None:
        super().__init__(lambda: None)
        self.xs, self.chosen, self._grain, self._titles = xs, chosen, grain, (x_title, y_title)
        self.axes: Axes | None = None
        self.trace: Sequence[Point] = ()
        self.peaks: Sequence[float] = ()
        self.others: Sequence[Stretch] = ()

    @property
    def caption(self) -> str:
        return "picker"

    def shows(self) -> object:
        return self.chosen.low, self.chosen.high

    def draw(self, pen: Pen) -> None:
        seen = [point for point in self.trace if self.xs[0] <= point[0] <= self.xs[1]]
        self.axes = axes = Axes(
            pen,
            self,
            self.xs,
            spanning([y for _, y in seen], 1) if seen else (0, 1),
            *self._titles,
            y_ticks=bool(seen),
        )
        for stretch in (*self.others, self.chosen):
            left, right = axes.x(stretch.low), axes.x(stretch.high)
            pen.box(
                "tint" if stretch is self.chosen else "key",
                left,
                axes.bottom,
                right - left,
                axes.top - axes.bottom,
            )
            if right - left > px(40):
                pen.text(
                    "dim",
                    stretch.name,
                    (left, axes.top - px(20), right - left, px(18)),
                    13,
                    "center",
                    elide=True,
                )
        pen.line("heat", axes.points(seen), 1.6)
        for peak in self.peaks:
            x = axes.x(peak)
            pen.line("heat", (x - px(6), axes.bottom, x, axes.y(0.8), x + px(6), axes.bottom), 1.6)
        for end in (self.chosen.low, self.chosen.high) if self.chosen.low < self.chosen.high else ():
            x, y = axes.x(end), axes.y(axes.ys[0] + 0.35 * (axes.ys[1] - axes.ys[0]))
            pen.line("accent", (x, axes.bottom, x, axes.top), 2)
            pen.dot("accent", x, y, px(13))
            pen.icon("on-accent", "pause", x, y, 13)

    def finger_down(self, touch: Any) -> None:
        if self.action is None or self.axes is None:
            return
        at, chosen = self.axes.value_at(touch.x), self.chosen
        if chosen.low >= chosen.high:
            self.begin(at)
        else:
            touch.ud["end"] = "low" if abs(at - chosen.low) < abs(at - chosen.high) else "high"
            self.finger_moved(touch)

    def begin(self, at: float) -> None:
        """The first touch, where nothing was proposed."""
        half = (self.xs[1] - self.xs[0]) / 20
        self.chosen.low, self.chosen.high = self._rounded(at - half), self._rounded(at + half)

    def _rounded(self, value: float) -> float:
        return round(round(value / self._grain) * self._grain, 6)

    def finger_moved(self, touch: Any) -> None:
        if self.axes is None or "end" not in touch.ud:
            return
        at, chosen = self._rounded(self.axes.value_at(touch.x)), self.chosen
        if touch.ud["end"] == "low":
            chosen.low = min(at, self._rounded(chosen.high - self._grain))
        else:
            chosen.high = max(at, self._rounded(chosen.low + self._grain))
