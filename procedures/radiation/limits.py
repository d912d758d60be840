"""The limits of JJG 415-2001."""

from collections.abc import Iterator, Sequence

from procedures import _requirements, requirements, units
from procedures._gate import Check, Subject, at_each_point, broken, of_each_device
from procedures.checks import POINTS, READINGS, empty_run, over_limit, reference_breaches, too_few
from procedures.entries import Reading
from procedures.equipment import value_at
from procedures.job import AIR, HUMIDITY
from procedures.metrology.conformity import exceeds
from procedures.radiation import _ranges
from procedures.radiation.job import Blackbody, Pyrometer, RadiationJob
from procedures.run import ReadingSet, Run
from procedures.text import COLON, Text, Words, text

_SCOPE = (300.0, 2200.0)
BAND = 5.0
DEVICE_SPREAD = 2.0
REPEATS = 10
INSULATION_MOHM = 20.0
# Emissivities are set to two decimals.
EMISSIVITY_STEP = 0.005
SPREAD = Text("the difference of its two readings", "两次读数之差")
_NO_DEPARTURE = Text(
    ". A verification allows no departure, and with one gives a calibration certificate in its place",
    "。检定不允许偏离，存在偏离时只能出具校准证书",
)


def _is_hot(source: Blackbody, point: float | None) -> bool:
    """Whether the second row of Table 2 holds. From 900 to 1400 °C either may, and the kind of source decides."""
    return source.high_temperature if point is None or 900 <= point <= 1400 else point > 1400


def steadiness(source: Blackbody, point: float | None = None) -> float:
    """The largest change allowed in 10 min, °C."""
    return 2.0 if _is_hot(source, point) else 1.0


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
    return [*broken(_CHECKS, Subject(empty_run(job), job, job.method.points), "refuses")]


def _places(subject: Subject[RadiationJob], device: Pyrometer) -> list[tuple[float, str]]:
    """Each point with the range on which it was read, or will be."""
    if subject.is_sheet and subject.run.edition >= 2:
        return [(taken.point, name or "") for taken, name in _ranges.sets_of(subject.run, device)]
    switched = device.switches and subject.run.edition >= 2
    return [(t, name) for t in subject.points for name in (switched and _ranges.holding(device, t)) or [""]]


def _other_limit(subject: Subject[RadiationJob]) -> Iterator[Text]:
    asked = subject.job.conformity
    if subject.job.verifies and asked and (asked.limit or asked.rule != "simple"):
        yield Text(
            'a verification goes by the legal limit alone: take out [conformity], or set document = "calibration"',
            "检定只能按法定的允许误差限判定：请取消符合性判定，或将证书类型改为校准",
        )


def _without_limit(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    for point, name in _places(subject, device) if subject.job.verifies and device.limits else ():
        if device.on_range(name).limit_at(point) is None:
            yield Text(
                f"the limits of “{device.id}” leave out {point:g} °C",
                f"“{device.id}”的允许误差限未包含 {point:g} °C",
            )


def _inadequate(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    for point, name in _places(subject, device):
        standard, limit = subject.job.reference_at(point), device.on_range(name).limit_at(point)
        if standard is None or not limit or (expanded := value_at(standard.expanded, point)) is None:
            continue
        u95 = 1.96 * expanded / standard.k if standard.k > 2.1 or standard.k < 1.9 else expanded
        if not exceeds(limit / 3, u95):
            yield Text(
                f"at {point:g} °C the reference's U95, {u95:.3g} °C, is not under a third of the limit of "
                f"{device.short_name}, {limit:.3g} °C",
                f"{point:g} °C 时参考标准的 U95（{u95:.3g} °C）不小于 "
                f"{device.short_name} 允许误差限（{limit:.3g} °C）的 1/3",
            )


def _mixed_ranges(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    for taken, _ in _ranges.sets_of(subject.run, device):
        if _ranges.is_mixed(subject.run, device, taken):
            names = ", ".join(_ranges.holding(device, taken.point))
            yield Text(
                f"{device.short_name} was read more than twice at {taken.point:g} °C, and ranges are never averaged: "
                f"give each row its range ({names}) in the column series",
                f"{device.short_name} 在 {taken.point:g} °C 的读数多于两次，而不同量程的读数不得平均："
                f"请在“系列”列中注明每行的量程（{names}）",
            )


def _unnamed_range(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    for taken, name in _ranges.sets_of(subject.run, device):
        if name is None:
            yield Text(
                f"It is not stated on which range {device.short_name} was read at {taken.point:g} °C",
                f"未注明 {device.short_name} 在 {taken.point:g} °C 的读数属于哪个量程",
            )


def _few_in_range(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    places = _places(subject, device)
    spans = [("", limit.range) for limit in device.limits if limit.range]
    for name, (low, high) in device.ranges.items() if device.switches and subject.run.edition >= 2 else spans:
        inside = Text(
            f"points of {device.short_name} from {low:g} to {high:g} °C",
            f"{device.short_name} 在（{low:g}～{high:g}）°C 量程内的检定点",
        )
        yield from too_few(inside, len({t for t, own in places if low <= t <= high and name in ("", own)}), 3)


def _bunched(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    places = _places(subject, device)
    for name, whole in device.ranges.items() if device.switches else [("", device.range)]:
        points, span = {t for t, own in places if name in ("", own)}, _requirements.within(whole, _SCOPE)
        if span and len(points) >= 3 and not _requirements.spans(list(points), span):
            low, high = span
            yield Text(
                f"The points of {device.short_name} are not near 10, 50 and 90 % of {low:g} to {high:g} °C",
                f"{device.short_name} 的检定点不在（{low:g}～{high:g}）°C 量程的 10 %、50 %、90 % 附近",
            )


def _insulation_climate(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    air, humidity = subject.run.ambient(AIR), subject.run.ambient(HUMIDITY)
    tested = "insulation" in subject.job.items_for(device)
    if tested and air and humidity and not (15 <= air[0] <= 35 and 45 <= humidity[0] <= 75):
        yield Text(
            "Insulation was not measured at 15 to 35 °C and 45 to 75 %RH",
            "绝缘电阻未在（15～35）°C、（45～75）%RH 下测量",
        )


def _reference(job: RadiationJob, point: float) -> list[Text]:
    standard = job.reference_at(point)
    return requirements.meter_class(job, standard, 0.01) + (
        requirements.junction_in_ice(standard) if standard else []
    )


def _source(subject: Subject[RadiationJob]) -> Iterator[Text]:
    for point in subject.points:
        if source := subject.job.source_at(point):
            name = source.label
            grey = Text(f"The distance of {name.en}'s emissivity from 1", f"{name.zh} 的有效发射率与 1 之差")
            # Edition 1 chose the row by the source's range, even below 900 °C, and did not check its fluctuation.
            hot = _is_hot(source, point if subject.run.edition >= 2 else None)
            yield from over_limit(grey, 1 - (source.emissivity or 1), 0.015 if hot else 0.010, "")
            yield from requirements.uniformity(source, point, 1.0)
            if subject.run.edition >= 2:
                yield from _requirements.fluctuation(source, point, steadiness(source, point))


def _sources(subject: Subject[RadiationJob]) -> list[Blackbody]:
    return [source for point in subject.points if (source := subject.job.source_at(point))]


def _small_target(subject: Subject[RadiationJob], device: Pyrometer) -> list[Text]:
    return [
        Text(
            f"The target of {source.label.en} is under 1.25 times the spot of {device.short_name}",
            f"{source.label.zh} 的靶面直径小于 {device.short_name} 目标直径的 1.25 倍",
        )
        for source in _sources(subject)
        if device.spot_mm and source.target_mm and exceeds(1.25 * device.spot_mm, source.target_mm)
    ]


def _emissivity(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    name, setting = device.short_name, device.findings.emissivity
    if not (device.adjustable_emissivity or device.fixed_emissivity or device.two_colour):
        yield Text(
            f"The emissivity of {name} cannot be set and is not stated (fixed_emissivity): "
            "its effect is part of the errors, and U leaves it out",
            f"{name} 的发射率不可调，且未给出其固定发射率：其影响包含在示值误差中，未计入 U",
        )
    for source in _sources(subject) if subject.is_sheet and device.sets_emissivity and setting else ():
        what = Text(
            f"The distance of {name}'s emissivity setting from the source's",
            f"{name} 的发射率设定值与辐射源发射率之差",
        )
        yield from over_limit(what, (setting or 0) - (source.emissivity or 1), EMISSIVITY_STEP, "")


def _emissivity_notes(subject: Subject[RadiationJob], device: Pyrometer) -> Iterator[Text]:
    name = device.short_name
    if fixed := device.fixed_emissivity:
        yield Text(
            f"The emissivity of {name} is fixed at {fixed:g}. Error = indication − point − allowance, where the "
            "allowance is what a perfect thermometer of that setting shows over the point, by Planck's law",
            f"{name} 的发射率固定为 {fixed:g}。示值误差 = 示值 − 温度点 − 发射率修正；"
            "发射率修正是该设定下理想温度计的示值高出温度点的量，按普朗克定律计算",
        )
    elif subject.is_sheet and device.sets_emissivity and not device.findings.emissivity:
        yield Text(
            f"The emissivity setting of {name} was not recorded, and is taken to have been the source's",
            f"{name} 的发射率设定值未记录，按与辐射源相同处理",
        )


_CHECKS = (
    Check("5.1.4", "refuses", lambda subject: lacks(subject.job)),
    Check("4.1", "refuses", _other_limit),
    Check("4.1", "refuses", of_each_device(_without_limit)),
    Check(
        "6.2.1.1",
        "refuses",
        of_each_device(lambda s, device: _inadequate(s, device) if s.job.verifies else []),
    ),
    Check("6.3.4", "refuses", of_each_device(_mixed_ranges)),
    Check("6.3.4", "reason", lambda subject: too_few(POINTS, len(subject.points), 3)),
    Check("6.3.4", "reason", of_each_device(_few_in_range)),
    Check("6.3.4", "reason", of_each_device(_bunched), since=2),
    Check("6.3.4", "reason", of_each_device(_unnamed_range), since=2),
    Check("5.2", "reason", of_each_device(_insulation_climate)),
    Check("6.2.1.1", "reason", of_each_device(_inadequate)),
    Check(
        "6.2.1.3", "reason", of_each_device(lambda s, device: requirements.meter_class(s.job, device, 0.01))
    ),
    Check("6.2.1.3", "reason", at_each_point(_reference)),
    Check("6.2.1.2", "reason", _source),
    Check("6.3.3 d", "reason", of_each_device(_small_target)),
    Check("6.3.3 c", "reason", of_each_device(_emissivity), since=2),
    Check("6.3.3 c", "stated", of_each_device(_emissivity_notes), since=2),
    Check("E.4", "stated", at_each_point(_requirements.unstated_drift), since=2),
)


def conditions(run: Run[RadiationJob], points: Sequence[float]) -> list[Text]:
    found = broken(_CHECKS, Subject(run, run.job, points), "reason")
    if found and run.job.verifies and not run.over:
        found[-1] += _NO_DEPARTURE
    return found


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


def celsius(run: Run[RadiationJob], reading_set: ReadingSet, reading: Reading) -> float:
    """Converts a current or a voltage by the characteristic of the range on which it was read."""
    if reading.role == "device" and reading.value is not None:
        device = run.job.pyrometer(reading.channel)
        if device.characteristic and units.base(reading.unit) == device.output:
            is_error = reading_set.key.item == "error"
            name = (
                _ranges.of_set(device, reading_set)
                if is_error
                else _ranges.first_at(device, reading_set.point)
            )
            return device.on_range(name).temperature(
                units.convert(reading.value, reading.unit, device.output), run.edition
            )
    return run.temperature(reading)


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
        temperatures = [celsius(run, reading_set, reading) for reading in readings]
        found += over_limit(SPREAD, max(temperatures) - min(temperatures), DEVICE_SPREAD)
    return found
