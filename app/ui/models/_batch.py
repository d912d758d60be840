"""Several new items of one model: what they share, and a row for what each has of its own."""

import math
from collections.abc import Sequence
from itertools import count, pairwise

from app.jobs.references import merge
from app.registry.kinds import KINDS, item_type
from app.registry.registry import Registry, Value, check
from app.ui.models import _items as items
from app.ui.models._office import stem
from app.ui.models.instruments import _BARE_FIBRE_PM, _MARGIN_NM, _ROOM
from procedures.errors import InputError
from procedures.text import Text

MOST = 64
PEAK = "peak"  # in a row: the wavelength at which the interrogator saw it, nm
# A peak matches a maker's constants within _FIT_C °C of room temperature, plus _FIT_NM nm.
_FIT_C, _FIT_NM = 30.0, 0.1
_GUARD_NM = 0.01  # on either side of the border between two windows


class Batch:
    """It changes `shared` and `rows` in place, so that a job in preparation can keep them."""

    def __init__(self, shared: Value, rows: list[Value]) -> None:
        self.shared, self.rows = shared, rows

    @property
    def has_peaks(self) -> bool:
        return "window_nm" in item_type(self.shared["procedure"]).__struct_fields__

    def item(self, row: Value) -> Value:
        shared = items.on_input(self.shared, row["input"]) if "input" in row else self.shared
        return merge(shared, {key: value for key, value in row.items() if key != PEAK})

    def _extend(self, rows: list[Value]) -> None:
        if (total := len(self.rows) + len(rows)) > MOST:
            raise InputError(
                Text(
                    f"that would be {total} items, and a batch has {MOST} at most",
                    f"样品将达 {total} 件，而每批最多 {MOST} 件",
                )
            )
        for row in rows:
            if step := items.inputs_taken(self.shared):
                taken = [one["input"] for one in self.rows if "input" in one]
                row.setdefault("input", max(taken) + step if taken else self.shared["input"])
            self.rows.append(row)

    @property
    def unnamed(self) -> list[Value]:
        return [row for row in self.rows if "serial" not in row]

    def add(self, serial: str) -> None:
        """Puts a serial in the first row that has none, or else in a new row."""
        if items.plain(serial) in [items.plain(row.get("serial", "")) for row in self.rows]:
            raise InputError(Text(f"{serial} is in the batch already", f"{serial} 已在本批中"))
        if not self.unnamed:
            self._extend([{}])
        self.unnamed[0]["serial"] = serial

    def count_up(self, first: str, number: int) -> None:
        room = MOST - len(self.rows) + len(self.unnamed)
        if not 1 <= number <= room:
            raise InputError(Text(f"the quantity must be from 1 to {room}", f"数量应为 1～{room}"))
        for _ in range(number):
            self.add(first)
            first = items.next_serial(first)

    def take_peaks(self, peaks: Sequence[tuple[int, float]]) -> None:
        """Assigns (channel, wavelength) peaks to rows: by their constants if known, else in order of wavelength."""
        read = {channel for channel, _ in peaks}
        waiting = [row for row in self.rows if PEAK not in row or row["input"] in read]
        seen = [{"input": channel, PEAK: nm} for channel, nm in sorted(peaks)]
        known = [row for row in waiting if self._expected(row) is not None]
        pairs = [(row, peak) for peak, row in self._pairs(seen, known)]
        spare = [peak for peak in seen if all(peak is not paired for _, paired in pairs)]
        bare = [row for row in waiting if self._expected(row) is None and "serial" in row]
        if bare and len(bare) != len(spare):
            # With one grating dead, each serial after it would get its neighbour's peak.
            raise InputError(
                Text(
                    f"there are {len(bare)} serials and {len(spare)} peaks, so they cannot be paired",
                    f"出厂编号有 {len(bare)} 个，波峰有 {len(spare)} 个，无法一一对应",
                )
            )
        self.rows[:] = [row for row in self.rows if "serial" in row or all(row is not one for one in waiting)]
        self._extend([] if bare else spare)
        for row, peak in (*pairs, *zip(bare, spare, strict=False)):
            row.update(peak)
        self.fit_windows()

    def take_list(self, listed: Sequence[Value]) -> int:
        """Fills rows from a maker's list, which may cover a whole delivery. Returns how many were filled."""
        if not self.rows:
            self._extend([dict(one) for one in listed])
            self.fit_windows()
            return len(listed)
        by_serial = {items.plain(one["serial"]): one for one in listed}
        named = [(row, by_serial.pop(items.plain(row.get("serial", "")), None)) for row in self.rows]
        pairs = [(row, one) for row, one in named if one]
        pairs += self._pairs([row for row in self.unnamed if PEAK in row], list(by_serial.values()))
        for row, one in pairs:
            # The channel on which a peak was seen counts, not the maker's.
            row.update({key: value for key, value in one.items() if key != "input" or PEAK not in row})
        self.fit_windows()
        return len(pairs)

    def _pairs(self, seen: Sequence[Value], known: Sequence[Value]) -> list[tuple[Value, Value]]:
        """The unambiguous pairs: a peak that fits only one sensor's constants, which fit no other peak."""
        others = {peak["input"] for peak in seen}
        fitting = [
            (peak, one)
            for peak in seen
            for one in known
            if self._fits(one, peak[PEAK]) and one.get("input") not in others - {peak["input"]}
        ]
        return [
            (peak, one)
            for peak, one in fitting
            if sum(peak is other or one is another for other, another in fitting) == 1
        ]

    def _shift(self, row: Value, celsius: float) -> float:
        """The shift of a row's peak from room temperature to `celsius`, nm."""
        known = self.item(row).get("characteristic", {})
        now, then = (one - known.get("t0", 0) for one in (_ROOM, celsius))
        k, k2 = known.get("k_pm", _BARE_FIBRE_PM), known.get("k2_pm", 0)
        return float(k * (then - now) + k2 * (then**2 - now**2)) / 1000

    def _expected(self, row: Value) -> float | None:
        known = row.get("characteristic", {})
        return known["lambda0_nm"] - self._shift(row, known.get("t0", 0)) if "lambda0_nm" in known else None

    def _fits(self, row: Value, peak: float) -> bool:
        expected = self._expected(row)
        return expected is not None and abs(peak - expected) <= self._shift(row, _ROOM + _FIT_C) + _FIT_NM

    @property
    def lacks_windows(self) -> bool:
        return any("window_nm" not in row and self._expected(row) is not None for row in self.rows)

    def fit_windows(self) -> None:
        """Gives each peak a window for the item's whole range. Neighbours whose windows overlap share the room."""
        wanted = []
        for row in self.rows if self.has_peaks else ():
            if (centre := row.get(PEAK) or self._expected(row)) is not None:
                item = self.item(row)
                low, high = item.get("range", (-40, 300))
                below, above = -self._shift(row, min(low, _ROOM)), self._shift(row, max(high, _ROOM))
                row["window_nm"] = [centre - below - _MARGIN_NM, centre + above + _MARGIN_NM]
                wanted.append((item.get("input", 1), centre, below, above, row["window_nm"]))
        for (channel, left, _, up, first), (other, right, down, _, second) in pairwise(sorted(wanted)):
            if channel == other and first[1] + 2 * _GUARD_NM >= second[0]:
                spare = right - left - up - down
                border = left + (up + spare / 2 if spare > 0 else (right - left) * up / ((up + down) or 1))
                first[1], second[0] = border - _GUARD_NM, border + _GUARD_NM
        for *_, window in wanted:
            window[:] = math.ceil(window[0] * 100) / 100, math.floor(window[1] * 100) / 100

    def problem(self, row: Value) -> Text | None:
        """Why the batch cannot be saved with this row."""
        if "serial" not in row:
            return Text("No serial", "缺少出厂编号")
        if PEAK in row and self._expected(row) is not None and not self._fits(row, row[PEAK]):
            return Text("The peak does not fit these constants", "波峰与此常数不符")
        if PEAK not in row and any(PEAK in other for other in self.rows):
            return Text("No peak was found", "未找到对应波峰")
        return None

    def save(self, registry: Registry) -> list[str]:
        """Saves all the items or none. Returns their ids."""
        taken = registry.values("item").keys() | registry.values("item", retired=True).keys()
        prefix = stem(registry.folder.parent, "item")
        free = (name for number in count(1) if (name := f"{prefix}-{number}") not in taken)
        new = [check(KINDS["item"], self.item(row) | {"id": next(free)}, row["serial"]) for row in self.rows]
        items.refuse_twins(registry, new)
        registry.put("item", new)
        return [one["id"] for one in new]
