"""A table of figures, in whole pages like a list."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.ui.pen import Pen, measure
from app.ui.theme import GAP, px
from app.ui.widgets import _TURNING, Block, Paged, Place

_HEADING, _ROW = 24, 46
_NAMES, _LEAST_CELL = 120, 90


@dataclass(frozen=True)
class Cell:
    figure: str
    note: str = ""
    tone: str = "dim"  # "bad" and "warn" have their own background and icon


@dataclass(frozen=True)
class Row:
    name: str
    note: str
    cells: dict[str, Cell]  # by heading. The one under "" belongs to no column, and has the row's width.


class _Part(Block):
    def __init__(self, corner: str, headings: Sequence[str], rows: Sequence[Row]) -> None:
        super().__init__()
        self._corner, self._headings, self._rows = corner, headings, rows

    def draw(self, pen: Pen) -> None:
        pen.box("card", *self.box, 10)
        count = max(len(self._headings), 1)
        names = max(px(_NAMES), min(self.width - count * px(_LEAST_CELL + 40), px(220)))
        left, y = self.x + names, self.top - px(_HEADING + 2)
        width = (self.width - names - px(4)) / count
        pen.text("dim", self._corner, (self.x + px(10), y, names - px(12), px(_HEADING)), 14, elide=True)
        for index, heading in enumerate(self._headings):
            pen.text("dim", heading, (left + index * width, y, width, px(_HEADING)), 16, "center")
        for one in self._rows:
            pen.line("line", (self.x + px(6), y, self.right - px(6), y), 0.5)
            y -= px(_ROW)
            box = self.x + px(10), y + px(19), names - px(14), px(25)
            pen.text("ink", one.name, box, 17 if measure(one.name, 16) < box[2] else 14, elide=True)
            pen.text("dim", one.note, (box[0], y + px(2), box[2], px(18)), 13, elide=True)
            for heading, cell in one.cells.items():
                if heading in self._headings:
                    self._cell(pen, cell, left + self._headings.index(heading) * width, y, width)
                elif not heading:
                    self._cell(pen, cell, left, y, width * count)

    def _cell(self, pen: Pen, cell: Cell, x: float, y: float, width: float) -> None:
        marked, indent = cell.tone in ("bad", "warn"), 0
        if marked:
            pen.box(f"{cell.tone}-tint", x + px(1), y + px(2), width - px(2), px(_ROW - 4), 6)
        if cell.tone != "dim":
            indent = px(18)
            at = x + max((width - measure(cell.figure, 20) - indent) / 2, px(2)) + px(6)
            pen.icon(cell.tone, {"good": "tick", "bad": "cross"}.get(cell.tone, "warn"), at, y + px(31), 15)
        ink = cell.tone if marked else "ink"
        pen.text(ink, cell.figure, (x + indent, y + px(18), width - indent, px(27)), 20, "center")
        pen.text("dim", cell.note, (x, y + px(2), width, px(18)), 13, "center", elide=True)


class Table(Paged):
    """Columns that do not fit go on further pages. The page with the column `first` is shown first."""

    def __init__(
        self, corner: str, headings: Sequence[str], rows: Sequence[Row], place: Place, first: str = ""
    ) -> None:
        super().__init__((), place)
        self._corner, self._headings, self._rows, self._first = corner, headings, rows, first

    def place(self, x: float, y: float, width: float, height: float) -> None:
        down = max(1, int((height - px(_HEADING + 2)) // px(_ROW)))
        cells = [cell for one in self._rows for heading, cell in one.cells.items() if heading]
        # Measure only the longest text: equal lengths are nearly as wide, and a batch has hundreds.
        note, figure = (
            max((getattr(cell, part) for cell in cells), key=len, default="") for part in ("note", "figure")
        )
        least = max(px(_LEAST_CELL), measure(note, 13) + px(4), measure(figure, 18) + px(24))
        pages = self._pages(max(1, int((width - px(_NAMES + 4)) // least)), down)
        if len(pages) > 1:
            pages = self._pages(max(1, int((width - px(_NAMES + 4 + _TURNING + GAP)) // least)), down)
        self.pages = len(pages)
        self._at.index = index = min(self._at.index, self.pages - 1)
        self.fill([_Part(self._corner, *pages[index]), self._turning()])
        super(Paged, self).place(x, y, width, height)

    def _pages(self, across: int, down: int) -> list[tuple[Sequence[str], Sequence[Row]]]:
        count = max(1, -(-len(self._headings) // across))
        size = max(1, -(-len(self._headings) // count))
        groups = [self._headings[at * size : (at + 1) * size] for at in range(count)]
        groups.sort(key=lambda group: self._first not in group)
        pages: list[tuple[Sequence[str], Sequence[Row]]] = []
        for group in groups:
            wanted = {*group, *([""] if group is groups[0] else [])}
            rows = [one for one in self._rows if wanted & one.cells.keys()]
            pages += [(group, rows[at : at + down]) for at in range(0, len(rows), down)]
        return pages or [((), ())]
