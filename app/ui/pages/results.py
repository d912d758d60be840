"""Results as a table, as a plot, as a budget, and as the PDF's own pages."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kivy.graphics.texture import Texture

from app.reports.findings import Findings
from app.ui._table import Cell, Row, Table
from app.ui.charts import Bars, ResultChart
from app.ui.models import _verdicts as verdicts
from app.ui.models.record_view import page_picture
from app.ui.models.words import _, say
from app.ui.page import Page
from app.ui.pages.dialogs import Choice, Option
from app.ui.pen import Pen
from app.ui.widgets import Action, Block, Button, Label, Place, card, column, row
from procedures import tables
from procedures.entries import SetKey
from procedures.results import Result

if TYPE_CHECKING:
    from app.ui.screen import Screen

_MOST_BARS = 11


def name_of(findings: Findings, result: Result) -> str:
    return say(findings.procedure.describe(SetKey(result.item, result.point, result.series)))


def _serial(findings: Findings, result: Result) -> str:
    return findings.run.job.find_device(result.device).short_name


def table(findings: Findings, place: Place) -> Block:
    """A row for each device and item, the worst first, and a column for each point."""
    results, many = verdicts.ranked(findings), len(findings.run.job.device) > 1
    if not results:
        return card(Label(_("There is no result yet."), 18, "dim", "center"))

    def heading(point: float | None) -> str:
        return "" if point is None else f"{point:g} °C"

    def cell(result: Result) -> Cell:
        notes = [f"U {result.reported_uncertainty}"] if result.budget else []
        notes += [f"(±{result.reported_limit})"] if result.limit else []
        return Cell(verdicts.figure(result), " ".join(notes), verdicts.tone(result))

    rows: dict[tuple[str, str, str], Row] = {}
    for result in results:
        item = say(findings.procedure.describe(SetKey(result.item, None, result.series)))
        name, note = (_serial(findings, result), f"{result.unit}  {item}") if many else (item, result.unit)
        row_of = rows.setdefault((result.device, result.item, result.series), Row(name, note, {}))
        row_of.cells[heading(result.point)] = cell(result)
    points = sorted({result.point for result in results if result.point is not None})
    limits = _("with U (limit)") if any(result.limit for result in results) else _("with U")
    worst = heading(results[0].point) if verdicts.tone(results[0]) in ("bad", "warn") else ""
    return Table(limits, list(map(heading, points)), list(rows.values()), place, worst)


def _headline(findings: Findings) -> Block:
    found = verdicts.verdict(findings)
    tone = "ink" if found.tone == "dim" else found.tone
    return column(
        Label(found.headline, 20, tone, icon=found.icon, elide=True),
        Label(found.worst, 16, elide=True).sized(22) if found.worst else None,
        gap=0,
        pad=5,
        ground="card" if found.tone == "dim" else f"{found.tone}-tint",
    )


def _chooser(page: Page, title: str, options: list[Option], index: int, pick: Any) -> Block | None:
    if len(options) < 2:
        return None
    return Button(
        options[index][1],
        lambda: page.screen.show(Choice(page.screen, title, options, pick, index)),
        "key",
        "down",
        16,
        elide=True,
    ).sized(52)


def plot(page: Page, findings: Findings, index: int, pick: Any) -> Block:
    devices, main = findings.run.job.device, findings.procedure.main_item
    own = [result.item for result in findings.evaluation.results if result.device == devices[index].id]
    main = main if main in own or not own else own[-1]
    found = findings.evaluation.of(main, devices[index].id)
    marks = [(r.point or 0.0, r.value, r.budget.expanded if r.budget else 0.0, r.limit) for r in found]
    name = say(findings.procedure.title_of(main, devices[index])) + " ± U / °C"
    chart = ResultChart(
        marks, say(tables.POINT), f"{name}    " + _("dashed: limit") * any(mark[3] for mark in marks)
    )
    return column(
        chart,
        _chooser(page, _("Item"), [(n, device.short_name) for n, device in enumerate(devices)], index, pick),
    )


def budget_bars(budget: Any) -> Block:
    lines = sorted(budget.line, key=lambda line: -line.contribution)
    return Bars(
        [
            (say(line.name), line.contribution, f"{line.contribution:.2g} {budget.unit}")
            for line in lines[:_MOST_BARS]
        ]
    )


def budget_figures(budget: Any) -> str:
    dof, k = tables.dof_text(budget.effective_dof), tables.coverage_text(budget)
    return f"uc = {budget.combined:.3g} {budget.unit}    ν = {dof}    k = {k}"


def budget(page: Page, findings: Findings, index: int, pick: Any) -> Block:
    having = [result for result in findings.evaluation.results if result.budget]
    if not having:
        return card(Label(_("There is no result yet."), 18, "dim", "center"))
    result = having[min(index, len(having) - 1)]
    options: list[Option] = [
        (n, f"{name_of(findings, r)}  {_serial(findings, r)}") for n, r in enumerate(having)
    ]
    figures = Label(
        f"{budget_figures(result.budget)}    U = {result.reported_uncertainty}", 17, align="center"
    )
    chooser = _chooser(page, _("Budget"), options, having.index(result), pick)
    return column(budget_bars(result.budget), row(chooser and chooser.grown(0.8), figures).sized(52))


class ResultsSoFar(Page):
    def __init__(self, screen: "Screen", findings: Findings) -> None:
        super().__init__(screen)
        self._findings = findings

    def title(self) -> str:
        return _("Results so far: U may still grow")

    def build(self) -> Block:
        return column(_headline(self._findings).sized(60), table(self._findings, self.place))


# In pixels. An A4 page is then 180 dpi, and any wider it shows too few lines.
_WIDEST_PAGE = 1500


class _Sheet(Block):
    def __init__(self, picture: tuple[int, int, bytes, int], top: int) -> None:
        super().__init__()
        self._picture, self._top = picture, top

    def draw(self, pen: Pen) -> None:
        width, height, pixels, _count = self._picture
        tall = min(int(self.height), height)
        top = min(self._top, height - tall)
        texture = Texture.create((width, tall), "rgba")
        texture.blit_buffer(pixels[4 * width * top : 4 * width * (top + tall)], colorfmt="rgba")
        texture.flip_vertical()
        pen.picture(texture, self.center_x - width / 2, self.top - tall)


class PreviewPage(Page):
    """A page at the screen's width. The buttons move it by a screenful, and the wheel by a few lines."""

    picture: tuple[int, int, bytes, int] | None = None
    index = part = 0  # the page, and how many of its pixels lie above the screen
    _width = 0

    def __init__(self, screen: "Screen", path: Path) -> None:
        super().__init__(screen)
        self._path = path

    def title(self) -> str:
        return self._path.name

    def enter(self) -> None:
        self._fetch(self.index, self.part)

    def _fetch(self, index: int, part: int) -> None:
        self._width = self._wanted_width
        self.screen.work(
            partial(page_picture, self._path, index, self._width),
            lambda picture: self.change(picture=picture, index=index, part=min(part, self._last(picture))),
        )

    @property
    def _wanted_width(self) -> int:
        return min(int(self.screen.width * 0.86), _WIDEST_PAGE)

    @property
    def _screenful(self) -> int:
        return int(self.screen.height * 0.78)

    def _last(self, picture: tuple[int, int, bytes, int]) -> int:
        return max(picture[1] - self._screenful, 0)

    def _move(self, by: int) -> Action | None:
        assert self.picture
        to = min(max(self.part + by, 0), self._last(self.picture))
        if to != self.part:
            return partial(self.change, part=to)
        index = self.index + (1 if by > 0 else -1)
        return partial(self._fetch, index, 0 if by > 0 else 10**6) if 0 <= index < self.picture[3] else None

    def _scroll(self, way: str) -> bool:
        if self.picture and (move := self._move(self._screenful // 5 * (1 if way == "down" else -1))):
            move()
        return True

    def build(self) -> Block:
        if self.picture is None:
            return Block()
        if self._width != self._wanted_width:
            self._fetch(self.index, self.part * self._wanted_width // self._width)
        turning = column(
            Button("", self._move(-self._screenful), "key", "up"),
            Label(f"{self.index + 1}/{self.picture[3]}", 15, "dim", "center").sized(22),
            Button("", self._move(self._screenful), "key", "down"),
        )
        return row(_Sheet(self.picture, self.part), turning.sized(68))
