"""Words in both languages of the records."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Language = Literal["zh", "en", "both"]


class Text(Struct, frozen=True, forbid_unknown_fields=True):
    en: str
    zh: str

    def __add__(self, other: "Words") -> "Text":
        tail = text(other)
        return Text(self.en + tail.en, self.zh + tail.zh)

    def lines(self, language: Language) -> list[str]:
        """One line for each language, Chinese first."""
        if language == "both":
            return [self.zh] if self.zh == self.en else [self.zh, self.en]
        return [self.zh if language == "zh" else self.en]

    def say(self, language: Language) -> str:
        return " / ".join(self.lines(language))


# Users give a name once, or once in each language.
Words = str | Text

COLON = Text(": ", "：")
COMMA = Text(", ", "，")
SEMICOLON = Text("; ", "；")


def text(words: Words) -> Text:
    return words if isinstance(words, Text) else Text(words, words)


def join(parts: Iterable[Words], separator: Words = COMMA) -> Text:
    texts = [text(part) for part in parts if part]
    between = text(separator)
    english = between.en.join(t.en for t in texts)
    # Codes and figures are the same in both languages, and are then printed once.
    neutral = all(t.en == t.zh for t in texts) and between in (COMMA, SEMICOLON) and english.isascii()
    return Text(english, english if neutral else between.zh.join(t.zh for t in texts))
