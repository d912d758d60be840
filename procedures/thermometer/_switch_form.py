"""A switch's certificate, and its part of the raw record."""

from procedures import tables
from procedures._figures import u_and_k
from procedures.errors import InputError
from procedures.form import Block, Heading, Paragraph, Table
from procedures.procedure import Procedure
from procedures.results import Evaluation
from procedures.run import ReadingSet, Run
from procedures.tables import DASH, figure
from procedures.text import Text, Words
from procedures.thermometer import _switch
from procedures.thermometer._job import Thermometer, ThermometerJob
from procedures.thermometer._readings import ERROR
from procedures.thermometer._sensors import Switch
from procedures.thermometer._switch import DEAD_BAND, RESET, SPREAD, SWITCHING, TRIP

_Run = Run[ThermometerJob]
TITLE = Text("Switching", "开关动作")
TRIP_ERROR = Text("Trip error", "动作温度误差")
TITLES = {
    TRIP: Text("Trip temperature", "动作温度"),
    RESET: Text("Reset temperature", "复位温度"),
    DEAD_BAND: Text("Dead band", "切换差"),
    SPREAD: Text("Repeatability of the trip", "动作温度重复性"),
}
WORDS = {TRIP: Text("trip", "动作"), RESET: Text("reset", "复位")}
_STATES = {1.0: Text("closed", "闭合"), 0.0: Text("open", "断开")}


def described(switch: Switch) -> Text:
    way = Text("falling", "降温") if switch.falling else Text("rising", "升温")
    return Text(
        f"temperature switch, set to trip at {switch.set_point:g} °C {way.en}",
        f"温度开关，{way.zh}至 {switch.set_point:g} °C 时动作",
    )


def results(run: _Run, evaluation: Evaluation, device: Thermometer) -> list[Block]:
    errors = evaluation.of(ERROR, device.id)
    if not errors:
        return []
    own = [result for result in evaluation.results if result.device == device.id]
    rows: list[list[Words]] = [
        [
            TITLES.get(result.item, TRIP_ERROR),
            result.reported,
            *u_and_k(result),
        ]
        for result in own
    ]
    table = Table([Text("Item", "项目"), Text("Result / °C", "结果 / °C"), "U / °C", "k"], rows)
    count, rate = len(_switch.cycles(run, device).trips), f"{run.job.method.switches.rate:g} °C/min"
    said = Text(
        f"Means of {count} cycles at {rate}. The error is the trip temperature less the set point. The "
        "repeatability is the highest trip less the lowest.",
        f"以 {rate} 的速率作 {count} 次循环，取平均值。误差为动作温度减设定点；重复性为各次动作温度的极差。",
    )
    return [*tables.judged(run.job, table, own, run.edition), Paragraph(said, small=True)]


def _set_table(procedure: Procedure[ThermometerJob], run: _Run, reading_set: ReadingSet) -> list[Block]:
    rows: list[tuple[int, list[Words]]] = []
    for device, _ in _switch.switches(run.job):
        for row in _switch.rows_of(run.job, reading_set, device):
            by_unit = {r.unit: r.value for r in row if r.role == "setting"}
            state = next((r.value for r in row if r.role == "device"), None)
            read, celsius = DASH, None
            for reference in (r for r in row if r.role == "reference"):
                read = f"{figure(reference.value, tables.read_decimals([reference]))} {reference.unit}"
                try:
                    celsius = run.temperature(reference)
                except InputError:
                    celsius = None
            cells: list[Words] = [tables.clock_time(row[0]), device.short_name, procedure.word(row[0].tag)]
            cells += [DASH if state is None else _STATES.get(state, DASH), read, figure(celsius, 3)]
            rows.append((row[0].row, [*cells, figure(by_unit.get("°C/min"), 2), figure(by_unit.get("s"), 1)]))
    headings: list[Words] = [
        tables.TIME,
        tables.SERIAL,
        Text("Change", "切换"),
        Text("Contact", "触点"),
        tables.REFERENCE,
        tables.TEMPERATURE,
        Text("Rate / (°C/min)", "速率 / (°C/min)"),
        Text("Delay / s", "延迟 / s"),
    ]
    ordered = [cells for _, cells in sorted(rows, key=lambda row: row[0])]
    return [
        Table(headings, ordered, caption=tables.caption(procedure, reading_set)),
        *tables.set_notes(reading_set),
    ]


def record(procedure: Procedure[ThermometerJob], run: _Run, evaluation: Evaluation) -> list[Block]:
    sets = [one for one in run.sets if one.key.item == SWITCHING and one.readings]
    blocks: list[Block] = [Heading(TITLE)] if sets else []
    blocks += [block for reading_set in sets for block in _set_table(procedure, run, reading_set)]
    for device, _ in _switch.switches(run.job):
        if own := results(run, evaluation, device):
            blocks += [Heading(Text("Results", "校准结果") + f" ({device.short_name})", 2), *own]
    return blocks
