"""Stocks a demonstration's registry with the equipment, items and methods of the example jobs."""

import tomllib
from pathlib import Path
from typing import Any

import msgspec

from app.jobs import example_path
from app.registry.labels import CHOICES
from app.registry.registry import Registry, Value
from procedures import procedure as procedures

STICK = "stick"  # a folder that stands in for one
# The examples' own ports would clash on one cart.
_PORTS = {"blackbody": "/dev/ttyUSB3", "block": "/dev/ttyUSB4", "head": "/dev/ttyUSB5"}


def _rewired(entry: Value) -> Value:
    return (
        entry | {"instrument": entry["instrument"] | {"port": _PORTS[entry["id"]]}}
        if entry["id"] in _PORTS
        else entry
    )


def stock(data: Path) -> None:
    registry = Registry(data)
    (data / STICK).mkdir(parents=True, exist_ok=True)
    if registry.values("template") or registry.is_guarded:
        return
    jobs: dict[str, Any] = {
        name: msgspec.to_builtins(tomllib.loads(example_path(name).read_text("utf-8")))
        for name in procedures.names()
    }
    block, fbg, radiation = jobs["dry-block"], jobs["fbg"], jobs["radiation"]
    ranges = {(one["unit"], one["range"]): one for job in jobs.values() for one in job["meter"][0]["ranges"]}
    registry.put("laboratory", [block["laboratory"]])
    registry.put("customer", [block["customer"] | {"id": "example"}])
    registry.put("meter", [block["meter"][0] | {"ranges": list(ranges.values())}])
    sprt = block["standard"][0] | fbg["standard"][0]
    registry.put("standard", [sprt, block["standard"][1] | {"input": 103}, fbg["standard"][1]])
    registry.put("source", list(map(_rewired, [*fbg["source"], *radiation["source"]])))
    registry.put("interrogator", [fbg["interrogator"] | {"id": "interrogator"}])
    registry.put("ice_point", [fbg["ice_point"]])
    items = [
        _rewired(device) | {"procedure": name, "customer": "example"}
        for name, job in jobs.items()
        for device in job["device"]
    ]
    registry.put("item", items)
    block["method"] |= {
        "reference": "sprt",
        "holes": block["method"]["holes"] | {"thermometers": ["sprt", "short"]},
    }
    equipment: dict[str, Value] = {
        "dry-block": {"standard": ["sprt", "short"]},
        "fbg": {
            "standard": ["sprt", "type-s"],
            "source": ["bath", "furnace"],
            "interrogator": "interrogator",
        },
        "dts": {"standard": ["sprt"], "source": ["bath"]},
        "radiation": {"standard": ["type-s"], "source": ["blackbody"]},
    }
    templates = [
        {
            "id": name,
            "name": msgspec.to_builtins(CHOICES[name]),
            "job": {"procedure": name, "method": jobs[name]["method"], **own},
        }
        for name, own in equipment.items()
    ]
    registry.put("template", templates)
