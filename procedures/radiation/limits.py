"""The limits of JJG 415-2001."""

from collections.abc import Sequence

from procedures import requirements
from procedures.checks import POINTS, READINGS, over_limit, reference_breaches, too_few
from procedures.equipment import value_at
from procedures.job import AIR, HUMIDITY
from procedures.metrology.conformity import exceeds
from procedures.radiation.job import Blackbody, Pyrometer, RadiationJob
from procedures.run import ReadingSet, Run
from procedures.text import COLON, Text, Words, text

BAND = 5.0
DEVICE_SPREAD = 2.0
REPEATS = 10
INSULATION_MOHM = 20.0
# Emissivities are set to two decimals.
EMISSIVITY_STEP = 0.005
SPREAD = Text("the difference of its two readings", "两次读数之差")


def steadiness(source: Blackbody) -> float:
    """°C in 10 min"""
    return 2.0 if source.high_temperature else 1.0


def lacks(job: RadiationJob) -> list[str]:
    found = []
    for device in job.device:
        needs = {
            "range": device.range,
            "characteristic": device.converts,
            "spot_mm": device.spot_mm,
            "limits": device.limits or not job.verifies,
            "repeatability": device.repeatability
            or not job.verifies
            or "repeatability" not in job.items_for(device),
        }
        found += [f"device “{device.id}” needs {key}" for key, given in needs.items() if not given]
    for source in job.source:
        found += [
            f"source “{source.id}” needs {key}"
            for key in ("emissivity", "target_mm")
            if not getattr(source, key)
        ]
    return found


def faults(job: RadiationJob) -> list[Words]:
    """A verification against too weak a reference would be void, so it does not start."""
    found: list[Words] = [*lacks(job)]
    for point in job.method.points if job.verifies else ():
        found += [
            f"the limits of “{d.id}” leave out {point:g} °C" for d in job.device if d.limit_at(point) is None
        ]
        found += _inadequate(job, point)
    return found


def _inadequate(job: RadiationJob, point: float) -> list[Text]:
    standard = job.reference_at(point)
    expanded = value_at(standard.expanded, point) if standard else None
    if standard is None or expanded is None:
        return []
    u95 = 1.96 * expanded / standard.k if standard.k > 2.1 or standard.k < 1.9 else expanded
    return [
        Text(
            f"at {point:g} °C the reference's U95, {u95:.3g} °C, is not under a third of the limit of "
            f"{device.short_name}, {limit:.3g} °C",
            f"{point:g} °C 时参考标准的 U95（{u95:.3g} °C）不小于 "
            f"{device.short_name} 允许误差限（{limit:.3g} °C）的 1/3",
        )
        for device in job.device
        if (limit := device.limit_at(point)) and not exceeds(limit / 3, u95)
    ]


def conditions(run: Run[RadiationJob], points: Sequence[float]) -> list[Text]:
    job, found = run.job, too_few(POINTS, len(points), 3)
    for device in job.device:
        found += _device_conditions(run, device, points)
    for point in points:
        standard, source = job.reference_at(point), job.source_at(point)
        found += _inadequate(job, point) + requirements.meter_class(job, standard, 0.01)
        found += requirements.junction_in_ice(standard) if standard else []
        found += _source_conditions(job, source, point) if source else []
    return found


def _device_conditions(run: Run[RadiationJob], device: Pyrometer, points: Sequence[float]) -> list[Text]:
    found = requirements.meter_class(run.job, device, 0.01)
    for low, high in [limit.range for limit in device.limits if limit.range]:
        inside = Text(
            f"points of {device.short_name} from {low:g} to {high:g} °C",
            f"{device.short_name} 在（{low:g}～{high:g}）°C 量程内的检定点",
        )
        found += too_few(inside, sum(low <= point <= high for point in points), 3)
    air, humidity = run.ambient(AIR), run.ambient(HUMIDITY)
    if (
        "insulation" in run.job.items_for(device)
        and air
        and humidity
        and not (15 <= air[0] <= 35 and 45 <= humidity[0] <= 75)
    ):
        found.append(
            Text(
                "Insulation was not measured at 15 to 35 °C and 45 to 75 %RH",
                "绝缘电阻未在（15～35）°C、（45～75）%RH 下测量",
            )
        )
    return found


def _source_conditions(job: RadiationJob, source: Blackbody, point: float) -> list[Text]:
    name = source.label
    grey = Text(f"The distance of {name.en}'s emissivity from 1", f"{name.zh} 的有效发射率与 1 之差")
    found = over_limit(grey, 1 - (source.emissivity or 1), 0.015 if source.high_temperature else 0.010, "")
    found += requirements.uniformity(source, point, 1.0)
    return found + [
        Text(
            f"The target of {name.en} is under 1.25 times the spot of {d.short_name}",
            f"{name.zh} 的靶面直径小于 {d.short_name} 目标直径的 1.25 倍",
        )
        for d in job.device
        if d.spot_mm and source.target_mm and exceeds(1.25 * d.spot_mm, source.target_mm)
    ]


def breaches(run: Run[RadiationJob], reading_set: ReadingSet) -> list[Text]:
    job, found = run.job, []
    if reading_set.key.item == "emissivity":
        source = next(source for source in job.source if source.id == reading_set.key.series)
        for reading in reading_set.of("setting"):
            what = Text(
                f"{reading.channel}: the distance from the source's emissivity",
                f"{reading.channel}：与辐射源发射率之差",
            )
            found += over_limit(what, (reading.value or 0) - (source.emissivity or 1), EMISSIVITY_STEP, "")
        return found
    if reading_set.key.item == "error":
        standard = job.reference_at(reading_set.point)
        # A sheet without a job does not say what its reference is; it gets the wider limit.
        found += reference_breaches(run, reading_set, 2, BAND, 1.0 if standard and standard.contact else 2.0)
    for device in job.device:
        if reading_set.of("device", device.id):
            found += [text(device.short_name) + COLON + b for b in _device_breaches(run, reading_set, device)]
    return found


def _device_breaches(run: Run[RadiationJob], reading_set: ReadingSet, device: Pyrometer) -> list[Text]:
    readings = reading_set.of("device", device.id)
    if reading_set.key.item == "repeatability":
        return too_few(READINGS, len(readings), REPEATS)
    if reading_set.key.item == "window":
        return too_few(
            Text("of the readings open and closed", "带窗口和不带窗口的读数"),
            len({r.tag for r in readings}),
            2,
        )
    found = too_few(READINGS, len(readings), 2)
    if device.converts or readings[0].unit == "°C":
        temperatures = run.temperatures(readings)
        found += over_limit(SPREAD, max(temperatures) - min(temperatures), DEVICE_SPREAD)
    return found
