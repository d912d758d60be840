"""A stand-in for the RPi.GPIO module."""

from collections.abc import Callable


class SimulatedGpio:
    BCM, IN, OUT, PUD_DOWN, PUD_UP = 11, 1, 0, 21, 22

    def __init__(self, contacts: dict[int, Callable[[], bool]]) -> None:
        """`contacts` tells, by pin, whether the contact on it is closed."""
        self.contacts = contacts
        self.levels: dict[int, int] = {}
        self._pulls: dict[int, int] = {}

    def setmode(self, mode: int) -> None:
        pass

    def setup(self, pin: int, direction: int, pull_up_down: int = 0, initial: int = 0) -> None:
        self._pulls[pin] = pull_up_down
        if direction == self.OUT:
            self.levels[pin] = initial

    def output(self, pin: int, level: int) -> None:
        self.levels[pin] = level

    def input(self, pin: int) -> int:
        """An open contact leaves the pin where its resistor pulls it."""
        closed = pin in self.contacts and self.contacts[pin]()
        return int((self._pulls[pin] == self.PUD_UP) != closed)

    def cleanup(self, pin: int) -> None:
        del self._pulls[pin]
