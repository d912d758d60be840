"""Names where a record's stated results differ from those that its readings give."""

import math
from collections.abc import Iterator
from typing import Any

from app.reports._stored import failed_devices, key_of
from app.reports.findings import Findings
from procedures.entries import SetKey
from procedures.text import COLON, Text, text

# Another processor may round the last bits differently. Printed figures must agree exactly.
_TOLERANCE = 1e-8
_COMPARED = ("value", "reported", "unit", "U", "k", "U_reported", "limit", "conforms", "figures", "budget")


def compare(findings: Findings, computed: dict[str, Any], stored: dict[str, Any]) -> Iterator[Text]:
    stated, found = ({key_of(r): r for r in one["results"]} for one in (stored, computed))
    for key in dict.fromkeys([*found, *stated]):
        item, point, device, series = key
        where = (
            (
                findings.procedure.describe(SetKey(item, point, series))
                if key in found
                else text(f"{item} {point}")
            )
            + f" [{device}]"
            + COLON
        )
        if key not in stated or key not in found:
            yield where + (
                Text("the readings give no such result", "由读数得不出此结果")
                if key in stated
                else Text("the record omits it", "记录中缺少此结果")
            )
            continue
        for name in _COMPARED:
            for place, was, now in _unlike(name, stated[key][name], found[key][name]):
                yield where + _says(place, was, now)
                break
    for name in ("simulated", "number", "undecided"):
        if stored[name] != computed[name]:
            yield _says(name, stored[name], computed[name])
    failed = [failed_devices(one) for one in (stored, computed)]
    if failed[0] != failed[1]:
        yield _says("failed", *failed)


def _says(place: str, was: object, now: object) -> Text:
    return Text(
        f"{place} is {was} in the record, and {now} from the readings",
        f"{place} 在记录中为 {was}，由读数算得 {now}",
    )


def _unlike(place: str, was: Any, now: Any) -> Iterator[tuple[str, Any, Any]]:
    if was == now:
        return
    if isinstance(was, dict) and isinstance(now, dict):
        # Compare only the keys that the record has, and no names: a later release may add keys or reword names.
        for key in (key for key in was if key != "name"):
            yield from _unlike(f"{place}.{key}", was[key], now.get(key))
    elif isinstance(was, list) and isinstance(now, list):
        if len(was) != len(now):
            yield f"{place} (count)", len(was), len(now)
        for number, pair in enumerate(zip(was, now, strict=False), 1):
            yield from _unlike(f"{place}.{number}", *pair)
    elif isinstance(was, float) and isinstance(now, float):
        # Degrees of freedom get a wider tolerance, as they depend on the fourth power of the lines.
        if not math.isclose(
            was, now, rel_tol=1e-4 if place.endswith("dof") else _TOLERANCE, abs_tol=_TOLERANCE
        ):
            yield place, was, now
    else:
        yield place, was, now
