"""Reads one instrument once, to test its set-up. It changes no set point."""

import contextlib
from typing import Any

from app.instruments.identity import _attach
from hal.drivers import profile as profiles
from hal.links.ports import Ports
from hal.roles import HeatSource, Hygrometer, Instrument, Interrogator, Meter, Thermometer, TraceFeed
from procedures.equipment import Connection


def try_instrument(connection: Connection, channel: int | None = None, unit: str = "Ω") -> dict[str, Any]:
    definition = profiles.read_definition(connection.profile)
    with contextlib.closing(Ports()) as ports:
        attached = _attach(connection, definition, ports)
        with contextlib.closing(attached.instrument):
            values = attached.use(lambda: _look(attached.instrument, channel, unit))
        return {"identity": attached.identity or "", "simulated": attached.simulated, **values}


def _look(instrument: Instrument, channel: int | None, unit: str) -> dict[str, Any]:
    if isinstance(instrument, Interrogator):
        instrument.use_channels([channel or 1])
        return {"peaks": [[number, nm] for number, peaks in instrument.peaks().items() for nm in peaks]}
    if isinstance(instrument, TraceFeed):
        instrument.poll()
        return {}
    if isinstance(instrument, Meter):
        # Measure only if a unit is given: only a standard's entry says what is on the meter's inputs.
        return (
            {"value": instrument.measure(unit, None, channel), "unit": unit}
            if unit and instrument.measures(unit)
            else {}
        )
    values = {"temperature": instrument.temperature()} if isinstance(instrument, Thermometer) else {}
    if isinstance(instrument, HeatSource):
        values["setpoint"] = instrument.setpoint()
    if isinstance(instrument, Hygrometer):
        values["humidity"] = instrument.humidity()
    return values | ({"settings": settings} if (settings := instrument.settings()) else {})
