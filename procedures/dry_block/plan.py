"""The order of work: once up through the points, with every item of a point on its plateau.

The steps that need the operator come first at the lowest point and last at the others, next to the start
and the end of the run, when somebody is there anyway.
"""

from dataclasses import replace
from itertools import count

from procedures.checks import ambient_step
from procedures.dry_block.job import (
    AXIAL_POSITIONS,
    CHARACTERISTICS,
    HOLE_POSITIONS,
    Characteristic,
    DryBlockJob,
)
from procedures.entries import SetKey
from procedures.equipment import Standard
from procedures.errors import InputError
from procedures.metrology.steadiness import Criterion
from procedures.run import Run
from procedures.steps import Instruction, Plan, Plateau, Read, Settle, TakeSet
from procedures.text import Text, text

PAIRS, PAIR_INTERVAL_S = 11, 60
STABILITY_READINGS, STABILITY_INTERVAL_S = 16, 120

ROOM = 20.0
# A point this near ROOM counts as room temperature, °C.
NEAR_ROOM = 10.0
# How far the block moves away from a point in order to approach it from that side, °C.
EXCURSION = 10.0
# With less room than this on one side, a point is an end of the maker's range, °C.
LEAST_EXCURSION = 2.0

# What the operator does, then the channels to read with their tags
Stop = tuple[Instruction, dict[str, str]]


def item_points(job: DryBlockJob, item: Characteristic, points: list[float]) -> list[float]:
    """The temperatures at which an item is measured: the job's choice, or else the method's."""
    if job.earlier(item) or not points or (item == "loading" and not job.method.loading):
        return []
    low, high = min(points), max(points)
    furthest = max((high, low), key=lambda point: abs(point - ROOM))
    if item == "stability":
        spans_room = low < ROOM - NEAR_ROOM and high > ROOM + NEAR_ROOM
        third, reach = (ROOM, NEAR_ROOM) if spans_room else ((low + high) / 2, (high - low) / 10)
        nearest = min(points, key=lambda point: abs(point - third))
        chosen = job.method.stability_points or [
            low,
            nearest if abs(nearest - third) <= reach else round(third),
            high,
        ]
    elif item == "axial":
        chosen = job.method.axial.points or (
            [low, high] if low < ROOM - NEAR_ROOM and high > ROOM + NEAR_ROOM else [furthest]
        )
    else:
        chosen = (job.method.holes.points if item == "holes" else ()) or [furthest]
    return sorted({float(point) for point in chosen})


def _is_near(prescribed: float, measured: list[float], points: list[float]) -> bool:
    """Whether a measured temperature can stand for a prescribed one: within 10 °C, or a tenth of the points' span."""
    return any(abs(prescribed - other) <= max(10.0, (max(points) - min(points)) / 10) for other in measured)


def series_at(job: DryBlockJob, point: float) -> tuple[str, str]:
    low, high = job.block.range or (-1e9, 1e9)
    return ("first", "second") if min(point - low, high - point) < LEAST_EXCURSION else ("rising", "falling")


def criterion(job: DryBlockJob, point: float) -> Criterion:
    given = job.method.equilibrium
    window_s = 60 * given.window_min
    if given.soak_min or given.change:
        return Criterion(
            soak_s=60 * (given.soak_min or 0),
            window_s=window_s if given.change else 0,
            span=given.change,
            origin=Text("the maker's criterion: ", "生产厂家的判据："),
        )
    # Above the aluminium point the reference is a thermocouple, and blocks are far less steady.
    return Criterion(
        window_s=window_s, rate=given.drift or (0.01 if point <= 660 else 0.05), oscillations=True
    )


def plan(run: Run[DryBlockJob]) -> Plan:
    job = run.job
    points = sorted(job.method.points)
    at: dict[str, list[float]] = {item: item_points(job, item, points) for item in CHARACTERISTICS}
    yield ambient_step("start")
    later = []
    for point in sorted({*points, *(point for chosen in at.values() for point in chosen)}):
        first, second = series_at(job, point)
        if first == "rising" and point == points[0] and point < ROOM:
            # The block cools from the room to this point, so take the falling series first.
            first, second = second, first
        steadied = point in at["stability"]
        series = first if job.method.stability_as_series and point in points and steadied else ""
        # A stability set taken before the points were changed keeps its series.
        for taken in run.standing("stability", point):
            steadied, series = True, taken.key.series
            first, second = (second, first) if series == second else (first, second)
        plateau = _plateau(job, point, first if point in points else "")
        timed = [_deviation(job, plateau, first)] if point in points and not series else []
        timed += [_stability(job, plateau, series)] if steadied else []
        leads = point == points[0] and len(points) > 1
        if point in points:
            again = _deviation(job, _plateau(job, point, second), second)
            if job.method.return_trip and points[0] < point < points[-1]:
                later.append(again)
            else:
                timed.append(again)
                plateau = plateau if leads else _plateau(job, point, second)
        moved = [
            take(job, plateau)
            for item, take in (("axial", _axial), ("holes", _holes), ("loading", _loading))
            if point in at[item]
        ]
        for step in (*moved, *timed) if leads else (*timed, *moved):
            yield step
    for step in reversed(later):
        yield step
    yield ambient_step("end")


def _reference(job: DryBlockJob, point: float) -> Standard:
    reference = job.reference_at(point)
    if reference is None:
        raise InputError("a dry-block run needs a [[standard]]")
    return reference


def _plateau(job: DryBlockJob, point: float, series: str) -> Plateau:
    low, high = job.block.range or (point - EXCURSION, point + EXCURSION)
    below, above = max(low, point - EXCURSION), min(high, point + EXCURSION)
    inwards = below if point - low > high - point else above
    return Plateau(
        source=job.block.id,
        point=point,
        reference=_reference(job, point).id,
        criterion=criterion(job, point),
        via={"rising": below, "falling": above, "second": inwards}.get(series),
        visit=int(series in ("falling", "second")),
    )


def _alone(job: DryBlockJob, probe: Standard, height: str = "0") -> Instruction:
    hole, name = text(job.method.hole), job.channel(probe).mention
    where = Text("at the bottom of", "底部")
    if height != "0":
        where = Text(f"{height} mm above the bottom of", f"距底部 {height} mm 处")
    return Instruction(
        "probe",
        Text(
            f"Place {name.en} {where.en} the {hole.en}, with the other holes empty.",
            f"将 {name.zh} 置于{hole.zh}{where.zh}，其余测温孔空置。",
        ),
        {"probe": probe.id, "name": probe.short_name, "height_mm": float(height)},
    )


def _timed(
    job: DryBlockJob, key: SetKey, plateau: Plateau, readings: int, interval_s: int, display: bool
) -> TakeSet:
    channels = (plateau.reference, job.block.id) if display else (plateau.reference,)
    return TakeSet(
        key=key,
        plateau=plateau,
        setup=_alone(job, _reference(job, plateau.point)),
        script=tuple(Read(channels, row + 1, at_s=row * interval_s) for row in range(readings)),
    )


def _deviation(job: DryBlockJob, plateau: Plateau, series: str) -> TakeSet:
    return _timed(job, SetKey("deviation", plateau.point, series), plateau, PAIRS, PAIR_INTERVAL_S, True)


def _stability(job: DryBlockJob, plateau: Plateau, series: str) -> TakeSet:
    key = SetKey("stability", plateau.point, series)
    return _timed(job, key, plateau, STABILITY_READINGS, STABILITY_INTERVAL_S, bool(series))


def _moves(key: SetKey, plateau: Plateau, stops: list[Stop], watch_probes: bool = True) -> TakeSet:
    """A set in which each reading follows a change by the operator."""
    if watch_probes:
        plateau = replace(plateau, reference=next(iter(stops[0][1])))
    script: list[Instruction | Settle | Read] = []
    rows = count(1)
    for index, (instruction, tags) in enumerate(stops):
        watched = tuple(tags) if watch_probes else (plateau.reference,)
        if index:
            script.append(instruction)
        if index or watched != (plateau.reference,):
            script.append(Settle(watched))
        script += [Read((channel,), next(rows), tag) for channel, tag in tags.items()]
    return TakeSet(key=key, plateau=plateau, setup=stops[0][0], script=tuple(script))


def _axial(job: DryBlockJob, plateau: Plateau) -> TakeSet:
    stops = []
    for position in AXIAL_POSITIONS[job.method.axial.method]:
        probe = job.axial_thermometer(plateau.point, position) or _reference(job, plateau.point)
        instruction = _alone(job, probe, position if position.isdigit() else "0")
        if job.differential:
            instruction = _differential(job, probe, _reference(job, plateau.point), position)
        stops.append((instruction, {probe.id: position}))
    return _moves(SetKey("axial", plateau.point), plateau, stops, watch_probes=not job.differential)


def _differential(job: DryBlockJob, probe: Standard, reference: Standard, height: str) -> Instruction:
    hole, name, fixed = text(job.method.hole), job.channel(probe).mention, job.channel(reference).mention
    return Instruction(
        "differential",
        Text(
            f"In the {hole.en}, hold one junction of {name.en} at the bottom and the other {height} mm above it. "
            f"Keep {fixed.en} at the bottom of a neighbouring hole.",
            f"在{hole.zh}内，将 {name.zh} 的一个测量端置于底部，另一个置于其上方 {height} mm 处；"
            f"{fixed.zh} 置于相邻测温孔底部。",
        ),
        {"probe": probe.id, "height_mm": float(height), "reference": reference.id},
    )


def _holes(job: DryBlockJob, plateau: Plateau) -> TakeSet:
    thermometers, holes = job.hole_thermometers(), job.method.holes
    if len(thermometers) < 2:
        raise InputError(
            "the item holes needs two thermometers: add a second [[standard]], or [method.earlier]"
        )
    stops = []
    for tags in HOLE_POSITIONS:
        in_a, in_b = thermometers if tags[0] == "A@a" else thermometers[::-1]
        a, b = job.channel(in_a).mention, job.channel(in_b).mention
        instruction = Instruction(
            "holes",
            Text(
                f"Place {a.en} in hole {holes.a} and {b.en} in hole {holes.b}, the two holes furthest apart, "
                "both at the bottom.",
                f"将 {a.zh} 插入 {holes.a} 孔、{b.zh} 插入 {holes.b} 孔（相距最远的两孔），均插到底部。",
            ),
            {
                "a": in_a.id,
                "b": in_b.id,
                "name_a": in_a.short_name,
                "name_b": in_b.short_name,
                "hole_a": holes.a,
                "hole_b": holes.b,
            },
        )
        stops.append((instruction, {probe.id: tag for probe, tag in zip(thermometers, tags, strict=True)}))
    return _moves(SetKey("holes", plateau.point), plateau, stops)


def _loading(job: DryBlockJob, plateau: Plateau) -> TakeSet:
    reference = _reference(job, plateau.point)
    fill = Instruction(
        "load",
        Text(
            "Leave the reference where it is, and fill every other hole with a thermometer or a metal or ceramic rod.",
            "保持参考温度计不动，在其余所有测温孔中插入温度计、金属棒或陶瓷棒。",
        ),
        {"probe": reference.id, "name": reference.short_name},
    )
    stops = [(_alone(job, reference), {reference.id: "single"}), (fill, {reference.id: "full"})]
    return _moves(SetKey("loading", plateau.point), plateau, stops)
