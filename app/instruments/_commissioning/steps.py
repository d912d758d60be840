"""What commissioning does on the wire. Each step connects anew, so nothing waits for a person with the heat on."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, Literal

from msgspec import Struct

from app.instruments import parking
from app.instruments.identity import KnownSource, _attach, _usb_name
from hal.drivers import profile as profiles
from hal.drivers.scale import UnknownScaleError
from hal.errors import InstrumentError
from hal.links.link import Tap
from hal.links.ports import Ports
from hal.roles import HeatSource, Instrument, Interrogator, Meter, Thermometer
from procedures.equipment import Connection, Source

STEP_C = 2.0
# Long enough to see the new set point on the panel
SHOW_S = 6.0
# The most bytes logged for one step. A DTS may stream far more.
_MOST_LOGGED = 100_000

Found = dict[str, Any]


class Step(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    kind: Literal["look", "nudge"]
    instrument: Connection
    input: int | None = None
    unit: str = ""  # the unit that a meter measures in
    source: Source | None = None  # with its range and parking set point
    identity: str | None = None  # the identity that the instrument must report


def perform(
    step: Step, definition: dict[str, Any] | None = None, wait: Callable[[float], object] | None = None
) -> Found:
    """Gives what was found, with any failure under `error` and the bytes under `wire`."""
    connection, wire = step.instrument, list[tuple[float, str, str]]()
    definition = definition or profiles.read_definition(connection.profile)
    found: Found = {"role": profiles.parse(definition, connection.profile).role}
    with contextlib.closing(Ports(_tap_into(wire))) as ports:
        attached = _attach(connection, definition, ports)
        attached.identity = step.identity
        try:
            attached.use(bool)
            found["identity"] = attached.identity
            if step.kind == "look":
                attached.use(lambda: _look(attached.instrument, step, found))
            elif isinstance(attached.instrument, HeatSource):
                source = step.source or Source(id="source")
                _nudge(KnownSource(attached, attached.instrument), source, found, wait or time.sleep)
        except InstrumentError as error:
            found |= {"error": str(error), "needs_unit": isinstance(error, UnknownScaleError)}
        finally:
            attached.instrument.close()
    return found | {"simulated": attached.simulated, "usb": _usb_name(attached.link), "wire": wire}


def _tap_into(wire: list[tuple[float, str, str]]) -> Tap:
    began, room = time.monotonic(), _MOST_LOGGED

    def tap(_port: str, direction: str, data: bytes) -> None:
        nonlocal room
        if (room := room - len(data) - 20) > 0:
            wire.append((round(time.monotonic() - began, 4), direction, data.hex()))

    return tap


def _look(instrument: Instrument, step: Step, found: Found) -> None:
    if isinstance(instrument, Interrogator):
        instrument.use_channels([step.input or 1])
        found |= {"values": instrument.peaks().get(step.input or 1, []), "unit": "nm"}
    elif isinstance(instrument, Meter):
        unit = step.unit or instrument.usual_unit
        found |= {"values": [instrument.measure(unit, None, step.input)], "unit": unit}
        found["current_ma"] = instrument.test_current_ma() if unit == "Ω" else None
    elif isinstance(instrument, Thermometer):
        found |= {"values": [instrument.temperature()], "unit": "°C"}
    found["scale"] = instrument.told_scale
    if isinstance(instrument, HeatSource):
        found["setpoint"] = instrument.setpoint()


def _nudge(driver: HeatSource, source: Source, found: Found, wait: Callable[[float], object]) -> None:
    """Sets a point just off the present temperature, then parks the source whatever happens."""
    try:
        # One garbled digit must not become a set point.
        first, second = driver.temperature(), driver.temperature()
        if abs(first - second) > STEP_C:
            raise InstrumentError(f"two readings in a row differ: {first:g} °C and {second:g} °C")
        found["target"] = target = _target(second, source)
        driver.write_setpoint(target)
        found["read_back"] = held = driver.setpoint()
        # Switch on only if the set point read back, or the source would heat to some other value.
        if abs(held - target) <= parking._TOLERANCE:
            driver.write_output(True)
            found["in_force"], found["on"] = driver.setpoint_in_force(), driver.output()
            wait(SHOW_S)
    finally:
        found["not_parked"] = _park(driver, source)


def _target(celsius: float, source: Source) -> float:
    spans = [span for span in (source.range, source.fluid_range) if span]
    for target in (round(celsius + STEP_C), round(celsius - STEP_C)):
        if all(low <= target <= high for low, high in spans):
            return float(target)
    # A furnace at room temperature is below its range, and a slightly higher set point is harmless.
    if all(celsius < low for low, _ in spans):
        return float(round(celsius + STEP_C))
    raise InstrumentError(f"at {celsius:g} °C it is outside its range, so no set point is tried")


def _park(driver: HeatSource, source: Source) -> str | None:
    problem = None
    for _ in range(parking.TRIES):
        try:
            return parking._park(driver, source)
        except InstrumentError as error:
            problem = str(error)
    return problem
