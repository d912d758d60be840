"""Waits for fresh DTS traces, and keeps those that are used in the record."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from app.engine.waiting import Desk, Disturbed
from app.instruments.bench import Bench
from hal.roles import Capture
from hal.traces.fresh import FreshTraces
from hal.traces.trace import Trace
from procedures.entries import Origin, TraceTaken
from procedures.job import Channel
from procedures.schema import Span
from procedures.steps import Locate, Pick
from procedures.text import COLON, Text

_LOOK_S = 1.0
# An outline keeps the minimum and maximum of this many bins along the fibre, and of as many around the section.
_OUTLINE = 120


class Traces:
    def __init__(self, desk: Desk, bench: Bench) -> None:
        self._desk = desk
        self._bench = bench
        self._end = math.inf
        self._fresh = {
            channel.id: FreshTraces(bench.feed(channel), desk.record.clock, channel.period_s)
            for channel in bench.channels.values()
            if channel.connection and channel.period_s
        }

    def arm(self, channels: Sequence[Channel]) -> None:
        """Call once the bath is steady: only traces begun after this call count."""
        for channel in channels:
            if channel.id in self._fresh:
                self._desk.persist(self._fresh[channel.id].arm)

    def survey(self, channel: Channel, step: Locate) -> Span | None:
        self.arm([channel])
        capture, self._end = self._next(channel), step.end
        proposal = step.propose(*within_fibre(capture.trace))
        self._keep(channel, capture, step.plateau.point, proposal, plotted=True)
        return proposal

    def take(self, channel: Channel, pick: Pick, point: float) -> tuple[float, str, Origin]:
        capture = self._next(channel)
        value = pick.take(*within_fibre(capture.trace))
        # One outline for each point and section is enough to plot; the files hold the rest.
        has_outline = any((t.point, t.section) == (point, pick.section) for t in self._desk.record.run.traces)
        file = self._keep(channel, capture, point, pick.section, plotted=not has_outline)
        if value is None:
            raise Disturbed(
                Text("the trace has no temperature in the section", "温度曲线在测量段内没有温度值")
            )
        return value, file, "simulated" if capture.simulated else self._bench.origin(channel)

    def _next(self, channel: Channel) -> Capture:
        desk, fresh = self._desk, self._fresh[channel.id]
        patience = 120 + 6 * (channel.period_s or 0)
        deadline = desk.now + patience
        desk.doing(Text("waiting for a new trace", "等待新的温度曲线"))
        while desk.now < deadline:
            if capture := desk.persist(fresh.poll):
                return capture
            desk.wait_until(desk.now + _LOOK_S)
        none = Text(f"no new trace came within {patience:g} s", f"{patience:g} s 内未收到新的温度曲线")
        raise Disturbed(none + COLON + fresh.problem if fresh.problem else none)

    def _keep(
        self, channel: Channel, capture: Capture, point: float, section: Span | None, plotted: bool
    ) -> str:
        record = self._desk.record
        file = record.keep_file(capture.name, capture.data)
        entry = TraceTaken(
            channel=channel.id,
            file=file,
            sha256=hashlib.sha256(capture.data).hexdigest(),
            point=point,
            section=section,
        )
        if plotted:
            entry.distance, entry.temperature = outline(*within_fibre(capture.trace, self._end), section)
        record.write(entry)
        return file


def within_fibre(trace: Trace, end: float = math.inf) -> tuple[list[float], list[float]]:
    real = (
        ~np.isnan(trace.temperature)
        & (trace.distance >= 0)
        & (trace.distance <= min(trace.fibre_end or end, end))
    )
    return trace.distance[real].tolist(), trace.temperature[real].tolist()


def outline(
    distance: list[float], temperature: list[float], section: Span | None
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    start, end = section or (0.0, -1.0)
    near = [index for index, metres in enumerate(distance) if start - 15 <= metres <= end + 15]
    kept = set()
    for indices in (range(len(distance)), near):
        size = len(indices) // _OUTLINE + 1
        for first in range(0, len(indices), size):
            stretch = indices[first : first + size]
            kept |= {min(stretch, key=temperature.__getitem__), max(stretch, key=temperature.__getitem__)}
    order = sorted(kept)
    return tuple(round(distance[i], 3) for i in order), tuple(round(temperature[i], 2) for i in order)
