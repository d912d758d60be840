"""Readings that the operator types: what to offer for the next one, and which to query."""

from dataclasses import dataclass
from typing import Any

from procedures import _outliers as outliers
from procedures.entries import Reading
from procedures.errors import InputError
from procedures.job import Channel, Job
from procedures.metrology.rounding import decimals_in
from procedures.procedure import Procedure
from procedures.run import ReadingSet, Run, raw
from procedures.text import Text

# Query a typed value at this fraction of the outlier limit: a query costs one tap, and a void set much more.
_SHARE = 1 / 3
# No room hygrometer shows more than hundredths.
_AMBIENT_DIGIT = 0.01


@dataclass(frozen=True)
class Series:
    """The position of a typed reading among its channel's readings in the set."""

    count: int
    total: int
    previous: float | None = None
    digit: float | None = None  # the step of the display, as far as it is known


@dataclass(frozen=True)
class Last:
    """The latest typed reading, while it can still be typed again."""

    number: int  # the reading's number in the run
    channel: str
    label: Text
    value: float
    unit: str
    digit: float


def resolution(job: Job, channel: Channel, unit: str) -> float | None:
    """The resolution of the display that the operator reads, in `unit`, if the job states it."""
    sensor = job.find_sensor(channel.id)
    if sensor is None:
        return _AMBIENT_DIGIT if channel.role == "ambient" else None
    if sensor.meter:
        used = job.meter_range(sensor)
        return used.resolution if used and used.unit == unit else None
    return next((d.resolution for d in job.device if d.id == channel.id and unit == "°C"), None)


def digit(job: Job, channel: Channel, unit: str, values: list[float]) -> float | None:
    stated = None if channel.role == "ambient" else resolution(job, channel, unit)
    return stated or (10.0 ** -decimals_in(values, 8) if values else None)


def doubt(
    procedure: Procedure[Any],
    run: Run[Job],
    taken: ReadingSet,
    channel: Channel,
    reading: Reading,
    earlier: list[Reading],
) -> Text | None:
    """Why a value looks like a typing error, if it does. `earlier` are its channel's other readings in the set."""
    assert reading.value is not None
    typed, step = f"{reading.value:.12g} {reading.unit}", resolution(run.job, channel, reading.unit)
    if step and decimals_in([reading.value], 12 - len(f"{abs(reading.value):.0f}")) > decimals_in([step], 9):
        return Text(
            f"{typed} has more decimals than the display, which reads to {step:g} {reading.unit}.",
            f"{typed} 的小数位数多于仪表的分辨力 {step:g} {reading.unit}。",
        )
    alike = [one for one in earlier if one.tag == reading.tag]
    if taken.key.point is None:
        return None
    if not alike:
        return _from_set_point(run, taken, reading, typed, step)
    try:
        value, *others = (procedure.celsius(run, taken, one) for one in (reading, *alike))
        limit = outliers.from_neighbours(run.job, taken.point)
    except InputError:
        value, *others = raw([reading, *alike])
        limit = outliers.of_signal(reading.unit, others[-1])
    # Allow a step of a digit or two, and as much as the earlier readings have already spread.
    limit = max(_SHARE * limit, 2.5 * (step or 0) * (reading.unit == "°C"), max(others) - min(others))
    if min(abs(value - other) for other in others) <= limit:
        return None
    before = f"{alike[-1].value:.12g} {reading.unit}"
    return Text(
        f"{typed} is far from the previous reading, {before}.", f"{typed} 与上一个读数 {before} 相差较大。"
    )


def _from_set_point(
    run: Run[Job], taken: ReadingSet, reading: Reading, typed: str, step: float | None
) -> Text | None:
    """Queries a source's own display if it is far from the set point, which a steady source shows."""
    setpoint = taken.begun.setpoint
    if setpoint is None or reading.value is None or reading.channel not in [s.id for s in run.job.sources]:
        return None
    if abs(reading.value - setpoint) <= max(outliers.from_neighbours(run.job, setpoint), 2.5 * (step or 0)):
        return None
    return Text(
        f"{typed} is far from the set point, {setpoint:g} °C.", f"{typed} 与设定值 {setpoint:g} °C 相差较大。"
    )
