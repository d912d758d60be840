"""The units that readings come in, and the ways people spell them."""

import unicodedata

# Stands for the unit of an emissivity, which has none
EMISSIVITY = "ε"
# Stands for the unit of a contact's state: 1 is closed, and 0 is open
CONTACT = "0/1"

# spelling: unit
_SPELLINGS = {
    **dict.fromkeys(("°c", "c", "degc", "deg c", "oc", "摄氏度", "度"), "°C"),
    **dict.fromkeys(("°f", "f", "degf", "华氏度"), "°F"),
    **dict.fromkeys(("ω", "ohm", "ohms", "欧", "欧姆"), "Ω"),
    **dict.fromkeys(("kω", "kohm", "kohms", "千欧"), "kΩ"),
    **dict.fromkeys(("μv", "uv", "微伏"), "µV"),
    **dict.fromkeys(("mv", "毫伏"), "mV"),
    **dict.fromkeys(("ma", "毫安"), "mA"),
    **dict.fromkeys(("m", "米"), "m"),
    **dict.fromkeys(("%rh", "%"), "%RH"),
    "k": "K",
    "v": "V",
    "a": "A",
    "nm": "nm",
}

# unit: its base unit, then the offset and factor that lead there
_SCALES = {
    "°F": ("°C", -32.0, 5 / 9),
    "K": ("°C", -273.15, 1.0),
    "kΩ": ("Ω", 0.0, 1e3),
    "µV": ("mV", 0.0, 1e-3),
    "V": ("mV", 0.0, 1e3),
    "A": ("mA", 0.0, 1e3),
}


def spelt(spelling: str) -> str | None:
    """The unit's symbol, or None if this is no unit that is known."""
    return _SPELLINGS.get(unicodedata.normalize("NFKC", spelling).strip().lower())


def base(unit: str) -> str:
    return _SCALES[unit][0] if unit in _SCALES else unit


def convert(value: float, unit: str, wanted: str) -> float:
    """Between two units of one base."""
    if unit == wanted:
        return value
    if base(unit) != base(wanted):
        raise ValueError(f"{unit} cannot be converted to {wanted}")
    _, offset, factor = _SCALES.get(unit, (unit, 0.0, 1.0))
    _, wanted_offset, wanted_factor = _SCALES.get(wanted, (wanted, 0.0, 1.0))
    return (value + offset) * factor / wanted_factor - wanted_offset
