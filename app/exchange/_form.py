"""Walks down a worksheet: titles, headings, readings, typed means and signatures, in any number of tables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from app.exchange import _vocabulary as vocabulary
from app.exchange._layout import Layout, begins_table, heading_rows, read_layout, unit_alone, unknown_unit
from app.exchange._rows import Line, Spot
from app.exchange._table import Reader, Table
from app.exchange._vocabulary import is_figure, meaning, plain
from hal.files import table as files
from hal.files._cells import Uncomputed
from hal.files.numbers import Numbers
from hal.files.table import is_comment, words
from procedures import units
from procedures.procedure import Item
from procedures.text import Text

TITLE_ROWS = 40
_POINT = re.compile(
    r"(?:(?:校准|检定|设定)温度点?|(?:校准|检定|温度)点|\bpoint|\bat)\s*[:=]?\s*(-?\d[\d.]*\s*(?:°[CF]|K\b)?)",
    re.IGNORECASE,
)
_UNIT_LABEL = re.compile(r"((测量|温度|计量)?单位|units?)\s*:", re.IGNORECASE)
_TITLE = re.compile(r"(.+?)(?:的?(?:测量|测定|校准|检定|记录|数据))*(?:\s*[(/:].*|\s+at\s.*|\s*-?\d.*)?")


def _lines(table: files.Table, worksheet: str) -> Iterator[Line]:
    """Yields empty lines too, so that the search for a heading ends within TITLE_ROWS."""
    for row, cells in table.rows:
        spots = (
            Spot(cell, words(cell), row, column, worksheet) for column, cell in enumerate(cells) if cell != ""
        )
        yield {spot.column: spot for spot in spots if spot.text}


class Form:
    """One worksheet, or a text file split at one delimiter."""

    def __init__(self, reader: Reader, table: files.Table, named: bool) -> None:
        """`named`: whether messages name the worksheet."""
        self._reader, self._delimiter = reader, table.delimiter
        self._source = _lines(table, (table.worksheet or "") * named)
        self._lines = [line for line in islice(self._source, TITLE_ROWS) if line]
        self._table: Table | None = None
        self._passing_over = False
        self.found = False  # whether it has a heading row
        self.serial = ""
        self.used: dict[tuple[int, int], Spot] = {}  # by row and column
        of_tab = self._item_of(table.worksheet or "")
        self.titled = of_tab is not None  # whether a title has named the item or the point
        reader.begin(None)
        reader.begin(of_tab or reader.procedure.items[0])
        reader.unit, reader.range = None, ""

    def read(self) -> None:
        index = 0
        while index < len(self._lines):
            index += self._transposed(index) or self._heading(index) or self._line(self._lines[index])

    def _use(self, spots: Iterable[Spot]) -> None:
        for spot in spots:
            self.used.setdefault((spot.row, spot.column), spot)

    @property
    def has_unused_figures(self) -> bool:
        return any(
            sum(is_figure(spot.text) and (spot.row, spot.column) not in self.used for spot in line.values())
            > 1
            for line in self._lines
        )

    def _begin(self, layout: Layout, index: int) -> Table:
        if not self.found:
            self.found = True
            self._lines += filter(None, self._source)
            other = {*layout.notes, layout.labels.get("order")}
            cells = (s.cell for line in self._lines[index:] for c, s in line.items() if c not in other)
            self._reader.numbers = Numbers(cells, self._delimiter)
        self._passing_over = False
        return Table(self._reader, layout)

    def _layout(self, lines: Sequence[Line]) -> Layout:
        reader = self._reader
        by_row = any(meaning(spot.text) == "item" for spot in lines[0].values())
        return read_layout(
            reader.path, lines, reader.procedure.items if by_row or not reader.item else [reader.item]
        )

    def _heading(self, index: int) -> int:
        """The number of rows in the heading that begins here; 0 if none does."""
        line, reader = self._lines[index], self._reader
        if not begins_table(line) or self._stated_point(line) or (self._table and self._is_data(line)):
            return 0
        lines = self._lines[index : index + 4]
        lines = lines[: heading_rows(lines)]
        meanings = {
            meaning(vocabulary.without_ordinal(s.text) or s.text) for one in lines for s in one.values()
        }
        if not (self.found or self.titled or "point" in meanings):
            return 0
        layout = self._layout(lines)
        compared = any(one.role in ("reference", "") for one in layout.readings)
        if (
            compared
            or {"item", "point"} <= layout.labels.keys()
            or (layout.readings and reader.item is not reader.procedure.items[0])
        ):
            self._table = self._begin(layout, index)
            self._use(spot for one in lines for spot in one.values())
        elif "point" in layout.labels:
            # The certificate's table of results
            self._table, self._passing_over = None, bool(layout.fields) and not layout.readings
        else:
            return 0
        return len(lines)

    def _is_data(self, line: Line) -> bool:
        return any(is_figure(spot.text) and not spot.text.isdigit() for spot in line.values())

    def _transposed(self, index: int) -> int:
        """Reads a table whose points run across the page, and gives its number of rows; 0 if none begins here."""
        if not (first := _first_point(self._lines[index])):
            return 0
        if not self.found:
            self._begin(Layout(), index)
        end = index + 1
        while end < len(self._lines) and not self._ends_transposed(self._lines[end]):
            end += 1
        columns: dict[int, Line] = {}
        for number, line in enumerate(self._lines[index:end]):
            for column, spot in line.items():
                columns.setdefault(column, {})[number] = spot
        layout = self._layout([columns[column] for column in sorted(columns) if column < first])
        table, self._table = self._begin(layout, index), None
        for column in sorted(columns):
            if column >= first:
                self._table_line(table, columns[column])
            else:
                self._use(columns[column].values())
        return end - index

    def _ends_transposed(self, line: Line) -> bool:
        first = next(iter(line.values())).text
        return bool(
            _first_point(line)
            or (vocabulary.is_caption(first) and not meaning(first) and not vocabulary.summary(first))
            or (len(line) == 1 and (self._item_of(first) or not (meaning(first) or is_figure(first))))
        )

    def _item_of(self, title: str) -> Item | None:
        title = vocabulary.unnumbered(title[:100])
        found = _TITLE.fullmatch(title)
        items, name = self._reader.items, plain(found[1]) if found else ""
        # A Chinese title may go on after the item's name: 窗口温度修正值的测定.
        starts = [word for word in items if name.startswith(word) and not word.isascii() and len(name) <= 12]
        return items.get(plain(title)) or items.get(name) or items.get(max(starts, key=len, default=""))

    def _stated_point(self, line: Line) -> Spot | None:
        """The point that a line such as "校准点：60 °C" states above a table."""
        spots = list(line.values())
        if len(spots) > 3 or any(meaning(spot.text) in ("item", "reference", "order") for spot in spots):
            return None
        found = _POINT.search(" ".join(spot.text[:100] for spot in spots))
        if not found and self._item_of(spots[0].text):
            found = re.search(r"(-?\d[\d.]*\s*°[CF])", spots[0].text[:100])
        whole = found and sum(is_figure(spot.text) for spot in spots) <= 1
        return spots[-1]._replace(cell=found[1], text=found[1].strip()) if found and whole else None

    def _line(self, line: Line) -> int:
        table, first = self._table, next(iter(line.values()))
        if table and is_comment(first.text):
            return 1
        if table and _heads_results(line):
            self._table, self._passing_over = None, True
            return 1
        numbered = vocabulary.unnumbered(first.text) != first.text and len(line) <= 2
        in_table = table and not numbered and (table.summary_of(line) or not self._is_words(table, line))
        if table and in_table and not self._is_title(line):
            self._table_line(table, line)
        else:
            self._words(line, numbered)
        return 1

    def _is_title(self, line: Line) -> bool:
        """Whether the line is an item's name by itself, with no figure after it."""
        first = next(iter(line.values()))
        alone = all(spot is first or unit_alone(spot.text) for spot in line.values())
        return alone and self._item_of(first.text) is not None and not re.search(r"[:=]\s*-?\d", first.text)

    def _table_line(self, table: Table, line: Line) -> None:
        layout = table.layout
        # A column without a heading may say whose readings a row holds.
        unheaded = not all(one.role for one in layout.readings)
        self._use(
            spot
            for column, spot in line.items()
            if (column not in layout.notes and (unheaded or column in layout.headings))
            or vocabulary.summary(spot.text)
        )
        if kind := table.summary_of(line):
            table.check_summary(line, kind)
        else:
            table.read(line)

    def _is_words(self, table: Table, line: Line) -> bool:
        """Whether a line within a table is a title, a signature or a footnote."""
        first, layout = next(iter(line.values())), table.layout
        if first.column == layout.labels.get("point") and vocabulary.after_unstated(first.text) is not None:
            return False
        if all(unit_alone(spot.text) for spot in line.values()) or self._stated_point(line):
            return True
        if vocabulary.is_caption(first.text):
            return first.column not in layout.notes or not table.has_figures(line)
        if sum(vocabulary.is_particular(spot.text) for spot in line.values()) > 1:
            return True
        if len(line) > 1 or is_figure(first.text) or first.column == layout.labels.get("series"):
            return False
        # A lone bad reading, or a row with another delimiter, is data and not words.
        bad = first.text.startswith("#") or isinstance(first.cell, Uncomputed)
        return not bad and not re.search(
            r"\d" if first.column in layout.fields else r"\d[\s,;|]+-?\d", first.text
        )

    def _words(self, line: Line, numbered: bool) -> None:
        reader, spots = self._reader, list(line.values())
        figures = sum(is_figure(spot.text) for spot in spots)
        if (item := self._item_of(spots[0].text)) and figures < 2:
            reader.begin(item)
            self.titled, self._passing_over = True, False
            self._use(spots[:1])
        elif numbered and reader.rows:
            # Readings under a title that is not understood must not count for the item above it.
            reader.begin(None)
        if point := self._stated_point(line):
            reader.state_point(point, "", None)
            self._use(spots)
            self.titled = True
        self._unit(spots)
        if sum(vocabulary.is_particular(spot.text) for spot in spots) > 1:
            self._table = None
        for spot, following in zip(spots, [*spots[1:], None], strict=True):
            if found := re.fullmatch(
                r"(?:出厂编号|serial(?: number| no\.?)?)\s*:?\s*(.*)", spot.text, re.IGNORECASE
            ):
                serial = found[1] or (following.text if following else "")
                self.serial = self.serial or serial * bool(re.search(r"\d", serial))
                self._use([spot] if found[1] or not following else [spot, following])
        if self.found and not self._table and not self._passing_over and figures > 1:
            self._passing_over = True
            reader.notes.append(
                Text(
                    f"the figures from cell {spots[0].address} on are under no heading of readings, and are not used",
                    f"自单元格 {spots[0].address} 起的数据不在读数表头之下，未予采用",
                )
            )

    def _unit(self, spots: list[Spot]) -> None:
        """A form states its unit above the table, alone or as "测量单位：°C"."""
        said = " ".join(spot.text[:100] for spot in spots)
        stated = re.search(
            r"(?:(?:测量|温度|计量|^|[\s(])单位|\bunits?)\s*:\s*([^\s)]+)", said, re.IGNORECASE
        )
        unit = unit_alone(
            stated[1] if stated else spots[-1].text if len(spots) <= 2 and "°" in spots[-1].text else said
        )
        if unit and unit not in ("m", "%RH") and (stated or units.base(unit) == "°C"):
            self._reader.unit = unit
            word = stated[1] if stated else spots[-1].text
            self._use(spot for spot in spots if word in spot.text or _UNIT_LABEL.fullmatch(spot.text))
        elif stated and not unit and re.fullmatch(r"[°a-zA-Zµμ]{1,3}", stated[1]) and stated[1] != "mm":
            raise spots[0].error(self._reader.path, "", unknown_unit(stated[1]))


def _heads_results(line: Line) -> bool:
    """Whether it is the heading of a table of errors and uncertainties."""
    texts = [spot.text for spot in line.values()]
    if vocabulary.summary(texts[0]) or any(map(is_figure, texts)):
        return False
    labels = [text for text in texts if vocabulary.summary(text)]
    return len(labels) > 1 and any("不确定度" in text or "uncertainty" in text.lower() for text in labels)


def _first_point(line: Line) -> int | None:
    """The column of the first point, if the line is the word for a point and then several temperatures."""
    word, *points = line.values()
    if len(points) < 2 or meaning(word.text) != "point":
        return None
    said = [spot.text for spot in points]
    counts = said == [str(count) for count in range(1, len(said) + 1)]
    stated = all(is_figure(text) or vocabulary.after_unstated(text) is not None for text in said)
    return points[0].column if stated and not counts else None
