"""What instruments can do. Temperatures are in °C whatever the front panel shows.

Every method either gives a value that answers that very request, or raises an InstrumentError.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hal.traces.trace import Trace

# Wavelengths in nm, by the interrogator's channel, counted from 1
Peaks = dict[int, list[float]]
Settings = dict[str, str | int | float | bool]


class Instrument(ABC):
    # Whether a changed byte in a reply is noticed. If not, a reading for the record needs another check.
    checksummed = True
    last_digit = 0.0  # the step of the last reading's last digit, in that reading's unit; 0 if not known

    @abstractmethod
    def identify(self) -> str:
        """Make contact, and say what answered."""

    def probe(self) -> str | None:
        """As identify, but by queries alone; None if what answered is not this model."""
        return self.identify()

    @property
    def told_scale(self) -> str | None:
        """The temperature scale that it last reported; None if it reports none."""
        return None

    def settings(self) -> Settings:
        """The settings that it reports and that a record should keep."""
        return {}

    def close(self) -> None:  # noqa: B027 - most have nothing to undo
        """Hand the instrument back to its front panel."""


class Thermometer(Instrument):
    @abstractmethod
    def temperature(self) -> float: ...


class HeatSource(Thermometer):
    @abstractmethod
    def setpoint(self) -> float:
        """The target, as it was written or keyed in."""

    def setpoint_in_force(self) -> float:
        """What the control loop follows now, which lags the target under a rate limit.

        Raises an OverriddenError if the heating does not follow the target at all.
        """
        return self.setpoint()

    @abstractmethod
    def write_setpoint(self, celsius: float) -> None: ...

    @abstractmethod
    def output(self) -> bool | None:
        """False only if the heating is known to be off; None if it has no such switch."""

    @abstractmethod
    def write_output(self, on: bool) -> None:
        """Writes nothing if it has no such switch. Refuses to switch on if the heating would not follow the target."""


class Meter(Instrument):
    @abstractmethod
    def measures(self, unit: str) -> bool: ...

    @abstractmethod
    def measure(self, unit: str, full_scale: float | None = None, channel: int | None = None) -> float:
        """A signal in Ω, mV or mA, or a temperature in °C."""

    def measure_confirmed(
        self, unit: str, full_scale: float | None = None, channel: int | None = None
    ) -> tuple[float, bool]:
        """One measurement, and whether a checksum or an identical second reply shows that it is not garbled."""
        return self.measure(unit, full_scale, channel), self.checksummed

    def test_current_ma(self, full_scale: float | None = None) -> float | None:
        """The current with which it measures a resistance on that range; None if not known. Call `identify` first."""
        return None

    @property
    def usual_unit(self) -> str:
        return next(filter(self.measures, ("Ω", "°C", "mV", "mA")))


class Pyrometer(Thermometer):
    @abstractmethod
    def emissivity(self) -> float: ...


class Hygrometer(Thermometer):
    @abstractmethod
    def humidity(self) -> float: ...


class _Transmitter(Thermometer):
    """A HART transmitter. `temperature` gives its digital value."""

    @abstractmethod
    def believed_current_ma(self) -> float | None:
        """The loop current that it reports. Only a meter can measure the real one."""


class Interrogator(Instrument):
    checksummed = False
    sweep: int | None = None  # the number of the last sweep, if it counts them

    def watch(self, windows: Sequence[tuple[float, float]]) -> None:
        """Says where the gratings lie, for a model that must be told."""

    def use_channels(self, channels: Sequence[int]) -> None:
        """Says which channels hold gratings, for a model whose multiplexer shows a few at a time."""

    @abstractmethod
    def peaks(self) -> Peaks: ...


@dataclass(frozen=True)
class Capture:
    """A trace, with the file that holds it."""

    name: str
    data: bytes
    trace: "Trace"

    @property
    def simulated(self) -> bool:
        return b"SIMULATED" in self.data[:4096]


class TraceFeed(Instrument):
    problem = ""  # why the last unusable trace was rejected

    @abstractmethod
    def skip_to_now(self) -> list[Capture]:
        """Skips all traces so far, and returns the last of them to compare later ones with."""

    @abstractmethod
    def poll(self) -> list[Capture]:
        """The whole traces that have come since, oldest first. It does not wait for one."""


def to_celsius(value: float, unit: str) -> float:
    # Rounding takes off the binary noise of the conversion, far below any instrument's last digit.
    return value if unit == "°C" else round((value - 32) / 1.8 if unit == "°F" else value - 273.15, 9)


def from_celsius(celsius: float, unit: str) -> float:
    return celsius if unit == "°C" else celsius * 1.8 + 32 if unit == "°F" else celsius + 273.15
