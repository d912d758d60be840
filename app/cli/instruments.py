"""`calcart read` and `calcart sim`."""

import contextlib
import itertools
import sys
import time
from argparse import Namespace

from app.cli.output import _translated, harmless, print_json, print_table, say
from hal import drivers
from hal.drivers import profile as profiles
from hal.drivers.scale import UnknownScaleError
from hal.errors import InstrumentError
from hal.links.ports import Ports
from hal.roles import (
    HeatSource,
    Hygrometer,
    Instrument,
    Interrogator,
    Meter,
    Pyrometer,
    TraceFeed,
    _Transmitter,
)
from procedures import units
from procedures.errors import InputError
from procedures.text import Text

_UNIT_ASSUMED = Text(
    "the instrument does not say its unit, so °C is assumed; give --unit",
    "仪器不报告温度单位，暂按 °C 处理；请用 --unit 指定",
)
_TRACE_PATIENCE_S = 120


def _unit(args: Namespace) -> str | None:
    unit = units.spelt(args.unit) if args.unit else None
    if args.unit and unit not in ("Ω", "mV", "mA", "°C", "°F", "K"):
        raise InputError(
            Text(
                f"--unit “{args.unit}” is none of ohm, mV, mA, C, F and K",
                f"--unit 应为 ohm、mV、mA、C、F 或 K，不是“{args.unit}”",
            )
        )
    return unit


def read(args: Namespace) -> int:
    unit = _unit(args)
    scale = unit if unit and units.base(unit) == "°C" else None
    profile = profiles.parse(profiles.read_definition(args.profile), args.profile)
    settings = {
        "address": args.address,
        "baud": args.baud,
        "parity": args.parity,
        "stop_bits": args.stop_bits,
    }
    profile = drivers.adjust(profile, **settings, timeout_s=args.timeout, unit=scale)
    interval = float(sys.stdout.isatty() or not args.count) if args.interval is None else args.interval
    failed, remarks = False, dict[str, object]()
    with contextlib.closing(Ports()) as ports:
        instrument, link = drivers.connect(profile, args.port, ports)
        if isinstance(instrument, Interrogator):
            instrument.watch([(low, high) for low, high in args.window or ()])
            instrument.use_channels([args.channel or 1])
        for count in range(args.count) if args.count else itertools.count():
            time.sleep(interval if count else 0)
            try:
                try:
                    values = _poll(instrument, args, unit)
                except UnknownScaleError:
                    # Good enough for a look; a run refuses to go on without the unit.
                    instrument, _ = drivers.connect(drivers.adjust(profile, unit="°C"), args.port, ports)
                    remarks["warning"] = _UNIT_ASSUMED.en
                    values = _poll(instrument, args, unit)
                values = {"simulated": bool(link and link.simulated)} | values | remarks
            except InstrumentError as error:
                failed, values = True, {"error": str(error)}
            if args.json:
                print_json(values)
            else:
                print(harmless(_describe(args, values)), flush=True)
        instrument.close()
    return int(failed)


def _poll(instrument: Instrument, args: Namespace, unit: str | None) -> dict[str, object]:
    if isinstance(instrument, Meter):
        unit = units.base(unit) if unit else instrument.usual_unit
        if not instrument.measures(unit):
            raise InputError(
                Text(
                    f"the profile {args.profile} cannot measure in {unit}",
                    f"协议文件 {args.profile} 不能测量 {unit}",
                )
            )
        return {"value": instrument.measure(unit, args.range, args.channel), "unit": unit}
    if isinstance(instrument, HeatSource):
        return {"temperature": instrument.temperature(), "setpoint": instrument.setpoint()}
    if isinstance(instrument, Pyrometer):
        return {"temperature": instrument.temperature(), "emissivity": instrument.emissivity()}
    if isinstance(instrument, _Transmitter):
        said = instrument.settings()
        said["range_unit"] = said.pop("unit")
        return {
            "temperature": instrument.temperature(),
            "believed_ma": instrument.believed_current_ma(),
            **said,
        }
    if isinstance(instrument, Interrogator):
        return {"peaks": instrument.peaks(), "unit": "nm"}
    if isinstance(instrument, TraceFeed):
        return _next_trace(instrument, args.timeout or _TRACE_PATIENCE_S)
    assert isinstance(instrument, Hygrometer)
    return {"temperature": instrument.temperature(), "humidity": instrument.humidity()}


def _next_trace(feed: TraceFeed, patience_s: float) -> dict[str, object]:
    deadline = time.monotonic() + patience_s
    while not (captures := feed.poll()):
        if time.monotonic() > deadline:
            raise InstrumentError(f"no new trace came within {patience_s:g} s. {feed.problem}".strip())
        time.sleep(0.2)
    capture, trace = captures[-1], captures[-1].trace
    values = trace.section(trace.distance[0], trace.distance[-1]).tolist()
    extremes = {"min": min(values, default=None), "max": max(values, default=None)}
    return {
        "trace": capture.name,
        "samples": len(trace.distance),
        **extremes,
        **({"simulated": True} if capture.simulated else {}),
    }


def _describe(args: Namespace, values: dict[str, object]) -> str:
    suffixes = {
        "temperature": " °C",
        "setpoint": " °C",
        "humidity": " %RH",
        "value": f" {values.get('unit')}",
    }
    if "error" in values:
        values = values | {"error": _translated(args, str(values["error"]))}
    if "warning" in values:
        values = values | {"warning": say(args, _UNIT_ASSUMED)}
    shown = [
        f"{key}: {value}{suffixes.get(key, '')}"
        for key, value in values.items()
        if key not in ("unit", "simulated")
    ]
    return "  ".join(shown + [say(args, Text("(simulated)", "（模拟）"))] * bool(values.get("simulated")))


def sim(args: Namespace) -> int:
    from app.cli.terminal import stop_on_signals
    from app.simulation.standalone import Standalone

    with stop_on_signals() as stop, Standalone(args.procedure, args.speed, args.seed) as cart:
        listed = [
            {"profile": c.profile, "port": c.port, "address": c.address}
            for c in cart.rig.connections.values()
        ]
        if args.json:
            print_json({"instruments": listed, "job": str(cart.job_path)})
        else:
            print_table(
                [list(listed[0]), *([str(value or "") for value in row.values()] for row in listed)], left=3
            )
            speed = f" --speed {args.speed:g}" if args.speed != 1 else ""
            lead = say(args, Text("A job that uses them: ", "使用这些仪器的任务："))
            print(f"\n{lead}calcart run {cart.job_path}{speed}")
            print(say(args, Text("Ctrl-C ends the simulation.", "按 Ctrl-C 结束模拟。")), flush=True)
        while not stop.is_set():
            cart.advance()
    return 0
