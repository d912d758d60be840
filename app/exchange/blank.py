"""A sheet to fill in, with a row for every reading that the job's plan would take."""

import csv
import io
from pathlib import Path
from typing import Any

from app.exchange.sheet import HEADINGS
from procedures import checks
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.steps import TakeSet
from procedures.text import text

Cell = str | float


def blank_rows(procedure: Procedure[Any], job: Job, chinese: bool, named: bool) -> list[list[Cell]]:
    """`named` heads the device columns with the job's serials."""
    headings: list[Cell] = [
        HEADINGS[name][0] if chinese else name for name in ("item", "point", "series", "reference")
    ]
    if named:
        headings += [f"{d.short_name}{'' if d.unit == '°C' else f' ({d.unit})'}" for d in job.device]
    else:
        headings.append("被校示值" if chinese else "device")
    items = {item.name: item for item in procedure.items}
    rows: list[list[Cell]] = []
    for step in checks.listing(procedure, job):
        if not isinstance(step, TakeSet) or not (item := items.get(step.key.item)):
            continue
        tags = {action.row: action.tag for action in step.reads}
        point = "" if step.key.point is None else step.key.point
        for of_set in procedure.blank_series(job, item.name, step.key.series):
            for series in (of_set if item.series_is_set else tag for tag in tags.values()):
                word = text(procedure.word(series)).zh if chinese else series
                rows.append(
                    [
                        item.title.zh if chinese else item.name,
                        point,
                        word if item.series(word) == series else series,
                    ]
                )
    order = [item.title.zh if chinese else item.name for item in procedure.items]
    rows.sort(key=lambda row: (order.index(str(row[0])), row[1] or 0))
    return [headings, *(row + [""] * (len(headings) - 3) for row in rows)]


def encode(rows: list[list[Cell]], path: Path) -> bytes:
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        return _workbook(rows)
    if suffix not in (".csv", ".tsv"):
        raise InputError(f"{path}: a blank sheet is written as .xlsx, .csv or .tsv")
    out = io.StringIO()
    csv.writer(out, delimiter="," if suffix == ".csv" else "\t").writerows([map(_inert, row) for row in rows])
    # Without the mark, Chinese Excel reads the file as GBK.
    return out.getvalue().encode("utf-8-sig")


def _inert(cell: Cell) -> str:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
    return f"{cell:g}"


def _workbook(rows: list[list[Cell]]) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        heading = workbook.add_format({"bold": True, "bg_color": "#EEF2F7", "border": 1})
        given, empty = (
            workbook.add_format({"bg_color": "#F7F7F7", "border": 1}),
            workbook.add_format({"border": 1}),
        )
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                write = (
                    sheet.write_blank
                    if cell == ""
                    else sheet.write_string
                    if isinstance(cell, str)
                    else sheet.write_number
                )
                write(row, column, cell, heading if row == 0 else given if column < 3 else empty)
        sheet.set_column(0, len(rows[0]) - 1, 17)
        sheet.freeze_panes(1, 0)
    return out.getvalue()
