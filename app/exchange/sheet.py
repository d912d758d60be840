"""Reads a sheet of typed readings into rows, refusing a bad cell by its row and column."""

import re
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from hal.files.numbers import Numbers
from hal.files.table import MAX_COLUMNS, Cell, Table, column_letter, is_comment, split_heading, tables, words
from hal.files.text import read_bytes
from procedures import units
from procedures.errors import InputError
from procedures.procedure import Item, Procedure
from procedures.text import Text, Words

LIMIT_MB = 2
MAX_ROWS = 20_000
_TITLE_ROWS = 40

HEADINGS = {
    "item": ("项目", "校准项目", "检定项目"),
    "point": ("温度点", "校准点", "检定点", "校准温度点", "校准温度", "设定值", "设定温度", "setpoint"),
    "series": ("系列", "序列", "组别", "行程", "次别", "位置"),
    "reference": (
        "标准器示值",
        "标准",
        "标准器",
        "标准值",
        "标准示值",
        "参考",
        "参考值",
        "参考温度计",
        "参考温度",
        "ref",
    ),
    # Read past: they hold no readings.
    "note": (
        "notes",
        "comment",
        "comments",
        "remark",
        "remarks",
        "no",
        "#",
        "time",
        "date",
        "备注",
        "序号",
        "时间",
        "日期",
    ),
}
ANY_DEVICE = ("device", "被校", "被检", "被校示值", "被检示值", "显示值", "示值", "display")


def plain(text: str) -> str:
    return re.sub(r"[\s_.*:-]", "", text).casefold()


_MEANINGS = {plain(word): name for name, others in HEADINGS.items() for word in (name, *others)}


class SheetError(InputError):
    """The file has a sheet's headings, but cannot be used as one."""

    place = (0, 0)  # row and column


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str


@dataclass(frozen=True)
class Row:
    number: int
    item: Item
    point: float | None
    series: str
    reference: float | None
    devices: dict[str, float]


@dataclass(frozen=True)
class Sheet:
    path: Path
    data: bytes
    reference: Column | None
    devices: list[Column]
    rows: list[Row]

    def error(self, row: int, column: Column, problem: Words) -> InputError:
        return _error(self.path, row, column, problem)


def _error(path: Path, row: int, column: Column, problem: Words) -> InputError:
    place = f"{path}, row {row}, column {column_letter(column.index)}"
    place += f" ({column.name}): " if column.name else ": "
    error = SheetError(Text(place, place) + problem)
    error.place = row, column.index
    return error


def read_sheet(path: Path, procedure: Procedure[Any], worksheet: str | None = None) -> Sheet:
    data = read_bytes(path, LIMIT_MB)
    found = [
        (table, heading)
        for table in tables(data, path, MAX_ROWS)
        if worksheet in (None, table.worksheet) and (heading := _find_heading(table))
    ]
    if not found:
        where = f"the worksheet “{worksheet}”" if worksheet else f"its first {_TITLE_ROWS} rows"
        raise InputError(f"{path}: no heading row with item and point (项目, 温度点) was found in {where}")
    if len(found) > 1 and found[0][0].worksheet:
        titles = ", ".join(f"“{table.worksheet}”" for table, _ in found)
        raise SheetError(f"{path}: the worksheets {titles} all hold readings; choose one with --worksheet")
    table, (number, cells) = found[0]
    lines = [(row, line) for row, line in table.rows if any(map(words, line))]
    under = [words(cell).strip("()[]") for cell in lines[0][1]] if lines else []
    # Units may stand in a row of their own, under the headings.
    if under and all(units.spelt(unit) for unit in under if unit not in ("", "-")):
        paired = zip_longest(map(words, cells), under, fillvalue="")
        cells, lines = (
            [f"{name} ({unit})" if name and units.spelt(unit) else name for name, unit in paired],
            lines[1:],
        )
    return _Reader(path, procedure, number, cells).read(lines, table.delimiter, data)


def _meaning(heading: str) -> str | None:
    """Also of a heading in both languages, such as "项目 item"."""
    name = split_heading(heading)[0]
    halves = {_MEANINGS.get(plain(half)) for half in name.split(" ", 1)}
    return _MEANINGS.get(plain(name)) or (halves.pop() if len(halves) == 1 else None)


def _find_heading(table: Table) -> tuple[int, list[Cell]] | None:
    for number, cells in islice(table.rows, _TITLE_ROWS):
        if {"item", "point"} <= {
            _meaning(words(cell)) for cell in cells[:MAX_COLUMNS] if len(str(cell)) < 200
        }:
            return number, cells
    return None


class _Reader:
    def __init__(self, path: Path, procedure: Procedure[Any], number: int, headings: list[Cell]) -> None:
        self._path = path
        self._headings = [words(cell) for cell in headings]
        self._items = {
            plain(w): i for i in procedure.items for w in (i.name, i.title.en, i.title.zh, *i.aliases)
        }
        self._item_names = ", ".join(item.name for item in procedure.items)
        self._fixed: dict[str, Column] = {}
        self._devices: list[Column] = []
        if len(list(filter(None, self._headings))) > MAX_COLUMNS:
            raise SheetError(f"{path}: the sheet has more than the limit of {MAX_COLUMNS} columns")
        for index, heading in enumerate(self._headings):
            if heading:
                self._add_column(number, index, heading)

    def _add_column(self, number: int, index: int, heading: str) -> None:
        name, spelling = split_heading(heading)
        unit, meaning = units.spelt(spelling or "°C"), _meaning(heading)
        if meaning in ("item", "series", "note") or (spelling and meaning == _meaning(spelling) is not None):
            unit = "°C"
        # A slash may belong to a serial number, but brackets hold a unit.
        if unit is None and (meaning or heading.endswith((")", "]", "】"))):
            raise _error(
                self._path, number, Column(index, heading, ""), f"“{spelling}” is no unit that is known"
            )
        column = Column(index, name if unit else heading, unit or "°C")
        if meaning == "point" and units.base(column.unit) != "°C":
            raise _error(self._path, number, column, "the point must be a temperature")
        twice = (
            meaning in self._fixed if meaning else column.name in [device.name for device in self._devices]
        )
        if twice:
            raise _error(self._path, number, column, "this heading stands twice")
        if meaning is None:
            self._devices.append(column)
        elif meaning != "note":
            self._fixed[meaning] = column

    def read(self, lines: list[tuple[int, list[Cell]]], delimiter: str | None, data: bytes) -> Sheet:
        figures = [c.index for c in (*self._devices, self._fixed["point"], self._fixed.get("reference")) if c]
        self._numbers = Numbers(
            (cells[i] for _, cells in lines for i in figures if i < len(cells)), delimiter
        )
        rows: list[Row] = []
        for number, cells in lines:
            texts = [words(cell) for cell in cells]
            if texts != self._headings and not is_comment(texts[0]) and not self._is_footnote(texts):
                self._check_width(number, texts)
                rows.append(self._row(number, cells, rows[-1] if rows else None))
        rows = [row for row in rows if row.reference is not None or row.devices]
        if not rows:
            raise SheetError(f"{self._path}: the sheet has no readings under its headings")
        return Sheet(self._path, data, self._fixed.get("reference"), self._devices, rows)

    def _is_footnote(self, texts: list[str]) -> bool:
        """Words alone in the first column, such as who took the readings."""
        return (
            not any(texts[1:])
            and self._fixed["item"].index == 0
            and not re.search(r"\d[\s,;|]+-?\d", texts[0])
        )

    def _check_width(self, number: int, texts: list[str]) -> None:
        for index, text in enumerate(texts):
            if text and (
                index >= len(self._headings)
                or (not self._headings[index] and index > self._fixed["item"].index)
            ):
                problem = (
                    f"“{text[:40]}” has no heading; with decimal commas, separate the columns by semicolons"
                )
                raise _error(self._path, number, Column(index, "", ""), problem)

    def _row(self, number: int, cells: list[Cell], above: Row | None) -> Row:
        def cell(column: Column | None) -> Cell:
            return cells[column.index] if column and column.index < len(cells) else ""

        def value(column: Column | None, unit: str | None = None) -> float | None:
            if column is None or words(cell(column)) in ("", "-", "—", "/"):
                return None
            try:
                return self._figure(cell(column), unit or column.unit)
            except ValueError as error:
                raise _error(self._path, number, column, str(error)) from None

        # Merged cells, and ditto by leaving blank, give only the first row of a group its item and point.
        named, series = words(cell(self._fixed["item"])), words(cell(self._fixed.get("series")))
        item = self._items.get(plain(named)) if named else above and above.item
        if not item:
            raise _error(
                self._path, number, self._fixed["item"], f"“{named[:40]}” is none of {self._item_names}"
            )
        point = value(self._fixed["point"])
        if point is not None:
            point = round(units.convert(point, self._fixed["point"].unit, "°C"), 6) + 0.0
        elif above and above.item is item:
            point = above.point
        if point is None and item.has_point:
            raise _error(self._path, number, self._fixed["point"], "the point is missing")
        if (
            not series
            and item.series_is_set
            and above
            and (above.item, above.point) == (item, point)
            and not named
        ):
            series = above.series
        known = item.series(series)
        if known is None:
            column = self._fixed.get("series") or Column(len(self._headings), "series", "")
            raise _error(
                self._path, number, column, f"{item.name} takes {item.series_help} here, not “{series[:40]}”"
            )
        devices = {c.name: v for c in self._devices if (v := value(c, item.device_unit)) is not None}
        return Row(
            number,
            item,
            point if item.has_point else None,
            known,
            value(self._fixed.get("reference"), item.reference_unit),
            devices,
        )

    def _figure(self, cell: Cell, unit: str) -> float:
        with_unit = re.fullmatch(r"(.*\d)\s*([^\d\s.,]{1,6})", words(cell))
        if with_unit and units.spelt(with_unit[2]) == unit:
            cell = with_unit[1]
        value = self._numbers.read(cell)
        in_range = (
            -273.15 <= units.convert(value, unit, "°C") <= 4000
            if units.base(unit) == "°C"
            else abs(value) < 1e7
        )
        if not in_range:
            raise ValueError(f"{value:g} {unit} is not a possible value")
        return value
