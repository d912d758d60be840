"""Temperature switches: where they trip and reset on a slow ramp."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

from procedures import inputs as names
from procedures._editions import NEWEST
from procedures._requirements import has_line
from procedures.checks import over_limit, too_few
from procedures.entries import Reading, SetKey
from procedures.equipment import Device, value_at
from procedures.errors import InputError
from procedures.metrology.budget import Budget, Line
from procedures.metrology.steadiness import Criterion
from procedures.results import Evaluation, Gap, Result, decimals_with
from procedures.run import ReadingSet, Run
from procedures.steps import Instruction, Plan, Ramp, TakeSet
from procedures.text import COLON, Text, text
from procedures.thermometer import _budget
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._plateaus import loading, plateau
from procedures.thermometer._readings import ERROR
from procedures.thermometer._sensors import Switch

_Run = Run[ThermometerJob]
# The items of the sets
SWITCHING, CONTACT = "switch", "contact"
# The items of the results. The first two are also the tags of readings.
TRIP, RESET, DEAD_BAND, SPREAD = "trip", "reset", "dead-band", "trip-spread"
# The series of a switch's error, by whether it trips on falling
ARROWS = {False: "↑", True: "↓"}
LAG = Text("lag on the ramp", "升降温滞后")
LATE = Text("delay of the reading", "读数延迟")
# A later cycle starts this far beyond the last reset, so that the ramp is steady before the switch trips, °C.
_RUN_UP = 2.0


def switches(job: ThermometerJob) -> list[tuple[Thermometer, Switch]]:
    return [(device, device.sensor) for device in job.device if isinstance(device.sensor, Switch)]


@dataclass(frozen=True)
class Change:
    celsius: float
    rate: float  # °C/min
    late_s: float


@dataclass
class Cycles:
    """What one switch did."""

    trips: list[Change] = field(default_factory=list)
    resets: list[Change] = field(default_factory=list)
    pairs: list[tuple[Change, Change]] = field(default_factory=list)  # a trip, and the reset after it
    faults: list[Text] = field(default_factory=list)


def rows_of(job: ThermometerJob, reading_set: ReadingSet, device: Thermometer) -> list[list[Reading]]:
    """In a sheet, a row that names no switch belongs to the only one that has this set point."""
    rows: dict[int, list[Reading]] = {}
    for reading in reading_set.readings:
        rows.setdefault(reading.row, []).append(reading)
    there = [one.id for one, switch in switches(job) if switch.set_point == reading_set.key.point]
    return [
        row
        for row in rows.values()
        if device.id in (named := [r.channel for r in row if r.role == "device"])
        or (not named and there == [device.id])
    ]


def cycles(run: _Run, device: Thermometer, sets: list[ReadingSet] | None = None) -> Cycles:
    assert isinstance(device.sensor, Switch)
    found, method = Cycles(), run.job.method.switches
    for reading_set in run.standing(SWITCHING, device.sensor.set_point) if sets is None else sets:
        tripped = None
        for row in rows_of(run.job, reading_set, device):
            found.faults += [reading.fault for reading in row if reading.fault]
            reference = next((reading for reading in row if reading.role == "reference"), None)
            if reference is None:
                continue
            settings = {r.unit: r.value or 0.0 for r in row if r.role == "setting"}
            # Just after a turn the rate is low, but the lag from before the turn is still there.
            rate = max(abs(settings.get("°C/min", 0.0)), method.rate)
            change = Change(run.temperature(reference), rate, settings.get("s", method.reaction_s))
            if reference.tag == TRIP:
                found.trips.append(tripped := change)
            else:
                found.resets.append(change)
                found.pairs += [(tripped, change)] if tripped else []
                tripped = None
    return found


def connect(job: ThermometerJob) -> Plan:
    """Instructions for wiring. An open contact looks like a missing one, so nothing can be checked until it trips."""
    for device, switch in switches(job):
        name = text(device.short_name)
        if switch.pin is None:
            meter = job.meter_of(device)
            channel = "" if device.input is None else f" {device.input}"
            where = Text(f"to the resistance input{channel} of ", "接至 ") + (meter.mention if meter else "")
            where += Text("", f" 的电阻通道{channel}")
        else:
            where = Text(f"between GPIO {switch.pin} and ground", f"接在 GPIO {switch.pin} 与地之间")
        said = name + Text(
            ": take all power off its contact, then wire the contact ", "：先断开触点上的一切电源，再将触点"
        )
        values: dict[str, str | float] = {
            "name": device.short_name,
            "pin": switch.pin or 0,
            "input": device.input or 0,
        }
        yield TakeSet(
            key=SetKey(CONTACT, None, device.short_name),
            setup=Instruction("contact", said + where + Text(".", "。"), values),
            script=(),
        )


def steps(run: _Run) -> Plan:
    """Switches with one set point and direction share their ramps. Each cycle is a set, so a power cut costs one."""
    job, groups = run.job, dict[tuple[float, bool], list[tuple[Thermometer, Switch]]]()
    for device, switch in switches(job):
        groups.setdefault((switch.set_point, switch.falling), []).append((device, switch))
    for (point, falling), group in sorted(groups.items()):
        side, reach, devices = -1 if falling else 1, max(s.reach for _, s in group), [d for d, _ in group]
        furthest = start = round(point - side * reach, 3)
        # The start need only be roughly steady, and on the right side of the set point.
        criterion = Criterion(window_s=120, band=1.0, rate=job.method.switches.rate / 2)
        for cycle in range(1, job.method.switches.cycles + 1):
            taken = yield TakeSet(
                key=SetKey(SWITCHING, point, f"{ARROWS[falling]}{cycle}"),
                setup=loading(job, point),
                plateau=replace(plateau(job, point), point=start, criterion=criterion, visit=cycle),
                script=(
                    Ramp(
                        contacts=tuple(device.id for device in devices),
                        to=round(point + side * reach, 3),
                        back_to=furthest,
                        rate=job.method.switches.rate,
                        tags=(TRIP, RESET),
                        way=abs(point - start) + reach / 2,
                    ),
                ),
            )
            if not isinstance(taken, ReadingSet):
                continue
            seen = {device.id: cycles(run, device, [taken]) for device in devices}
            devices = [device for device in devices if seen[device.id].pairs]
            if not devices:
                break
            nearest = min(side * seen[device.id].resets[0].celsius for device in devices)
            start = side * max(math.floor(nearest - _RUN_UP), side * furthest)


def faults(job: ThermometerJob) -> Iterator[Text]:
    pins = [job.ice_point.pin]
    for device, switch in switches(job):
        name, meter, reference = device.short_name, job.meter_of(device), job.reference_at(switch.set_point)
        if (switch.pin is None) == (meter is None or meter.instrument is None):
            yield Text(
                f"the contact of “{name}” needs either a pin or a connected meter. Readings by hand go in a sheet",
                f"“{name}”的触点须接至 GPIO 引脚或已联机的电测仪表（二选一）；人工读数请用表格导入",
            )
        elif switch.pin is not None and switch.pin in pins:
            yield Text(
                f"pin {switch.pin}, of “{name}”, is used twice", f"“{name}”所用的引脚 {switch.pin} 重复使用"
            )
        pins.append(switch.pin)
        if reference and job.channel(reference).connection is None:
            yield Text(
                f"“{reference.id}” must be read at the moment that “{name}” switches, and so by a connected meter",
                f"“{name}”动作时须立即读取“{reference.id}”，因此其电测仪表必须联机",
            )


def failures(run: _Run, reading_set: ReadingSet) -> list[Text]:
    return [
        text(device.short_name) + COLON + fault + Text(".", "。")
        for device, _ in switches(run.job)
        for fault in cycles(run, device, [reading_set]).faults
    ]


def check_reading(run: _Run, key: SetKey, reading: Reading) -> None:
    if reading.role == "reference":
        run.temperature(reading)
    there = [device.id for device, switch in switches(run.job) if switch.set_point == key.point]
    if not there or (reading.role == "device" and reading.channel not in there):
        whose = Text(f"“{reading.channel}” is no switch that is", f"“{reading.channel}”不是设定点为")
        lead = whose if there else Text("the job has no switch that is", "任务中没有设定点为")
        raise InputError(lead + Text(f" set to {key.point:g} °C", f" {key.point:g} °C 的温度开关"))
    if reading.role == "device" and reading.value not in (0, 1):
        raise InputError(
            Text(
                "a switch's column takes 1 for closed or 0 for open; the temperature goes in the reference's",
                "温度开关一列应填 1（闭合）或 0（断开）；动作温度请填在标准器一列",
            )
        )


def breaches(run: _Run, reading_set: ReadingSet) -> list[Text]:
    rates = [abs(r.value or 0.0) for r in reading_set.of("setting") if r.unit == "°C/min"]
    what = Text("the rate at a change of the contact", "触点动作时的升降温速率")
    found = over_limit(what, max(rates, default=0.0), run.job.method.switches.most_rate, "°C/min")
    claimed = {row[0].row for device, _ in switches(run.job) for row in rows_of(run.job, reading_set, device)}
    for reading in reading_set.of("reference"):
        run.temperature(reading)
        if reading.row not in claimed:
            found.append(
                Text(
                    f"row {reading.row} does not say which switch changed, and is not used",
                    f"第 {reading.row} 行未注明是哪个温度开关动作，未予采用",
                )
            )
    return found


class Lines(_budget.Lines):
    """The budget lines of a switching temperature."""

    def __init__(self, job: ThermometerJob, device: Thermometer, edition: int = NEWEST) -> None:
        assert isinstance(device.sensor, Switch)
        super().__init__(job, device, device.sensor.set_point, edition)
        self._lag_s = device.sensor.lag_s
        if self._lag_s is None and not has_line(job, LAG):
            self.missing.append(f"{LAG.en}: lag_s in the sensor of device “{device.id}”")

    def resolution(self, device: Device, name: Text = names.RESOLUTION) -> None:
        """Adds no line: a contact has no resolution."""

    def add_changes(self, changes: list[Change]) -> None:
        source, per_second = self.job.source_at(self.point), fmean(change.rate for change in changes) / 60
        swing = value_at(source.fluctuation, self.point) if source else None
        self._optional(_budget.FLUCTUATION, None if swing is None else swing / 2)
        self._optional(LAG, self._lag_s, "s", per_second)
        self._optional(LATE, fmean(change.late_s for change in changes), "s", per_second)
        self.add(names.REPEATABILITY, _scatter(self._device, [change.celsius for change in changes]))
        self.drop_unused()


def left_out(job: ThermometerJob, device: Thermometer) -> list[Text]:
    lines = Lines(job, device)
    lines.add_changes([Change(0.0, 0.0, 0.0)] * 2)
    return [name for name in lines.left_out if name != LAG]


def _scatter(device: Thermometer, values: list[float]) -> Line:
    if device.repeatability is not None:
        return Line(name=names.REPEATABILITY, u=device.repeatability / math.sqrt(len(values)), dof=9)
    return Line(name=names.REPEATABILITY, readings=tuple(values), averaged=len(values))


def _dead_band_budget(device: Thermometer, trip: Budget, reset: Budget, bands: list[float]) -> Budget:
    """The errors of reference and position cancel between trip and reset. The lags have opposite signs, and add."""
    apart = (_budget.FLUCTUATION, _budget.REFERENCE_DIGIT)
    lines = [_scatter(device, bands)]
    for name in (LAG, LATE, *apart):
        if sizes := [
            line.contribution for budget in (trip, reset) for line in budget.line if line.name == name
        ]:
            added = Line(name=name, u=sum(sizes), distribution="rectangular")
            lines.insert(-1, Line(name=name, u=math.hypot(*sizes)) if name in apart else added)
    return Budget(line=tuple(lines), probability=trip.probability)


def evaluate(run: _Run, evaluation: Evaluation, device: Thermometer, switch: Switch) -> None:
    job, found, point = run.job, cycles(run, device), switch.set_point
    if not run.standing(SWITCHING, point):
        return
    lacks = [*dict.fromkeys(found.faults)] or too_few(
        Text("cycles", "动作循环"), len(found.pairs), job.method.switches.cycles
    )
    evaluation.gaps += [Gap(text(device.short_name) + COLON + lack, device.id) for lack in lacks]
    least, budgets = 1 if device.repeatability is not None else 2, []
    result = partial(Result, point=point, device=device.id, series=ARROWS[switch.falling])
    for item, changes in ((TRIP, found.trips), (RESET, found.resets)):
        if len(changes) < least:
            return
        lines = Lines(job, device, run.edition)
        lines.add_changes(changes)
        budgets.append(budget := evaluation.budget(lines, _budget.PROBABILITY))
        mean, decimals = fmean(change.celsius for change in changes), decimals_with(budget, 2)
        if item == TRIP:
            limit = value_at(device.limit, point) or evaluation.limit(None)
            conforms = evaluation.judge(mean - point, budget, limit, decimals)
            evaluation.results.append(
                result(
                    item=ERROR,
                    value=mean - point,
                    decimals=decimals,
                    budget=budget,
                    limit=limit,
                    # A switch that stuck once must not pass on its other cycles.
                    conforms=None if conforms and found.faults else conforms,
                )
            )
        evaluation.results.append(
            result(
                item=item,
                value=mean,
                decimals=decimals,
                budget=budget,
                absolute=True,
                own_budget=item == RESET,
            )
        )
    side, trips = -1 if switch.falling else 1, [change.celsius for change in found.trips]
    bands = [side * (trip.celsius - reset.celsius) for trip, reset in found.pairs]
    if len(bands) >= least:
        budget = (
            _dead_band_budget(device, budgets[0], budgets[1], bands) if budgets[0] and budgets[1] else None
        )
        evaluation.results.append(
            result(
                item=DEAD_BAND,
                value=fmean(bands),
                decimals=decimals_with(budget, 2),
                budget=budget,
                own_budget=True,
            )
        )
    if len(trips) > 1:
        evaluation.results.append(result(item=SPREAD, value=max(trips) - min(trips), decimals=decimals))
