"""Building blocks of the files that users write."""

from typing import Annotated

from msgspec import Meta, Struct

from procedures.errors import InputError

Positive = Annotated[float, Meta(gt=0)]
NotNegative = Annotated[float, Meta(ge=0)]
Celsius = Annotated[float, Meta(ge=-273.15, le=3500)]
Span = tuple[float, float]


class Strict(Struct, frozen=True, forbid_unknown_fields=True):
    """A table in which a misspelt key is an error."""


def check_span(key: str, span: Span | None) -> None:
    if span is not None and not span[0] < span[1]:
        raise InputError(f"{key} must be [low, high] with low below high, not [{span[0]:g}, {span[1]:g}]")
