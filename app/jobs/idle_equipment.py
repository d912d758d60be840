"""The registry's connected equipment as a job with nothing to calibrate: what the station shows and holds when idle."""

from pathlib import Path

from app.jobs.references import _fill_equipment
from app.registry.registry import Registry, Value
from hal.files import toml
from procedures._idle import IdleJob
from procedures.job import Job

NOTHING = "-"  # the id of the made-up device in holds that calcart 0.1 recorded
KINDS = ("source", "standard", "meter", "hygrometer", "ice_point")


def stamp(data: Path) -> list[int]:
    """Changes whenever the equipment does."""
    files = [Registry(data).folder / f"{kind}.json" for kind in KINDS]
    return [file.stat().st_mtime_ns if file.exists() else 0 for file in files]


def equipment(data: Path) -> Job | None:
    registry = Registry(data)
    connected = {
        kind: [name for name, value in registry.values(kind).items() if "instrument" in value]
        for kind in ("source", "meter", "hygrometer")
    }
    # Leave out thermometers that share an input: nothing says which one is plugged in.
    inputs: dict[tuple[str, int | None], list[str]] = {}
    for name, value in registry.values("standard").items():
        if value.get("meter") in connected["meter"]:
            inputs.setdefault((value["meter"], value.get("input")), []).append(name)
    # Without a channel, a scanner reads whichever one was closed last.
    scanning = {meter for meter, channel in inputs if channel is not None}
    standards = [
        names[0]
        for (meter, channel), names in inputs.items()
        if len(names) == 1 and (channel is not None or meter not in scanning)
    ]
    if not (connected["source"] or standards or connected["hygrometer"]):
        return None
    document: Value = {"source": connected["source"], "standard": standards}
    if connected["hygrometer"]:
        document["ambient"] = connected["hygrometer"][0]
    _fill_equipment(document, registry, IdleJob)
    return toml.convert(document, IdleJob, "the registry's equipment")
