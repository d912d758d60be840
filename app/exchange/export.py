"""Exports issued records for a customer. Files are copied, read back, and only then given their final names."""

import datetime
import errno
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from msgspec import structs

from app.exchange import _certificates as certificates
from app.exchange import _whole_workbooks as whole_workbooks
from app.exchange import stick
from app.exchange.export_index import _certificates_page, index_page
from app.exchange.record_tables import Tables
from app.exchange.spreadsheet import encode
from app.records import _damage as damage
from app.records.manifest import hashes
from app.records.record import SEAL, is_sealed
from app.records.summary import STATES, Summary
from app.reports._stored import read_findings
from app.system import _progress
from app.system._checked import DamagedError
from app.system.files import _drop_cached, _folder_locked, sync_folder
from procedures.errors import InputError, TransferError
from procedures.text import Text, join, text

UNFINISHED = "calcart-UNFINISHED"
_PART = ".part"
_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")
_COPYING = Text("Copying", "正在复制")

Chosen = Sequence[tuple[Summary, Path]]


@dataclass(frozen=True)
class Export:
    folder: Path
    files: int
    size: int
    others: list[str]  # exports for other customers that were on the stick already
    damaged: dict[Path, Text] = field(default_factory=dict)  # records that were left out, and why
    # Their numbers, if they were exported without their records
    certificates: list[str] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)


def portable_name(name: str, most: int = 40) -> str:
    """A name that FAT32, exFAT and Windows all take, short enough for Windows' longest path."""
    kept = (
        re.sub(r"[^\w.+()（）-]+", "_", "".join(char for char in name if char <= "\uffff"))[:most].strip("._")
        or "_"
    )
    return f"_{kept}" if _RESERVED.match(kept) else kept


def check_chosen(records: Chosen, mixed: bool = False) -> None:
    if not records:
        raise InputError(Text("there is no issued record to export", "没有可导出的已签发记录"))
    for summary, folder in records:
        if not summary.is_sealed and not is_sealed(folder):
            state = STATES[summary.state]
            raise InputError(
                Text(f"{summary.id} is not issued: it is {state.en}", f"{summary.id} 尚未签发（{state.zh}）")
            )
    # A record can be so damaged that its customer is not known.
    known = [summary for summary, _ in records if summary.state != "damaged"]
    for other in () if mixed else known:
        if not same_customer(first := known[0], other):
            a, b = text(first.customer), text(other.customer)
            raise InputError(
                Text(
                    f"these records are of several customers, such as {a.en} and {b.en}; export one's at a time",
                    f"所选记录分属不同委托单位（{a.zh}、{b.zh}），请分别导出",
                )
            )


def same_customer(a: Summary, b: Summary) -> bool:
    if a.customer_entry and b.customer_entry:
        return a.customer_entry == b.customer_entry
    return text(a.customer).zh == text(b.customer).zh


def export(
    records: Chosen,
    place: Path,
    today: datetime.date,
    progress: Callable[[int, int], object] = lambda *_: None,
    alone: Mapping[Path, Collection[str]] | None = None,
) -> Export:
    """A damaged record is left out, and reported. A second export to the same place waits for the first.

    With `alone`, only the valid certificates are exported, without their records. It may limit a record to some
    devices.
    """
    damaged = {folder: problem for _, folder in records if (problem := damage.problem(folder))}
    sound = [(summary, folder) for summary, folder in records if folder not in damaged]
    if not sound:
        raise DamagedError(join(damaged.values(), "\n"))
    if alone is None:
        listed = [sorted(hashes(folder), key=lambda name: name == SEAL) for _, folder in sound]
        sources = [folder / name for (_, folder), names in zip(sound, listed, strict=True) for name in names]
        contents, numbers, warnings = _contents(sound, listed, today, progress), [], _warnings(sound)
    else:
        chosen = [
            (s, one) for s, folder in sound for one in certificates.standing(s, folder, alone.get(folder, ()))
        ]
        if not chosen:
            raise InputError(certificates.none_stands(sound[0][0]))
        sources, numbers = [one.path for _, one in chosen], [one.number for _, one in chosen]
        contents, warnings = _certificates(chosen, today), _left_out(sound, alone)
    try:
        with _folder_locked(place):
            done = _export(sound, place, today, contents, sum(path.stat().st_size for path in sources))
            return replace(done, damaged=damaged, certificates=numbers, warnings=warnings)
    except OSError as error:
        raise TransferError(Text("nothing was exported: ", "未能导出：") + stick.problem(error)) from None


def _warnings(records: Chosen) -> list[Text]:
    """What should be known before whole records go to a customer."""
    return [warning for record in records for warning in whole_workbooks.warnings(*record)]


def _left_out(records: Chosen, alone: Mapping[Path, Collection[str]]) -> list[Text]:
    return [
        text(summary._certificates[one.device])
        + Text(
            f" is left out, as it is {STATES[one.state].en}; see {one.by}",
            f" {STATES[one.state].zh}，未导出；见 {one.by}",
        )
        for summary, folder in records
        for one in summary.replacements
        if not alone.get(folder)
    ]


def _export(
    records: Chosen, place: Path, today: datetime.date, contents: Iterator[tuple[str, bytes]], needed: int
) -> Export:
    own = all(same_customer(records[0][0], other) for other, _ in records)
    stem = f"calcart-{portable_name(text(records[0][0].customer).zh) if own else 'archive'}-"
    work, written, size = place / UNFINISHED, list[Path](), 0
    try:
        if os.statvfs(place).f_flag & os.ST_RDONLY:
            raise OSError(errno.EROFS, "")
        shutil.rmtree(work, ignore_errors=True)
        # Some file systems state no size at all.
        if (disk := shutil.disk_usage(place)).total and (free := disk.free) < needed:
            room = f"{needed / 1e6:.1f} MB", f"{free / 1e6:.1f} MB"
            raise TransferError(
                Text(
                    "the stick is full: {} are needed, and {} are free".format(*room),
                    "U 盘空间不足：需要 {}，剩余 {}".format(*room),
                )
            )
        present = {name.casefold(): name for name in os.listdir(place)}  # noqa: PTH208
        work.mkdir()
        for name, data in contents:
            written.append(_write(work, name, data))
            size += len(data)
        for path in written:
            path.with_name(path.name + _PART).rename(path)
        names = (f"{stem}{today:%Y%m%d}{f'-{n}' * (n > 1)}" for n in count(1))
        folder = place / next(name for name in names if name.casefold() not in present)
        for made in {work, *(path.parent for path in written)}:
            sync_folder(made)
        work.rename(folder)
        sync_folder(place)
    except BaseException:
        shutil.rmtree(work, ignore_errors=True)
        raise
    others = [
        name
        for name in present.values()
        if re.fullmatch(r"calcart-.+-\d{8}(-\d+)?", name) and not name.startswith(stem)
    ]
    return Export(folder, len(written), size, others)


def _contents(
    records: Chosen, listed: list[list[str]], today: datetime.date, progress: Callable[[int, int], object]
) -> Iterator[tuple[str, bytes]]:
    shown, taken = [], {"tables"}
    for done, ((summary, folder), names) in enumerate(zip(records, listed, strict=True)):
        progress(done, len(records))
        name = portable_name(summary.number or "", 60)
        name = next(one for one in (name, f"{name}_{summary.id}") if one.casefold() not in taken)
        taken.add(name.casefold())
        for file in _progress.over(_COPYING + f"  {summary.number}", names):
            yield f"{name}/{file}", (folder / file).read_bytes()
        # The tables lie outside the record: saving one again from a spreadsheet would break its seal.
        tables = dict(_tables(summary, folder, f"tables/{name}"))
        yield from tables.items()
        shown.append(
            (
                summary,
                [
                    *(
                        f"{name}/{file}"
                        for file in names
                        if file.endswith((".pdf", ".xml")) and "/" not in file
                    ),
                    *tables,
                ],
            )
        )
    yield "index.html", index_page(shown, today).encode(errors="replace")


def _certificates(
    chosen: Sequence[tuple[Summary, certificates.Certificate]], today: datetime.date
) -> Iterator[tuple[str, bytes]]:
    """The certificates' files and DCCs, each named by its number and its item's serial."""
    shown, taken = [], {"index"}
    for summary, one in _progress.over(_COPYING, chosen):
        stem = "_".join(filter(None, [one.number, one.device.serial if one.device else "withdrawal"]))
        stems = (portable_name(stem, 90) + f"_{n}" * (n > 1) for n in count(1))
        taken.add((stem := next(own for own in stems if own.casefold() not in taken)).casefold())
        files = {
            stem + path.suffix: path for path in (one.path, one.path.with_suffix(".xml")) if path.exists()
        }
        yield from ((name, path.read_bytes()) for name, path in files.items())
        devices = (one.device,) if one.device else summary.devices
        shown.append(
            (structs.replace(summary, number=one.number, devices=devices, replacements=()), list(files))
        )
    yield "index.html", _certificates_page(shown, today).encode(errors="replace")


def _tables(summary: Summary, folder: Path, stem: str) -> Iterator[tuple[str, bytes]]:
    if summary.purpose != "withdrawal":
        findings = read_findings(folder)
        sheets = Tables(findings, findings.run.job.language, summary.state, summary).workbook()
        yield f"{stem}.xlsx", encode(sheets, Path(f"{stem}.xlsx"))
        for suffix, rows in zip(("results", "readings"), sheets.values(), strict=True):
            yield f"{stem}-{suffix}.csv", encode({"": rows}, Path(f"{stem}.csv"))


def _write(work: Path, name: str, data: bytes) -> Path:
    path = work / name
    # Never with parents=True: under a stick that was pulled, that would make the folders on the card.
    for folder in reversed(Path(name).parents[:-1]):
        (work / folder).mkdir(exist_ok=True)
    write_checked(path.with_name(path.name + _PART), data)
    return path


def write_checked(path: Path, data: bytes) -> None:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    _drop_cached(path)
    if path.read_bytes() != data:
        raise TransferError(
            Text(
                "nothing was exported: a file read back wrong, so the stick is failing",
                "未能导出：回读校验不一致，U 盘已损坏",
            )
        )
