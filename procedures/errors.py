"""Refusals of what a user gave."""

from procedures.text import Text, Words, text


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place."""

    def __init__(self, message: Words) -> None:
        self.text = text(message)
        super().__init__(self.text.en)


class OutOfRangeError(InputError):
    """A value lies outside the range in which a sensor can be read."""


class TransferError(InputError):
    """The input was good, but a stick or a server failed."""


def said(error: BaseException) -> Text:
    """An error's words in both languages, where it has both. str() gives the English alone."""
    return error.text if isinstance(error, InputError) else text(str(error))
