"""What each column of a table holds, from its heading rows. A heading may be merged over several columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from app.exchange import _vocabulary as vocabulary
from app.exchange._rows import Line, SheetError, Spot
from app.exchange._vocabulary import Summary, is_figure, is_ordinal, meaning
from hal.files.table import MAX_COLUMNS
from procedures import units
from procedures.procedure import Item
from procedures.text import Text

# Columns that say what a row is, and hold no readings
LABELS = ("item", "point", "series", "range", "order", "instrument", "note")
_MOST_HEADING_ROWS = 4
_TWICE = Text("this heading stands twice", "此表头重复")
NO_TEMPERATURE = Text("the point must be a temperature", "温度点的单位必须是温度单位")


@dataclass
class Field:
    """A column of figures."""

    index: int
    spot: Spot  # its lowest heading
    heading: str
    role: str = ""  # "reference" or "device"; empty where each row says it
    name: str = ""  # of the device
    generic: bool = False  # whether the name is a word such as 被校示值, and no serial
    unit: str | None = None
    series: str = ""
    ordinal: str = ""  # where the readings of a set run across the page
    summary: Summary | None = None


@dataclass
class Layout:
    labels: dict[str, int] = field(default_factory=dict)  # the column of each of LABELS but the notes
    notes: set[int] = field(default_factory=set)
    fields: dict[int, Field] = field(default_factory=dict)
    headings: dict[int, str] = field(default_factory=dict)
    point_unit: str | None = None

    @property
    def readings(self) -> list[Field]:
        return [one for one in self.fields.values() if not one.summary]

    @property
    def is_across(self) -> bool:
        """Whether a row holds more than one reading of an instrument."""
        return any(one.series or one.ordinal or not one.role for one in self.readings)


def unknown_unit(spelling: str) -> Text:
    return Text(f"“{spelling}” is no unit that is known", f"无法识别单位“{spelling}”")


def unit_alone(text: str) -> str | None:
    return units.spelt(text.strip("()[]/ "))


def begins_table(line: Line) -> bool:
    meanings = {meaning(spot.text) for spot in line.values() if not spot.text.endswith(":")}
    if meanings & {"point", "order", "item"}:
        return len(line) > 1
    return (
        bool(meanings & {"reference", "series"})
        and len(line) > 1
        and not any(is_figure(spot.text) and not is_ordinal(spot.text) for spot in line.values())
        and (
            len(meanings - {None}) > 1 or "series" in meanings or all(meaning(s.text) for s in line.values())
        )
    )


def heading_rows(lines: Sequence[Line]) -> int:
    """How many of these lines, from the first, are headings."""
    labelled = {column: spot.text for column, spot in lines[0].items() if meaning(spot.text) in LABELS}
    references = [column for column, spot in lines[0].items() if meaning(spot.text) == "reference"]
    for count, line in enumerate(lines[1:_MOST_HEADING_ROWS], 1):
        said = {c: s.text for c, s in line.items() if s.text != "-" and not unit_alone(s.text)}
        figures = [column for column, text in said.items() if is_figure(text)]
        # Figures are headings only if they count the readings under a merged heading, or are serials.
        headed = all(said[column].removesuffix("mm").strip().isdigit() for column in figures) and (
            any(column not in lines[0] for column in figures)
            or any(column not in said for column in references)
        )
        # 测量次数 heads one column of counts, or is merged over the counts themselves.
        spanning = {column for column in figures if column + 1 in figures and column + 1 not in lines[0]}
        spanning = {column for column in spanning if meaning(labelled.get(column, "")) == "order"}
        if (
            any(labelled.get(column, text) != text for column, text in said.items() if column not in spanning)
            or any(text.startswith(("#", "=")) or vocabulary.is_caption(text) for text in said.values())
            or (figures and not headed)
        ):
            return count
    return min(len(lines), _MOST_HEADING_ROWS)


def _paths(lines: Sequence[Line]) -> dict[int, list[Spot]]:
    """Each column's headings from the top down. A merged heading stands only in its first column."""
    paths: dict[int, list[Spot]] = {}
    left: list[Spot | None] = [None] * len(lines)
    for column in sorted({column for line in lines for column in line}):
        own = [line.get(column) for line in lines]
        first = next(level for level, spot in enumerate(own) if spot)
        above = left[:first]
        if any(spot and meaning(spot.text) in LABELS for spot in above):
            above = [None] * first
        left = [*above, *own[first:]]
        paths[column] = list({spot.text: spot for spot in left if spot and spot.text != "-"}.values())
    return {column: path for column, path in paths.items() if path}


def read_layout(path: Path, lines: Sequence[Line], items: Sequence[Item]) -> Layout:
    """`items` are those whose series may stand in the headings."""
    paths, layout = _paths(lines), Layout()
    if len(paths) > MAX_COLUMNS:
        raise SheetError(
            Text(
                f"{path}: the sheet has more than the limit of {MAX_COLUMNS} columns",
                f"{path}：表格超过 {MAX_COLUMNS} 列的上限",
            )
        )
    said = [spot.text for spots in paths.values() for spot in spots]
    compared = any(meaning(vocabulary.without_ordinal(text) or text) == "reference" for text in said)
    for column, spots in paths.items():
        layout.headings[column] = heading = " ".join(spot.text for spot in spots)
        label = next((found for spot in spots if (found := meaning(spot.text)) in LABELS), None)
        if label == "note":
            layout.notes.add(column)
        elif label and label in layout.labels:
            raise spots[0].error(path, heading, _TWICE)
        elif label and not (label == "order" and len(spots) > 1 and is_ordinal(spots[-1].text)):
            layout.labels[label] = column
            if label == "point":
                layout.point_unit = _point_unit(path, spots)
        else:
            layout.fields[column] = _field(path, column, spots, items, compared, has_zero="0" in said)
    _name_devices(path, layout, compared)
    return layout


def _stated_unit(path: Path, spot: Spot) -> str | None:
    """The unit in a heading that is a known word, so that whatever follows the word must be a unit."""
    name, spelling = vocabulary.split_unit(spot.text)
    if not spelling or meaning(spelling) == meaning(name) or is_ordinal(spelling):
        return None
    if (unit := units.spelt(spelling)) is None:
        raise spot.error(path, spot.text, unknown_unit(spelling))
    return unit


def _point_unit(path: Path, spots: list[Spot]) -> str | None:
    unit = unit_alone(spots[-1].text) or _stated_unit(path, spots[0])
    if unit and units.base(unit) != "°C":
        raise spots[0].error(path, spots[0].text, NO_TEMPERATURE)
    return unit


def _is_series(text: str, items: Sequence[Item]) -> bool:
    """Whether the text names a series. Items that accept any word are ignored: it could as well be a serial."""
    return any(item.series(vocabulary.series_word(text)) and item.series("?") is None for item in items)


def _field(
    path: Path, index: int, spots: list[Spot], items: Sequence[Item], compared: bool, has_zero: bool
) -> Field:
    """`compared`: whether the table has a column for the reference. `has_zero`: whether 0 is among its headings."""
    found = Field(index, spots[-1], " ".join(spot.text for spot in spots))
    for level, spot in enumerate(spots):
        text = spot.text
        name, spelling = vocabulary.split_unit(text)
        unit = units.spelt(spelling or "")
        word = vocabulary.without_ordinal(name if unit else text)
        kind = meaning(word or text)
        # Beside a reference, a top heading that is no known word is a device, whatever it looks like.
        is_serial = compared and not level
        if level and unit_alone(text):
            found.unit = unit_alone(text)
        elif summary := vocabulary.summary(text):
            found.summary, found.unit = found.summary or summary, unit or found.unit
            if summary == "mean" and (whose := meaning(name.partition("平均")[0])) in ("reference", "device"):
                found.role = str(whose)
        elif kind:
            found.unit = (unit if word else _stated_unit(path, spot)) or found.unit
            found.ordinal = (name if unit else text) if word else found.ordinal
            if kind == "reference" or (kind == "device" and found.role != "reference"):
                found.role = kind
            if kind != "order" and not found.name:
                found.name, found.generic = word or name, True
        elif is_ordinal(text) and not is_serial and not (has_zero and _is_series(text, items)):
            found.ordinal = text
        elif not is_serial and _is_series(name if unit else text, items):
            found.series, found.unit = vocabulary.series_word(name if unit else text), unit or found.unit
        elif found.role != "reference":
            # 2301/A is more likely a serial than a current. A job's serials settle it.
            if unit and not (text.endswith(f"/{spelling}") and len(spelling or "") == 1):
                text, found.unit = name, unit
            found.role, found.name, found.generic = "device", text, False
            found.heading = spot.text
    return found


def _name_devices(path: Path, layout: Layout, compared: bool) -> None:
    readings = layout.readings
    counted = any(one.ordinal for one in readings if one.role == "reference")
    for one in readings:
        if compared and not one.role:
            one.role = "device"
        if compared and not counted and one.role == "device" and one.ordinal:
            # With one reference reading in a row, 1, 2 and 3 are three devices.
            one.name, one.heading, one.ordinal, one.generic = one.ordinal, one.ordinal, "", False
        elif (
            counted
            and one.role == "device"
            and one.generic
            and not one.ordinal
            and meaning(one.name) == "value"
        ):
            one.summary = "other"  # 示值 beside the numbered readings is their result
    seen = Counter[tuple[str, ...]]()
    for one in readings:
        unit = units.base(one.unit or "°C")
        key = (one.role, unit if one.role == "reference" else one.name, one.series, one.ordinal)
        seen[key] += 1
        if seen[key] > 1 and not (one.series or one.ordinal):
            raise one.spot.error(path, one.heading, _TWICE)
