"""A corrected value, as people read it."""

from typing import Any

import msgspec

from procedures import tables
from procedures.text import Text, Words


def shown(value: Any) -> Words:
    if isinstance(value, dict) and value.keys() == {"en", "zh"}:
        return Text(**value)
    if isinstance(value, dict) and "results" in value:
        return str(value["record"])
    if value is None or value == "":
        return tables.DASH
    return (
        value
        if isinstance(value, str)
        else msgspec.json.format(msgspec.json.encode(value), indent=0).decode()
    )
