"""Colours and sizes. Sizes are in the pixels of an 800×480 panel, and grow with a finer one of the same 7 inches."""

import functools

import pylopdf_fonts_zh_cn

Colour = tuple[float, float, float, float]

FONT = str(pylopdf_fonts_zh_cn.sans_path())
WIDTH, HEIGHT = 800, 480
# 9 mm on a 7-inch panel, whose 480 rows take 86 mm
TARGET = 52
GAP = 8

_LIGHT = {
    "page": "#EDF1F7", "card": "#FFFFFF", "key": "#DFE6F0", "line": "#D3DAE6", "ink": "#142033", "dim": "#55627A",
    "accent": "#0B5FCB", "on-accent": "#FFFFFF", "tint": "#DCE9FB", "bar": "#10233F", "on-bar": "#F2F6FC",
    "bar-key": "#243B5E",
    "good": "#0B7546", "good-tint": "#D9F2E5", "warn": "#8F5200", "warn-tint": "#FDEBCB", "bad": "#C2222B",
    "bad-tint": "#FBE0E1",
    "stop": "#D3222C", "amber": "#FFC14D", "heat": "#E2621B", "metal": "#AEB9CA",
}  # fmt: skip
_DARK = _LIGHT | {
    "page": "#0C121D", "card": "#182233", "key": "#2A3850", "line": "#2C3A52", "ink": "#EDF2FA", "dim": "#9FADC4",
    "accent": "#5CA8FF", "on-accent": "#06182E", "tint": "#1B3557", "bar": "#060B14", "bar-key": "#1F2D45",
    "good": "#55D69A", "good-tint": "#143A2D", "warn": "#FFC14D", "warn-tint": "#41320F", "bad": "#FF8388",
    "bad-tint": "#4A1D22",
    "heat": "#FF9354", "metal": "#52627D",
}  # fmt: skip


class _Theme:
    scale = 1.0
    dark = False


now = _Theme()


def px(size: float) -> int:
    return round(size * now.scale)


def colour(name: str) -> Colour:
    return _parsed((_DARK if now.dark else _LIGHT)[name])


@functools.cache
def _parsed(code: str) -> Colour:
    red, green, blue = (int(code[at : at + 2], 16) / 255 for at in (1, 3, 5))
    return red, green, blue, 1.0
