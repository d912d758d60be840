"""Turns a sheet's rows into the same entries that a run makes, so that one calculation serves both."""

import datetime
from typing import Any

from app.exchange.sheet import ANY_DEVICE, Column, Row, Sheet, plain
from app.records.record import start_entry
from procedures import checks, units
from procedures.corrections import REASON_ASK
from procedures.entries import Answer, Decision, Entry, Reading, SetBegun, SetEnded, SetKey, Start
from procedures.errors import InputError
from procedures.job import Job
from procedures.procedure import Procedure
from procedures.run import REASON, RTP, Run


def import_sheet(
    procedure: Procedure[Any], sheet: Sheet, job: Job | None, now: datetime.datetime, reason: str = ""
) -> tuple[Run[Job], Start, list[Entry]]:
    """A sheet cannot be taken again, so a set that breaks a limit is kept, as a departure."""
    if job is None:
        try:
            job = procedure.bare_job({column.name: column.unit for column in sheet.devices})
        except InputError as error:
            raise InputError(f"{sheet.path}: {error}") from None
    assert job
    devices = _match_devices(sheet, job)
    start = start_entry(job, now, sheet=sheet.path.name.encode(errors="replace").decode())
    run: Run[Job] = Run(job, start)
    entries: list[Entry] = []

    def add(entry: Entry) -> None:
        entry.wall = now
        entries.append(entry)
        run.add(entry)

    if reason:
        add(Answer(key=REASON, question=REASON_ASK.text, value=reason))
    groups: dict[SetKey, list[Row]] = {}
    for row in sheet.rows:
        groups.setdefault(
            SetKey(row.item.name, row.point, row.series if row.item.series_is_set else ""), []
        ).append(row)
    # A measured Rtp changes how the other readings convert.
    for key in sorted(groups, key=lambda key: key.item != RTP):
        add(SetBegun(key=key))
        for row in groups[key]:
            for column, reading in _readings(procedure, job, sheet, devices, key, row):
                try:
                    procedure.check_reading(run, key, reading)
                except InputError as error:
                    raise sheet.error(row.number, column, error.text) from None
                add(reading)
        breaches = checks.breaches(procedure, run, run.sets[-1])
        add(SetEnded(breaches=tuple(breaches)))
        if breaches:
            add(Decision(key=key, choice="keep", reason=reason))
    return run, start, entries


def _readings(
    procedure: Procedure[Any], job: Job, sheet: Sheet, devices: dict[Column, str], key: SetKey, row: Row
) -> list[tuple[Column, Reading]]:
    tag, found = "" if row.item.series_is_set else row.series, []
    if sheet.reference and row.reference is not None:
        standard, unit = (
            procedure.sheet_standard(job, key, tag),
            row.item.reference_unit or sheet.reference.unit,
        )
        if standard and units.base(unit) not in ("°C", units.base(standard.unit)):
            raise sheet.error(
                row.number, sheet.reference, f"the standard “{standard.id}” gives {standard.unit}, not {unit}"
            )
        channel = standard.id if standard else "reference"
        reading = Reading(
            channel=channel,
            role="reference",
            row=row.number,
            tag=tag,
            value=row.reference,
            unit=unit,
            origin="imported",
        )
        found.append((sheet.reference, reading))
    for column, device in devices.items():
        if column.name in row.devices:
            value, unit = row.devices[column.name], row.item.device_unit or column.unit
            reading = Reading(
                channel=device,
                role="device",
                row=row.number,
                tag=tag,
                value=value,
                unit=unit,
                origin="imported",
            )
            found.append((column, reading))
    return found


def _match_devices(sheet: Sheet, job: Job) -> dict[Column, str]:
    matched: dict[Column, str] = {}
    for column in sheet.devices:
        exact = [device for device in job.device if column.name in (device.id, device.serial)]
        loose = [
            device for device in job.device if plain(column.name) in (plain(device.id), plain(device.serial))
        ]
        any_device = job.device if plain(column.name) in ANY_DEVICE else ()
        candidates = exact or loose or any_device
        if len(candidates) != 1 or candidates[0].id in matched.values():
            known = ", ".join(device.short_name for device in job.device)
            raise InputError(
                f"{sheet.path}: the column “{column.name}” must name one of the job's devices: {known}"
            )
        matched[column] = candidates[0].id
    return matched
