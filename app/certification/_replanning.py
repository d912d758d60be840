"""Changing the points of a record that is not being run: a finished draft, or an interrupted run."""

from dataclasses import replace
from pathlib import Path

from app.certification import lifecycle
from app.jobs import _against_registry as against_registry
from app.records.archive import Archive
from app.records.record import RESULTS, Record
from app.registry.kinds import Person
from app.reports._stored import own_pdfs
from app.reports.writing import write_draft
from app.system.files import locked, sync_folder
from hal.clock import Clock
from procedures import _replanning as replanning
from procedures.life import DUTIES


def replan(archive: Archive, folder: Path, change: replanning.Change, person: Person) -> bool:
    """Changes the points, and heats nothing. Returns whether the run must be resumed to take readings."""
    lifecycle._require_role(person, *DUTIES)
    change = replace(change, reason=lifecycle._reason(change.reason) if change.reason.strip() else "")
    with locked(archive.data / lifecycle.LOCK), Record(folder) as record:
        run, today = record.run, Clock().wall().date()
        entries = replanning.entries(record.procedure, run, change, today, person.id, person.name)
        if change.kind != "drop":
            against_registry.check_run(archive.data, run.job)
        # Delete the documents first, so that a power cut leaves an unfinished run and never an outdated draft.
        (folder / RESULTS).unlink(missing_ok=True)
        for path in own_pdfs(folder, run):
            path.unlink()
        sync_folder(folder)
        record.write(*entries)
        if run.over:
            write_draft(record)
        return not run.over
