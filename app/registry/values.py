"""A field's value from what a person typed, and back."""

import datetime
import re
from typing import Any

import msgspec

from app.registry.fields import Field
from app.registry.labels import CHOICES
from hal.files import toml
from hal.files.numbers import Numbers
from hal.files.table import Cell, words
from procedures.metrology.sensors import named_sensor

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "是", "√"), True),
    **dict.fromkeys(("false", "no", "n", "0", "否", "×"), False),
}
_LIST = re.compile(r"\s*[;,、]\s*|\s+")
_SPAN = re.compile(
    r"\(?\s*(.+?)\s*(?:°C)?\s*(?:~|〜|\.\.\.?|\bto\b|至|;|(?<=[\dC)])\s*-|(?<=\d),\s)\s*(.+?)\s*\)?\s*(?:°C|nm)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def as_text(cell: Cell) -> str:
    """A name stays as it was written, but for outer spaces and a spreadsheet's marks of text."""
    if not isinstance(cell, str):
        return words(cell)
    kept = " ".join("".join(char for char in cell if char.isprintable() or char.isspace()).split())
    return kept[2:-1] if re.fullmatch(r'=".*"', kept) else re.sub(r"^'(?=[=+\-@＝＋－＠\d])", "", kept)


def parse(field: Field, cell: Cell, numbers: Numbers | None = None) -> Any:
    """Raises a ValueError that says what is wrong."""
    numbers, said = numbers or Numbers(()), words(cell)
    if field.shape in ("text", "words"):
        return said if field.key in ("id", "serial", "customer", "meter", "certificate") else as_text(cell)
    if said.startswith(("[", "{")):
        return structured(as_text(cell))
    match field.shape:
        case "number" | "curve":
            return numbers.read(cell)
        case "whole" if (value := numbers.read(cell)).is_integer():
            return int(value)
        case "flag" if said.lower() in _FLAGS:
            return _FLAGS[said.lower()]
        case "date":
            return date(cell).isoformat()
        case "span" if found := _SPAN.fullmatch(said):
            return [numbers.read(end) for end in found.groups()]
        case "choice":
            return _choice(field, said)
        case "choices":
            return [_choice(field, part) for part in _LIST.split(said) if part]
        case "table" if field.key == "sensor" and (sensor := named_sensor(said)):
            return msgspec.json.decode(msgspec.json.encode(sensor))
        case "names":
            return _LIST.split(said)
        case "numbers":
            return [numbers.read(part) for part in re.split(r"\s*[;、]\s*|,?\s+", said)]
    wanted = {"whole": "a whole number", "flag": "yes or no", "span": "a range such as -30 ~ 200"}
    raise ValueError(f"“{said[:40]}” is not {wanted.get(field.shape, 'a list in [ ] or a table in { }')}")


def structured(said: str) -> Any:
    try:
        return msgspec.json.decode(said)
    except (msgspec.DecodeError, RecursionError):
        try:
            return msgspec.to_builtins(toml.value(said))
        except ValueError:
            raise ValueError(f"“{said[:40]}” is neither JSON nor a TOML value") from None


def _choice(field: Field, said: str) -> Any:
    for choice in field.choices:
        label = CHOICES.get(str(choice))
        if said.casefold() in (
            words(str(choice)).casefold(),
            label and label.en.casefold(),
            label and label.zh.casefold(),
        ):
            return choice
    raise ValueError(f"“{said[:40]}” is not one of {', '.join(map(str, field.choices))}")


def date(cell: Cell) -> datetime.date:
    said = re.sub(r"[ T]\d\d?:\d\d.*", "", words(cell))
    parts = re.findall(r"\d+|[a-z]{3}", re.sub(r"(?<=[a-z]{3})[a-z]+", "", said.lower()))
    try:
        if re.fullmatch(r"[3-7]\d{4}(\.0*)?", said):  # a spreadsheet's count of days
            return datetime.date(1899, 12, 30) + datetime.timedelta(days=int(said[:5]))
        if re.fullmatch(r"\d{8}", said):
            return datetime.date.fromisoformat(said)
        if len(parts) == 3 and len(parts[0]) == 4:
            return datetime.date(*map(int, parts))
        if len(parts) == 3 and len(parts[2]) == 4:
            if named := [part for part in parts[:2] if part in _MONTHS]:
                return datetime.date(
                    int(parts[2]), _MONTHS.index(named[0]) + 1, int(parts[parts[0] == named[0]])
                )
            month, day = sorted(map(int, parts[:2]))
            if day > 12 or day == month:
                return datetime.date(int(parts[2]), month, day)
            if "." in said:
                return datetime.date(*map(int, reversed(parts)))
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"“{said[:40]}” is not a date, or is ambiguous; write it as 2027-06-30")


def show(field: Field, value: Any) -> str | float:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if field.shape == "span":
        return "{:.15g} ~ {:.15g}".format(*value)
    if field.shape == "choices":
        return ", ".join(value)
    if isinstance(value, int | float | str):
        return value
    return msgspec.json.format(msgspec.json.encode(value), indent=0).decode()
