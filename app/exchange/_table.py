"""The rows under one heading: readings, and the means and errors typed between them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from app.exchange import _summaries
from app.exchange import _vocabulary as vocabulary
from app.exchange._layout import NO_TEMPERATURE, Field, Layout, unknown_unit
from app.exchange._rows import REFERENCE, Column, Line, Row, Spot
from app.exchange._vocabulary import Summary, is_figure, is_ordinal, meaning, plain
from hal.files.numbers import Numbers
from procedures import units
from procedures.errors import said
from procedures.procedure import Item, Procedure
from procedures.text import Text

_NOT_TAKEN = ("-", "--", "—", "——", "/")
# Items in which only the device is read
_OF_DEVICE = ("position", "window", "repeatability")


@dataclass
class Reader:
    """What has been read so far, and what a blank cell repeats."""

    path: Path
    procedure: Procedure[Any]
    numbers: Numbers = field(default_factory=lambda: Numbers(()))
    rows: list[Row] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)  # by device, or REFERENCE
    measured: set[str] = field(default_factory=set)  # those columns that have taken their unit from a reading
    item: Item | None = None
    point: float | None = None
    unstated: int = 0
    series: str = ""
    range: str = ""
    unit: str | None = None  # of the table, where its headings state none
    counts: Counter[tuple[object, ...]] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        names = (
            (item, (item.name, item.title.en, item.title.zh, *item.aliases)) for item in self.procedure.items
        )
        self.items = {plain(word): item for item, words in names for word in words}

    def begin(self, item: Item | None) -> None:
        if item is not self.item:
            self.item, self.point, self.unstated, self.series = item, None, 0, ""

    def leave_point_unstated(self) -> None:
        self.counts["unstated",] += 1
        self.point, self.unstated = None, self.counts["unstated",]

    def figure(
        self, spot: Spot, heading: str, stated: str | None, otherwise: str = "°C"
    ) -> tuple[float, str]:
        """A cell's number and unit. The unit may follow the number, but must agree with one that is stated."""
        cell, unit = spot.cell, stated or otherwise
        if (found := re.fullmatch(r"(.*\d)\s*([^\d\s.,%]{1,6})", spot.text[:50])) and (
            own := units.spelt(found[2])
        ):
            if stated not in (None, own):
                problem = Text(f"“{spot.text}” is not in {stated}", f"“{spot.text}”的单位不是 {stated}")
                raise spot.error(self.path, heading, problem)
            cell, unit = found[1] if isinstance(cell, str) else cell, own
        try:
            value = self.numbers.read(cell)
        except ValueError as error:
            raise spot.error(self.path, heading, said(error)) from None
        is_temperature = units.base(unit) == "°C"
        if not (-273.15 <= units.convert(value, unit, "°C") <= 4000 if is_temperature else abs(value) < 1e7):
            problem = Text(f"{value:g} {unit} is not a possible value", f"{value:g} {unit} 不是可能的数值")
            raise spot.error(self.path, heading, problem)
        return value, unit

    def state_point(self, spot: Spot, heading: str, unit: str | None) -> None:
        if (rest := vocabulary.after_unstated(spot.text)) is not None:
            if not rest or units.spelt(rest):
                return self.leave_point_unstated()
            spot = spot._replace(cell=rest, text=rest)
        value, unit = self.figure(spot, heading, unit, self.unit if self.unit in ("°F", "K") else "°C")
        if units.base(unit) != "°C":
            raise spot.error(self.path, heading, NO_TEMPERATURE)
        self.point, self.unstated = round(units.convert(value, unit, "°C"), 6) + 0.0, 0
        return None


class Table:
    def __init__(self, reader: Reader, layout: Layout) -> None:
        self._reader, self.layout = reader, layout
        self._fields, self._across = layout.readings, layout.is_across
        self._after_mean = False
        # Each column's readings since the last typed mean: of the last set, and of all sets at its point
        self._of_set: dict[int, list[float]] = defaultdict(list)
        self._of_point: dict[int, list[float]] = defaultdict(list)
        self._set: tuple[object, ...] = ()
        for one in self._fields:
            if one.role:
                self._name(one)

    def label(self, line: Line, name: str) -> Spot | None:
        spot = line.get(self.layout.labels.get(name, -1))
        return spot if spot and spot.text not in _NOT_TAKEN else None

    def has_figures(self, line: Line) -> bool:
        return any(is_figure(spot.text) for column, spot in line.items() if column in self.layout.fields)

    def summary_of(self, line: Line) -> Summary | None:
        """Which kind of computed figure the row holds, if it holds no readings."""
        layout, order = self.layout, self.label(line, "order")
        if order and is_ordinal(order.text):
            return None
        named = self.label(line, "item") or self.label(line, "point")
        for column, spot in line.items():
            kind = None if is_figure(spot.text) else vocabulary.summary(spot.text)
            if column == layout.labels.get("item") and plain(spot.text) in self._reader.items:
                # 示值误差 names both an item and the row under the mean.
                kind = (
                    kind if self._after_mean and kind == "error" and not self.label(line, "point") else None
                )
            elif column in layout.notes:
                kind = kind if plain(spot.text) in ("平均值", "平均", "mean", "average") else None
            elif column in layout.fields and (named or layout.fields[column].summary):
                kind = None
            if kind:
                return kind
        return None

    def check_summary(self, line: Line, kind: Summary) -> None:
        self._after_mean, self._set = kind == "mean", ()
        if self._across:
            return
        typed = {column: found for column, spot in line.items() if (found := self._typed(spot)) is not None}
        devices = [one for one in self._fields if one.role == "device"]
        for column, value in typed.items():
            if kind == "mean":
                candidates = self._of_set[column], self._of_point[column]
                self._reader.notes += _summaries.check_mean(line[column], value, candidates)
            elif kind == "error" and column != self.layout.labels.get("point"):
                # One device's error is often merged across the row.
                alone = len(devices) == len(typed) == 1
                for device in (one for one in devices if alone or one.index == column):
                    self._check_error(line[column], value, device)

    def _check_error(self, spot: Spot, typed: float, device: Field) -> None:
        reader = self._reader
        if reader.item is reader.procedure.items[0] and (device.unit or "°C") == "°C":
            for reference in self._fields:
                if reference.role == "reference" and (reference.unit or "°C") == "°C":
                    readings = self._of_set[device.index], self._of_set[reference.index]
                    reader.notes += _summaries.check_error(spot, typed, *readings)

    def _typed(self, spot: Spot) -> float | None:
        """The figure in a cell, alone or after its label."""
        found = re.fullmatch(r"(?:.*[:=])?\s*([-+]?[\d.,]+)\s*(?:°C|m)?", spot.text[:200])
        try:
            return self._reader.numbers.read(
                spot.cell if isinstance(spot.cell, float) else found[1] if found else ""
            )
        except ValueError:
            return None

    def read(self, line: Line) -> None:
        reader, self._after_mean = self._reader, False
        line, whose = self._take_instrument(line)
        self._check_labels(line)
        item = self._read_labels(line)
        if self._set != (key := (item.name, reader.point, reader.unstated, reader.series)):
            self._of_set.clear()
            if self._set[:3] != key[:3]:
                self._of_point.clear()
            self._set = key
        taken = [self._reading(line, self._attributed(one, whose, line, item), item) for one in self._fields]
        rows = [row for row in taken if row]
        if self._across:
            reader.rows += rows
            self._check_means_across(line, taken)
        elif rows:
            reader.rows.append(self._joined(rows))

    def _take_instrument(self, line: Line) -> tuple[Line, Spot | None]:
        """Where readings run across the page, one cell of the row says whose they are."""
        if all(one.role for one in self._fields):
            return line, None
        for column, spot in line.items():
            unheaded = column not in self.layout.headings and column < min(self.layout.fields)
            named = column == self.layout.labels.get("instrument") or unheaded
            if column not in self.layout.fields and (named or meaning(spot.text) in ("reference", "device")):
                return {other: cell for other, cell in line.items() if other != column}, spot
        return line, None

    def _attributed(self, one: Field, whose: Spot | None, line: Line, item: Item) -> Field:
        if one.role:
            return one
        if whose:
            name, spelling = vocabulary.split_unit(whose.text)
            unit, kind = units.spelt(spelling or ""), meaning(whose.text)
            if spelling and kind and not unit:
                raise whose.error(self._reader.path, "", unknown_unit(spelling))
            role = "reference" if kind == "reference" else "device"
            name = name if unit else whose.text
            return replace(
                one, role=role, name=name, heading=whose.text, generic=bool(kind), unit=unit or one.unit
            )
        if item is self._reader.procedure.items[0] and (spot := line.get(one.index)):
            problem = Text(
                "neither the row nor the heading says whether this is the reference's reading or the device's",
                "行和表头均未注明这是标准器还是被校件的读数",
            )
            raise spot.error(self._reader.path, one.heading, problem)
        role = "device" if item.name in _OF_DEVICE else "reference"
        return replace(one, role=role, name=one.name or "device", generic=True)

    def _check_labels(self, line: Line) -> None:
        first, path = min(self.layout.headings), self._reader.path
        for column, spot in line.items():
            if column > first and column not in self.layout.headings:
                problem = Text(
                    f"“{spot.text[:40]}” has no heading; with decimal commas, separate the columns by semicolons",
                    f"“{spot.text[:40]}”没有表头；若以逗号作小数点，请用分号分列",
                )
                raise spot.error(path, "", problem)
        order = self.label(line, "order")
        if (
            order
            and not is_ordinal(order.text)
            and not re.fullmatch(r"[^\u4e00-\u9fff]*\d.*|[a-zA-Z]", order.text)
        ):
            problem = Text(
                f"“{order.text[:40]}” is neither a reading's number nor a mean or an error",
                f"“{order.text[:40]}”既不是读数序号，也不是平均值或误差",
            )
            raise order.error(path, self._heading("order"), problem)

    def _heading(self, label: str) -> str:
        return vocabulary.split_unit(self.layout.headings.get(self.layout.labels.get(label, -1), label))[0]

    def _blank(self, line: Line, label: str) -> Spot:
        """The place of a label that is missing."""
        spot = next(iter(line.values()))
        return self.label(line, label) or spot._replace(column=self.layout.labels.get(label, spot.column))

    def _read_labels(self, line: Line) -> Item:
        """Reads a row's labels. A blank or merged cell repeats the item and point of the row above."""
        reader, named = self._reader, self.label(line, "item")
        if named:
            reader.begin(reader.items.get(plain(vocabulary.unnumbered(named.text))))
        if not (item := reader.item):
            written, items = named.text[:40] if named else "", reader.procedure.items
            problem = Text(
                f"“{written}” is none of {', '.join(one.name for one in items)}",
                f"项目“{written}”不是{'、'.join(one.title.zh for one in items)}之一",
            )
            raise self._blank(line, "item").error(reader.path, self._heading("item"), problem)
        before = reader.point, reader.unstated
        if point := self.label(line, "point"):
            reader.state_point(point, self._heading("point"), self.layout.point_unit)
        if item.has_point and reader.point is None and not reader.unstated:
            if "point" in self.layout.labels:
                raise self._blank(line, "point").error(
                    reader.path, self._heading("point"), Text("the point is missing", "缺少温度点")
                )
            reader.leave_point_unstated()
        if series := self.label(line, "series"):
            reader.series = vocabulary.series_word(series.text)
        elif named or not item.series_is_set or before != (reader.point, reader.unstated):
            reader.series = ""
        if stated := self.label(line, "range"):
            reader.range = stated.text
        return item

    def _series(self, line: Line, one: Field, item: Item) -> str:
        reader = self._reader
        # If an item's series is optional, it names the measuring range.
        ranged = item.series_is_set and item.series("") is not None
        written = one.series or reader.series or reader.range * ranged
        if (known := item.series(written)) is None:
            problem = f"{item.name} takes {item.series_help} here, not “{written[:40]}”"
            raise self._blank(line, "series").error(reader.path, self._heading("series"), problem)
        return known

    def _reading(self, line: Line, one: Field, item: Item) -> Row | None:
        reader, spot = self._reader, line.get(one.index)
        if spot and spot.text in _NOT_TAKEN:
            spot = None
        if not (spot or self._across):
            return None
        name = self._name(one)
        # A reading that was not taken keeps its place, so that those after it still pair up.
        series = (one.series or reader.series) * item.series_is_set
        reader.counts[counted := (item.name, reader.point, reader.unstated, reader.range, series, name)] += 1
        if not spot:
            return None
        fixed = item.reference_unit if name == REFERENCE else item.device_unit
        heading = vocabulary.split_unit(one.heading)[0] if one.unit else one.heading
        value, unit = reader.figure(spot, heading, fixed or one.unit, reader.unit or "°C")
        if not fixed and name not in reader.measured:
            reader.measured.add(name)
            reader.columns[name] = replace(reader.columns[name], unit=unit)
        self._of_set[one.index].append(value)
        self._of_point[one.index].append(value)
        return Row(
            reader.counts[counted] if self._across else spot.row,
            item,
            reader.point if item.has_point else None,
            self._series(line, one, item),
            value if name == REFERENCE else None,
            {} if name == REFERENCE else {name: value},
            {name: (spot, unit)},
            reader.unstated * item.has_point,
        )

    def _name(self, one: Field) -> str:
        """A column's name. A form's tables may call its one device by different words, and the first is used."""
        columns, name = self._reader.columns, REFERENCE if one.role == "reference" else one.name
        if name not in columns and name != REFERENCE and one.generic:
            known = [other for other in columns if other != REFERENCE]
            if len(known) == 1 and known[0] not in (other.name for other in self._fields):
                return known[0]
        if name not in columns:
            columns[name] = Column(one.index, one.name, one.unit or "°C", one.heading)
        return name

    def _joined(self, rows: list[Row]) -> Row:
        references = [row for row in rows if row.reference is not None]
        if len(references) > 1:
            # A signal with its temperature beside it
            converted = [row for row in references if units.base(row.sources[REFERENCE][1]) == "°C"]
            if not converted:
                problem = Text("the row has two readings of the reference", "此行有两个标准器读数")
                raise references[1].sources[REFERENCE][0].error(self._reader.path, "", problem)
            references = converted
        kept = [*references, *(row for row in rows if row.devices)]
        return replace(
            kept[0],
            devices={name: value for row in kept for name, value in row.devices.items()},
            sources={name: source for row in kept for name, source in row.sources.items()},
        )

    def _check_means_across(self, line: Line, taken: list[Row | None]) -> None:
        """A mean is of the readings to its left, back to the last other figure or the last other instrument."""
        values = {
            one.index: next(iter(row.devices.values()), row.reference)
            for one, row in zip(self._fields, taken, strict=True)
            if row
        }
        run: list[Field] = []
        for column, one in self.layout.fields.items():
            if not one.summary:
                same = run and (run[-1].role, run[-1].name, run[-1].series) == (
                    one.role,
                    one.name,
                    one.series,
                )
                run = [*run, one] if same else [one]
                continue
            typed = self._typed(line[column]) if column in line else None
            if (
                one.summary == "mean"
                and typed is not None
                and run
                and one.role in ("", run[0].role)
                and one.unit in (None, run[0].unit)
            ):
                readings = [value for other in run if (value := values.get(other.index)) is not None]
                self._reader.notes += _summaries.check_mean(
                    line[column], typed, [readings] * (len(readings) > 1)
                )
            run = []
