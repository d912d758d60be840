"""The documents' font: Noto Sans SC, which has ℃, Ω and the Greek of the budgets."""

import contextlib
import functools
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import pylopdf_fonts_zh_cn
import uharfbuzz as hb

# Marks that Unicode gives no shape (Default_Ignorable_Code_Point): soft hyphens, joiners, marks of direction, selectors
_SHAPELESS = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\u3164"
    "\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufff8\U0001bca0-\U0001bca3\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)

# The font lacks most of these, so they are drawn as small forms of their plain characters.
_RAISED, _SUNK = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "₀₁₂₃₄₅₆₇₈₉"


def _face() -> hb.Face:
    return hb.Face(hb.Blob.from_file_path(str(pylopdf_fonts_zh_cn.sans_path())))


@functools.cache
def advances() -> dict[str, float]:
    """Each character's width, in ems."""
    face = _face()
    font = hb.Font(face)
    return {
        chr(code): font.get_glyph_h_advance(font.get_nominal_glyph(code) or 0) / face.upem
        for code in face.unicodes
    }


def printable(text: str) -> str:
    """A character that the font lacks is spelt out, never dropped. One that has no shape is not printed."""
    if text.isascii() and text.isprintable():
        return text
    return _printable(text)


@functools.lru_cache(maxsize=4096)
def _printable(text: str) -> str:
    return "".join(map(_substitute, unicodedata.normalize("NFC", _SHAPELESS.sub("", text))))


def _substitute(char: str) -> str:
    if char in _RAISED or char in _SUNK:
        return char
    if char.isspace():
        return char if char == "\u3000" else " "
    # Unicode gives some characters a plainer form with the same meaning, such as fi for a ligature.
    for form in (char, unicodedata.normalize("NFKC", char)):
        if all(one.isprintable() and one in advances() for one in form):
            return form
    return f"[U+{ord(char):04X}]"


@contextlib.contextmanager
def cut_down(characters: set[str]) -> Iterator[Path]:
    """A subset with these characters and all of ASCII, so that the certificates of a batch share the same one."""
    with tempfile.TemporaryDirectory(prefix="calcart-") as folder:
        path = Path(folder) / "sans.otf"
        path.write_bytes(_subset(frozenset(map(ord, characters)).union(range(0x20, 0x7F))))
        yield path


@functools.lru_cache(maxsize=4)
def _subset(codes: frozenset[int]) -> bytes:
    wanted = hb.SubsetInput()
    wanted.unicode_set.update(hb.Set(codes))
    wanted.layout_feature_tag_set.clear()
    wanted.flags = hb.SubsetFlags.NO_HINTING | hb.SubsetFlags.DESUBROUTINIZE | hb.SubsetFlags.NOTDEF_OUTLINE
    return bytes(hb.subset(_face(), wanted).blob.data)
