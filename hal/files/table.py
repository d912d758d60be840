"""Rows of cells from delimited text or a workbook."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from hal.errors import FileError
from hal.files.text import decode

Cell = str | float

MAX_COLUMNS = 256
_MAX_UNPACKED_MB = 100
_MAX_CELLS = 5_000_000
_DELIMITERS = "\t;,，；| "
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Table:
    """One way to read a file: a worksheet, or text split at one delimiter."""

    rows: Iterator[tuple[int, list[Cell]]]  # numbered as a spreadsheet shows them
    worksheet: str | None = None
    delimiter: str | None = None
    text: str | None = None


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def tables(data: bytes, name: object, max_rows: int) -> Iterator[Table]:
    """The caller knows the headings, and so can tell which of these is the right one."""
    if is_workbook(data):
        yield from _worksheets(data, name, max_rows)
        return
    text = decode(data, name)
    if text.count("\n") > max_rows and len(text.rstrip("\n\t;, ").split("\n")) > max_rows:
        raise FileError(f"{name}: the file has more than the limit of {max_rows:,} rows")
    for delimiter in _DELIMITERS:
        if delimiter in text:
            yield Table(_split(text, delimiter, name), delimiter=delimiter, text=text)


def _split(text: str, delimiter: str, name: object) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader(
        (line[0] for line in re.finditer(r".*\n|.+", text)), delimiter=delimiter, skipinitialspace=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, list(cells)
    except csv.Error as error:
        raise FileError(f"{name}, row {number + 1}: {error}; is a quotation mark left open?") from None


def _worksheets(data: bytes, name: object, max_rows: int) -> Iterator[Table]:
    import python_calamine  # only workbooks pay for the import

    try:
        if data.startswith(_ZIP):
            _check_unpacked(data, name, max_rows)
        workbook = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = []
        for title in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(title)
            _check_extent(*(sheet.end or (0, 0)), name, max_rows)
            rows = [[_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
            found.append(Table(enumerate(rows, 1), worksheet=title))
    except (FileError, KeyboardInterrupt):
        raise
    except BaseException as error:  # noqa: BLE001 - a panic in the reader is no Exception
        raise FileError(f"{name}: the workbook is damaged or has a password ({error})") from None
    yield from found


def _check_unpacked(data: bytes, name: object, max_rows: int) -> None:
    """The reader lays out every cell up to the furthest, so a small file can ask for gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_MB * 1_000_000:
            raise FileError(f"{name}: the workbook unpacks to more than the limit of {_MAX_UNPACKED_MB} MB")
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                filled = re.findall(
                    rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d{1,9})"[^>]*(?<!/)>', archive.read(member)
                )
                if filled:
                    letters = max((column for column, _ in filled), key=lambda column: (len(column), column))
                    width = sum((code - 64) * 26**place for place, code in enumerate(reversed(letters)))
                    _check_extent(max(int(row) for _, row in filled) - 1, width - 1, name, max_rows)


def _check_extent(last_row: int, last_column: int, name: object, max_rows: int) -> None:
    if last_row >= max_rows or last_column >= MAX_COLUMNS or last_row * last_column > _MAX_CELLS:
        raise FileError(
            f"{name}: a worksheet is past the limit of {max_rows:,} rows or {MAX_COLUMNS} columns"
        )


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def words(cell: Cell) -> str:
    """A cell as text, without full-width forms, invisible marks or outer spaces."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_TYPED)
    cell = " ".join(cell.split())
    # Spreadsheets keep a number as text by an apostrophe, or by writing ="…".
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


_TYPED = {**dict.fromkeys(map(ord, "−–‐‑‒"), "-"), **dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF))}


def split_heading(heading: str) -> tuple[str, str | None]:
    """ "reference (mV)", "reference [mV]" and "reference/mV" all give the name and what may be its unit."""
    found = re.fullmatch(r"(.+?)\s*(?:[(\[【]([^()\[\]]*)[)\]】]|/\s*([^/]+))", heading)
    return (found[1], found[3] if found[2] is None else found[2]) if found else (heading, None)


def is_comment(first_cell: Cell) -> bool:
    """A spreadsheet's #DIV/0! or #N/A is a bad cell, not a comment."""
    return re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", str(first_cell)) is not None


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
