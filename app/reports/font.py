"""The documents' font: Noto Sans SC, which has ℃, Ω and the Greek of the budgets."""

import contextlib
import functools
import logging
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import pylopdf_fonts_zh_cn
from fontTools import subset
from fontTools.ttLib import TTFont

logging.getLogger("fontTools").setLevel(logging.ERROR)


@functools.cache
def advances() -> dict[str, float]:
    """Each character's width, in ems."""
    with TTFont(pylopdf_fonts_zh_cn.sans_path(), lazy=True) as font:
        metrics, em = font["hmtx"].metrics, font["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


def printable(text: str) -> str:
    """A character that the font lacks is spelt out, never dropped."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_substitute, unicodedata.normalize("NFC", text)))


def _substitute(char: str) -> str:
    if char.isspace():
        return char if char == "\u3000" else " "
    return char if char.isprintable() and char in advances() else f"[U+{ord(char):04X}]"


@contextlib.contextmanager
def cut_down(characters: set[str]) -> Iterator[Path]:
    """A copy with these characters only. Cutting the whole font is slow, so a record's documents share one."""
    options = subset.Options(layout_features=[], hinting=False, desubroutinize=True, notdef_outline=True)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(characters | {" "}))
    with (
        TTFont(pylopdf_fonts_zh_cn.sans_path(), lazy=True, recalcBBoxes=False) as font,
        tempfile.TemporaryDirectory(prefix="calcart-") as folder,
    ):
        subsetter.subset(font)
        path = Path(folder) / "sans.otf"
        font.save(path)
        yield path
