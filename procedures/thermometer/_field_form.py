"""A source's field: its certificate, its raw record, and the figures for its registry entry."""

from collections.abc import Mapping
from functools import partial
from statistics import fmean
from typing import Any

from procedures import tables
from procedures._figures import u_and_k
from procedures._offers import Offer
from procedures.entries import Reading
from procedures.equipment import Source, Standard, value_at
from procedures.errors import InputError
from procedures.form import Block, Heading, Paragraph, Plot, Series, Table
from procedures.procedure import Procedure, spread
from procedures.results import Evaluation, Result, printed_limit
from procedures.run import ReadingSet, Run
from procedures.tables import DASH, figure
from procedures.text import Text, Words, text
from procedures.thermometer import _field
from procedures.thermometer._field import FIELD, FLUCTUATION, RADIAL, UNIFORMITY
from procedures.thermometer._job import ThermometerJob
from procedures.thermometer._sensors import WorkingZone

_Run = Run[ThermometerJob]
TITLES = {
    FLUCTUATION: Text("Fluctuation", "波动度"),
    FIELD: Text("Temperature field", "温场"),
    UNIFORMITY: Text("Uniformity", "均匀性"),
    RADIAL: Text("Radial uniformity", "径向均匀性"),
}
_PLACE = Text("Place", "位置")


def described(zone: WorkingZone) -> Text:
    if zone.layout == "furnace":
        return Text(
            f"a furnace's working zone, {zone.length_mm:g} mm long and {2 * zone.radius_mm:g} mm across",
            f"管式炉工作区，长 {zone.length_mm:g} mm，直径 {2 * zone.radius_mm:g} mm",
        )
    if zone.layout == "target":
        return Text("a blackbody's target", "黑体辐射源靶面")
    return Text("a bath's working zone, on two planes", "恒温槽工作区，上下两个水平面")


def results(run: _Run, evaluation: Evaluation, zone: WorkingZone) -> list[Block]:
    own, job = [r for item in TITLES for r in evaluation.of(item)], run.job
    if not own:
        return []
    headings: list[Words] = [
        Text("Item", "项目"),
        tables.POINT,
        Text("Result / °C", "结果 / °C"),
        "U / °C",
        "k",
    ]
    limited = any(result.limit for result in own)
    headings += [tables.LIMIT] * limited + [Text("Statement", "符合性判定")] * bool(
        limited and job.conformity
    )
    rows = [_row(result)[: len(headings)] for result in own]
    how = (
        Text("one thermometer stayed at the centre while another moved", "一支温度计固定在中心，另一支移动")
        if job.method.moving_thermometer
        else Text(
            "one thermometer went to each place and back to the centre", "一支温度计在各位置与中心之间往返"
        )
    )
    said = Text(
        f"Fluctuation is the highest less the lowest temperature at the centre in {zone.minutes:g} min. Uniformity is "
        f"the warmest place less the coldest; {how.en}.",
        f"波动度为 {zone.minutes:g} min 内中心最高与最低温度之差；均匀性为最热与最冷位置的温差，测量时{how.zh}。",
    )
    blocks: list[Block] = [Table(headings, rows), Paragraph(said, small=True)]
    blocks += [tables.decision_rule(job, run.edition)] if limited and job.conformity else []
    return blocks + _offsets(own, zone)


def _row(result: Result) -> list[Words]:
    return [
        TITLES[result.item],
        tables.point_text(result.point),
        result.reported,
        *u_and_k(result),
        f"≤ {printed_limit(result.limit)}" if result.limit else DASH,
        tables.verdict(result.conforms),
    ]


def _offsets(own: list[Result], zone: WorkingZone) -> list[Block]:
    cells: dict[float | None, dict[str, str]] = {}
    for result in (result for result in own if result.figures):
        cells.setdefault(result.point, {}).update(
            {n: figure(v, result.decimals) for n, v in result.figures.items()}
        )
    blocks: list[Block] = []
    for start in range(0, len(cells), 5):
        points = list(cells)[start : start + 5]
        rows: list[list[Words]] = [
            [place.name, place.where, *(cells[point].get(place.name, DASH) for point in points)]
            for place in _field.places(zone)
        ]
        headings = [
            _PLACE,
            Text("Where", "说明"),
            *(text(f"{tables.point_text(point)} °C") for point in points),
        ]
        blocks.append(
            Table(headings, rows, caption=Text("Each place less the centre / °C", "各位置与中心的温差 / °C"))
        )
    return blocks


def _as_read(readings: list[Reading]) -> str:
    decimals = tables.read_decimals(readings)
    return (
        ", ".join(figure(r.value, decimals) for r in readings) + f" {readings[0].unit}" if readings else DASH
    )


def _fluctuation(procedure: Procedure[ThermometerJob], run: _Run, reading_set: ReadingSet) -> list[Block]:
    readings = reading_set.of("reference")
    if not readings:
        return []
    decimals, across = tables.read_decimals(readings), 6
    rows = [
        [str(start + 1), tables.clock_time(readings[start])]
        + [figure(r.value, decimals) for r in readings[start : start + across]]
        + [""] * (start + across - len(readings))
        for start in range(0, len(readings), across)
    ]
    headings: list[Words] = [
        tables.NUMBER,
        tables.TIME,
        *(f"+{n} / {readings[0].unit}" for n in range(across)),
    ]
    blocks: list[Block] = [Table(headings, rows, caption=tables.caption(procedure, reading_set))]
    blocks += tables.set_notes(reading_set)
    if reading_set.status in ("accepted", "kept"):
        series = Series(tables.REFERENCE, range(1, len(readings) + 1), run.temperatures(readings))
        blocks.append(Plot(tables.NUMBER, tables.TEMPERATURE, [series]))
    return blocks


def _places(run: _Run, sets: list[ReadingSet]) -> list[Block]:
    paired, rows, notes = bool(run.job.method.moving_thermometer), list[list[Words]](), list[Block]()
    for reading_set in sets:
        fixed, moving = _field.split(run, reading_set)
        try:
            found = _field.values(run, reading_set)
        except InputError:
            found = []
        name = text(reading_set.key.series)
        if status := tables.STATUS.get(reading_set.status):
            name += text(f" {DASH} ") + status
        if status or reading_set.corrected or not notes:
            notes += [
                Paragraph(text(f"{reading_set.key.series}  ") + note.text, small=True)
                for note in tables.set_notes(reading_set)
                if isinstance(note, Paragraph)
            ]
        read = [_as_read(fixed), *[_as_read(moving)] * paired]
        rows.append(
            [
                name,
                tables.clock_time(reading_set.readings[0]),
                *read,
                figure(fmean(found) if found else None, 4),
            ]
        )
    headings: list[Words] = [_PLACE, tables.TIME]
    if paired:
        headings += [
            Text("Fixed", "固定温度计"),
            Text("Moving", "移动温度计"),
            Text("Difference / °C", "差值 / °C"),
        ]
    else:
        headings += [tables.REFERENCE, tables.MEAN + " / °C"]
    return [Table(headings, rows, caption=TITLES[FIELD] + f", {sets[0].point:g} °C"), *notes]


def record(
    procedure: Procedure[ThermometerJob], run: _Run, evaluation: Evaluation, zone: WorkingZone
) -> list[Block]:
    taken = [one for one in run.sets if one.key.item in (FLUCTUATION, FIELD) and one.readings]
    blocks: list[Block] = [Heading(TITLES[FIELD]), Paragraph(described(zone))]
    for point in dict.fromkeys(one.point for one in taken):
        own = [one for one in taken if one.point == point]
        blocks += [b for one in own if one.key.item == FLUCTUATION for b in _fluctuation(procedure, run, one)]
        blocks += _places(run, visits) if (visits := [one for one in own if one.key.item == FIELD]) else []
    found = results(run, evaluation, zone)
    return [*blocks, *([Heading(Text("Results", "校准结果")), *found] if found else [])]


def _standing(result: Result) -> float:
    """The result, or its U if that is larger: the true difference may be as large as U."""
    return max(float(result.reported), float(result.reported_uncertainty or 0))


def _curve(own: list[Result], before: Any, source: Source) -> list[list[float]]:
    """The measured curve. Outside the measured points the entry keeps its old figures, unless they are smaller."""
    measured = [[result.point or 0.0, _standing(result)] for result in own]
    (low, first), (high, last) = measured[0], measured[-1]
    old = tuple((t, size) for t, size in before) if isinstance(before, list) else before
    if old is None:
        return measured
    knots = sorted({*(source.range or ()), *(t for t, _ in (old if isinstance(old, tuple) else ()))})
    below = [[t, max(value_at(old, t) or 0.0, first)] for t in knots if t < low]
    return [*below, *measured, *([t, max(value_at(old, t) or 0.0, last)] for t in knots if t > high)]


def _as_source(evaluation: Evaluation, source: Source, entry: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {
        item: _curve(own, entry.get(item), source)
        for item in (UNIFORMITY, FLUCTUATION)
        if (own := evaluation.of(item))
    }
    radial = [_standing(result) for result in evaluation.of(RADIAL)]
    return found | ({"radial_uniformity": max(radial)} if radial else {})


def offer(run: _Run, evaluation: Evaluation) -> list[Offer]:
    source = run.job.sources[0]
    title = Text("Enter the measured field in its entry", "将实测温场写入热源台账")
    fill = partial(_as_source, evaluation, source)
    return [Offer(device=run.job.device[0], kind="source", title=title, fill=fill, equipment=source)]


def survey(source: Mapping[str, Any], standards: Mapping[str, Standard]) -> dict[str, Any]:
    """A job for this source of the registry, with the standards that cover most of its range."""
    span = source.get("fluid_range") or source.get("range")
    layout = "target" if "emissivity" in source else "furnace" if span and span[1] > 700 else "bath"
    named = {key: source[key] for key in ("name", "model", "serial", "maker") if key in source}
    device = {"id": "field", "serial": source["id"], **named, "sensor": {"kind": "source", "layout": layout}}
    job: dict[str, Any] = {"device": [device | ({"range": span} if span else {})], "source": [source["id"]]}
    shared = {
        name: (max(span[0], one.limits[0] + 1), min(span[1], one.limits[1] - 1))
        for name, one in standards.items()
        if span and one.limits and one.contact == (layout != "target")
    }
    best = sorted(
        (n for n in shared if shared[n][0] < shared[n][1]), key=lambda n: shared[n][0] - shared[n][1]
    )
    if not best:
        return job
    points = spread(*shared[best[0]], (0.05, 0.5, 0.95))
    second = [
        name
        for name in best[1:]
        if layout != "target" and shared[name][0] <= points[0] and points[-1] <= shared[name][1]
    ][:1]
    method = {"points": points} | ({"moving_thermometer": second[0]} if second else {})
    return job | {"standard": [best[0], *second], "method": method}
