"""AP Sensing's .tra files: sections of name;value, and rows of index;metres;°C under [Trace.N]."""

import datetime
import re

from hal.errors import FileError
from hal.traces.trace import Trace, make_trace, two_columns

SECTION = re.compile(r"^\[Trace\.\d+\][ \t]*\n", re.MULTILINE)
_STAMP = ("Date.Year", "Date.Month", "Date.Day", "Time.Hour", "Time.Minute", "Time.Second")


def read(text: str, name: object) -> Trace:
    sections = list(SECTION.finditer(text))
    if len(sections) != 1:
        raise FileError(f"{name}: a .tra file must hold one [Trace.N] section, and this has {len(sections)}")
    head, body = text[: sections[0].end()], text[sections[0].end() :]
    lines = body.replace(",", ".").split("\n")
    rows = [line for line in lines if line[:1].isdigit()]
    named = head.split("\n") + [line for line in lines if not line[:1].isdigit()]
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(";") for line in named)}
    if fields.get("Binary", "False").lower() != "false" or not fields.get("TraceType", "Temp").startswith(
        "Temp"
    ):
        raise FileError(f"{name}: this .tra file holds no temperatures as text; export a temperature trace")
    try:
        year, month, day, hour, minute, second = (int(fields[key]) for key in _STAMP)
        time = datetime.datetime(year, month, day, hour, minute, second)
        whole = int(fields.get("Points", len(rows))) == len(rows)
    except (KeyError, ValueError, OverflowError):
        whole = False
    if not whole:
        raise FileError(
            f"{name}: the file is cut short: it lacks some of its samples, or the date that ends it"
        )
    distance, temperature = two_columns(rows, ";", (1, 2), name, head.count("\n") + 1)
    return make_trace(name, "ap-sensing-tra", distance, temperature, time=time)
