"""Queries and replies in lines of text.

A reply does not say which query it answers. So after any failure the dialogue resynchronises: it asks for the
instrument's identity (the fence), which looks like no other reply, and discards all that comes before it.

If the instrument may print by itself, every query is followed by the fence. The reply then counts only if it is the one
fitting line before the identity.
"""

import itertools
import re
from collections.abc import Iterator

from hal.errors import BadReplyError, InstrumentError, NoReplyError
from hal.links.link import Link

_CLASHES = 4
# An instrument that knows a query about its settings answers well within this.
_PROMPT_S = 1.0
# With flow control on, a Keithley sends XOFF before each reply and XON after it.
_PADDING = " \t\x11\x13"
_ANY = re.compile(r".+")


class Dialogue:
    def __init__(
        self, link: Link, terminator: str, timeout_s: float, fence: tuple[str, re.Pattern[str]], unasked: bool
    ) -> None:
        self.link = link
        self._terminator = terminator.encode("ascii")
        self._timeout_s = timeout_s
        self._fence, self._identity = fence
        self._unasked = unasked
        self._received = b""
        self._sent: set[str] = set()
        self._in_step = False
        self._failed = False

    def identity(self) -> str:
        """Asks for the identity, which also resynchronises the dialogue."""
        self._in_step, failed, self._failed = False, self._failed, True
        self._clear(self._timeout_s / 2 if failed else 0.0)
        self._write(self._fence)
        identity = next(line for line in self._lines() if self._identity.fullmatch(line))
        self._clear(self._timeout_s / 10 if failed else 0.0)
        self._in_step, self._failed = True, False
        return identity

    def tell(self, command: str) -> None:
        """Sends a command that gets no reply, even while out of sync: it may be the one that parks the source."""
        self._write(command)

    def command(self, command: str) -> str:
        """Sends a command that gets a reply. It is sent even if resynchronising fails: only replies may be lost."""
        try:
            if not self._in_step:
                self.identity()
        except InstrumentError:
            self._write(command)
            raise
        return self.ask(command, _ANY)[0]

    def _ask_if_known(self, query: str) -> str | None:
        """For a query that some models ignore: None if the identity comes back with no reply before it."""
        if not self._in_step:
            self.identity()
        self._in_step, self._failed = False, True
        self._clear()
        self._write(query)
        try:
            lines = self._lines(min(self._timeout_s, _PROMPT_S))
            found = [next(line for line in lines if not self._identity.fullmatch(line))]
        except (NoReplyError, BadReplyError):  # nothing came, or no whole line
            found = []
        if self._unasked or not found:
            found += self._up_to_identity()
        found += self._whole_lines()
        if len(found) > 1:
            raise BadReplyError(
                f"{self.link.port}: unasked lines hide the reply to {query}; switch printing off"
            )
        self._in_step, self._failed = True, False
        return next(iter(found), None)

    def ask(self, query: str, reply: re.Pattern[str]) -> re.Match[str]:
        if query == self._fence and (identity := reply.fullmatch(self.identity())):
            return identity
        if not self._in_step:
            self.identity()
        self._in_step, self._failed = False, True
        for _ in range(_CLASHES):
            lines = self._bracketed(query) if self._unasked else self._plain(query)
            matches = [found for line in lines if (found := reply.fullmatch(line))]
            if not matches:
                raise BadReplyError(
                    f"{self.link.port}: the reply to {query} makes no sense: {lines[:3]!a:.120}"
                )
            if len(lines) == 1 or (len(matches) == 1 and all(map(_is_print, lines))):
                self._in_step, self._failed = True, False
                self._sent.clear()
                return matches[0]
            if not self._unasked:
                break
        raise BadReplyError(f"{self.link.port}: unasked lines hide the reply to {query}; switch printing off")

    def _plain(self, query: str) -> list[str]:
        self._clear()
        self._write(query)
        # An earlier fence's reply may still come.
        line = next(line for line in self._lines() if not self._identity.fullmatch(line))
        return [line, *self._whole_lines()]

    def _bracketed(self, query: str) -> list[str]:
        return self._plain(query) + self._up_to_identity()

    def _up_to_identity(self) -> list[str]:
        self._write(self._fence)
        return list(itertools.takewhile(lambda line: not self._identity.fullmatch(line), self._lines()))

    def _clear(self, quiet_s: float = 0.0) -> None:
        # An instrument that prints all the time is never silent for long.
        self.link.drain(min(quiet_s, 0.02) if self._unasked else quiet_s)
        self._received = b""

    def _write(self, command: str) -> None:
        self._sent.add(command.lower())
        self.link.write(command.encode("ascii") + self._terminator)

    def _lines(self, timeout_s: float | None = None) -> Iterator[str]:
        for piece in self.link.arriving(timeout_s or self._timeout_s):
            self._received += piece
            yield from self._whole_lines()

    def _whole_lines(self) -> Iterator[str]:
        while end := re.search(rb"[\r\n]", self._received):
            line = self._received[: end.start()].decode("latin-1").strip(_PADDING)
            self._received = self._received[end.end() :]
            if line and line.lower() not in self._sent:
                yield line


def _is_print(line: str) -> bool:
    """Whether a line is printable. A garbled one may be the true reply, and the fitting one an unasked line."""
    return line.isascii() and line.isprintable()
