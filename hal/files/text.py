"""Bytes from a file, and text from bytes."""

import codecs
import os
from pathlib import Path

from hal.errors import FileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    limit = limit_mb * 1_000_000
    try:
        with path.open("rb") as file:
            # Asking for the whole limit at once would reserve that much memory. A pipe states no size.
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    except OSError as error:
        raise FileError(f"{path}: {error.strerror}") from None
    if max(size, len(data)) > limit:
        raise FileError(f"{path}: the file is larger than the limit of {limit_mb} MB")
    if not data.strip():
        raise FileError(f"{path}: the file is empty")
    return data


def decode(data: bytes, name: object) -> str:
    """UTF-8, UTF-16, UTF-32, GBK or Western text, with every kind of line ending made \\n."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(f"{name}, line {line}: this is not {encoding} text; save it again as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise FileError(f"{name}, line {line}: a zero byte; this is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(data[:4000]) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii() or _decodes(data, "utf-8") is not None:
        return "utf-8"
    # UTF-8 with a stray byte is refused at that byte, not misread as a whole.
    lenient = data.decode("utf-8", "replace")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) > 4 * lenient.count("\ufffd"):
        return "utf-8"
    # Western "°C" is valid GBK too, but as a rare character; real Chinese is mostly in GB 2312.
    chinese = [char for char in set(_decodes(data, "gb18030") or "") if not char.isascii()]
    common = sum(bool(char.encode("gb2312", "ignore")) or char in "µ−\xa0" for char in chinese)
    return "gb18030" if 2 * common >= len(chinese) > 0 else "cp1252"


def _decodes(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
