"""Two columns of text or of a spreadsheet, headed in Chinese or English, or not at all."""

import datetime
import re
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from hal.errors import FileError
from hal.files.numbers import Numbers, number
from hal.files.table import Cell, Table, column_letter, is_comment, split_heading, tables, words
from hal.traces.trace import MAX_SAMPLES, Trace, Values, make_trace

_TITLE_ROWS = 60
_DISTANCE = re.compile(
    r"(fib(re|er) ?)?(distance|dist|length|position|laf|depth|x)|(光纤)?(距离|位置|长度|里程)", re.IGNORECASE
)
_TEMPERATURE = re.compile(r"temperature|temp|tmp|t|温度值?", re.IGNORECASE)
_STAMP = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?\D{0,3}(\d\d?):(\d\d)(?::(\d\d))?")
# A comma that cannot be grouping thousands
_DECIMAL_COMMA = re.compile(r"(?<!\d)0,\d|\d{4},\d|\d,(\d{1,2}|\d{4,})(?!\d)")
_BLANKS = ("", "nan", "null", "n/a", "#n/a", "-", "--")


@dataclass
class _Layout:
    table: Table
    titles: str
    last_title_row: int
    columns: tuple[int, int] = (0, 1)
    width: int = 2
    units: tuple[str, str] = ("m", "C")
    first_row: tuple[int, list[Cell]] | None = None  # of a file without headings


def read(data: bytes, name: object) -> Trace:
    layouts = [
        layout for table in tables(data, name, MAX_SAMPLES + _TITLE_ROWS) if (layout := _find(table, name))
    ]
    if not layouts:
        raise FileError(
            f"{name}: this is no trace that calcart knows (Silixa, AP Sensing, Sensornet, Sensortran, "
            "or two columns of distance and temperature)"
        )
    if len(layouts) > 1 and layouts[0].table.worksheet:
        raise FileError(f"{name}: more than one worksheet holds a trace")
    layout = min(layouts, key=lambda layout: layout.first_row is not None)
    values = _quickly(layout)
    distance, temperature = _carefully(layout, name) if values is None else values
    unit, scale = layout.units
    return make_trace(
        name, "two-column", distance, temperature, length_unit=unit, scale=scale, time=_time(layout.titles)
    )


def _find(table: Table, name: object) -> _Layout | None:
    titles, headed = "", False
    for row, cells in islice(table.rows, _TITLE_ROWS):
        texts = [words(cell)[:200] for cell in cells[:300]]
        split = [split_heading(text.lstrip("# ")) for text in texts]
        distances, temperatures = (
            [i for i, (n, _) in enumerate(split) if p.fullmatch(n)] for p in (_DISTANCE, _TEMPERATURE)
        )
        if distances and temperatures:
            if len(temperatures) > 1:
                raise FileError(f"{name}, row {row}: more than one column is headed as a temperature")
            columns = distances[0], temperatures[0]
            return _Layout(
                table,
                titles,
                row,
                columns,
                len(texts),
                (split[columns[0]][1] or "m", split[columns[1]][1] or "C"),
            )
        filled = [text for text in texts if text]
        if len(filled) == len(texts) == 2 and all(map(_is_number, filled)):
            # Under headings that are not understood, two numbers could be anything.
            return None if headed else _Layout(table, titles, row - 1, first_row=(row, cells))
        headed = len(filled) == 2 and not _STAMP.search(" ".join(filled)) if filled else headed
        titles += " ".join(filled) + "\n"
    return None


def _is_number(text: str) -> bool:
    try:
        number(text + "0" * bool(re.search(r"[.,]\d{3}$", text)))
    except ValueError:
        return False
    return True


def _quickly(layout: _Layout) -> Values | None:
    """Rows of plain numbers, as a program writes them; None for anything else."""
    text, delimiter = layout.table.text, layout.table.delimiter
    if text is None or delimiter is None or not delimiter.isascii():
        return None
    body = text.split("\n", layout.last_title_row)[-1].strip("\n")
    if delimiter != "," and "." not in body and (delimiter == ";" or _DECIMAL_COMMA.search(body[:100_000])):
        body = body.replace(",", ".")
    rows = body.split("\n")
    if len(rows) < 2 or (delimiter != " " and body.count(delimiter) != len(rows) * (layout.width - 1)):
        return None
    try:
        values = np.loadtxt(rows, delimiter=None if delimiter == " " else delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values.T[list(layout.columns)] if values.shape[1] == layout.width else None


def _carefully(layout: _Layout, name: object) -> Values:
    source = chain([layout.first_row] if layout.first_row else [], layout.table.rows)
    rows = [(row, cells) for row, cells in source if any(cell != "" and words(cell) for cell in cells)]
    rows = [(row, cells) for row, cells in rows if not is_comment(cells[0])]
    under = (
        [words(rows[0][1][c]).strip("()[]") for c in layout.columns if c < len(rows[0][1])] if rows else []
    )
    if len(under) == 2 and all(re.fullmatch(r"°?[^\W\d]{1,4}", unit) for unit in under):
        layout.units, rows = (under[0], under[1]), rows[1:]
    numbers = Numbers(
        (cells[c] for _, cells in rows for c in layout.columns if c < len(cells)), layout.table.delimiter
    )
    values = np.empty((2, len(rows)))
    for index, (row, cells) in enumerate(rows):
        if len(cells) <= max(layout.columns):
            raise FileError(f"{name}, row {row}: the row is cut short")
        if any(map(words, cells[layout.width :])):
            raise FileError(
                f"{name}, row {row}: more values than headings; with decimal commas, separate by semicolons"
            )
        for axis, column in enumerate(layout.columns):
            try:
                blank = axis and isinstance(cells[column], str) and words(cells[column]).lower() in _BLANKS
                values[axis, index] = np.nan if blank else numbers.read(cells[column])
            except ValueError as error:
                raise FileError(f"{name}, row {row}, column {column_letter(column)}: {error}") from None
    return values


def _time(titles: str) -> datetime.datetime | None:
    found = _STAMP.search(titles)
    try:
        year, month, day, hour, minute, second = map(int, found.groups("0") if found else ())
        return datetime.datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None
