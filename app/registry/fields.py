"""A schema's fields, with their names in both languages: the columns of a list, and the rows of a form."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

import msgspec
from msgspec import inspect as types

from app.registry.labels import LABELS
from procedures.text import Text

Shape = Literal[
    "text",
    "words",
    "number",
    "whole",
    "flag",
    "date",
    "span",
    "choice",
    "choices",
    "numbers",
    "names",
    "curve",
    "rows",
    "table",
    "tables",
    "other",
]

# Fields that hold a PNG. They are taken from a file, never typed.
_PICTURES = ("logo", "mark", "seal", "verification_seal", "signature")
_HIDDEN = ("format", "entry", *_PICTURES)
_OTHER_MEANINGS = {
    ("sensitivity", "flag"): Text("Also the sensitivity", "附温度灵敏度"),
    ("contact", "flag"): Text("Contact thermometer", "接触式"),
    ("range", "number"): Text("Range, in its unit", "量程（按所选单位）"),
    ("address", "whole"): Text("Bus address", "总线地址"),
    ("points", "rows"): Text("Certificate's °C and mV", "证书分度值（°C，mV）"),
}


@dataclass(frozen=True)
class Field:
    key: str
    shape: Shape
    required: bool = False
    default: Any = None
    choices: tuple[Any, ...] = ()
    schemas: tuple[Any, ...] = ()  # of a table; several are told apart by their `kind`
    width: int = 0  # of a row
    title: Text | None = None  # where its schema has a word of its own for it

    @property
    def label(self) -> Text:
        own = self.title or _OTHER_MEANINGS.get((self.key, self.shape))
        return own or LABELS.get(self.key) or Text(self.key, self.key)


@functools.cache
def fields(schema: Any) -> tuple[Field, ...]:
    info = types.type_info(schema)
    assert isinstance(info, types.StructType)
    found = [
        Field(
            f.name,
            required=f.required,
            default=None if f.default is msgspec.NODEFAULT else f.default,
            title=getattr(schema, "_titles", {}).get(f.name),
            **_shape(f.type),
        )
        for f in info.fields
        if f.name not in _HIDDEN
    ]
    return tuple(sorted(found, key=lambda field: field.key != "id"))


def tag(schema: Any) -> str | None:
    found: str | None = schema.__struct_config__.tag
    return found


def _shape(info: Any) -> dict[str, Any]:
    options = [one for one in getattr(info, "types", (info,)) if not isinstance(one, types.NoneType)]
    first, kinds = options[0], {type(one) for one in options}
    if any(getattr(one, "cls", None) is Text for one in options):
        return {"shape": "words" if types.StrType in kinds else "other"}
    if kinds == {types.StructType}:
        return {"shape": "table", "schemas": tuple(one.cls for one in options)}
    if kinds == {types.FloatType, types.VarTupleType}:
        return {"shape": "curve", "width": 2}
    if isinstance(first, types.LiteralType):
        return {"shape": "choice", "choices": first.values}
    if isinstance(first, types.TupleType):
        return {"shape": "span" if isinstance(first.item_types[0], types.FloatType) else "names", "width": 2}
    if isinstance(first, types.VarTupleType):
        inner = first.item_type
        if isinstance(inner, types.StructType):
            return {"shape": "tables", "schemas": (inner.cls,)}
        if isinstance(inner, types.LiteralType):
            return {"shape": "choices", "choices": inner.values}
        return (
            {"shape": "rows", "width": len(inner.item_types)}
            if isinstance(inner, types.TupleType)
            else {"shape": "numbers"}
        )
    plain: dict[Any, Shape] = {
        types.StrType: "text",
        types.FloatType: "number",
        types.IntType: "whole",
        types.BoolType: "flag",
        types.DateType: "date",
    }
    return {"shape": plain.get(type(first), "other")}
