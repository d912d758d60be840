"""The journal file: one entry a line, each chained to the one before by a hash.

A line is {"hash":"…","entry":{…}}. Its hash is the SHA-256 of the previous line's hash (in hexadecimal;
nothing for the first line) followed by the bytes of its entry.
"""

import fcntl
import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import msgspec

from procedures.entries import JOURNAL_FORMAT, Entry, Start
from procedures.errors import InputError
from procedures.text import Text

_HEAD, _MIDDLE = b'{"hash":"', b'","entry":'
_ENTRY_AT = len(_HEAD) + 64 + len(_MIDDLE)
_DECODER: msgspec.json.Decoder[Entry] = msgspec.json.Decoder(Entry)


class JournalError(InputError):
    pass


class _NewerError(JournalError):
    """An entry of a newer release. The hash chain is intact, so this is not damage."""


class BusyError(InputError):
    """Another process is writing this journal."""


@dataclass
class Contents:
    entries: list[Entry]
    digest: bytes  # the last line's hash, which covers all lines
    length: int  # of the lines that are whole
    torn: bytes


def _line(previous: bytes, body: bytes) -> tuple[bytes, bytes]:
    digest = hashlib.sha256(previous + body).hexdigest().encode()
    return digest, _HEAD + digest + _MIDDLE + body + b"}"


def _hash_in(line: bytes) -> str:
    """The hash that a stored line begins with."""
    return line[len(_HEAD) : len(_HEAD) + 64].decode(errors="replace")


def _damaged_at(name: object, line: int) -> Text:
    return Text(
        f"{name}, line {line}: the journal was changed or damaged here",
        f"{name} 第 {line} 行：日志在此处被改动或已损坏",
    )


def parse(data: bytes, name: object, least: int = 0) -> Contents:
    """Only the last line can have been torn by a crash. Any other fault is damage, and is refused.

    `least` is a length that the journal is known to have had.
    """
    entries: list[Entry] = []
    digest, length = b"", 0
    lines = data.split(b"\n")
    for number, line in enumerate(lines, 1):
        body = line[_ENTRY_AT:-1]
        expected, whole = _line(digest, body)
        if line != whole:
            unended = number == len(lines)
            # After a power cut a file can have its new length and zeros for part of its new bytes.
            zeroed = b"\0" in line and not b"".join(lines[number:]).strip(b"\0")
            if unended or zeroed:
                break
            raise JournalError(_damaged_at(name, number))
        try:
            entries.append(_DECODER.decode(body))
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise _NewerError(
                Text(
                    f"{name}, line {number}: a newer calcart may have written this ({error})",
                    f"{name} 第 {number} 行：可能由更新版本的 calcart 写入（{error}）",
                )
            ) from None
        if number == 1 and getattr(entries[0], "format", None) != JOURNAL_FORMAT:
            raise _NewerError(
                Text(
                    f"{name}: this version of calcart reads journals of format {JOURNAL_FORMAT} only",
                    f"{name}：本版本的 calcart 只能读取格式为 {JOURNAL_FORMAT} 的日志",
                )
            )
        digest, length = expected, length + len(line) + 1
    if not entries or not isinstance(entries[0], Start):
        raise JournalError(Text(f"{name}: this is not a journal", f"{name}：不是日志文件"))
    if length < least:
        raise JournalError(_damaged_at(name, len(entries) + 1))
    return Contents(entries, digest, length, data[length:])


class Journal:
    """Open for appending, by one process at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.digest = b""
        self._length = 0
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise BusyError(
                Text(
                    f"{path.parent}: this run is under way in another process",
                    f"{path.parent}：另一进程正在执行此运行",
                )
            ) from None

    def recover(self, least: int = 0) -> Contents:
        """Reads what is there. A torn last line is moved to a file beside the journal."""
        data = self.path.read_bytes()
        contents = parse(data, self.path, least)
        if contents.torn:
            with self.path.with_suffix(".torn").open("ab") as kept:
                kept.write(contents.torn + b"\n")
            os.ftruncate(self._descriptor, contents.length)
        elif contents.length > len(data):
            os.write(self._descriptor, b"\n")
        self.digest, self._length = contents.digest, contents.length
        return contents

    def append(self, *entries: Entry) -> None:
        """Returns once the entries are synced to the card. On failure it writes nothing, and raises."""
        digest, data = self.digest, bytearray()
        for entry in entries:
            digest, line = _line(digest, msgspec.json.encode(entry))
            data += line + b"\n"
        try:
            written = 0
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
            os.fdatasync(self._descriptor)
        except OSError as error:
            os.ftruncate(self._descriptor, self._length)
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self.digest, self._length = digest, self._length + len(data)

    def close(self) -> None:
        os.close(self._descriptor)
