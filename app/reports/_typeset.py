"""Sets plain text as ISO 80000 asks: true minus signs, powers of ten, italic symbols and upright subscripts.

The forms write plain text, such as "uc = 6.1e-06", because the terminal and the DCC show the same words.
"""

import functools
import re
import unicodedata
from collections.abc import Iterator
from typing import Literal

import msgspec

from app.reports.font import _RAISED, _SUNK
from procedures.job import Job
from procedures.run import Run

Face = Literal["upright", "italic", "subscript", "superscript"]
Piece = tuple[str, Face]

# Beside one of these, a letter is part of a word or a serial.
_JOINED = r"A-Za-z0-9À-ɏ_°µ\-+@#\\"
# Each quantity's symbol, and the subscripts that it may have
_SYMBOLS = (
    ("U", "95|rel|"),
    ("u", r"c|\d{1,2}|"),
    ("k", "95|"),
    ("ν", "eff|"),
    ("λ", "0|"),
    ("ε", ""),
    ("β", ""),
    ("R", "tp|0|1|2|25|100"),
    ("W", "660|100"),
    ("t", "0|90"),
    ("K", "2"),
)
_SYMBOL = "|".join(f"{letter}(?:{subscripts})" for letter, subscripts in _SYMBOLS)
# These letters are also units or words, so they count as symbols only in a formula.
_IN_FORMULA = r"[abc]\d{0,2}(?= = )|[dABCRWEt](?= = | / )|K(?= = | / \(|·)|s(?= / )|t(?= − | 分布)|r(?=\()"
_MARKED = re.compile(
    rf"(?<![{_JOINED}])(?<!\w[./])(?P<symbol>{_SYMBOL}|{_IN_FORMULA})(?![{_JOINED}]|[./]\w)"
    rf"|(?P<after>(?<=Δ)t\b|(?<=Student's )t\b)"
    rf"|(?P<raised>(?![²³](?![{_RAISED}]))[{_RAISED}]+)|(?P<sunk>[{_SUNK}]+)"
)
_SCRIPTS = re.compile(rf"(?P<raised>(?![²³](?![{_RAISED}]))[{_RAISED}]+)|(?P<sunk>[{_SUNK}]+)")
_MINUS = re.compile(r"(?<![^\s(\[（=,，、;；:：～~±\u4e00-\u9fff])-(?=\d)")
_EXPONENT = re.compile(r"(?<![\w.])(?<!\w-)(\d(?:\.\d+)?)e([-+])0?(\d\d?)(?![\w-])", re.ASCII)
_TO_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "+")
_CHINESE = re.compile("[\u3000-\u9fff\uff00-\uffef]")
_FIGURE = re.compile(r"-?\d+(\.\d+)?")
# Fields of a job that hold formulas, figures or pictures
_NOT_LITERAL = ("accuracy", "results", "logo", "sensor")


def _power(found: re.Match[str]) -> str:
    return f"{found[1]}×10{(found[2] + found[3]).translate(_TO_RAISED)}"


def pieces(line: str, literal: bool = False) -> tuple[Piece, ...]:
    """A `literal` line is a user's: only what they typed as a superscript or a subscript is set as one."""
    if _FIGURE.fullmatch(line):
        return ((line if literal else line.replace("-", "−"), "upright"),)
    return _pieces(line, literal)


@functools.lru_cache(maxsize=4096)
def _pieces(line: str, literal: bool) -> tuple[Piece, ...]:
    if not literal:
        line = _EXPONENT.sub(_power, _MINUS.sub("−", line))
        # The font's curly quotation marks are as wide as a Chinese character.
        line = line if _CHINESE.search(line) else line.replace("“", '"').replace("”", '"')
    found: list[Piece] = []
    end = 0
    for mark in (_SCRIPTS if literal else _MARKED).finditer(line):
        found.append((line[end : mark.start()], "upright"))
        if mark.lastgroup in ("raised", "sunk"):
            face: Face = "superscript" if mark.lastgroup == "raised" else "subscript"
            found.append((unicodedata.normalize("NFKC", mark[0]), face))
        else:
            found += [(mark[0][0], "italic"), (mark[0][1:], "subscript")]
        end = mark.end()
    return tuple(piece for piece in (*found, (line[end:], "upright")) if piece[0])


def literals(run: Run[Job]) -> list[str]:
    """Those of the users' texts in a run that would be mistaken for formulas, such as the serial "-12"."""
    life = run.life
    typed = [
        run.job,
        [answer.value for answer in run.answers.values()],
        [taken.reason for taken in run.sets],
        [(one.name, one.old, one.new, one.reason) for one in life.corrections],
        [life.returns, life.attachments, life.replaces and life.replaces.by.reason],
    ]
    texts = dict.fromkeys(_texts(msgspec.to_builtins(typed)))
    return [said for said in texts if _pieces.__wrapped__(said, False) != _pieces.__wrapped__(said, True)]


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        yield from _texts([inner for key, inner in value.items() if key not in _NOT_LITERAL])
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _texts(inner)
    # A name of one letter occurs in too much else.
    elif isinstance(value, str) and len(value) > 1:
        yield value
