"""Gives a sheet's rows to the job's devices and standards, and groups them into sets."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

from app.exchange._entries import ImportedSet, Refusal, journal
from app.exchange._rows import REFERENCE, Spot
from app.exchange._vocabulary import meaning
from app.exchange.sheet import Column, Row, Sheet, plain
from procedures import units
from procedures.entries import Entry, Reading, SetBegun, SetKey, Start
from procedures.equipment import Device, Standard
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.run import Run
from procedures.text import Text, join

_MOST_NOTES = 50
# A set without a stated point is assigned to a point of the job within this distance, °C.
_NEAR_POINT = 5.0


def import_sheet(
    procedure: Procedure[Any], sheet: Sheet, job: Job | None, now: datetime.datetime, reason: str = ""
) -> tuple[Run[Job], Start, list[Entry]]:
    if job is None:
        try:
            job = procedure.bare_job({column.name: column.unit for column in sheet.devices})
        except InputError as error:
            raise InputError(Text(f"{sheet.path}: ", f"{sheet.path}：") + error.text) from None
        sheet = replace(sheet, notes=[*procedure.assumptions(job), *sheet.notes])
    assert job
    return journal(procedure, job, sheet.path.name, *_sets_and_notes(procedure, sheet, job), now, reason)


def _sets_and_notes(
    procedure: Procedure[Any], sheet: Sheet, job: Job
) -> tuple[list[ImportedSet], list[Text]]:
    devices, notes = _match_devices(sheet, job), sheet.notes[:_MOST_NOTES]
    only = next(iter(devices.values()))[0] if len(devices) == 1 else None
    if sheet.serial and only and only.serial and not _names(sheet.serial, only):
        notes.append(
            Text(
                f"the form states the serial {sheet.serial}, and the job {only.serial}",
                f"表格中的出厂编号为 {sheet.serial}，而任务中为 {only.serial}",
            )
        )
    groups: dict[SetKey, list[Row]] = {}
    for row in _with_points(procedure, sheet, job, notes):
        key = SetKey(row.item.name, row.point, row.series if row.item.series_is_set else "")
        groups.setdefault(key, []).append(row)
    sets = []
    for key, rows in groups.items():
        ordered = sorted(rows, key=lambda row: (row.number, row.reference is None))
        readings = [found for row in ordered for found in _readings(procedure, job, sheet, devices, key, row)]
        sets.append(ImportedSet(SetBegun(key=key), readings))
    return sets, notes


def _source(row: Row, column: Column, name: str) -> tuple[Spot, str]:
    """A reading's cell and unit. A row built by other code has no cell, and takes its column's unit."""
    unit = row.item.reference_unit if name == REFERENCE else row.item.device_unit
    return row.sources.get(name) or (Spot("", "", row.number, column.index), unit or column.unit)


def _readings(
    procedure: Procedure[Any],
    job: Job,
    sheet: Sheet,
    devices: dict[str, tuple[Device, Column]],
    key: SetKey,
    row: Row,
) -> Iterator[tuple[Reading, Refusal]]:
    tag = "" if row.item.series_is_set else row.series
    reading = partial(Reading, row=row.number, tag=tag, origin="imported")
    if sheet.reference and row.reference is not None:
        spot, unit = _source(row, sheet.reference, REFERENCE)
        refusal, standard = (
            partial(spot.error, sheet.path, sheet.reference.name),
            procedure.sheet_standard_in(job, key, tag, unit),
        )
        if standard and units.base(unit) not in ("°C", units.base(standard.unit)):
            raise refusal(
                Text(
                    f"the standard “{standard.id}” gives {standard.unit}, not {unit}",
                    f"标准器“{standard.id}”的输出为 {standard.unit}，不是 {unit}",
                )
            )
        channel = standard.id if standard else "reference"
        yield (
            reading(channel=channel, role="reference", value=row.reference, unit=unit, cell=spot.address),
            refusal,
        )
    for name, value in row.devices.items():
        device, column = devices[name]
        spot, unit = _source(row, column, name)
        if column.name != name and not row.item.device_unit:
            unit = column.unit
        found = reading(channel=device.id, role="device", value=value, unit=unit, cell=spot.address)
        yield found, partial(spot.error, sheet.path, column.name)


def _names(heading: str, device: Device) -> bool:
    return plain(heading) in (plain(device.id), plain(device.serial))


def _candidates(sheet: Sheet, job: Job, column: Column) -> Iterator[tuple[list[Device], Column]]:
    """The devices that a heading may name, the likeliest first, each with the column as it then reads."""
    whole = column.heading or column.name
    readings = [replace(column, name=whole, unit="°C")] * (whole != column.name) + [column]
    stem, slash, letter = whole.rpartition("/")
    if slash and whole == column.name and (unit := units.spelt(letter)):
        readings.append(replace(column, name=stem, unit=unit))
    for one in readings:
        yield [device for device in job.device if one.name in (device.id, device.serial)], one
    for one in readings:
        yield [device for device in job.device if _names(one.name, device)], one
    if meaning(column.name) in ("device", "value"):
        yield [device for device in job.device if sheet.serial and _names(sheet.serial, device)], column
        yield list(job.device), column


def _match_devices(sheet: Sheet, job: Job) -> dict[str, tuple[Device, Column]]:
    matched: dict[str, tuple[Device, Column]] = {}
    for column in sheet.devices:
        found, read_as = next(((d, c) for d, c in _candidates(sheet, job, column) if d), ([], column))
        if len(found) != 1 or any(device is found[0] for device, _ in matched.values()):
            known = join(device.short_name for device in job.device)
            problem = Text(
                f"{sheet.path}: the column “{column.name}” must name one of the job's devices: ",
                f"{sheet.path}：“{column.name}”列的表头应为任务中某件样品的编号：",
            )
            raise InputError(problem + known)
        matched[column.name] = found[0], read_as
    return matched


def _with_points(procedure: Procedure[Any], sheet: Sheet, job: Job, notes: list[Text]) -> Iterator[Row]:
    """Fills in missing points: a form may say only 下限温度, or have no place for the point at all."""
    unstated: dict[int, list[Row]] = {}
    for row in sheet.rows:
        unstated.setdefault(row.unstated, []).append(row)
    known = [*job.method.points, *(row.point for row in unstated.pop(0, []) if row.point is not None)]
    points: dict[int, float] = {}
    for number, rows in unstated.items():
        points[number] = point = _point(sheet, job, rows, known)
        where, title = (
            next(iter(rows[0].sources.values()))[0].address,
            procedure.describe(SetKey(rows[0].item.name)),
        )
        notes.append(
            title
            + Text(
                f": the form states no point for the readings from cell {where} on; it is taken as {point:g} °C",
                f"：表格未给出自单元格 {where} 起读数的温度点数值，按 {point:g} °C 计",
            )
        )
    return (replace(row, point=points[row.unstated]) if row.unstated else row for row in sheet.rows)


def _point(sheet: Sheet, job: Job, rows: list[Row], known: list[float]) -> float:
    item = rows[0].item
    values = [(row.reference, row.sources[REFERENCE][1]) for row in rows if row.reference is not None]
    # The job names the point of such an item as position_point or repeatability_point.
    if not values and (stated := getattr(job.method, f"{item.name}_point", None)) is not None:
        return float(stated)
    values = values or [(value, row.sources[name][1]) for row in rows for name, value in row.devices.items()]
    temperatures = [t for value, unit in values if (t := _celsius(value, unit, job.standard)) is not None]
    if not temperatures:
        spot = next(iter(rows[0].sources.values()))[0]
        raise spot.error(sheet.path, "", Text("the point is missing", "缺少温度点"))
    level = median(temperatures)
    reach = _NEAR_POINT if rows[0].reference is not None else _NEAR_POINT + 0.05 * abs(level)
    nearest = min(known, key=lambda point: abs(point - level), default=level + 2 * reach)
    return nearest if abs(nearest - level) <= reach else float(round(level))


def _celsius(value: float, unit: str, standards: tuple[Standard, ...]) -> float | None:
    if units.base(unit) == "°C":
        return units.convert(value, unit, "°C")
    for standard in standards:
        if units.base(standard.unit) == units.base(unit):
            try:
                return standard.temperature(units.convert(value, unit, standard.unit))
            except InputError:
                continue
    return None
