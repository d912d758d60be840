"""Reads a profile's file, and merges in the shipped profiles that it refers to.

A run's journal keeps the result, so it holds all that the run used.
"""

from importlib import resources
from pathlib import Path
from typing import Any

from hal.errors import FileError
from hal.files import toml

Definition = dict[str, Any]


def shipped() -> list[str]:
    files = resources.files("assets").joinpath("profiles").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def read(name: str) -> Definition:
    return expanded(toml.read(Path(name)) if name.endswith(".toml") else _shipped_file(name))


def expanded(definition: Definition) -> Definition:
    if (base := definition.pop("based_on", None)) is not None:
        inherited = read(_shipped_name(base))
        # Drop the inherited variants, which would override the keys that this file changes.
        inherited.pop("variants", None)
        definition = merged(inherited, definition)
    if isinstance(variants := definition.get("variants"), list):
        definition["variants"] = [_variant(one) if isinstance(one, str) else one for one in variants]
    return definition


def with_later_checks(name: str, copy: Definition) -> Definition:
    """A journal's copy of a shipped source's profile, with the checks that the profile has gained since.

    These checks only read. Without them, a run begun by 0.1 could count as parked with its controller in manual mode.
    """
    if copy.get("role") != "heat-source" or copy.get("driver") != "modbus" or name not in shipped():
        return copy
    today = read(name)
    checks = {
        key: today[key]
        for key in ("setpoint_in_force", "overrides", "status", "display_unit")
        if key in today
    }
    return checks | copy if today.get("setpoint") == copy.get("setpoint") else copy


def merged(base: Definition, changes: Definition) -> Definition:
    """The tables `line` and `functions` are merged key by key. A function that is set to false is removed."""
    result = base | changes
    if isinstance(line := changes.get("line"), dict):
        result["line"] = base.get("line", {}) | line
    if isinstance(functions := changes.get("functions"), dict):
        known = base.get("functions", {})
        result["functions"] = {
            unit: known.get(unit, {}) | one if isinstance(one, dict) else one
            for unit, one in (known | functions).items()
            if one is not False
        }
    return result


def _variant(name: str) -> Definition:
    return {key: value for key, value in _shipped_file(name).items() if key != "based_on"}


def _shipped_name(name: object) -> str:
    if name not in shipped():
        raise FileError(
            f"there is no profile “{name}”; there are {', '.join(shipped())}, or give a .toml file"
        )
    return str(name)


def _shipped_file(name: str) -> Definition:
    with resources.as_file(resources.files("assets") / "profiles" / f"{_shipped_name(name)}.toml") as path:
        return toml.read(path)
