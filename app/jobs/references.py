"""Fills a job in from the registry and from earlier records. The result stands alone, as a journal needs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_type_hints

import msgspec

from app.records.archive import Archive
from app.records.record import read_run
from app.registry.kinds import LABORATORY
from app.registry.registry import Registry, Value, without_defaults
from hal.errors import FileError
from hal.files import toml
from procedures import as_found
from procedures import procedure as procedures
from procedures.equipment import Interrogator, Traceable
from procedures.errors import InputError
from procedures.job import AsFound, Job, Laboratory, Party
from procedures.text import Text, Words

# A job's table: the kind of entry that fills it
TABLES = {"device": "item", "standard": "standard", "meter": "meter", "source": "source"}
# What a job may set for itself on a guarded entry. Coefficients, limits and dates are the registry's alone.
_WIRING = ("id", "instrument", "meter", "input", "junction", "junction_tolerance", "park")


def resolve(document: Value, data: Path) -> Value:
    registry = Registry(data)
    job = dict(document)
    if "template" in job:
        job = merge(registry.get("template", job.pop("template"))["job"], job)
    if job.get("procedure") not in procedures.names():
        return job
    if LABORATORY not in job and registry.laboratory:
        job[LABORATORY] = _copy(registry.get(LABORATORY, LABORATORY), Laboratory)
    elif isinstance(written := job.get(LABORATORY), dict) and written.get("accreditation"):
        # A job that writes the laboratory out in full still gets the registry's scope.
        known = registry.values(LABORATORY).get(LABORATORY, {})
        job[LABORATORY] = written | {key: known[key] for key in ("scope",) if key in known}
    _own_items(job, registry)
    if isinstance(job.get("customer"), str):
        job["customer"] = _copy(registry.get("customer", job["customer"]), Party)
    _fill_equipment(job, registry, procedures.find(job["procedure"]).job_type)
    _earlier_study(job, data)
    if isinstance(found := job.get("as_found"), dict) and "results" not in found:
        rest = toml.convert(_without(job, "as_found"), procedures.find(job["procedure"]).job_type, "the job")
        named = toml.convert(found, _Named, "as_found")
        job["as_found"] = msgspec.to_builtins(before_adjustment(data, named.record, rest, named.adjustment))
    return job


def _fill_equipment(job: Value, registry: Registry, job_type: type[Job]) -> None:
    """Replaces the job's references to items and equipment by copies of the entries."""
    for table, kind in TABLES.items():
        if table == "meter":
            _add_meters(job, registry)
        if isinstance(job.get(table), list):
            schema = get_type_hints(job_type)[table].__args__[0]
            job[table] = [_use(registry, kind, one, schema) for one in job[table]]
    if "interrogator" in job:
        job["interrogator"] = _use(registry, "interrogator", job["interrogator"], Interrogator)
    if name := _used(ambient := job.get("ambient")):
        own = _without(ambient, "use") if isinstance(ambient, dict) else {}
        entry = registry.get("hygrometer", name)
        job["ambient"] = {"instrument": entry.get("instrument"), **own, "hygrometer": _copy(entry, Traceable)}
    if "ice_point" not in job and (wired := registry.values("ice_point")):
        job["ice_point"] = _without(wired["ice_point"], "id")


class _Named(msgspec.Struct, forbid_unknown_fields=True):
    record: str
    adjustment: Words


def before_adjustment(data: Path, record: str, job: Job, adjustment: Words) -> AsFound:
    procedure, earlier = read_run(Archive(data).standing(record, {device.serial for device in job.device}))
    return as_found.take(procedure, earlier, job, adjustment)


def check_template(job: Value, data: Path) -> None:
    """Checks a template. It need not list items, as the job that uses it can."""
    if "template" in job or job.get("procedure") not in procedures.names():
        raise InputError(
            f"a template needs a procedure ({', '.join(procedures.names())}), and names no other template"
        )
    trial = resolve({"device": [{"id": "\0"}], **job}, data)
    try:
        toml.convert(trial, procedures.find(job["procedure"]).job_type, "the template")
    except FileError as error:
        # Ignore errors about the placeholder item.
        if "\0" not in str(error):
            raise


def merge(base: Value, own: Value) -> Value:
    """Tables are merged key by key; a list, a name or a reference replaces the template's whole."""
    merged = dict(base)
    for key, value in own.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = (
            merge(base[key], value) if both and not {"use", "record", "en"} & value.keys() else value
        )
    return merged


def _without(table: Value, *keys: str) -> Value:
    return {key: value for key, value in table.items() if key not in keys}


def _used(table: object) -> object:
    return table if isinstance(table, str) else table.get("use") if isinstance(table, dict) else None


def _copy(value: Value, schema: Any) -> Value:
    return {key: inner for key, inner in value.items() if key in schema.__struct_fields__} | {
        "entry": value["id"]
    }


def _use(registry: Registry, kind: str, table: Any, schema: Any) -> Any:
    if (name := _used(table)) is None:
        return table
    own = _without(table, "use") if isinstance(table, dict) else {}
    for key in own:
        if kind != "item" and key not in _WIRING:
            raise InputError(f"the {key} of “{name}” is the registry's; a job sets only {', '.join(_WIRING)}")
    return _copy(registry.get(kind, name), schema) | own


def _tables(job: Value, name: str) -> Iterable[Any]:
    return job[name] if isinstance(job.get(name), list) else ()


def _own_items(job: Value, registry: Registry) -> None:
    """Takes the customer from the items, so that a certificate cannot go to the wrong one."""
    for name in filter(None, map(_used, _tables(job, "device"))):
        item = registry.get("item", name)
        if item["procedure"] != job["procedure"]:
            raise InputError(f"the item “{name}” is for {item['procedure']}, not for {job['procedure']}")
        if job.setdefault("customer", item["customer"]) != item["customer"]:
            raise InputError(
                Text(
                    f"the item “{name}” belongs to the customer “{item['customer']}”",
                    f"样品“{name}”属于委托单位“{item['customer']}”",
                )
            )


def _add_meters(job: Value, registry: Registry) -> None:
    """Adds the registry's meters that the job's sensors name."""
    listed = [(isinstance(one, dict) and one.get("id")) or _used(one) for one in _tables(job, "meter")]
    known = registry.values("meter") | registry.values("meter", retired=True)
    for sensor in (*_tables(job, "standard"), *_tables(job, "device")):
        name = sensor.get("meter") if isinstance(sensor, dict) else None
        if isinstance(name, str) and name in known and name not in listed:
            job["meter"] = [*_tables(job, "meter"), name]
            listed.append(name)


def _earlier_study(job: Value, data: Path) -> None:
    method = job.get("method")
    wanted = method.get("earlier") if isinstance(method, dict) else None
    if not isinstance(method, dict) or not isinstance(wanted, dict) or "record" not in wanted:
        return
    procedure = procedures.find(job["procedure"])
    if not procedure.takes_studies:
        return
    named = toml.convert(wanted, _Study, "method, earlier")
    _, earlier = read_run(Archive(data).standing(named.record))
    device = next(iter(_tables(job, "device")), None)
    model = str(device.get("model", "")) if isinstance(device, dict) else ""
    job["method"] = method | {"earlier": procedure.study(earlier, named.record, model, named.items)}


class _Study(msgspec.Struct, forbid_unknown_fields=True):
    record: str
    items: list[str] | None = None


def referring(job: Job) -> Value:
    """A past job as a new one: what came from the registry is a reference again, so today's entries count."""
    document: Value = msgspec.json.decode(msgspec.json.encode(without_defaults(job)))
    document = _without(document, "as_found", "record") | {"procedure": job.procedure}
    if job.laboratory and job.laboratory.entry:
        del document[LABORATORY]
    if job.customer and job.customer.entry:
        document["customer"] = job.customer.entry
    if "ambient" in document:
        document["ambient"] = _without(document["ambient"], "temperature", "humidity")
    if job.ambient.hygrometer and job.ambient.hygrometer.entry:
        document["ambient"] = {"use": job.ambient.hygrometer.entry}

    def refer(one: Value) -> Value:
        kept: Value = {key: one[key] for key in ("id", "meter", "input") if key in one}
        return {"use": one["entry"], **kept} if "entry" in one else one

    for table in TABLES.keys() & document.keys():
        document[table] = list(map(refer, document[table]))
    if "interrogator" in document:
        document["interrogator"] = refer(document["interrogator"])
    return document
