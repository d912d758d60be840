"""Carries out an intermediate check from the terminal: at the station, on the cart itself, or on simulators."""

from argparse import Namespace

import msgspec

from app.cli.output import data_folder, language
from app.cli.running import _sit
from app.cli.station import _attend
from app.cli.terminal import Terminal, stop_on_signals
from app.engine.session import Wiring
from app.jobs._check_job import check_job
from app.records import _control_chart as control
from app.records.record import HOLDS, Record, start_entry
from app.simulation.operator import SimulatedOperator
from app.simulation.rig import Rig
from app.simulation.scene import make_scene
from app.station import protocol
from app.station.client import Client
from app.system.cart import Cart
from app.system.update_state import refuse_if_updating
from hal.clock import Clock, VirtualClock
from procedures.entries import End


def conduct(args: Namespace, person: str, seed: int | None) -> tuple[str, End]:
    """The check's id, and how it ended. With a seed it is a rehearsal."""
    data, terminal = data_folder(args), Terminal(language(args))
    job = check_job(data, args.standard, person)
    if seed is None and (client := Client.find(data)):
        name, last = _attend(args, client, terminal, protocol._Check(args.standard, person))
        return name, msgspec.convert({"kind": "end", **(last or {"ending": "stopped"})}, End)
    start = start_entry(job, Clock().wall(), seed=seed, data=data)
    if seed is None:
        with Cart(data) as cart:
            cart._refuse_heating()
            refuse_if_updating(data)
            with Record.create(data / HOLDS, start) as record, stop_on_signals() as stop:
                record.use(Clock(args.speed))
                end = _sit(record, terminal, terminal, stop, Wiring(cart))
            cart.buzz(bool(cart.alarms.up))
    else:
        with Record.create(data / HOLDS, start, clock=VirtualClock(start.wall)) as record:
            scene = make_scene(job, record.clock, seed)
            with Rig(scene) as rig, stop_on_signals() as stop:
                end = _sit(record, terminal, SimulatedOperator(scene, terminal), stop, rig.wiring)
    if end.ending == "finished":
        control.keep(data, record.run)
    return start.id, end
