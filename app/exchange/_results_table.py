"""One table of results over many records, for a LIMS. A later release may add keys at the end, but changes none."""

import datetime
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from app.exchange.spreadsheet import Cell, Figure, encode
from app.records.archive import Archive
from app.records.record import is_sealed, read_run
from app.records.summary import Summary
from app.reports._stored import certificate_files, findings_of, signed_results, with_dates
from app.reports.findings import certificate_number
from app.system import _progress as progress
from app.system._checked import FROM_BACKUP
from procedures.errors import InputError, said
from procedures.text import COLON, SEMICOLON, Text, text

FORMAT = 1
KEYS = (
    *("certificate", "state", "replaces", "replaced_by", "document", "simulated", "record", "procedure"),
    *("customer", "customer_zh", "customer_id", "order", "item_id", "model", "serial", "asset"),
    *("date", "issued", "due", "item", "as_found", "point", "series"),
    *("value", "reported", "unit", "U", "k", "limit", "conforms", "accredited", "edition"),
)
_PRINTED = ("reported", "U")  # text in JSON, so that they keep their last zeros
_READING = Text("Reading the records", "正在读取记录")

Row = dict[str, Any]


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    records: int = 0
    left_out: list[Text] = field(default_factory=list)  # damaged records

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "keys": KEYS,
            "rows": self.rows,
            "left_out": [one.en for one in self.left_out],
        }

    def encode(self, path: Path) -> bytes:
        if path.suffix.lower() == ".json":
            return json.dumps(self.as_json(), ensure_ascii=False).encode(errors="replace")
        if path.suffix.lower() not in (".xlsx", ".csv", ".tsv"):
            raise InputError(
                Text(
                    f"{path}: the table is written as .xlsx, .csv, .tsv or .json",
                    f"{path}：只能写为 .xlsx、.csv、.tsv 或 .json",
                )
            )
        lines = [KEYS, *([_cell(key, row[key]) for key in KEYS] for row in self.rows)]
        # A program reads the CSV, so a date or a serial gets no tab to keep Excel from converting it.
        return encode({"results": lines}, path, given=int(path.suffix.lower() != ".xlsx"))


def _cell(key: str, value: Any) -> Cell:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    return Figure(value) if key in _PRINTED else value if isinstance(value, str) else float(value)


def collect(
    archive: Archive,
    words: Sequence[str] = (),
    state: str | None = None,
    since: datetime.date | None = None,
    until: datetime.date | None = None,
) -> Table:
    """Oldest first. It has issued records only, unless `state` asks for others. The dates are of the readings."""
    # A batch is `issued` while some of its certificates are not, so those states are told apart by row.
    of_certificate = state in (None, "issued", "amended", "withdrawn")
    found = [
        (summary, folder)
        for summary, folder in reversed(
            archive.index.search(" ".join(words), None if of_certificate else state, -1)
        )
        if (is_sealed(folder) or not of_certificate)
        and (since or summary.date) <= summary.date <= (until or summary.date)
    ]
    table = Table()
    for summary, folder in progress.over(_READING, found):
        try:
            asked = [device.id for device in summary._narrowed(words).devices]
            rows = [row for row in _rows(summary, folder, asked) if state in (None, row["state"])]
        except (InputError, OSError) as error:
            table.left_out.append(text(summary.number or summary.id) + COLON + said(error))
            continue
        table.rows += rows
        table.records += bool(rows)
    return table


def _rows(summary: Summary, folder: Path, devices: Sequence[str]) -> Iterator[Row]:
    """An issued record gives the figures that were signed, and nothing is computed."""
    procedure, run = read_run(folder)
    job, life = run.job, run.life
    if life.purpose == "withdrawal":
        return
    if not is_sealed(folder):
        stated = msgspec.to_builtins(findings_of(folder, procedure, run).as_json())
    elif (stated := signed_results(folder)) is None:
        raise InputError(
            Text("its results.json is damaged", "其 results.json 已损坏") + SEMICOLON + FROM_BACKUP
        )
    stated = with_dates(stated, folder, procedure, run)
    files, numbers = certificate_files(folder, job), summary._certificates
    for name in (name for name in devices if name in files):
        device, gone = job.find_device(name), summary._replacement(name)
        replaced = life.replaces and certificate_number(job, life.replaces.issued.number, device)
        head = dict.fromkeys(KEYS) | {
            "certificate": numbers[device.id] if life.issued else None,
            "state": gone.state if gone else summary.state,
            "replaces": replaced,
            "replaced_by": gone.by if gone else None,
            "document": files[device.id].stem.partition("-")[0],
            "simulated": run.simulated,
            "record": life.id,
            "procedure": job.procedure,
            "customer": text(summary.customer).en,
            "customer_zh": text(summary.customer).zh,
            "customer_id": summary.customer_entry,
            "order": summary.order,
            "item_id": device.entry,
            "model": device.model,
            "serial": device.serial,
            "asset": device.asset,
            "date": str(summary.date),
            "issued": f"{life.issued.wall:%Y-%m-%d}" if life.issued else None,
            "due": stated["due"].get(device.id),
            "edition": run.edition,
        }
        before = [
            one for one in (stated["as_found"] or {}).get("results", ()) if one["serial"] == device.serial
        ]
        results = [
            *(_as_found(procedure.main_item, one) for one in before),
            *(_result(one) for one in stated["results"] if one["device"] == device.id),
        ]
        # An instrument that failed before it was measured has a row too.
        yield from (head | one for one in results or [{"conforms": False}])


def _result(stated: dict[str, Any]) -> Row:
    same = ("item", "point", "value", "reported", "unit", "conforms", "accredited")
    return {key: stated.get(key) for key in same} | {
        "as_found": False,
        "series": stated.get("series", ""),
        "U": stated["U_reported"],
        "k": stated["k"] and round(stated["k"], 2),
        "limit": stated["limit"] and round(stated["limit"], 6),
    }


def _as_found(item: str, stated: dict[str, Any]) -> Row:
    return {key: stated.get(key) for key in ("point", "reported", "k", "conforms")} | {
        "item": item,
        "as_found": True,
        "series": stated.get("series", ""),
        "unit": "°C",
        "U": stated["uncertainty"],
    }
