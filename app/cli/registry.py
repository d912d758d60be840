"""`calcart registry`."""

import copy
import hashlib
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import msgspec

from app.cli._assurance import give_table
from app.cli.identity import identify, secret, whoever
from app.cli.output import answer, data_folder, language, print_table, say, write_new
from app.exchange import _follow_up as follow_up
from app.exchange import registry_lists
from app.exchange.spreadsheet import encode
from app.jobs import resolve_files
from app.jobs.references import check_template
from app.records import _due
from app.records import history as histories
from app.records.archive import Archive
from app.registry import _pictures, values
from app.registry.fields import _PICTURES
from app.registry.kinds import SINGLE, Kind, find_kind
from app.registry.registry import Registry, Value
from hal.clock import Clock
from hal.files import toml
from procedures import tables
from procedures.errors import InputError
from procedures.text import Text, Words


def _open(args: Namespace) -> tuple[Registry, Kind]:
    return Registry(data_folder(args)), find_kind(args.kind)


def listing(args: Namespace) -> int:
    registry, kind = _open(args)
    entries = list(map(_without_ink, registry.values(kind.name, args.retired).values()))
    if args.json:
        return answer(args, {"entries": entries})
    known = registry_lists.columns(kind)
    shown = [
        known[key]
        for key in (
            "id",
            "name",
            "roles",
            "customer",
            "procedure",
            "model",
            "serial",
            "range",
            "certificate",
            "expires",
        )
        if key in known
    ]
    rows = [[say(args, column.label) for column in shown]]
    rows += [[_cell(args, column, entry) for column in shown] for entry in entries]
    print_table(rows, left=len(shown))
    return 0


def _cell(args: Namespace, column: registry_lists.Column, entry: Value) -> str:
    value = entry.get(column.key)
    return say(args, Text(**value)) if isinstance(value, dict) else str(values.show(column.path[-1], value))


def show(args: Namespace) -> int:
    registry, kind = _open(args)
    states = [
        state | {"value": _without_ink(state["value"])}
        for state in registry.history(kind.name, args.id or kind.name)
    ]
    lines: list[Words] = [f"{key} = {_brief(key, value)}" for key, value in states[-1]["value"].items()]
    before: Value = {}
    for state in states:
        now = state["value"] | {"retired": state["retired"] or None}
        changes = [
            f"{key}: {_brief(key, before.get(key))} → {_brief(key, now.get(key))}"
            for key in now | before
            if now.get(key) != before.get(key)
        ]
        lines += [
            "",
            f"{state['when']}  {state['by'] or ''}",
            *([f"  {change}" for change in changes] if before else [Text("  added", "  新增")]),
        ]
        before = now
    return answer(
        args, {"entry": states[-1]["value"], "retired": states[-1]["retired"], "history": states}, *lines
    )


def _without_ink(entry: Value) -> Value:
    """Reading the registry needs no PIN, so a seal or a signature is shown only by its hash."""
    hidden = entry.keys() & set(_PICTURES) - {"logo"}
    return entry | {key: f"PNG {hashlib.sha256(entry[key].encode()).hexdigest()[:12]}" for key in hidden}


def _brief(key: str, value: Any) -> str:
    if value is None:
        return tables.DASH
    return "(PNG)" if key == "logo" else msgspec.json.format(msgspec.json.encode(value), indent=0).decode()


def change(args: Namespace) -> int:
    registry, kind = _open(args)
    given = list(args.fields)
    name = given.pop(0) if given and "=" not in given[0] else kind.name if kind.name in SINGLE else None
    document: Value = {}
    if args.file:
        document = toml.read(args.file)
        document.pop("format", None)
        resolve_files(document, args.file.absolute().parent)
        document = {"job": document} if kind.name == "template" else document
    name = name or document.get("id")
    if not isinstance(name, str):
        raise InputError(
            Text(
                f"give the id first, as in: calcart registry set {kind.name} ID name=…",
                f"请先给出代号，例如：calcart registry set {kind.name} ID name=…",
            )
        )
    retired = registry.values(kind.name, retired=True)
    entry = copy.deepcopy((registry.values(kind.name) | retired).get(name, {})) | msgspec.to_builtins(
        document
    )
    _assign(kind, entry, given)
    if kind.name == "template":
        entry.setdefault("name", name)
        check_template(entry.get("job", {}), data_folder(args))
    changed = registry.put(kind.name, [entry | {"id": name}], whoever(args, registry), name in retired)
    return answer(
        args,
        {"changed": changed},
        Text("Saved.", "已保存。") if changed else Text("Nothing changed.", "没有变化。"),
    )


def _assign(kind: Kind, entry: Value, pairs: list[str]) -> None:
    known, cells = registry_lists.columns(kind), []
    for pair in pairs:
        key, equals, said = pair.encode(errors="replace").decode().partition("=")
        if key in _PICTURES and kind.name != "item" and key in kind.schema(entry).__struct_fields__:
            entry[key] = said and _pictures.load(Path(said), key)
        elif not equals or key not in known or key == "id":
            raise InputError(
                Text(
                    f"“{pair}” is not KEY=VALUE with one of the keys {', '.join(k for k in known if '.' not in k)}",
                    f"“{pair}”应写成 KEY=VALUE，可用的键有 {'、'.join(k for k in known if '.' not in k)}",
                )
            )
        else:
            try:
                cells.append((known[key], values.parse(known[key].path[-1], said) if said.strip() else None))
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
    registry_lists.assign(entry, cells)


def _adopt(args: Namespace) -> int:
    from app.certification._adopting import propose  # slow to load

    archive = Archive(data_folder(args))
    proposal = propose(archive, args.record, args.device)
    _assign(find_kind(proposal.kind), proposal.entry, args.fields)
    archive.registry.put(proposal.kind, [proposal.entry], whoever(args, archive.registry))
    entry = archive.registry.get(proposal.kind, proposal.entry["id"])
    return answer(
        args, {"kind": proposal.kind, "entry": entry}, *proposal.summary, Text("Saved.", "已保存。")
    )


def retire(args: Namespace) -> int:
    registry, kind = _open(args)
    registry.retire(kind.name, args.id, whoever(args, registry), args.retired)
    return answer(args, {"retired": args.retired}, Text("Saved.", "已保存。"))


def bring_in(args: Namespace) -> int:
    registry, kind = _open(args)
    entries, passed_over = registry_lists.read_list(args.file, kind, registry)
    changed = registry.put(kind.name, entries, whoever(args, registry))
    lines = [
        Text(
            f"{len(entries)} rows, of which {changed} are new or changed.",
            f"共 {len(entries)} 行，其中 {changed} 行为新增或有变化。",
        )
    ]
    lines += [Text("Columns passed over: ", "未识别的列：") + ", ".join(passed_over)] if passed_over else []
    return answer(args, {"rows": len(entries), "changed": changed, "passed_over": passed_over}, *lines)


def send_out(args: Namespace) -> int:
    registry, kind = _open(args)
    rows = registry_lists.to_rows(kind, list(registry.values(kind.name).values()), language(args))
    write_new(args.file, encode({kind.title.say(language(args)): rows}, args.file))
    return answer(
        args, {"file": args.file.absolute(), "rows": len(rows) - 1}, f"{args.file}: {len(rows) - 1}"
    )


def pin(args: Namespace) -> int:
    registry = Registry(data_folder(args))
    registry.get("person", args.person)
    if registry.is_guarded and not args.by and not registry.has_pin(args.person):
        raise InputError(
            Text(
                "a first PIN is set by an administrator: add --by", "首次设置 PIN 码须由管理员确认：请加 --by"
            )
        )
    by = identify(args, registry, args.by or args.person) if args.by or registry.is_guarded else None
    new = secret(args, Text("The new PIN", "新 PIN 码"))
    if sys.stdin.isatty() and secret(args, Text("Once more", "再输入一次")) != new:
        raise InputError(Text("the two differ", "两次输入不一致"))
    registry.set_pin(args.person, new, by)
    return answer(args, {"person": args.person}, Text("Saved.", "已保存。"))


def history(args: Namespace) -> int:
    archive = Archive(data_folder(args))
    item = archive.registry.history("item", args.item)[-1]["value"]
    records = histories.calibrations(archive, item, args.simulated)
    steps, due_on = histories.drift(archive, item, records), histories.due_date(item, records, archive)
    if not args.json and steps:
        headings: list[Words] = [
            Text("Record", "记录"),
            Text("Date", "日期"),
            "",
            tables.POINT,
            Text("Error / °C", "误差 / °C"),
            "U",
            Text("Drift", "漂移"),
            "U",
            Text("A year", "每年"),
        ]
        rows: list[list[Words]] = [
            [
                s.number,
                str(s.date),
                Text("as found", "调整前") if s.as_found else "",
                f"{s.point:g}",
                s.reported,
            ]
            + [
                tables.figure(value, len(s.reported.partition(".")[2]))
                for value in (s.uncertainty, s.drift, s.drift_uncertainty, s.per_year)
            ]
            for s in steps
        ]
        print_table([[say(args, cell) for cell in row] for row in (headings, *rows)], left=3)
    failed = bool(records) and _due.has_failed(archive.runs, item, records[-1])
    said = Text(f"Due on {due_on}.", f"下次校准：{due_on}。")
    if not due_on:
        said = _due.why_none(archive.runs, item, records)
    numbers = [record.number for record in records]
    return answer(args, {"records": numbers, "steps": steps, "due": due_on, "failed": failed}, said)


def due(args: Namespace) -> int:
    today = Clock().wall().date()
    found = histories.due(Archive(data_folder(args)), today, args.days)
    give_table(args, follow_up.DUE, follow_up.due_rows(found, today, language(args)))
    return answer(args, {"due": found}, *[Text("Nothing is due.", "没有到期项目。")] * (not found))
