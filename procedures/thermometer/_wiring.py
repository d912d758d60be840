"""Wiring the thermometers, and reading each once in the room before anything heats."""

from collections.abc import Iterator, Sequence

from procedures.entries import Reading, SetKey
from procedures.errors import InputError
from procedures.run import ReadingSet, Run
from procedures.steps import Instruction, Read, TakeSet
from procedures.text import COLON, Text, join, text
from procedures.thermometer import _diagnosis
from procedures.thermometer._job import R2, Thermometer, ThermometerJob
from procedures.thermometer._readings import WIRING, Corrections, as_read
from procedures.thermometer._sensors import Couple, Resistive, Transmitter

# The most thermometers that one instruction names
_AT_ONCE = 6
# In the air a thermometer may differ from the room by this much, °C: cold from transport, or warm from a hand.
_IN_ROOM = (-10.0, 20.0)
# How far a warmed tip is above the junction, °C: the assumed value, and the allowed range.
_WARMED, _WARMED_SPAN = 15.0, (2.0, 85.0)

# By the instruction's code: the name of its set, and what the operator must do
GROUPS = {
    "four-wire": (
        Text("four wires", "四线制"),
        Text(
            "Connect with four wires: at each end of the element, one to Source and one to Sense.",
            "按四线制接线：感温元件每端的两根引线分别接电流端（Source）和电位端（Sense）。",
        ),
    ),
    "three-wire": (
        Text("three wires", "三线制"),
        Text(
            "Connect with three wires. R1 senses on the spare wire, and so includes one lead; R2 includes both.",
            "按三线制接线：R1 的电位端接第三根引线，含一根引线电阻；R2 含两根引线电阻。",
        ),
    ),
    "three-wire-once": (
        Text("three wires, one reading", "三线制单次读数"),
        Text(
            "Connect with three wires: the two of one colour to Source LO and Sense LO, and the third to both HI. "
            "If the meter takes the leads off itself, follow its manual.",
            "按三线制接线：同色的两根引线分别接电流低端和电位低端，另一根接两个高端。"
            "若电测仪表可自动扣除引线电阻，请按其说明书接线。",
        ),
    ),
    "two-wire": (
        Text("two wires", "两线制"),
        Text(
            "Connect with two wires, and join Sense to Source at the end of each.",
            "按两线制接线，并在每根引线末端将电位端（Sense）与电流端（Source）短接。",
        ),
    ),
    "couple-in-ice": (
        Text("thermocouples, junction in ice", "热电偶，冰点参考端"),
        Text(
            "Join each thermocouple to copper leads in the ice point, + to HI.",
            "将热电偶参考端与铜导线连接后插入冰点器，正极接高端（HI）。",
        ),
    ),
    "couple-on-block": (
        Text("thermocouples, junction at the terminals", "热电偶，接线端参考端"),
        Text(
            "Connect each thermocouple to the junction block, + to HI, and shield the block from draughts.",
            "将热电偶接到参考端等温块上，正极接高端（HI），并避免气流吹到等温块。",
        ),
    ),
    "loop": (
        Text("current loops", "电流回路"),
        Text(
            "Put the supply, the transmitter and the meter's current input in series.",
            "将电源、变送器和电测仪表的电流输入端串联。",
        ),
    ),
    "loop-with-shunt": (
        Text("current loops with a shunt", "带取样电阻的电流回路"),
        Text(
            "Put the supply, the transmitter and the shunt in series, and the meter across the shunt.",
            "将电源、变送器和取样电阻串联，电测仪表并接在取样电阻两端。",
        ),
    ),
}
_IN_AIR = Text(" Leave the tips in the air.", "测量端暂置于空气中。")
_WARM = Text(
    " Hold the tips in warm water, so that their polarity shows.", "将测量端浸入温水，以便检查极性。"
)


def group_of(device: Thermometer) -> str | None:
    sensor = device.sensor
    if isinstance(sensor, Resistive):
        three = "three-wire" if device.reads_twice else "three-wire-once"
        return {2: "two-wire", 3: three, 4: "four-wire"}[sensor.wires]
    if isinstance(sensor, Couple):
        return "couple-in-ice" if device.needs_ice else "couple-on-block"
    if isinstance(sensor, Transmitter):
        return "loop-with-shunt" if sensor.shunt_ohm else "loop"
    return None


def series_name(series: str) -> Text | None:
    group, _, number = series.partition(" ")
    return GROUPS[group][0] + (f" {number}" if number else "") if group in GROUPS else None


def reads(job: ThermometerJob, devices: Sequence[Thermometer], row: int, at_s: float = 0.0) -> list[Read]:
    """One round of the devices. An R2 follows its R1 at once, in a row of its own as a sheet has it."""
    found: list[Read] = []
    channels: list[str] = []
    for device in devices:
        channels.append(device.id)
        if device.reads_twice:
            found.append(Read(tuple(channels), row, at_s=at_s, may_fail=True))
            found.append(
                Read((device.second_channel,), row + job.method.readings, R2, may_fail=True, beside=row)
            )
            channels = []
    found += [Read(tuple(channels), row, at_s=at_s, may_fail=True)] if channels else []
    measured = any(isinstance(d.sensor, Couple) and d.sensor.junction_measured for d in devices)
    junction = job.method.junction_thermometer
    return [*found, Read((junction,), row)] if measured and junction else found


def _needs_warming(run: Run[ThermometerJob], device: Thermometer) -> bool:
    """Whether its tip must be warmed to show polarity. Type B gives too little, and is checked at the first point."""
    sensor = device.sensor
    if not isinstance(sensor, Couple) or sensor.type == "B":
        return False
    return sensor.junction_measured or run.room - device.stated_junction(run.room) < _diagnosis.POLARITY_C + 2


def inputs_of(device: Thermometer) -> str:
    second = device.sensor.second_input if isinstance(device.sensor, Resistive) else None
    return " + ".join(str(number) for number in (device.input, second) if number is not None)


def steps(run: Run[ThermometerJob]) -> Iterator[TakeSet]:
    for group, (_, how) in GROUPS.items():
        members = [device for device in run.job.compared if group_of(device) == group]
        for number, first in enumerate(range(0, len(members), _AT_ONCE), 1):
            devices = members[first : first + _AT_ONCE]
            named = join(
                text(d.short_name + (f" → {where}" if (where := inputs_of(d)) else "")) for d in devices
            )
            warm = any(_needs_warming(run, device) for device in devices)
            yield TakeSet(
                key=SetKey(WIRING, None, f"{group} {number}" if len(members) > _AT_ONCE else group),
                setup=Instruction(
                    group,
                    named + Text(". ", "。") + how + (_WARM if warm else _IN_AIR),
                    {"name": devices[0].short_name, "input": inputs_of(devices[0]), "warm": int(warm)},
                ),
                script=tuple(reads(run.job, devices, 1)),
                tries=1,
            )


def _fault(
    run: Run[ThermometerJob], device: Thermometer, corrections: Corrections, reading: Reading, warmed: bool
) -> Text | None:
    read, junction = as_read(device, reading), corrections.junction()
    near, (low, high) = run.room, (run.room + side for side in _IN_ROOM)
    if warmed:
        near, (low, high) = max(near, junction + _WARMED), (junction + side for side in _WARMED_SPAN)
    if found := _diagnosis.of_circuit(device, read, near, junction):
        return found
    sensor, signal = device.sensor, corrections.signal(reading)
    if isinstance(sensor, Couple) and sensor.type == "B":
        return None if abs(signal) < 0.1 else _diagnosis.of_temperature(device, signal, (low, high))
    if isinstance(sensor, Transmitter):
        low, high = low - 0.02 * sensor.width, high + 0.02 * sensor.width
        stop = sensor.span[signal > 12]
        # Saturation is correct if the room is beyond that end of the span.
        if _diagnosis.is_saturated(device, signal) and (stop > low if signal < 12 else stop < high):
            return None
    elif not sensor.certified[0] <= run.room <= sensor.certified[1]:
        return None
    return _diagnosis.of_temperature(device, signal, (low, high))


def faults(run: Run[ThermometerJob], reading_set: ReadingSet) -> dict[str, Text]:
    """The wiring faults, by device."""
    read = {reading.channel for reading in reading_set.readings}
    devices = [device for device in run.job.compared if device.id in read]
    warmed, found = any(_needs_warming(run, device) for device in devices), {}
    for device in devices:
        corrections = Corrections(run, reading_set, device)
        try:
            fault = _fault(run, device, corrections, corrections.readings[0], warmed)
        except InputError as error:
            fault = error.text
        if fault:
            found[device.id] = fault
    return found


def breaches(run: Run[ThermometerJob], reading_set: ReadingSet) -> list[Text]:
    found = []
    for name, fault in faults(run, reading_set).items():
        device = run.job.thermometer(name)
        where = (
            Text(f", on channel {inputs_of(device)}", f"，通道 {inputs_of(device)}")
            if inputs_of(device)
            else ""
        )
        found.append(text(device.short_name) + COLON + fault + where)
    return found
