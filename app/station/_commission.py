"""The station carries out a step of commissioning, since it holds the ports."""

import time
from typing import Any

from msgspec.structs import replace

from app.instruments import parking
from app.instruments._commissioning.steps import Found, Step, perform
from app.station.station import _STOPPED_FIRST, Station
from app.system import watchdog
from app.system.update_state import refuse_if_updating
from hal.files import toml
from procedures.equipment import Source
from procedures.errors import InputError


def queue(station: Station, asked: dict[str, Any]) -> int:
    """Queues a step. Returns a number, under which the findings will appear in the station's state."""
    step, stops, cart = toml.convert(asked, Step, "step"), station.stops, station.site.cart

    def stopped() -> bool:
        return station.stops != stops or cart.stop_pressed()

    def wait(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not stopped():
            watchdog.feed()
            time.sleep(0.05)

    def carry_out() -> Found:
        if step.kind == "nudge":
            cart._refuse_heating()
            refuse_if_updating(cart.data)
            if stopped():
                raise InputError(_STOPPED_FIRST)
        with station.site.reach(step.instrument) as actual:
            found = perform(replace(step, instrument=actual), wait=wait)
        if problem := found.get("not_parked"):
            cart.alarms.sound("commissioning", parking.warning(step.source or Source(id="source"), problem))
        return found | {"stand_in": actual.port != step.instrument.port}

    return station.look_at(carry_out)
