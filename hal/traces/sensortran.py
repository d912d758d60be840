"""Sensortran's BinaryTemp.dat files."""

import datetime
import struct

import numpy as np

from hal.errors import FileError
from hal.traces.trace import Trace, make_trace

# Survey type, version, seven integers of which the third counts the samples, a float, Unix time, a name, two integers
_HEADER = struct.Struct("<hh7ifi128s2i")


def fits(data: bytes) -> bool:
    """No text, in any encoding, begins with two such small numbers."""
    return len(data) >= 4 and data[0] < 8 and data[1] == 0 and data[2] < 32 and data[3] == 0


def read(data: bytes, name: object) -> Trace:
    if len(data) < _HEADER.size:
        raise FileError(f"{name}: the file is cut short within its header")
    header = _HEADER.unpack_from(data)
    survey, count, stamp = header[0], header[4], header[10]
    if survey != 0:
        raise FileError(
            f"{name}: this holds raw counts and no temperatures (survey type {survey}); use BinaryTemp.dat"
        )
    if len(data) != _HEADER.size + 8 * count:
        raise FileError(
            f"{name}: the file is cut short or is no Sensortran trace: its size does not fit {count} samples"
        )
    with np.errstate(invalid="ignore"):
        distance, temperature = (
            np.frombuffer(data, "<f4", offset=_HEADER.size).astype(float).reshape(2, count)
        )
    return make_trace(
        name, "sensortran", distance, temperature, time=datetime.datetime.fromtimestamp(stamp, datetime.UTC)
    )
