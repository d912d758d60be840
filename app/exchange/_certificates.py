"""The documents of a record that its customer is given: the valid certificates, or a notice of withdrawal."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from app.records.record import first_job
from app.records.summary import Subject, Summary, _no_longer_valid
from app.reports._stored import certificate_files
from app.reports.writing import WITHDRAWAL
from procedures.errors import InputError
from procedures.text import Text


@dataclass(frozen=True)
class Certificate:
    number: str
    path: Path  # of its PDF
    device: Subject | None  # none for a notice of withdrawal

    @property
    def has_failed(self) -> bool:
        return self.path.name.startswith("notice")


def standing(summary: Summary, folder: Path, devices: Collection[str] = ()) -> list[Certificate]:
    """The valid certificates of these devices, or of all. Naming an amended or withdrawn one is an error."""
    if summary.purpose == "withdrawal":
        return [Certificate(summary.number or summary.id, folder / WITHDRAWAL, None)]
    files, numbers, found = certificate_files(folder, first_job(folder)), summary._certificates, []
    for device in summary.devices:
        number, gone = numbers[device.id], summary._replacement(device.id)
        if device.id in devices and gone:
            raise InputError(_no_longer_valid(number, gone.state, gone.by))
        if device.id in (devices or files) and device.id in files and not gone:
            found.append(Certificate(number, files[device.id], device))
    return found


def none_stands(summary: Summary) -> Text:
    name = summary.number or summary.id
    if summary.replaced_by:
        return _no_longer_valid(name, summary.state, summary.replaced_by)
    return Text(f"{name} has no such certificate", f"{name} 中没有可交付的证书")
